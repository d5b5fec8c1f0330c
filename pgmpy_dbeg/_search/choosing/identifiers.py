"""Telling the numbers that name rows, people or places from those that measure something."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._data.scales import Numbers

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ID = re.compile(
    r"(.* )?(ids?|idn[or]|idnum|idcode|identifier|[gu]?uid|seqn|serial|rownames?)( .*)?"
    r"|(?!.*(pa|\ba|ica|o|u|ac|lip|val|sol|rap|hum|cov|gr|br|orb|\b[bkm])id$).*id"  # not "paid"
    r"|(row|case|record|subject|subj|patient|person|participant|respondent|employee|customer"
    r"|household|family|cluster|unit|firm|obs) ?(no|nr|num|number|key)"
    r"|subject|subj|patient|person|participant|respondent|student|cluster|firm|nr"
)
_CODE = re.compile(
    r".*(code|fips)|(.* )?zip|state|country|county|district|region|province|city|village|site"
    r"|cent(er|re)|tract|ward|school|class|clinic|company|team|plot|litter|industry|occupation"
)
_ORDERED = re.compile(  # Times and ranks count off too, and their order means something.
    r"(.* )?(age|year|yr|month|week|day|hour|time|date|period|wave|round|quarter|rank|ranking)s?"
    r"( .*)?"
)
_YEARS = (1500, 2100)
_LEAST_NEIGHBOURS = 16  # A measurement then has no tie with a chance of about exp(-8).
_EVEN = 2.0  # A Kolmogorov statistic that uniform numbers exceed once in 1,500 times.
_FLAT = 0.2  # the same distance, where clusters differ in size
_LEAST_JUMPS = 5
_LONG = 10**5
_FULL = 2 / 3  # of the numbers in its range, which a numbering uses


def is_named_as_identifier(name: Hashable) -> bool:
    return bool(_ID.fullmatch(_words(name)))


def is_named_as_code(name: Hashable) -> bool:
    """Its numbers stand for places or kinds, and have no order."""
    return bool(_CODE.fullmatch(_words(name)))


def is_whole(column: Column) -> bool:
    return isinstance(column.scale, Numbers) and are_whole(column.numbers)


def is_serial(name: Hashable, column: Column) -> bool:
    """Whether these whole numbers were handed out, one to a row.

    A measurement has about half as many ties as it has values that are one apart, whatever its
    distribution. Numbers that lie too far apart for that test must be evenly spread.
    """
    if _ORDERED.fullmatch(_words(name)):
        return False
    numbers = _by_row(column)
    values = np.unique(numbers)
    n_ties, n_neighbours = len(numbers) - len(values), np.count_nonzero(np.diff(values) == 1)
    if n_neighbours >= min(_LEAST_NEIGHBOURS, len(values) - 1) + 20 * n_ties:
        return True
    if n_ties or values[0] < 0:
        return False
    is_even = _unevenness(values) < _EVEN / len(values) ** 0.5
    is_long = values[0] >= _LONG and len(f"{values[0]:.0f}") == len(f"{values[-1]:.0f}")
    return bool(is_even and (is_long or (numbers == values).all()) and len(values) > 100)


def numbers_clusters(name: Hashable, column: Column, others: Iterable[Column]) -> bool:
    """Whether these whole numbers each name a few rows, such as a person's visits.

    They count the clusters off, or the table is sorted by them. That may hold of a measurement too,
    but other columns then change smoothly along it, and do not jump from each number to the next.
    """
    numbers = _by_row(column)
    values, steps = np.unique(numbers), np.diff(numbers)
    is_time = _ORDERED.fullmatch(_words(name)) or _YEARS[0] <= values[0] <= values[-1] <= _YEARS[1]
    if is_time or values[0] < 0:
        return False
    is_sorted = np.count_nonzero(steps < 0) < len(values) / 20
    # Scores and percentages are nearly as full and even, so a short numbering must be complete.
    used, unevenness = len(values) / (np.ptp(values) + 1), _unevenness(numbers)
    is_complete = used == 1 and (values[0] == 1 or unevenness < _FLAT / 2)
    counts_off = unevenness < _FLAT and (is_complete or (used > _FULL and len(values) > 101))
    if not (is_sorted or counts_off):
        return False
    ranks = column.ranks()
    return any(_jumps(other, ranks) > 2 + 10 / len(values) ** 0.5 for other in others)


def _jumps(other: Column, ranks: np.ndarray) -> float:
    """An F ratio: the squared steps of its mean from each rank to the next, to those of chance.

    Only the lesser of the rises and the falls counts, so that a trend does not.
    """
    is_seen = (ranks >= 0) & (other.codes >= 0)
    y = (other.ranks() if np.isfinite(other.numbers).any() else other.codes)[is_seen]
    _, owners, sizes = np.unique(ranks[is_seen], return_inverse=True, return_counts=True)
    means = np.bincount(owners, y) / sizes
    steps = np.diff(means) / np.sqrt(1 / sizes[1:] + 1 / sizes[:-1])
    rises, falls = steps[steps > 0], steps[steps < 0]
    if min(len(rises), len(falls)) < _LEAST_JUMPS:
        return 0
    # A few rows that happen to agree must not pass for a trait of their clusters.
    spread = np.sum((y - means[owners]) ** 2) + 2 * float(np.ptp(y)) ** 2
    return 2 * min(rises @ rises, falls @ falls) / len(steps) * (len(y) - len(sizes)) / spread


def _unevenness(numbers: np.ndarray) -> float:
    """The Kolmogorov distance from the uniform distribution on their range."""
    shares = (np.sort(numbers) - numbers.min()) / np.ptp(numbers)
    return np.abs(shares - np.linspace(0, 1, len(numbers))).max()


def _by_row(column: Column) -> np.ndarray:
    numbers = column.numbers[column.codes[column.codes >= 0]]
    return numbers[np.isfinite(numbers)]


def _words(name: Hashable) -> str:
    return " ".join(_WORD.findall(str(name))).lower()
