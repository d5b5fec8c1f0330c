"""The engine, against the full table of a network."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference import engine
from pgmpy_dbeg._inference.engine import Engine, Evidence
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._inference.loading import Network
from pgmpy_dbeg._inference.relevance import Cases
from pgmpy_dbeg._scoring.cpd import Cpd, Regression

LEVELS = np.array([2, 3, 2, 3, 2, 2, 3, 2])
PARENTS = [[], [0], [0], [1, 2], [3, 6], [0, 4], [], []]
REGRESSED = (3, 4, 5, 1)
LIKELIHOODS = {3: np.array([0.2, 0, 1]), 5: np.array([1, 0.3])}


def random_regression(shape, rng):
    features = [rng.normal(size=(size, 2)) for size in shape[:-1]]
    size = 4 * len(features) + shape[-1]
    factor = np.tril(rng.normal(size=(size, size)), -1) + 4 * np.eye(size)
    return Regression(features, rng.normal(size=(shape[-1], 2)), rng.normal(0, 0.4, size), factor)


def random_network(levels, parents, regressed=(), **options):
    """The first of the ``regressed`` nodes has a table too."""
    rng = np.random.default_rng(0)
    families = [Family(v, tuple(given), ()) for v, given in enumerate(parents)]
    cpds = [Cpd(0.3 + 3 * rng.random([levels[v] for v in f.scope])) for f in families]
    for v in regressed:
        weights, fit = cpds[v].weights, random_regression(cpds[v].weights.shape, rng)
        cpds[v] = Cpd(weights, fit, 0.4) if v == regressed[0] else Cpd(None, fit, 1.0)
    return Network(families, lambda family: cpds[family.child], **options)


def cpds_of(network):
    """As (parents..., child, sets), read one row at a time with the parents set."""
    for family in network.families:
        shape = LEVELS[list(family.parents)]
        codes = np.full((8, shape.prod()), UNKNOWN)
        codes[list(family.parents)] = np.transpose(list(np.ndindex(*shape)))
        question = Engine(LEVELS).ask(Evidence(codes, codes >= 0), [[family.child]])
        yield question.marginals(network).transpose(0, 2, 1).reshape(*shape, -1, network.n_sets)


def full_table(network, cpds, row, is_set):
    """The probability of each cell together with a row's evidence, with the sets' axis last."""
    terms = []
    for family, cpd, state in zip(network.families, cpds, row):
        v = family.child
        fits = LIKELIHOODS.get(v, np.ones(LEVELS[v])) if state < 0 else np.eye(LEVELS[v])[state]
        terms += [fits, [v]] if is_set[v] else [fits, [v], cpd, [*family.scope, 8]]
    return np.einsum(*terms, range(9))


def random_rows(n):
    rng = np.random.default_rng(0)
    codes = np.where(rng.random((8, n)) < rng.random(n), UNKNOWN, rng.integers(2, size=(8, n)))
    return codes, (codes >= 0) & (rng.random((8, n)) < 0.2)


def warns_if(is_sampled):
    return (
        pytest.warns(UserWarning, match="would not fit in memory") if is_sampled else nullcontext()
    )


@pytest.mark.parametrize(
    ("cells", "error", "regressed"),
    [
        (2**22, 1e-9, ()),
        (150, 1e-9, ()),
        (4, 0.06, ()),
        (2**22, 1e-9, REGRESSED),
        (1200, 1e-9, REGRESSED),
        (4, 0.08, REGRESSED),
    ],
)
def test_answers_match_the_full_table_however_little_memory_there_is(
    monkeypatch, cells, error, regressed
):
    network = random_network(LEVELS, PARENTS, regressed, n_sets=5, seed=3)
    cpds, (codes, is_set) = list(cpds_of(network)), random_rows(60)
    codes[[1, 5], :40], is_set[[1, 5], :40] = UNKNOWN, False
    tables = np.array([full_table(network, cpds, *row) for row in zip(codes.T, is_set.T)])
    evidence = Evidence(codes, is_set, LIKELIHOODS)
    monkeypatch.setattr(engine, "MAX_CELLS", cells)
    with warns_if(cells == 4), Engine(LEVELS) as solver:
        logs = solver.ask(evidence).log_probabilities(network)
        shares = solver.ask(evidence.rows(slice(40)), [[5, 1]]).marginals(network)
    totals = tables.reshape(60, -1, 5).sum(axis=1)
    assert logs == pytest.approx(np.log(totals), abs=3 * error)
    expected = np.einsum("rabcdefghs->rsfb", tables).reshape(60, 5, 6) / totals[..., None]
    assert shares == pytest.approx(expected[:40], abs=error)


@pytest.mark.parametrize(("cells", "n"), [(2**22, 50_000), (4, 1500)])
def test_joint_draws_follow_the_full_table(monkeypatch, cells, n):
    network = random_network(LEVELS, PARENTS, REGRESSED, seed=1)
    row, is_set = np.array([-1, -1, 1, -1, 0, -1, -1, -1]), np.arange(8) == 2
    expected = full_table(network, list(cpds_of(network)), row, is_set).ravel()
    monkeypatch.setattr(engine, "MAX_CELLS", cells)
    with warns_if(cells == 4), Engine(LEVELS) as solver:
        evidence = Evidence(np.tile(row[:, None], n), is_set[:, None], LIKELIHOODS)
        drawn = solver.ask(evidence).draw(network)
    counts = np.bincount(np.ravel_multi_index(drawn, LEVELS), minlength=len(expected))
    assert not counts[expected == 0].any()
    possible = expected > 0
    assert stats.chisquare(counts[possible], n * expected[possible] / expected.sum()).pvalue > 0.01


@pytest.mark.parametrize("weights", [(0.02, 0.05, 0.01), (0.4, 1, 2.5), (30, 900, 70)])
def test_a_cpd_is_drawn_from_its_dirichlet(weights):
    network = Network([Family(0, (), ())], lambda _: Cpd(np.array(weights, float)), n_sets=40_000)
    [draws] = Engine(np.array([3])).ask(Evidence(np.array([[UNKNOWN]])), [[0]]).marginals(network)
    for values, weight in zip(draws.T, weights):
        law = stats.beta(weight, sum(weights) - weight)
        points = np.clip(law.ppf(np.linspace(0.01, 0.99, 30)), 1e-20, 1 - 1e-10)
        assert (values[:, None] <= points).mean(axis=0) == pytest.approx(law.cdf(points), abs=0.01)
        assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.02


def test_the_means_of_regressions_and_mixtures_are_those_of_their_cpds():
    network = random_network(LEVELS, PARENTS, REGRESSED, are_means=True)
    for family, found in zip(network.families, cpds_of(network)):
        codes = np.indices(LEVELS[list(family.parents)], sparse=True)
        assert found[..., 0] == pytest.approx(network.cpd(family).at(codes))


def test_a_mixture_is_drawn_from_both_models_with_the_coefficients_uncertainty():
    """The table is sure of 1/2. The logit is normal about 1, with a variance of 1/4 + 2/25."""
    fit = Regression(
        [np.array([[1.0], [0.0]])], np.array([[0.0], [1.0]]), np.eye(3)[0], np.diag([2.0, 5, 5])
    )
    network = Network([Family(1, (0,), ())], lambda _: Cpd(np.full((2, 2), 1e12), fit, 0.7), 20_000)
    evidence = Evidence(np.array([[0], [UNKNOWN]]), np.array([[True], [False]]))
    [draws] = Engine(np.array([2, 2])).ask(evidence, [[1]]).marginals(network)
    logits = np.log(draws[:, 1] / draws[:, 0])
    own = logits[np.abs(logits) > 1e-5]
    assert len(own) / len(logits) == pytest.approx(0.7, abs=0.015)
    assert stats.kstest(own, stats.norm(1, np.sqrt(0.33)).cdf).pvalue > 0.01


@pytest.mark.filterwarnings("error")
def test_forward_sampling_is_unbiased_and_more_precise_than_plain_draws(monkeypatch):
    network = random_network(LEVELS, PARENTS, REGRESSED, n_sets=50, seed=2)
    codes = np.full((8, 3), UNKNOWN)
    codes[6] = range(3)
    evidence = Evidence(codes, codes >= 0)
    exact = Engine(LEVELS).ask(evidence, [[5]]).marginals(network)
    monkeypatch.setattr(engine, "MAX_CELLS", 64)
    with Engine(LEVELS) as solver:
        errors = (solver.ask(evidence, [[5]]).marginals(network) - exact)[..., 0]
    assert abs(errors.mean()) < 0.002 and 0 < errors.std() < 0.3 * np.sqrt(0.25 / 1021)


def test_rows_of_one_case_have_one_answer():
    network, (codes, _) = random_network(LEVELS, PARENTS, n_sets=2), random_rows(300)
    targets = np.arange(300) % 3
    codes[targets, np.arange(300)] = UNKNOWN
    shares = Engine(LEVELS).ask(Evidence(codes), targets[:, None]).marginals(network)
    examples, which = Cases(LEVELS, codes, targets).under(network.families)
    assert shares[examples][which] == pytest.approx(shares)
    assert len(examples) < np.unique(codes, axis=1).shape[1]


def test_a_node_with_very_many_children_does_not_underflow():
    levels = np.full(1500, 2)
    network = random_network(levels, [[]] + [[0]] * 1499, are_means=True)
    root, *children = (w / w.sum(-1, keepdims=True) for w, *_ in map(network.cpd, network.families))
    logs = np.log(root) + np.log(children)[:, :, 1].sum(axis=0)
    question = Engine(levels).ask(Evidence(np.array([[UNKNOWN]] + [[1]] * 1499)))
    assert logs.max() < -800
    assert question.log_probabilities(network).item() == pytest.approx(np.logaddexp(*logs))


def test_evidence_that_contradicts_itself_still_has_an_answer():
    """Two nodes copy each other. Each has 30 copies, and those disagree with the other's."""
    families = [Family(0, (), ()), *(Family(v, (int(v > 31),), ()) for v in range(1, 62))]
    network = Network(
        families, lambda f: Cpd(np.eye(2) + 1e-40 if f.parents else np.ones(2)), are_means=True
    )
    codes = np.array([[UNKNOWN] * 2 + [0] * 30 + [1] * 30]).T
    shares = Engine(np.full(62, 2)).ask(Evidence(codes), [[0, 1]]).marginals(network)
    assert shares.ravel() == pytest.approx([0, 1, 0, 0])
