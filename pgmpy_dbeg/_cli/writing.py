"""The files of ``--out``. In all of them a label is text, never a formula or markup."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

from pgmpy_dbeg._messages import listing, printable, warn
from pgmpy_dbeg._search.estimator import EGMCMCSearch

# pgmpy's reader splits on these, takes // and /* for comments, and finds keywords inside words.
_BIF_SYNTAX = re.compile(r'[,;|"(){}\\]|/(?=[/*])')
_BIF_KEYWORD = re.compile(r"(tabl|defaul)(?=[et]\s*[-+.\deE])")


def write_results(search: EGMCMCSearch, folder: Path) -> list[str]:
    """Write the files, and return their names."""
    edges = search.posterior_.edge_table()
    for side in ("from", "to"):
        edges[side] = edges[side].map(_as_text)
    is_ascii = all(str(name).isascii() for name in search.feature_names_in_)
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark to read UTF-8.
    edges.to_csv(folder / "edges.csv", index=False, float_format="%.4f", encoding=encoding)
    (folder / "network.bif").write_text(to_bif(search.to_bayesian_network()), encoding="utf-8")
    return ["edges.csv", "network.bif", *_write_pictures(search, folder)]


def _as_text(label: Hashable) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell."""
    text = printable(label)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _write_pictures(search: EGMCMCSearch, folder: Path) -> list[str]:
    if find_spec("matplotlib") is None:
        warn('No pictures were drawn. For those, install the extra: pip install ".[plot]"')
        return []
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    posterior = search.posterior_
    plots: dict[str, Any] = {
        "graph.png": lambda: posterior.plot_graph(search.causal_graph_),
        "edge_probabilities.png": posterior.plot_edge_probabilities,
        "traces.png": posterior.plot_traces,
    }
    for name, draw in plots.items():
        figure = draw().figure
        figure.savefig(folder / name, dpi=150)
        plt.close(figure)
    return list(plots)


def _bif_words(labels: Collection[Hashable], is_name: bool) -> dict[Hashable, str]:
    """A distinct word for each label, changed as little as the reader allows."""
    wanted = {}
    for label in labels:
        word = _BIF_SYNTAX.sub("_", printable(label)).strip() or "_"
        if is_name or len(labels) == 1:  # Where no comma separates words, spaces do.
            word = word.replace(" ", "_")
        if is_name:
            word = _BIF_KEYWORD.sub(r"\1_", word)
        wanted[label] = word
    fold = str.lower if is_name else str  # The reader matches names in any case.
    words, taken = {}, set()
    for label in sorted(wanted, key=lambda label: wanted[label] != str(label)):
        word = wanted[label]
        while fold(word) in taken:
            word += "_"
        words[label] = word
        taken.add(fold(word))
    return words


def to_bif(network: Any) -> str:
    """BIF that pgmpy reads back. Its own writer leaves labels as they are, and its reader fails."""
    names = _bif_words(network.nodes, is_name=True)
    states = {node: _bif_words(labels, is_name=False) for node, labels in network.states.items()}
    lines = ["network pgmpy_dbeg {", "}"]
    for node in network.nodes:
        words = [states[node][label] for label in network.states[node]]
        lines += [
            f"variable {names[node]} {{",
            f"    type discrete [ {len(words)} ] {{ {', '.join(words)} }};",
            "}",
        ]
    for cpd in network.get_cpds():
        child, *parents = cpd.variables
        given = f" | {', '.join(names[parent] for parent in parents)}" if parents else ""
        lines.append(f"probability ( {names[child]}{given} ) {{")
        rows = product(*([states[p][label] for label in cpd.state_names[p]] for p in parents))
        for row, values in zip(rows, cpd.get_values().T.tolist()):
            start = f"( {', '.join(row)} )" if parents else "table"
            lines.append(f"    {start} {', '.join(map(repr, values))};")
        lines.append("}")
    spelt = (pair for words_of in (names, *states.values()) for pair in words_of.items())
    renamed = dict.fromkeys(f"{label!r} as {word!r}" for label, word in spelt if word != str(label))
    if renamed:
        warn(f"BIF cannot hold every label, so network.bif has {listing(renamed, 10)}.")
    return "\n".join(lines) + "\n"
