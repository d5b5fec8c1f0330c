"""An outcome's drivers, as a forest plot."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._inference.adjusted.drivers import Drivers
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots.fonts import legible, lettering
from pgmpy_dbeg._show.plots.forest import MOST, forest, say_nothing_found
from pgmpy_dbeg._show.plots.labels import fit_labels


def plot(sample: Sample, outcome: int, found: Drivers, ax: Axes | None) -> Axes:
    """Only the clear drivers are ranked. The others follow in grey, while there is room."""
    table, rows = sample.model.table, found.table
    names = display_names(table)
    name, quantity = (
        fit_labels(legible([text]), 36, 1)[0] for text in (names[outcome], found.quantity)
    )
    if not found.n_clear:
        text = f"No variable's adjusted effect on {name} is beyond chance."
        return say_nothing_found(f"Drivers of {name}", text, ax)
    shown = rows[(np.arange(len(rows)) < found.n_clear) | (rows["upstream"] > 0.25)].head(MOST)
    variables = fit_labels(
        legible([names[v] for v in table.lookup.positions(shown.index, "")]), 30, 1
    )
    ends = (
        [fit_labels(legible([state]), 20, 1)[0] for state in shown[end]] for end in ("from", "to")
    )
    labels = [f"{variable}: {base} → {other}" for variable, base, other in zip(variables, *ends)]
    rest = f" ({len(shown)} of {len(rows)} variables)" * (len(shown) < len(rows))
    is_clear = np.arange(len(shown)) < found.n_clear
    ax = forest(shown, labels, is_clear, f"Drivers of {name}{rest}", "upstream", ax)
    ax.plot(shown["crude"], np.arange(len(shown)), "x", color="0.25", markersize=5, zorder=2.5)
    ax.axvline(0, color="0.4", linewidth=0.8, zorder=0.8)
    # One vague interval must not squeeze the clear ones, so it may run off the plot.
    spans = [*shown[["mean", "crude"]].to_numpy().ravel(), 0]
    spans += [*shown[["lower", "upper"]][is_clear].to_numpy().ravel()]
    ax.set_xlim(min(spans) - 0.1 * np.ptp(spans), max(spans) + 0.1 * np.ptp(spans))
    ax.set_xlabel(
        f"adjusted change in the {quantity}, with its 95% interval\n"
        "× unadjusted; grey: could be chance, among so many",
        size=9,
        **lettering([quantity]),
    )
    return ax
