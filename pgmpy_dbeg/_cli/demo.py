"""The example that runs when no file is given."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._pgmpy import variable_elimination
from pgmpy_dbeg._search.estimator import EGMCMCSearch

INTRODUCTION = (
    "No file was given, so this is an example: 2,000 rows from the network\n"
    "  cloudy -> rain, cloudy -> sprinkler, rain -> wet <- sprinkler, wet -> slippery\n"
)


def sample(seed: int | None) -> pd.DataFrame:
    rng = np.random.default_rng(seed)

    def flip(chance: float | np.ndarray) -> np.ndarray:
        return rng.random(2000) < chance

    cloudy = flip(0.5)
    rain, sprinkler = flip(np.where(cloudy, 0.7, 0.15)), flip(np.where(cloudy, 0.15, 0.55))
    wet = flip(1 - 0.95 * np.where(rain, 0.2, 1) * np.where(sprinkler, 0.25, 1))
    slippery = flip(np.where(wet, 0.65, 0.05))
    columns = {"cloudy": cloudy, "rain": rain, "sprinkler": sprinkler, "wet": wet}
    return pd.DataFrame(columns | {"slippery": slippery}).map({True: "yes", False: "no"}.get)


def answer_query(search: EGMCMCSearch) -> str:
    evidence = {"slippery": "yes"}
    inference = variable_elimination()(search.to_bayesian_network())
    fitted = inference.query(["rain"], evidence, show_progress=False).get_value(rain="yes")
    mean, lower, upper = search.posterior_.query("rain", evidence).loc["yes"]
    return (
        "P(rain = yes | slippery = yes)\n"
        f"  from the fitted network's CPDs: {fitted:.3f}\n"
        f"  averaged over graphs and CPDs:  {mean:.3f} (95% interval {lower:.3f} to {upper:.3f})"
    )
