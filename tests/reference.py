"""A slow reference, built from the definitions. It shares no code with the package.

Nodes are 0 to q - 1. A graph is a frozenset of (tail, head) marks, with an undirected edge in both
directions.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, permutations, product
from math import lgamma, log, prod, sqrt

import networkx as nx
import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax


@cache
def all_dags(q):
    dags = set()
    for order in permutations(range(q)):
        arcs = list(combinations(order, 2))
        for present in product((False, True), repeat=len(arcs)):
            dags.add(frozenset(arc for arc, there in zip(arcs, present) if there))
    return sorted(dags, key=sorted)


def skeleton(marks):
    return frozenset(map(frozenset, marks))


def arrows(marks):
    return {(u, v) for u, v in marks if (v, u) not in marks}


def v_structures(marks):
    edges = skeleton(marks)
    return frozenset(
        (a, b, z)
        for (a, z), (b, head) in combinations(sorted(arrows(marks)), 2)
        if z == head and {a, b} not in edges
    )


def class_key(dag, targets=()):
    after = tuple(skeleton(arc for arc in dag if arc[1] not in target) for target in targets)
    return skeleton(dag), v_structures(dag), after


@cache
def classes(q, targets=()):
    """The members of each class, under its essential graph."""
    found = defaultdict(list)
    for dag in all_dags(q):
        found[class_key(dag, targets)].append(dag)
    return {frozenset().union(*members): members for members in found.values()}


def extensions(marks):
    """Every DAG with the graph's arrows and v-structures."""
    undirected = [(u, v) for u, v in marks if u < v and (v, u) in marks]
    for turned in product(*(((u, v), (v, u)) for u, v in undirected)):
        dag = frozenset(arrows(marks) | set(turned))
        if v_structures(dag) == v_structures(marks):
            if nx.is_directed_acyclic_graph(nx.DiGraph(list(dag))):
                yield dag


def members_by_reversal(dag):
    """A DAG's class, as everything that reversals of covered arcs reach (Chickering 1995)."""
    found, waiting = {dag}, [dag]
    while waiting:
        current = waiting.pop()
        for u, v in current:
            if {a for a, b in current if b == v} == {a for a, b in current if b == u} | {u}:
                other = current - {(u, v)} | {(v, u)}
                if other not in found:
                    found.add(other)
                    waiting.append(other)
    return found


@cache
def cliques_and_separators(marks, q):
    """(sign, set, parents) for each clique and separator of each chain component."""
    undirected = nx.Graph([(u, v) for u, v in marks if (v, u) in marks])
    undirected.add_nodes_from(range(q))
    terms = []
    for component in nx.connected_components(undirected):
        parents = tuple(sorted({u for u, v in arrows(marks) if v in component}))
        cliques = [frozenset(c) for c in nx.find_cliques(undirected.subgraph(component))]
        terms += [(1, clique, parents) for clique in cliques]
        if len(cliques) > 1:
            links = nx.Graph()
            links.add_weighted_edges_from((a, b, len(a & b)) for a, b in combinations(cliques, 2))
            terms += [(-1, a & b, parents) for a, b in nx.maximum_spanning_tree(links).edges]
    return terms


class Marginal:
    """log m(G) by the paper's formula. ``targets`` has the set of intervened nodes of each row.

    The adaptive prior's shares come from the cells that are not NaN in ``seen``.
    """

    def __init__(
        self, frame, prior="dbeg", ess=None, targets=None, levels=None, seen=None, weights=None
    ):
        self.rows = list(frame.itertuples(index=False, name=None))
        self.levels = levels or frame.nunique().tolist()
        self.prior, self.ess = prior, ess or {"dbeg": 1, "bdeu": 10, "adaptive": 8}[prior]
        self.targets = targets or [frozenset()] * len(self.rows)
        self.counts = [Counter(c.dropna()) for _, c in (frame if seen is None else seen).items()]
        self.weights = [1] * len(self.rows) if weights is None else list(weights)
        if weights is not None:
            self.counts = [frame.assign(w=weights).groupby(v)["w"].sum().to_dict() for v in frame]
        self.term = cache(self._term)

    def share(self, v, label):
        if self.prior != "adaptive":
            return 1 / self.levels[v]
        counts = self.counts[v]
        unseen = self.levels[v] - len(counts)
        return sqrt(1 + counts[label]) / (unseen + sum(sqrt(1 + n) for n in counts.values()))

    def _term(self, nodes, parents):
        tables, total = defaultdict(Counter), 0
        for row, target, weight in zip(self.rows, self.targets, self.weights):
            if not target & nodes:
                tables[tuple(row[p] for p in parents)][tuple(row[v] for v in nodes)] += weight
        share = cache(self.share)
        for given, table in tables.items():
            mass = self.ess * (1 if self.prior == "dbeg" else prod(map(share, parents, given)))
            total += lgamma(mass) - lgamma(mass + table.total())
            for cell, count in table.items():
                a = mass * prod(map(share, nodes, cell))
                total += lgamma(a + count) - lgamma(a)
        return total

    def __call__(self, marks):
        terms = cliques_and_separators(marks, len(self.levels))
        return sum(sign * self.term(nodes, parents) for sign, nodes, parents in terms)


def summed_over_gaps(frame, prior, ess=None, targets=None, levels=None, whole=None):
    """log m(G) of the observed cells. If there are gaps, labels are 0, 1, ...

    If the frame is a part of a ``whole`` table, the levels and their shares are that one's.
    """
    whole = frame if whole is None else whole
    levels = levels or whole.nunique().tolist()
    if not frame.isna().any(axis=None):
        return Marginal(frame, prior, ess, targets, levels, whole)
    values, marginals = frame.to_numpy(float, copy=True), []
    rows, columns = np.nonzero(np.isnan(values))
    for fill in product(*(range(levels[v]) for v in columns)):
        values[rows, columns] = fill
        marginals.append(Marginal(type(frame)(values.copy()), prior, ess, targets, levels, whole))
    return lambda marks: logsumexp([marginal(marks) for marginal in marginals])


_MARGINALS = {}  # Many tests share a table.


def posterior(
    frame,
    prior="dbeg",
    edge_prior=None,
    is_allowed=lambda dag: True,
    targets=None,
    ess=None,
    whole=None,
):
    """(graph as reported, allowed members, probability) for every possible class."""
    q = frame.shape[1]
    chance = np.broadcast_to(
        min(0.5, 1.5 / (2 * q - 2)) if edge_prior is None else edge_prior, (q, q)
    )
    key = (frame.to_csv(), prior, ess, tuple(targets or ()), whole is None or whole.to_csv())
    if key not in _MARGINALS:
        _MARGINALS[key] = cache(summed_over_gaps(frame, prior, ess, targets, whole=whole))
    marginal, odds = _MARGINALS[key], (chance / (1 - chance)).tolist()
    found, weights = [], []
    for marks, members in classes(q, tuple(sorted(set(targets or ()), key=sorted))).items():
        allowed = [dag for dag in members if is_allowed(dag)]
        if allowed:
            log_odds = sum(log(odds[u][v]) for u, v in members[0])
            weights.append(marginal(marks) + log_odds + log(len(allowed) / len(members)))
            found.append((frozenset().union(*allowed), allowed))
    return [(*pair, p) for pair, p in zip(found, softmax(weights))]


def edge_probabilities(frame, *args, **kwargs):
    result = np.zeros((frame.shape[1],) * 2)
    for marks, _, probability in posterior(frame, *args, **kwargs):
        for mark in marks:
            result[mark] += probability
    return result


def pattern_prior(theta, edge_prior):
    """log φ per tuple of flags, with the ν that leaves the mean share of edges as without θ.

    For that share, each edge has the weight 2.
    """
    patterns = np.array(list(product((0, 1), repeat=len(theta))))
    pull = np.array([g @ np.triu(theta, 1) @ g for g in patterns])

    def chances(nu):
        return softmax(nu * patterns.sum(axis=1) + pull)

    share = 2 * edge_prior / (1 + edge_prior)
    nu = brentq(lambda nu: chances(nu + log(2)) @ patterns.mean(axis=1) - share, -99, 9)
    return dict(zip(map(tuple, patterns), np.log(chances(nu))))


def group_posterior(marginals, q, edge_prior, slab, is_allowed=lambda dag: True):
    """Per group its marks' probabilities; P(θ > 0); per pair, P(adjacent in groups 0 and 1)."""
    size, pairs = len(marginals), list(combinations(range(q), 2))
    shares = {g: np.mean(list(map(is_allowed, dags))) for g, dags in classes(q).items()}
    graphs = [graph for graph, share in shares.items() if share]
    shown = np.zeros((len(graphs), q, q))
    for i, graph in enumerate(graphs):
        for mark in frozenset().union(*filter(is_allowed, classes(q)[graph])):
            shown[i][mark] = 1
    adjacent = np.array([[frozenset(p) in skeleton(g) for p in pairs] for g in graphs], int)
    is_open = adjacent.min(axis=0) < adjacent.max(axis=0)
    picks = np.array(list(product(range(len(graphs)), repeat=size)))
    data = sum(
        np.array([marginal(g) + log(shares[g]) for g in graphs])[picks[:, k]]
        for k, marginal in enumerate(marginals)
    )
    patterns = sum(adjacent[picks[:, k]] << size - 1 - k for k in range(size))[:, is_open]
    thetas, weights = [], []
    for values in product((0, *slab), repeat=size * (size - 1) // 2):
        thetas.append(np.zeros((size, size)))
        thetas[-1][np.triu_indices(size, 1)] = values
        phi = np.array(list(pattern_prior(thetas[-1], edge_prior).values()))
        weights.append(data + phi[patterns].sum(axis=1) - np.count_nonzero(values) * log(len(slab)))
    weights = softmax(np.array(weights))
    related, joint = np.tensordot(weights.sum(axis=1), np.array(thetas) > 0, 1), weights.sum(axis=0)
    marks = [np.tensordot(joint, shown[picks[:, k]], 1) for k in range(size)]
    both = joint @ (adjacent[picks[:, 0]] & adjacent[picks[:, 1]])
    return marks, related + related.T + np.eye(size), dict(zip(pairs, both))


def perfect_operators(q):
    """Per essential graph, the graphs that its perfect operators lead to, with repeats."""
    graph_of = {dag: marks for marks, members in classes(q).items() for dag in members}

    def both(u, v):
        return {(u, v), (v, u)}

    changes = []  # (marks concerned, those of them present before, those present after)
    for x, y in permutations(range(q), 2):
        pair = both(x, y)
        changes += [(pair, set(), {(x, y)}), (pair, {(x, y)}, set()), (pair, {(x, y)}, {(y, x)})]
        if x < y:
            changes += [(pair, set(), pair), (pair, pair, set())]
            for z in set(range(q)) - {x, y}:
                path, collider = both(x, z) | both(y, z), {(x, z), (y, z)}
                changes += [(path | pair, path, collider), (path | pair, collider, path)]

    @cache
    def complete(marks):
        return graph_of.get(next(extensions(marks), None))

    def apply(marks, concerned, before, after):
        return complete(marks - concerned | after) if marks & concerned == before else None

    return {
        marks: [
            result
            for concerned, before, after in changes
            if (result := apply(marks, concerned, before, after)) not in (None, marks)
            and apply(result, concerned, after, before) == marks
        ]
        for marks in classes(q)
    }
