"""Groups, against the sum over all their graphs and ties."""

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from tests import reference
from tests.search.test_groups import TABLES, fit, stacked

TOLERANCE = 0.02
SLAB = (0.5, 1, 2, 3, 4, 5, 6, 8)


def largest_gap(search, tables, **restrictions):
    priors = (fit.model.prior for fit in search._fit.fits.values())
    marginals = [
        reference.summed_over_gaps(t, p.name, p.ess, levels=[2, 3, 2])
        for t, p in zip(tables, priors)
    ]
    edges, related, both = reference.group_posterior(marginals, 3, 0.3, SLAB, **restrictions)
    differences = search.differences("g0", "g1").set_index(["from", "to"])
    return max(
        np.abs(np.array(list(search.edge_probs_.values())) - edges).max(),
        np.abs(search.relatedness_.to_numpy() - related).max(),
        *(abs(differences.loc[pair, "both"] - p) for pair, p in both.items()),
    )


@pytest.mark.parametrize(("size", "prior"), [(2, "dbeg"), (2, "bdeu"), (3, "adaptive")])
def test_probabilities_and_relatedness_match_enumeration(size, prior):
    search = fit(stacked(TABLES[:size]), scoring_method=prior, edge_prior=0.3, tol=0.007)
    assert largest_gap(search, TABLES[:size]) < TOLERANCE
    ess = search._fit.of("g1").model.prior.ess
    alone = reference.edge_probabilities(TABLES[1], prior, 0.3, ess=ess)
    assert np.abs(search.edge_probs_["g1"].to_numpy() - alone).max() > 2 * TOLERANCE


def test_knowledge_and_gaps_match_together():
    tables = [TABLES[0], TABLES[1].mask((np.arange(25) < 3)[:, None] & (np.arange(3) != 1))]
    knowledge = ExpertKnowledge(required_edges=[(1, 0)], forbidden_edges=[(2, 1)])
    options = {"missing": "impute", "edge_prior": 0.3, "tol": 0.007}
    search = fit(stacked(tables), expert_knowledge=knowledge, **options)
    gap = largest_gap(search, tables, is_allowed=lambda dag: (1, 0) in dag and (2, 1) not in dag)
    assert gap < TOLERANCE
