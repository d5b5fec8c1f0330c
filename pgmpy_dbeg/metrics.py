"""The measures by which Castelletti and Peluso compare an estimated graph with the true one.

Both graphs are first replaced by their essential graphs, so that members of one class count as
equal. A PDAG with no consistent extension, which PC can return, is compared as it stands.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._messages import named
from pgmpy_dbeg._pgmpy import check_graph, marks_of

__all__ = ["compare", "shd"]


def shd(true_graph: Any, estimate: Any, *, essential: bool = True) -> int:
    """The structural Hamming distance: the number of pairs whose edge or orientation differs.

    The arguments are those of `compare`.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> chain = DAG([("a", "b"), ("b", "c")])
    >>> shd(chain, DAG([("c", "b"), ("b", "a")])), shd(chain, DAG([("a", "b"), ("c", "b")]))
    (0, 2)
    """
    return int(compare(true_graph, estimate, essential=essential)["SHD"])


def compare(true_graph: Any, estimate: Any, *, essential: bool = True) -> dict[str, float]:
    """All of the paper's measures.

    Parameters
    ----------
    true_graph, estimate : DAG, DiscreteBayesianNetwork or PDAG
        A node that only one of them has counts as isolated in the other, but the nodes of one must
        all be in the other.
    essential : bool, default True
        False compares the marks as they stand. Use it to keep the orientations that interventions
        or expert knowledge have added.

    Returns
    -------
    dict
        ``SHD``, and over the q(q - 1) cells of the adjacency matrix, with an undirected edge in
        both directions: the misspecification rate ``MISR``, specificity ``SPE``, sensitivity
        ``SEN``, precision ``PRE`` and Matthews correlation ``MCC``, as fractions. A ratio with
        nothing to divide by is NaN, except ``MCC``, which is then 0.
    """
    check_graph(true_graph, "true_graph")
    check_graph(estimate, "estimate")
    only_true = [node for node in true_graph.nodes if node not in estimate]
    only_estimated = [node for node in estimate.nodes if node not in true_graph]
    if only_true and only_estimated:
        raise ValueError(
            f"The graphs are on different nodes: only true_graph has {named(only_true)}, and only "
            f"estimate has {named(only_estimated)}."
        )
    names = [*true_graph.nodes, *only_estimated]
    truth = marks_of(true_graph, names, "true_graph")
    found = marks_of(estimate, names, "estimate")
    if essential and names:
        truth, found = _as_class(truth), _as_class(found)

    tp, fp, fn = (int(cells.sum()) for cells in (truth & found, found & ~truth, truth & ~found))
    n_cells = len(names) * (len(names) - 1)
    tn = n_cells - tp - fp - fn
    spread = math.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))
    differs = truth != found
    return {
        "SHD": int(np.triu(differs | differs.T).sum()),
        "MISR": _ratio(fp + fn, n_cells),
        "SPE": _ratio(tn, tn + fp),
        "SEN": _ratio(tp, tp + fn),
        "PRE": _ratio(tp, tp + fp),
        "MCC": (tp * tn - fp * fn) / spread if spread else 0.0,
    }


def _as_class(marks: np.ndarray) -> np.ndarray:
    arcs, stuck = consistent_extension(marks)
    return marks if stuck.any() else essential_graph(arcs)


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
