"""The diagnostics as the user sees them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._format import Plain, reading, stamped, stored_by_name
from pgmpy_dbeg._model.errors import Errors, measure
from pgmpy_dbeg._model.halves import Halves


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How far a run can be trusted.

    In ``posterior.resampled``, each half counts as a chain: the standard errors are those over
    halves, R-hat is NaN, and ``converged`` says that all the halves were finished.

    Attributes
    ----------
    converged : bool
        There are several chains, they agree, every standard error is within ``tol``, the run was
        not cut short, and ``searched_enough`` holds.
    searched_enough : bool
        False if few searches arrived among the draws or share their sure marks, or if one found a
        mode that they lack.
    stop_reason : {"tol", "n_iter", "budget", "max_time", "interrupted"}
    max_mcse, max_rhat, min_ess : float
        The worst values over the edges. ``max_rhat`` covers the log posterior too.
    n_chains, n_iter, burn_in, n_draws : int
        Iterations after and in warm-up, and stored draws, all per chain.
    edges : pandas.DataFrame
        One row per edge that some draw has, the least precise first: ``from``, ``to``,
        ``probability``, ``mcse`` (the larger of ``mcse_within`` and ``mcse_between``), split
        ``rhat`` and ``ess``.
    acceptance_rates : dict
        Per kind of move, the share accepted of the proposals that would change the graph.
    betas, swap_rates : numpy.ndarray
        Per chain: each rung's inverse temperature, and the swap rates between neighbouring rungs.
    """

    converged: bool
    searched_enough: bool
    stop_reason: str
    max_mcse: float
    max_rhat: float
    min_ess: float
    n_chains: int
    n_iter: int
    burn_in: int
    n_draws: int
    acceptance_rates: dict[str, float]
    edges: pd.DataFrame = field(repr=False)
    betas: np.ndarray = field(repr=False)
    swap_rates: np.ndarray = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _new_diagnostics, (), self.__getstate__()

    def __getstate__(self) -> Plain:
        edges = {name: self.edges[name].to_numpy() for name in self.edges}
        return stamped(vars(self) | {"edges": edges})

    def __setstate__(self, state: Plain) -> None:
        with reading("Diagnostics", state) as state:
            values = {part.name: state[part.name] for part in fields(self)}
        vars(self).update(values, edges=pd.DataFrame(values["edges"]))


@stored_by_name
def _new_diagnostics() -> Diagnostics:
    return object.__new__(Diagnostics)


def diagnose(table: Table, errors: Errors, n_chains: int, **facts: Any) -> Diagnostics:
    """``facts`` are the attributes that the errors do not give."""
    q = len(table.names)
    edges = pd.DataFrame(
        {
            "from": table.name_array[errors.edges // q],
            "to": table.name_array[errors.edges % q],
            "probability": errors.probability,
            "mcse": errors.mcse,
            "mcse_within": errors.within,
            "mcse_between": errors.between,
            "rhat": errors.rhat,
            "ess": errors.ess,
        }
    )
    return Diagnostics(
        max_mcse=errors.max_mcse,
        max_rhat=errors.max_rhat,
        min_ess=float(errors.ess.min(initial=errors.n_draws * n_chains)),
        n_chains=n_chains,
        n_draws=errors.n_draws,
        edges=edges.sort_values("mcse", ascending=False, kind="stable", ignore_index=True),
        **facts,
    )


def diagnose_halves(table: Table, halves: Halves) -> Diagnostics:
    """Each half counts as a chain. Their posteriors differ, so R-hat has no meaning."""
    errors, n = measure(halves.draws, len(table.names)), len(halves.draws)
    return diagnose(
        table,
        replace(errors, rhat=errors.rhat * np.nan, score_rhat=np.nan),
        n,
        converged=n > 1 and halves.stop_reason == "n_iter",
        searched_enough=True,
        stop_reason=halves.stop_reason,
        n_iter=halves.n_iter,
        burn_in=halves.burn_in,
        acceptance_rates={},
        betas=np.ones((n, 1)),
        swap_rates=np.zeros((n, 0)),
    )
