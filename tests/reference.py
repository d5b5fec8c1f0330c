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
from scipy.special import softmax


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
    """log m(G) by the paper's formula. ``targets`` has the set of intervened nodes of each row."""

    def __init__(self, frame, prior="dbeg", ess=None, targets=None, levels=None):
        self.rows = list(frame.itertuples(index=False, name=None))
        self.levels = levels or frame.nunique().tolist()
        self.prior, self.ess = prior, ess or {"dbeg": 1, "bdeu": 10, "adaptive": 8}[prior]
        self.targets = targets or [frozenset()] * len(self.rows)
        self.counts = list(map(Counter, zip(*self.rows)))
        self.term = cache(self._term)

    def share(self, v, label):
        if self.prior != "adaptive":
            return 1 / self.levels[v]
        counts = self.counts[v]
        unseen = self.levels[v] - len(counts)
        return sqrt(1 + counts[label]) / (unseen + sum(sqrt(1 + n) for n in counts.values()))

    def _term(self, nodes, parents):
        tables, total = defaultdict(Counter), 0
        for row, target in zip(self.rows, self.targets):
            if not target & nodes:
                tables[tuple(row[p] for p in parents)][tuple(row[v] for v in nodes)] += 1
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


def posterior(
    frame, prior="dbeg", edge_prior=None, is_allowed=lambda dag: True, targets=None, ess=None
):
    """(graph as reported, allowed members, probability) for every possible class."""
    q = frame.shape[1]
    chance = np.broadcast_to(
        min(0.5, 1.5 / (2 * q - 2)) if edge_prior is None else edge_prior, (q, q)
    )
    marginal = Marginal(frame, prior, ess, targets=targets)
    found, weights = [], []
    for marks, members in classes(q, tuple(sorted(set(targets or ()), key=sorted))).items():
        allowed = [dag for dag in members if is_allowed(dag)]
        if allowed:
            log_odds = sum(log(chance[arc] / (1 - chance[arc])) for arc in members[0])
            weights.append(marginal(marks) + log_odds + log(len(allowed) / len(members)))
            found.append((frozenset().union(*allowed), allowed))
    return [(*pair, p) for pair, p in zip(found, softmax(weights))]


def edge_probabilities(frame, *args, **kwargs):
    result = np.zeros((frame.shape[1],) * 2)
    for marks, _, probability in posterior(frame, *args, **kwargs):
        for mark in marks:
            result[mark] += probability
    return result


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
