"""The columns' names as a reader sees them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._messages import named, printable

_LONGEST_WORD = 28
_BREAK = re.compile(
    r"(?<= )(?! |(?:\w+ )?earlier\)$)"  # after a space, but not inside a time
    r"|(?<=\w[_/])(?=\w)|(?<=[^\W\d][.-])(?=[^\W\d])"  # after a joining sign, but not in a number
    r"|(?<=[\u2e80-\u9fff])(?=[\u2e80-\u9fff])"  # between Chinese or Japanese characters
)
_HUMP = re.compile(r"(?<=[a-zà-þ]{2})(?=[A-Z][a-zà-þ])")


def display_names(table: Table, labels: Mapping[Any, Any] | None = None) -> list[str]:
    """Per column. In a lagged table, a variable's label serves at all times, which are in words."""
    if labels is None:
        labels = {}
    elif not hasattr(labels, "keys"):
        raise TypeError(
            f"labels must be a dict from columns to the names to show. Got {type(labels).__name__}."
        )
    labels, line = dict(labels), table.timeline
    variables = table.names if line is None else [node[0] for node in table.columns]
    if unknown := [name for name in labels if name not in [*table.names, *variables]]:
        raise ValueError(
            f"labels names variables that are not in the data: {named(unknown)}. The columns are "
            f"{named(dict.fromkeys(variables))}."
        )
    times = [""] * len(variables) if line is None else _times(line)
    return [
        printable(labels.get(node, f"{labels.get(variable, variable)}{time}"))
        for node, variable, time in zip(table.names, variables, times)
    ]


def _times(line: Timeline) -> list[str]:
    size, _, unit = line.step.removesuffix("s").partition(" ")
    if unit in ("", "row", "level"):
        size, unit = "1", "step"
    return [
        "" if is_static else f" ({n} {unit}{'s' * (n > 1)} earlier)" if n else " (now)"
        for n, is_static in zip((int(size) * line.lag).tolist(), line.is_static)
    ]


def words(name: str) -> list[str]:
    """The pieces between which a line may break. Joined, they are the name again."""
    whole = (word for part in _BREAK.split(name) for word in _HUMP.split(part))
    return [w[i : i + _LONGEST_WORD] for w in whole for i in range(0, len(w), _LONGEST_WORD)]
