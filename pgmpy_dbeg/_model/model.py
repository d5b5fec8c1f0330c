"""What a posterior is the posterior of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.contrasts import label_places


@dataclass(frozen=True, eq=False)
class Model:
    """The data, the prior on the cells and the prior on graphs."""

    table: Table
    prior: Prior
    space: Space
    start: np.ndarray  # an allowed DAG for the chains. It is not stored.

    @property
    def q(self) -> int:
        return len(self.table.names)

    def _orders(self) -> list[list[int] | None]:
        orders = (label_places(self.table, v) for v in range(self.q))
        return [None if order is None else order.tolist() for order in orders]

    def same_as(self, other: Model) -> bool:
        ours, theirs = self.space.fields(), other.space.fields()
        return (
            self.table.same_as(other.table, in_ranks=self.prior.reads_latents)
            and self.prior == other.prior
            and (self.prior.is_dirichlet or self._orders() == other._orders())
            and all(np.array_equal(ours[name], theirs[name]) for name in ours)
        )
