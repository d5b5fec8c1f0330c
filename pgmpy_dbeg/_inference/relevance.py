"""Rows cut down to the cells that bear on a target. Many of them then coincide."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.families import Family


class Cases:
    """Rows, each with an unknown target. A set of them is an integer, with one bit for each."""

    def __init__(self, levels: np.ndarray, codes: np.ndarray, targets: np.ndarray) -> None:
        self._levels, self._codes, self._targets = levels, np.ascontiguousarray(codes), targets
        self._gaps = [_as_set(column == UNKNOWN) for column in self._codes]
        self._asking = {v: _as_set(targets == v) for v in np.unique(targets).tolist()}

    def under(self, families: Iterable[Family]) -> tuple[np.ndarray, np.ndarray]:
        """One row of each distinct case, and each row's case."""
        n_rows = len(self._targets)
        keys, bound = self._targets.astype(np.int64), len(self._levels)
        for v, rows in self._bearing(families).items():
            packed = np.frombuffer(rows.to_bytes(-(-n_rows // 8), "little"), np.uint8)
            column = self._codes[v] * np.unpackbits(packed, count=n_rows, bitorder="little")
            radix = int(self._levels[v]) + 1
            if bound * radix >= 2**62:
                keys, bound = pd.factorize(keys)[0], n_rows
            keys, bound = keys * radix + column, bound * radix
        which, seen = pd.factorize(keys)
        examples = np.empty(len(seen), np.intp)
        examples[which] = np.arange(n_rows)
        return examples, which

    def _bearing(self, families: Iterable[Family]) -> dict[int, int]:
        """Per column, the rows in which gaps alone lie between it and the target, in some path.

        The paths are those of the moral graph.
        """
        near: defaultdict[int, set[int]] = defaultdict(set)
        for family in families:
            for v in family.scope:
                near[v].update(family.scope)
        reached, waiting = dict(self._asking), set(self._asking)
        while waiting:
            v = waiting.pop()
            through = reached[v] & self._gaps[v]
            for u in near[v]:
                before = reached.get(u, 0)
                reached[u] = before | through
                if (reached[u] ^ before) & self._gaps[u]:
                    waiting.add(u)
        return reached


def _as_set(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
