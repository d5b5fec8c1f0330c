"""How far to trust an edge, in the words that every display uses."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._posterior.edges import EVEN, FAIR, STABLE, SURE, TURNING, UNSTABLE, verdicts
from pgmpy_dbeg._posterior.sample import Sample

UNCHECKED, DOUBTFUL = "not checked", "doubtful"  # The edge table has no word for these.
SIGNS = ("", "+", "−")  # by the sign as an index

_CHECKED = {
    STABLE: f"The edge and its direction, or its lack of one, have a stability above {SURE}. "
    "Expect both in another sample.",
    TURNING: f"The edge has a stability above {SURE}, but its direction has not. Rely on the edge, "
    "and not on its arrow.",
    FAIR: f"The stability is from {EVEN} to {SURE}: most halves of the rows have the edge.",
    UNSTABLE: f"The probability is above {SURE}, but the stability is below {EVEN}. It may be "
    "chance, or a true edge that is too weak to show in half the rows.",
    DOUBTFUL: f"The probability is {SURE} or less, and the stability is below {EVEN}.",
}
_NOT_CHECKED = {
    UNCHECKED: f"The probability is above {SURE}. Whether another sample would agree is unknown.",
    DOUBTFUL: f"The probability is {SURE} or less.",
}
_POOLED = {kind: _CHECKED[kind] for kind in (STABLE, TURNING, FAIR)} | {
    DOUBTFUL: f"The stability is below {EVEN}."
}


def meanings(sample: Sample) -> dict[str, str]:
    """The verdicts that this sample's edges can get, from the most trusted down."""
    return _POOLED if sample.is_pooled else _CHECKED if sample.resampled else _NOT_CHECKED


def judged(sample: Sample) -> np.ndarray:
    """Per pair, one of its `meanings`."""
    if meanings(sample) is _NOT_CHECKED:
        return np.where(sample.adjacency > SURE, UNCHECKED, DOUBTFUL).astype(object)
    kinds = verdicts(sample)
    return np.where(kinds == "", DOUBTFUL, kinds)
