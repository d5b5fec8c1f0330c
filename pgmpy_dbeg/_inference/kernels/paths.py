"""Paths into the future of a series, under one set of CPDs."""

from __future__ import annotations

from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import FloatMatrix, IntMatrix, Ints, Struct, Words
from pgmpy_dbeg._inference.kernels.cpds import Cpds, find_row


class Paths(Struct):
    """The variables are those of the present that change, which are the last nodes."""

    codes: IntMatrix  # (paths, nodes)
    n_static: int
    order: Ints  # of the variables, each after its parents
    state_start: Ints  # per variable
    stream: Words
    sums: FloatMatrix  # (steps, states): of each state's probability given its parents
    squares: FloatMatrix


@entry
def follow(paths: Paths, cpds: Cpds) -> None:
    n, stream = len(paths.order), paths.stream
    first = len(cpds.levels) - n
    for step in range(len(paths.sums)):
        for k in paths.order:
            sums = paths.sums[step][paths.state_start[k] : paths.state_start[k + 1]]
            squares = paths.squares[step][paths.state_start[k] :]
            for path in range(len(paths.codes)):
                codes = paths.codes[path]
                shares = cpds.values[find_row(cpds, first + k, codes, 0)[0] :]
                left, state = uniform(stream), 0
                for x in range(len(sums)):
                    sums[x] += shares[x]
                    squares[x] += shares[x] * shares[x]
                    left -= shares[x]
                    state += left >= 0
                codes[first + k] = min(state, len(sums) - 1)
        for path in range(len(paths.codes)):
            codes = paths.codes[path]
            for v in range(paths.n_static, first):
                codes[v] = codes[v + n]
