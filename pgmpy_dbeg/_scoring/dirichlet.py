"""The three Dirichlet priors on the cells of a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.counts import count_family, level_shares
from pgmpy_dbeg._scoring.family import Scorer, list_parents
from pgmpy_dbeg._scoring.gamma import log_rising, log_rising_each, log_rising_parts


@kernel
def table_term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    k = list_parents(scorer, parents)
    n_cells, n_totals = count_family(scorer.rows, scorer.tally, child, scorer.columns[:k])
    tally = scorer.tally
    cells, totals = tally.cells[:n_cells], tally.totals[:n_totals]
    if scorer.rows.unit != 1:
        unit, width = scorer.rows.unit, 1 if tally.has_shares else scorer.rows.levels[child]
        term = log_rising_parts(cells, unit, tally.cell_shares, tally.has_shares, mass / width)
        return term - log_rising_parts(totals, unit, tally.total_shares, tally.has_shares, mass)
    if tally.has_shares:
        term = log_rising_each(cells, tally.cell_shares, mass)
        return term - log_rising_each(totals, tally.total_shares, mass)
    term = log_rising(cells, mass / scorer.rows.levels[child], scorer.rising)
    return term - log_rising(totals, mass, scorer.rising)


@dataclass(frozen=True)
class Dbeg(Prior):
    """Each configuration of the compelled parents has the whole mass."""

    ess: float = 1.0
    name, title, term, is_modular = "dbeg", "The paper's prior", table_term, False
    description = (
        "It can be sure of false edges, so the adaptive prior is the better one for new work."
    )


@dataclass(frozen=True)
class Bdeu(Prior):
    ess: float = 10.0
    name, title, term = "bdeu", "BDeu prior", table_term
    description = "It is sensitive to its equivalent sample size, {ess:g}, and to rare levels."


@dataclass(frozen=True)
class Adaptive(Prior):
    ess: float = 8.0
    name, title, term, has_shares = "adaptive", "Adaptive prior", table_term, True
    description = (
        "Its equivalent sample size is {ess:g}, and its shape comes from the data. It scores all "
        "DAGs of a class alike, and favours no edge for being directed."
    )

    def shares(self, table: Table, column: int) -> np.ndarray:
        return level_shares(table.level_counts[column])
