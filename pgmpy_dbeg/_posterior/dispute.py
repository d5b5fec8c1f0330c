"""Whether a result under the paper's prior hinges on that prior.

The paper's prior can pay tens of nats for making edges compelled, whatever n is. So a greedy search
under the adaptive prior starts from the most probable graph, and the parts that it changes are
weighed one by one. A table with many doubtful edges has many small differences, and no large one.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._greedy.associations import Associations
from pgmpy_dbeg._greedy.initialiser import SIZES, graph_values
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import family_values
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.dirichlet import Adaptive
from pgmpy_dbeg._scoring.family import family_terms
from pgmpy_dbeg._scoring.scores import FamilyScores

_DECISIVE = 3.0  # nats: odds of 20 to 1
_SEEN = 0.05  # The search may use edges with this probability, and those near the graph.


def find_disputed(sample: Sample, scores: FamilyScores, best: Draws) -> np.ndarray:
    """Pairs, as rows, whose mark the adaptive prior clearly prefers and most draws lack."""
    space, q = sample.model.space, sample.model.q
    ours = best.member(int(best.log_posterior.argmax()), q)
    if sample.completions is not None:  # A graph is judged fairly only on its own completion.
        ours = sample.completions.graphs.member(0, q)
        scores = scores.of_other(sample.model.table.filled(sample.completions.values[0]))
    priors = [Adaptive(size) for size in SIZES]
    adaptive = scores.under(priors[np.argmax(graph_values(scores, space, ours, priors))])
    scorer = adaptive.scorer()
    seen = (sample.probabilities > _SEEN).astype(np.float32)
    associations = Associations(seen, np.zeros(0, int), np.zeros((0, q), bool), np.arange(q))
    search = GreedySearch(space, associations, np.random.default_rng(0), ours)
    list(search.steps(scorer, adaptive.rough_scorer()))
    theirs = search.allowed_arcs(scorer)

    old, new = (family_values(scorer, space, np.arange(q), pack(g.T)) for g in (ours, theirs))
    before, after = (essential_graph(g, space.group, space.allowed) for g in (ours, theirs))
    part = connected_components((ours != theirs) | (before != after), directed=False)[1]
    # A part that the paper's prior prefers too shows a poor run, and not a conflict of priors.
    own_gain = _terms(scores, theirs, space.group) - _terms(scores, ours, space.group)
    is_decisive = ((np.bincount(part, new - old) > _DECISIVE) & (np.bincount(part, own_gain) < 0))[
        part
    ]
    directed, undirected = sample.shares
    absent = 1 - directed - directed.T - undirected
    chance = np.select(
        [after & after.T, after, after.T], [undirected, directed, directed.T], absent
    )
    differs = (before != after) | (before != after).T
    return np.argwhere(np.triu(differs & is_decisive & (chance < 0.5)))


def _terms(scores: FamilyScores, arcs: np.ndarray, group: np.ndarray) -> np.ndarray:
    dag = new_dag(arcs, group)
    return family_terms(scores.scorer(), np.arange(len(arcs)), dag.parents, dag.parents[dag.root])
