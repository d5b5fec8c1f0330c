"""Small tables and short fits."""

import warnings
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import ConvergenceWarning, EGMCMCSearch
from pgmpy_dbeg._sampling.run.chains import Chains

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")


def weak_table(q, n=40, seed=0, copying=0.35):
    """Two and three levels. Each column sometimes copies one of the two before it."""
    rng = np.random.default_rng(seed)
    columns = []
    for v in range(q):
        levels = 2 + v % 2
        column = rng.integers(levels, size=n)
        for parent in columns[-2:]:
            column = np.where(rng.random(n) < copying, parent % levels, column)
        columns.append(column)
    return pd.DataFrame(dict(enumerate(columns)))


def skewed_table(q, n, seed):
    """The same, with most cells in the first level."""
    rng, data = np.random.default_rng(seed), weak_table(q, n, seed, copying=0.5)
    return data.where(rng.random((n, 1)) * 0.3 + rng.random((n, q)) < 0.6, 0)


def collider_table(n=2000, seed=0):
    """a → c ← b and c → d, with e apart."""
    rng = np.random.default_rng(seed)
    a, b, e = rng.random((3, n)) < 0.5
    c = rng.random(n) < 0.1 + 0.4 * a + 0.4 * b
    d = rng.random(n) < 0.15 + 0.7 * c
    return pd.DataFrame({k: np.where(v, "yes", "no") for k, v in zip("abcde", (a, b, c, d, e))})


def fit(data, interventions=None, sample_weight=None, **options):
    options = {"seed": 0, "show_progress": False, **options}
    return EGMCMCSearch(**options).fit(
        data, interventions=interventions, sample_weight=sample_weight
    )


def fit_briefly(data, interventions=None, **options):
    """For tests that do not care whether the chains converge."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit(data, interventions, **{"n_iter": 2000, "burn_in": 2000, **options})


@contextmanager
def restored_runs(adjust):
    """Within it, ``adjust`` gets each walker of a warm start before that goes on."""
    restore = Chains.restore

    def adjusted(*arguments):
        chains = restore(*arguments)
        for chain in chains.each:
            for walker in chain.walkers:
                adjust(walker)
        return chains

    with patch.object(Chains, "restore", adjusted):
        yield


def same_draws(first, second):
    a, b = first.posterior_._draws, second.posterior_._draws
    return np.array_equal(a.codes, b.codes) and np.array_equal(a.log_marginal, b.log_marginal)


def marks(graph):
    return frozenset(graph.edges())


def as_matrix(arcs, q):
    matrix = np.zeros((q, q), bool)
    for arc in arcs:
        matrix[arc] = True
    return matrix


def as_marks(matrix):
    return frozenset(map(tuple, np.argwhere(matrix).tolist()))


def largest_gap(search, expected):
    return np.abs(search.edge_prob_.to_numpy() - np.asarray(expected)).max()
