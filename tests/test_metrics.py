"""The paper's measures and its generator."""

import math

import numpy as np
import pytest
from pgmpy.base import DAG, PDAG
from sklearn.metrics import matthews_corrcoef

from pgmpy_dbeg import metrics, simulate
from tests.helpers import as_matrix


def test_a_worked_example():
    truth = DAG([(0, 2), (1, 2), (2, 3)])
    estimate = DAG([(0, 2), (2, 3)])  # Its class is 0 - 2 - 3.
    off_diagonal = ~np.eye(4, dtype=bool)
    cells = [as_matrix(g, 4)[off_diagonal] for g in (truth.edges, [(0, 2), (2, 0), (2, 3), (3, 2)])]
    expected = {"SHD": 3, "MISR": 3 / 12, "SPE": 7 / 9, "SEN": 2 / 3, "PRE": 2 / 4}
    assert metrics.compare(truth, estimate) == pytest.approx(
        expected | {"MCC": matthews_corrcoef(*cells)}
    )
    assert metrics.shd(truth, estimate, essential=False) == 1


def test_members_and_pdags_of_one_class_are_equal():
    chain = DAG([("a", "b"), ("b", "c")])
    assert (
        metrics.shd(chain, chain.to_pdag())
        == metrics.shd(PDAG([("c", "b")], [("a", "b")]), chain)
        == 0
    )


def test_a_pdag_with_no_extension_is_compared_as_it_stands():
    square = PDAG([], list(zip("abcd", "bcda")))
    assert metrics.shd(DAG(list(zip("abc", "bcd"))), square) == 1


def test_an_empty_estimate():
    result = metrics.compare(DAG([("a", "b")]), DAG())
    assert math.isnan(result["PRE"]) and (result["SHD"], result["SEN"], result["MCC"]) == (1, 0, 0)


def test_graphs_on_different_nodes_are_refused():
    with pytest.raises(ValueError, match="only true_graph has 'b'"):
        metrics.shd(DAG([("a", "b")]), DAG([("a", "B")]))


@pytest.mark.slow
def test_the_generator():
    draws = [simulate(20, 400, balanced=seed % 2 == 0, seed=seed) for seed in range(200)]
    assert np.mean([len(dag.edges) for _, dag in draws]) == pytest.approx(190 * 3 / 38, rel=0.05)
    ones = [data.astype(int).mean().mean() for data, _ in draws]
    assert np.mean(ones[::2]) == pytest.approx(0.5, abs=0.01) and 0.3 < np.mean(ones[1::2]) < 0.37
    data, dag = simulate(20, 400, seed=0)
    assert data.equals(draws[0][0]) and list(dag.nodes) == list(data)
    strength = data.astype(int).corr().abs()
    assert np.mean([strength.loc[edge] for edge in dag.edges]) > 0.2
    with pytest.raises(ValueError, match="n_variables"):
        simulate(0, 10)
