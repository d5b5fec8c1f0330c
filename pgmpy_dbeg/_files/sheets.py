"""Choosing one of the tables in a file."""

from __future__ import annotations

from collections.abc import Mapping

from pgmpy_dbeg._messages import named, spell, warn


def find_sheet(wanted: str | int, names: list[str], kind: str) -> str:
    """By name, or else by number, from 1. An int is only a number."""
    choices = {str(number): name for number, name in enumerate(names, 1)}
    if isinstance(wanted, str):
        choices |= {name: name for name in names}
    if str(wanted) not in choices:
        raise ValueError(
            f"{spell('sheet')} {wanted!r} is not in the file. The {kind}s are {named(names)}."
        )
    return choices[str(wanted)]


def largest_sheet(sizes: Mapping[str, int], kind: str) -> str:
    """Notes and codebooks often come before the data."""
    largest, *others = sorted(sizes, key=lambda name: -sizes[name])
    if others:
        warn(
            f"Read the largest {kind}, {largest!r}. For {named(others)}, "
            f"pass the {spell('sheet')} option."
        )
    return largest
