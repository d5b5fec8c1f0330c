"""The chains' traces."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

_TITLES = {
    "log_posterior": "log posterior (unnormalised)",
    "log_marginal": "log marginal likelihood",
    "n_edges": "number of edges",
}
_MAX_POINTS = 1000


def plot(traces: np.ndarray, statistic: str, ax: Axes | None) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=(8, 3.2), layout="constrained")[1]
    shown = np.arange(0, traces.shape[1], -(-traces.shape[1] // _MAX_POINTS))
    for chain, trace in enumerate(traces):
        ax.plot(shown, trace[shown], linewidth=0.6, alpha=0.65, label=f"chain {chain + 1}")
    ax.set(xlabel="draw", ylabel=_TITLES[statistic])
    ax.margins(x=0)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    if statistic == "n_edges":
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if len(traces) <= 8:
        ax.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    return ax
