"""The files of ``--out``. In all of them a label is text, never a formula or markup."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from functools import partial
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_dbeg._cli.fitting import Result
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._inference.adjusted.drivers import Drivers
from pgmpy_dbeg._messages import printable, warn
from pgmpy_dbeg._results.answers import plots
from pgmpy_dbeg._results.posterior import sample_of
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
    groups.to_html(folder / "report.html", result.target and result.target.name, title)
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
    posterior.to_html(
        folder / "report.html", target=result.target and result.target.name, title=title
    )
    pictures = {
        "graph.png": result.plot_graph,
        "edge_probabilities.png": posterior.plot_edge_probabilities,
        "traces.png": posterior.plot_traces,
    }
    if (target := result.target) is not None:
        sample = sample_of(posterior)
        for name, column, rows, shown in (
            ("drivers", "variable", _drivers_table(target.drivers), target.drivers),
            ("causes", "cause", target.causes, target.causes),
        ):
            rows = _with_names(rows, column, line)
            texts = (column, *rows.columns.intersection(["from", "to", "quantity"]))
            _write_table(rows, texts, folder / f"{name}.csv")
            written.append(f"{name}.csv")
            pictures[f"{name}.png"] = partial(_plot, name, sample, target.node, shown)
    return [*written, "report.html", *_write_pictures(pictures, folder)]


def _drivers_table(found: Drivers) -> pd.DataFrame:
    """A file has no other place for what the effects are on, and for which are beyond chance."""
    rows = found.table.assign(clear=np.arange(len(found.table)) < found.n_clear)
    rows.loc[rows["mean"].isna(), ["from", "to"]] = ""
    return rows.assign(quantity=found.quantity)


def _with_names(rows: pd.DataFrame, column: str, line: Timeline | None) -> pd.DataFrame:
    nodes, rows = rows.index, rows.reset_index(drop=True)
    rows.insert(0, column, [node if line is None else node[0] for node in nodes])
    if line is not None:
        rows.insert(1, "lag", [line.lags - node[1] for node in nodes])
    return rows


def _plot(module: str, *arguments: Any) -> Any:
    return plots(module).plot(*arguments, None)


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


def _write_pictures(pictures: dict[str, Any], folder: Path) -> list[str]:
    if find_spec("matplotlib") is None:
        warn('No pictures were drawn. For those, install the extra: pip install ".[plot]"')
        return []
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    for name, draw in pictures.items():
        figure = draw().figure
        figure.savefig(folder / name, dpi=150)
        plt.close(figure)
    return list(pictures)
