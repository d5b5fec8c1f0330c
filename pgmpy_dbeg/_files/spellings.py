"""Labels that differ only in how they are written."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable

from pgmpy_dbeg._data.numbers import notation_of
from pgmpy_dbeg._files.cells import as_number
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import listing, spell, warn

SPELLING_CHOICES = ("merge", "keep")

# Signs and the marks within numbers are left out, since they carry meaning: A-, <5, 1.5, 1-2.
_SLIPS = re.compile(
    r"""[\s.,;:](?!\d)|(?<=[^\W\d])[-/\s](?=[^\W\d])|(?<=[^\W\d])\s"""
    r"""|[!?*_'"`()‘’“”。、\u0300-\u036f]"""
)
_RARITY = 10  # A slip is at least this many times rarer than the label that was meant.


def settle_spellings(columns: list[FileColumn], choice: str | None) -> list[FileColumn]:
    """Merge or keep them. With no choice, Yes beside yes is an error, and a rare Yes. a warning."""
    if choice == "keep":
        return columns
    clashes, doubts, merged = [], [], []
    for column in columns:
        name, counts = column.name, column.counts()
        variants = find_variants(counts)
        for label, usual in variants.items():
            counts[usual] += counts.pop(label)
        slips = _slips(counts)
        if choice == "merge":
            meant = {label: slips.get(usual, usual) for label, usual in variants.items()} | slips
            merged.append(column.relabel(meant))
        for label, usual in list(variants.items())[:1]:
            clashes.append(f"{name!r} has {usual[:60]!r} beside {label[:60]!r}")
        for label, usual in slips.items():
            doubts.append(
                f"{name!r} has {counts[label]} of {label[:60]!r} beside {counts[usual]} of "
                f"{usual[:60]!r}"
            )
    if choice == "merge":
        return merged
    advice = (
        f"Pass {spell('spellings', 'merge')} if they mean the same, or "
        f"{spell('spellings', 'keep')} if they do not."
    )
    if doubts:
        warn(f"Some rare labels look like slips: column {listing(doubts, 5)}. {advice}")
    if clashes:
        raise ValueError(
            f"Some labels differ only in spelling: column {listing(clashes, 5)}. {advice}"
        )
    return columns


def find_variants(counts: Counter[str]) -> dict[str, str]:
    """Labels that differ from a more common one in case, spacing or the form of a number."""
    usual: dict[Hashable, str] = {}
    variants, commas = {}, notation_of(counts).commas
    for label, _ in counts.most_common():
        number = as_number(label, commas)
        key = " ".join(label.casefold().split()) if number is None else number
        if usual.setdefault(key, label) != label:
            variants[label] = usual[key]
    return variants


def _slips(counts: Counter[str]) -> dict[str, str]:
    """Labels that differ from a far more common one in punctuation or accents."""
    if max(counts.values(), default=0) < _RARITY:
        return {}
    usual: dict[str, str] = {}
    slips = {}
    for label, count in counts.most_common():
        key = _SLIPS.sub("", unicodedata.normalize("NFKD", label).casefold())
        if key and counts[usual.setdefault(key, label)] >= _RARITY * count:
            slips[label] = usual[key]
    return slips
