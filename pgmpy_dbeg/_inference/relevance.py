"""Rows cut down to the cells that bear on a target. Many of them then coincide."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.elimination import Network
from pgmpy_dbeg._inference.families import Family


class Cases:
    """Rows whose target is unknown. A set of them is an integer, with one bit for each."""

    def __init__(self, codes: np.ndarray, target: int) -> None:
        self._codes, self._target = np.ascontiguousarray(codes), target
        packed = np.packbits(self._codes == UNKNOWN, axis=1, bitorder="little")
        self._gaps = [int.from_bytes(bits.tobytes(), "little") for bits in packed]

    def under(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        """The distinct cases as codes, and each row's case. A cell that has no bearing is 0."""
        q, n_rows = self._codes.shape
        columns, keys, bound = {}, np.zeros(n_rows, np.int64), 1
        for v, rows in self._bearing(network.families).items():
            packed = np.frombuffer(rows.to_bytes(-(-n_rows // 8), "little"), np.uint8)
            columns[v] = self._codes[v] * np.unpackbits(packed, count=n_rows, bitorder="little")
            radix = int(network.table.levels[v]) + 1
            if bound * radix >= 2**62:
                keys, bound = pd.factorize(keys)[0], n_rows
            keys, bound = keys * radix + columns[v], bound * radix
        which, seen = pd.factorize(keys)
        examples = np.empty(len(seen), np.intp)
        examples[which] = np.arange(n_rows)
        distinct = np.zeros((q, len(seen)), self._codes.dtype)
        for v, column in columns.items():
            distinct[v] = column[examples]
        return distinct, which

    def _bearing(self, families: Iterable[Family]) -> dict[int, int]:
        """Per column, the rows in which gaps alone lie between it and the target, in some path.

        The paths are those of the moral graph.
        """
        near: defaultdict[int, set[int]] = defaultdict(set)
        for family in families:
            for v in family.scope:
                near[v].update(family.scope)
        reached, waiting = {self._target: self._gaps[self._target]}, {self._target}
        while waiting:
            v = waiting.pop()
            through = reached[v] & self._gaps[v]
            for u in near[v]:
                before = reached.get(u, 0)
                reached[u] = before | through
                if (reached[u] ^ before) & self._gaps[u]:
                    waiting.add(u)
        return reached
