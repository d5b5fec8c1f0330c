"""The files of ``--out``. In all of them a label is text, never a formula or markup."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_dbeg._cli.fitting import Result
from pgmpy_dbeg._messages import printable, warn
from pgmpy_dbeg._search.group_fit import GroupFit
from pgmpy_dbeg._show.bif import write_bif

# Where the decimal mark is a comma, a spreadsheet starts a new cell at a semicolon, quoted or not.
# East Asian ones take the full-width signs for the plain ones.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-=+@－＝＋＠﹣﹦﹢﹫−])')
_LONGEST_NAME = 50  # of a group's folder


def write_results(
    results: Mapping[Hashable, Result],
    groups: GroupFit | None,
    folder: Path,
    bif_labels: str,
    title: str | None,
) -> list[str]:
    """Write the files, and return their names. Each group gets a folder."""
    if groups is None:
        return _write_one(results[None], folder, bif_labels, title)
    written = []
    for number, (label, result) in enumerate(results.items(), 1):
        name = "-".join([str(number), *re.findall(r"\w+", str(label))])[:_LONGEST_NAME]
        (folder / name).mkdir(exist_ok=True)
        _write_one(result, folder / name, bif_labels, title)
        written.append(f"{name}/")
    groups.to_html(folder / "report.html", result.target, title)
    return [*written, "report.html", *_write_comparisons(groups, folder)]


def _write_one(result: Result, folder: Path, bif_labels: str, title: str | None) -> list[str]:
    fit, posterior, written = result.fit, result.fit.posterior, ["edges.csv", "network.bif"]
    edges, line = result.edge_table(0.0), fit.model.table.timeline
    if line is not None:  # The lag says which slices they are in.
        edges = edges.assign(**{end: [node[0] for node in edges[end]] for end in ("from", "to")})
    _write_table(edges, ("from", "to"), folder / "edges.csv")
    network = fit.network(None)
    write_bif(
        network if line is None else _with_flat_names(network), folder / "network.bif", bif_labels
    )
    posterior.to_html(folder / "report.html", target=result.target, title=title)
    plots = {
        "graph.png": result.plot_graph,
        "edge_probabilities.png": posterior.plot_edge_probabilities,
        "traces.png": posterior.plot_traces,
    }
    if (causes := result.causes) is not None:
        nodes, causes = causes.index, causes.reset_index(drop=True)
        causes.insert(0, "cause", [node if line is None else node[0] for node in nodes])
        if line is not None:
            causes.insert(1, "lag", [line.lags - node[1] for node in nodes])
        _write_table(causes, ("cause",), folder / "causes.csv")
        written.append("causes.csv")
        plots["causes.png"] = lambda: posterior.plot_causes(result.target)
    return [*written, "report.html", *_write_pictures(plots, folder)]


def _with_flat_names(network: Any) -> Any:
    """BIF has no pairs, so the node (name, slice) becomes ``name_slice``."""
    names, flat = {node: "{}_{}".format(*node) for node in network}, DiscreteBayesianNetwork()
    flat.add_nodes_from(names.values())
    flat.add_edges_from([(names[u], names[v]) for u, v in network.edges])
    for cpd in network.get_cpds():
        child, *parents = (names[node] for node in cpd.variables)
        states = {names[node]: own for node, own in cpd.state_names.items()}
        size, *sizes = cpd.cardinality
        flat.add_cpds(TabularCPD(child, size, cpd.get_values(), parents, sizes, states))
    return flat


def _write_comparisons(groups: GroupFit, folder: Path) -> list[str]:
    pairs, related = list(combinations(groups.fits, 2)), groups.relatedness()
    differences = pd.concat({pair: groups.differences(*pair) for pair in pairs}, names=["a", "b"])
    _write_table(
        differences.reset_index(["a", "b"]), ("a", "b", "from", "to"), folder / "differences.csv"
    )
    rows = pd.DataFrame([(a, b, related.at[a, b]) for a, b in pairs], columns=["a", "b", "related"])
    _write_table(rows, ("a", "b"), folder / "relatedness.csv")
    pictures = _write_pictures({"graphs.png": groups.plot}, folder)
    return ["differences.csv", "relatedness.csv", *pictures]


def _write_table(table: pd.DataFrame, texts: tuple[str, ...], path: Path) -> None:
    table = table.assign(**{name: table[name].map(_as_text) for name in texts})
    is_ascii = all(text.isascii() for name in texts for text in table[name])
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark to read UTF-8.
    table.to_csv(path, index=False, float_format="%.4f", encoding=encoding)


def _as_text(label: Hashable) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell."""
    return _FORMULA.sub(r"\1'", printable(label))


def _write_pictures(plots: dict[str, Any], folder: Path) -> list[str]:
    if find_spec("matplotlib") is None:
        warn('No pictures were drawn. For those, install the extra: pip install ".[plot]"')
        return []
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    for name, draw in plots.items():
        figure = draw().figure
        figure.savefig(folder / name, dpi=150)
        plt.close(figure)
    return list(plots)
