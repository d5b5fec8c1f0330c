"""Fonts for names that matplotlib's own lacks, such as Chinese, Japanese and Korean ones."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from anyascii import anyascii
from matplotlib import font_manager, ft2font, rcParams

from pgmpy_dbeg._messages import listing, printable, warn
from pgmpy_dbeg._show.plots.labels import PLAIN


def legible(names: Sequence[Hashable]) -> list[str]:
    """The names as text. What no font can draw is put in Latin letters, with a warning."""
    texts = list(map(printable, names))
    lacking = _families(texts)[1]
    spelt = ["".join((anyascii(c) or "?") if c in lacking else c for c in text) for text in texts]
    if changes := [f"{old!r} as {new!r}" for old, new in zip(texts, spelt) if old != new]:
        warn(
            f"No installed font has the characters of some names, so the plot shows "
            f"{listing(changes, 3)}. Install a font for that script, such as Noto Sans CJK for "
            "Chinese, Japanese and Korean, and start Python again."
        )
    return spelt


def lettering(texts: Iterable[str]) -> dict[str, Any]:
    """The properties with which matplotlib draws these as they are written."""
    return {**PLAIN, "fontfamily": _families(texts)[0]}


def _families(texts: Iterable[str]) -> tuple[list[str], frozenset[str]]:
    """The user's families and those to fall back on, and the characters that all of them lack."""
    families = list(rcParams["font.family"])
    lacking = frozenset(c for text in texts for c in text if not c.isascii())
    for family in families:
        lacking -= _drawn(
            font_manager.findfont(font_manager.FontProperties(family=[family])), lacking
        )
    more, lacking = _fall_back(lacking)
    return [*families, *more], lacking


@lru_cache(32)
def _fall_back(lacking: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Each is the one that has most of what is left, so that a name is in one font if it can be."""
    families: list[str] = []
    drawn = {font.name: _drawn(font.fname, lacking) for font in _installed()} if lacking else {}
    while any(lacking & each for each in drawn.values()):
        ranks = [
            (-len(lacking & drawn[name]), "Sans" not in name, len(name), name) for name in drawn
        ]
        families.append(min(ranks)[-1])
        lacking -= drawn[families[-1]]
    return tuple(families), lacking


def _installed() -> Iterator[font_manager.FontEntry]:
    """matplotlib lists the fonts once, and so misses any that was installed later."""
    manager = font_manager.fontManager
    for path in {*font_manager.findSystemFonts()} - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
            manager.addfont(path)
    for font in manager.ttflist:
        is_placeholder = font.name.replace(" ", "").lstrip(".").startswith("LastResort")
        if font.style == "normal" and font.weight in range(300, 501) and not is_placeholder:
            yield font


def _drawn(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):  # It was removed after matplotlib listed it.
        return frozenset()
    return frozenset(c for c in characters if font.get_char_index(ord(c)))
