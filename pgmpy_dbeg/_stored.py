"""The format number of pickles."""

from __future__ import annotations

from typing import Any

FORMAT = 1
"""Raise it, and migrate in `Stored.__setstate__`, when pickled state changes its meaning."""


class Stored:
    """For the classes that users pickle. A fitted search is covered by its posterior."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["_format"] > FORMAT:
            raise ValueError(
                f"This pickle has format {state['_format']}, and this version of pgmpy-dbeg reads "
                f"formats up to {FORMAT}. Upgrade pgmpy-dbeg."
            )
        self.__dict__.update(state)
