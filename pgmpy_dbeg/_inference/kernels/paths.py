"""Paths into the future of a series, under one set of CPDs."""

from __future__ import annotations

from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import FloatMatrix, Floats, IntMatrix, Ints, Struct, Words


class Paths(Struct):
    """The variables are those of the present that change, which are the last nodes."""

    codes: IntMatrix  # (paths, nodes)
    n_static: int
    levels: Ints  # per node
    order: Ints  # of the variables, each after its parents
    parents: Ints
    parent_start: Ints  # per variable, like the next two
    cell_start: Ints
    state_start: Ints
    cpds: Floats
    stream: Words
    sums: FloatMatrix  # (steps, states): of each state's probability given its parents
    squares: FloatMatrix


@entry
def follow(paths: Paths) -> None:
    n, levels, cpds, stream = len(paths.order), paths.levels, paths.cpds, paths.stream
    first = len(levels) - n
    for step in range(len(paths.sums)):
        for k in paths.order:
            parents = paths.parents[paths.parent_start[k] : paths.parent_start[k + 1]]
            sums = paths.sums[step][paths.state_start[k] : paths.state_start[k + 1]]
            squares = paths.squares[step][paths.state_start[k] :]
            for path in range(len(paths.codes)):
                codes, cell = paths.codes[path], 0
                for u in parents:
                    cell = cell * levels[u] + codes[u]
                shares = cpds[paths.cell_start[k] + cell * len(sums) :]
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
