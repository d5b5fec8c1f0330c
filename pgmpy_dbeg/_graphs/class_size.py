"""The number of DAGs in a class, one chain component at a time.

This is clique picking (Wienöbst, Bannach and Liśkiewicz 2021), which takes polynomial time. It
runs on the clique tree alone. Once a clique is put first in the order, what stays undirected is a
set of *flowers*: from a link of the tree, everything that is reached through links whose separators
strictly contain its own. A flower belongs to its link whatever clique was picked, so each is
counted once, those with the largest separators first.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import is_subset, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct
from pgmpy_dbeg._graphs.dag import Dag


class CliqueTree(Struct):
    """Working space. Links come in pairs: ``link ^ 1`` is the way back."""

    nodes: Ints
    clique_of: Ints  # per node
    size: Ints  # per clique, the component's parents included
    first_link: Ints
    next_link: Ints
    target: Ints
    separator: Ints  # per link: a node whose parents are the separator
    log_count: Floats  # per link: of its flower's orientations
    flower: Ints
    arrival: Ints  # per clique of the flower: the link that reached it
    walk: Ints
    walk_head: Ints
    prefix_size: Ints
    prefix_share: Floats
    log_factorial: Floats


def new_clique_tree(q: int) -> CliqueTree:
    per_node = "nodes clique_of size first_link flower arrival walk walk_head prefix_size".split()
    return CliqueTree(
        **{name: np.empty(q + 1, np.int64) for name in per_node},
        **{name: np.empty(2 * q, np.int64) for name in ("next_link", "target", "separator")},
        log_count=np.empty(2 * q),
        prefix_share=np.empty(q + 1),
        log_factorial=np.array([math.lgamma(k + 1) for k in range(q + 1)]),
    )


@kernel
def _width(dag: Dag, tree: CliqueTree, link: int) -> int:
    return dag.n_parents[tree.separator[link]]


@kernel
def _contains(dag: Dag, tree: CliqueTree, link: int, other: int) -> bool:
    """Whether the link's separator strictly contains the other's."""
    return _width(dag, tree, link) > _width(dag, tree, other) and is_subset(
        dag.parents[tree.separator[other]], dag.parents[tree.separator[link]]
    )


@kernel
def _build(dag: Dag, tree: CliqueTree, n_nodes: int) -> int:
    """Make the clique tree of ``tree.nodes``, and return its number of links."""
    root = tree.nodes[0]
    tree.clique_of[root], tree.size[0], tree.first_link[0] = 0, dag.n_parents[root] + 1, -1
    n_links = 0
    for node in tree.nodes[1:n_nodes]:
        clique = tree.clique_of[dag.via[node]]
        if dag.n_parents[node] < tree.size[clique]:
            old, clique = clique, n_links // 2 + 1
            tree.first_link[clique] = -1
            for start, end in ((old, clique), (clique, old)):
                tree.target[n_links], tree.separator[n_links] = end, node
                tree.next_link[n_links] = tree.first_link[start]
                tree.first_link[start] = n_links
                n_links += 1
        tree.clique_of[node] = clique
        tree.size[clique] = dag.n_parents[node] + 1
    return n_links


@kernel
def _log_orders(dag: Dag, tree: CliqueTree, clique: int, entrance: int, fixed: int) -> float:
    """Count the clique's orders that start with no separator on its path from the entrance.

    The other orders are counted at an earlier clique. ``fixed`` nodes are the flower's parents.
    """
    tree.prefix_size[0] = tree.size[clique] - fixed
    n, last = 1, tree.arrival[clique]
    link = last
    while link != entrance:
        if link == last or _contains(dag, tree, last, link):
            tree.prefix_size[n] = _width(dag, tree, link) - fixed
            n += 1
            last = link
        link = tree.arrival[tree.target[link ^ 1]]
    log_factorial = tree.log_factorial
    for i in range(n - 1, -1, -1):
        share, size = 1.0, tree.prefix_size[i]
        for j in range(i + 1, n):
            part = tree.prefix_size[j]
            chance = log_factorial[part] + log_factorial[size - part] - log_factorial[size]
            share -= tree.prefix_share[j] * math.exp(chance)
        tree.prefix_share[i] = share
    return log_factorial[tree.prefix_size[0]] + math.log(tree.prefix_share[0])


@kernel
def _log_rest(dag: Dag, tree: CliqueTree, clique: int, entrance: int) -> float:
    """Count the orientations of the rest of the flower, with ``clique`` first in the order."""
    total, size = 0.0, 0
    arrival, head = -2, -1
    while True:
        link = tree.first_link[clique]
        while link >= 0:
            if link != arrival ^ 1 and (entrance < 0 or _contains(dag, tree, link, entrance)):
                tree.walk[size], tree.walk_head[size] = link, head
                if head < 0 or not _contains(dag, tree, link, head):
                    tree.walk_head[size] = link
                    total += tree.log_count[link]
                size += 1
            link = tree.next_link[link]
        if size == 0:
            return total
        size -= 1
        arrival, head = tree.walk[size], tree.walk_head[size]
        clique = tree.target[arrival]


@kernel
def _log_flower(dag: Dag, tree: CliqueTree, entrance: int, fixed: int) -> float:
    """Count the orientations of a link's flower, or of the whole tree if ``entrance`` is -1."""
    tree.flower[0] = start = tree.target[entrance] if entrance >= 0 else 0
    tree.arrival[start] = entrance
    total, done, size = 0.0, 0, 1
    while done < size:
        clique = tree.flower[done]
        link = tree.first_link[clique]
        while link >= 0:
            if link != tree.arrival[clique] ^ 1 and (
                entrance < 0 or _contains(dag, tree, link, entrance)
            ):
                tree.flower[size] = tree.target[link]
                tree.arrival[tree.target[link]] = link
                size += 1
            link = tree.next_link[link]
        if size == 1:
            return tree.log_factorial[tree.size[clique] - fixed]
        count = _log_orders(dag, tree, clique, entrance, fixed)
        count += _log_rest(dag, tree, clique, entrance)
        total = max(total, count) + math.log1p(math.exp(-abs(total - count))) if done else count
        done += 1
    return total


@kernel
def log_orientations(dag: Dag, tree: CliqueTree, root: int) -> float:
    """The log of the number of acyclic moral orientations of the root's component."""
    fixed = dag.n_parents[root]
    tree.nodes[0] = root
    done, n_nodes, widest = 0, 1, fixed
    while done < n_nodes:
        node = tree.nodes[done]
        done += 1
        for child in members(dag.children[node]):
            if dag.via[child] == node:
                tree.nodes[n_nodes] = child
                n_nodes += 1
                widest = max(widest, dag.n_parents[child])
    if widest <= fixed + 1:  # A tree has one orientation per node.
        return tree.log_factorial[n_nodes] - tree.log_factorial[n_nodes - 1]
    n_links = _build(dag, tree, n_nodes)
    for width in range(widest, fixed, -1):
        for link in range(n_links):
            if _width(dag, tree, link) == width:
                tree.log_count[link] = _log_flower(dag, tree, link, width)
    return _log_flower(dag, tree, -1, fixed)


@entry
def log_class_size(dag: Dag, tree: CliqueTree) -> float:
    """The log of the number of members of the DAG's class."""
    total = 0.0
    for node in range(len(dag.root)):
        if dag.root[node] == node:
            total += log_orientations(dag, tree, node)
    return total
