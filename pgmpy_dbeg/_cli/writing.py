"""The files of ``--out``. In all of them a label is text, never a formula or markup."""

from __future__ import annotations

import re
from collections.abc import Hashable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pgmpy_dbeg._bif import write_bif
from pgmpy_dbeg._messages import printable, warn
from pgmpy_dbeg._search.estimator import EGMCMCSearch

# Where the decimal mark is a comma, a spreadsheet starts a new cell at a semicolon, quoted or not.
# East Asian ones take the full-width signs for the plain ones.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-=+@－＝＋＠﹣﹦﹢﹫−])')


def write_results(search: EGMCMCSearch, folder: Path) -> list[str]:
    """Write the files, and return their names."""
    edges = search.posterior_.edge_table()
    for side in ("from", "to"):
        edges[side] = edges[side].map(_as_text)
    is_ascii = all(str(name).isascii() for name in search.feature_names_in_)
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark to read UTF-8.
    edges.to_csv(folder / "edges.csv", index=False, float_format="%.4f", encoding=encoding)
    write_bif(search.to_bayesian_network(), folder / "network.bif")
    search.posterior_.to_html(folder / "report.html")
    return ["edges.csv", "network.bif", "report.html", *_write_pictures(search, folder)]


def _as_text(label: Hashable) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell."""
    return _FORMULA.sub(r"\1'", printable(label))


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
