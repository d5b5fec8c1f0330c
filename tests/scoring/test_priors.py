"""The adaptive prior's size, what it gets right, and the warning that names it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import EGMCMCSearch, EGScore, simulate
from pgmpy_dbeg._cli.main import main
from pgmpy_dbeg._greedy.initialiser import SIZES
from tests import reference
from tests.helpers import fit, fit_briefly, largest_gap, marks, skewed_table, weak_table

PRODUCT = pd.DataFrame(
    [(a, b, a * b) for a in range(3) for b in range(3)] * 200, columns=list("abx")
)


def size_of(search):
    return search.scoring_method_.equivalent_sample_size


def test_the_size_is_the_one_whose_best_graph_is_best():
    tables = [weak_table(4, 300, copying=c) for c in (0.1, 0.6, 0.97)] + [skewed_table(4, 100, 0)]
    chosen = []
    for data in tables:
        tops = []
        for size in SIZES:
            marginal = reference.Marginal(data, "adaptive", size)
            edge = np.log(0.25 / 0.75)
            tops.append(
                max(marginal(g) + edge * len(m[0]) for g, m in reference.classes(4).items())
            )
        chosen.append(size_of(fit_briefly(data, scoring_method="adaptive")))
        assert chosen[-1] == SIZES[np.argmax(tops)]
    assert len(set(chosen)) > 2


def test_the_choice_depends_on_neither_seed_nor_workers_nor_column_order():
    data = simulate(22, 150, balanced=False, seed=3)[0]
    runs = [(data, 0, 1), (data, 1, 2), (data, None, 3), (data.iloc[:, ::-1], 2, 2)]
    options = {"scoring_method": "adaptive", "n_iter": 10, "burn_in": 0}
    assert len({size_of(fit_briefly(d, seed=s, n_jobs=j, **options)) for d, s, j in runs}) == 1


def test_the_fitted_score_is_the_one_that_was_used():
    data = skewed_table(4, 100, 0)
    data.loc[:5, 1] = np.nan
    with pytest.warns(UserWarning, match="Missing values"):
        search = fit(data, scoring_method="adaptive")
        by_hand = EGScore(data, "adaptive", size_of(search))
        again = fit(data, scoring_method=search.scoring_method_)
    top = search.posterior_._draws.log_marginal[search.posterior_._draws.log_posterior.argmax()]
    for score in (search.scoring_method_, pickle.loads(pickle.dumps(search)).scoring_method_):
        assert score.score(search.posterior_.map_graph()) == pytest.approx(top)
        assert score.local_score(1, [0, 2]) == by_hand.local_score(1, [0, 2])
        assert score.data.astype(float).equals(data.astype(float))
    assert size_of(again) == size_of(search) and largest_gap(again, search.edge_prob_) < 0.05


def test_a_score_fixes_the_size():
    data = weak_table(3)
    assert size_of(fit(data, scoring_method=EGScore(data, "adaptive"))) == 8
    assert size_of(fit(data, scoring_method=EGScore(data, "adaptive", 3))) == 3


@pytest.mark.filterwarnings("error", "ignore:These columns are (copies|functions)")
def test_a_warm_start_keeps_the_choice(monkeypatch):
    data = weak_table(4, 300, copying=0.97)
    search = fit(data, scoring_method="adaptive", n_iter=20_000, warm_start=True)
    monkeypatch.delattr("pgmpy_dbeg._greedy.initialiser.Initialiser.choose_prior")
    assert search.fit(data).posterior_.diagnostics.n_iter == 40_000


def test_the_cpds_have_the_same_prior():
    data = pd.DataFrame({"x": list("aaaaaaaabbb")})
    network = fit(data, scoring_method=EGScore(data, "adaptive", 5)).to_bayesian_network()
    assert network.get_cpds("x").values == pytest.approx([(8 + 3) / 16, (3 + 2) / 16])


@pytest.mark.filterwarnings("error", "ignore:These columns are functions")
def test_a_product_is_a_collider():
    assert marks(fit(PRODUCT, scoring_method="adaptive").causal_graph_) == {("a", "x"), ("b", "x")}


def test_the_papers_prior_says_where_it_misleads(tmp_path, capsys):
    with pytest.warns(
        UserWarning, match=r"hinges.*'a' - 'b'.*scoring_method=\"adaptive\""
    ) as caught:
        search = fit(PRODUCT)
    assert len(caught) == 2 and "'x' of 'a' and 'b'" in str(caught[1].message)
    assert search.causal_graph_.is_adjacent("a", "b")
    restored = pickle.loads(pickle.dumps(search.posterior_))
    assert str(caught[0].message) in repr(restored) and "hinges" in restored._repr_html_()
    PRODUCT.to_csv(tmp_path / "table.csv", index=False)
    assert main([str(tmp_path / "table.csv")]) == 0
    assert "use --prior adaptive" in capsys.readouterr().out
    assert main([str(tmp_path / "table.csv"), "--prior", "adaptive"]) == 0
    assert main(["--seed", "0"]) == 0
    assert "hinges" not in "".join(capsys.readouterr())


@pytest.mark.filterwarnings("error:The result hinges")
def test_a_poor_run_is_not_blamed_on_the_prior(collider):
    search = fit_briefly(collider, n_iter=1, burn_in=0)
    assert len(search.causal_graph_.edges) < 3 and "hinges" not in repr(search.posterior_)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_noise_with_rare_levels_gives_at_most_two_edges(seed):
    codes = np.random.default_rng(seed).choice(4, (1000, 40), p=[0.93, 0.05, 0.015, 0.005])
    search = EGMCMCSearch(scoring_method="adaptive", seed=0, show_progress=False).fit(codes)
    assert len(reference.skeleton(marks(search.causal_graph_))) <= 2
