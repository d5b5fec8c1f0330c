"""Expert knowledge from ``--require``, ``--forbid`` and ``--tier``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg._files.names import find, match
from pgmpy_dbeg._messages import named

Lists = Sequence[Sequence[str]]


def gather_knowledge(
    require: Lists, forbid: Lists, tiers: Lists, columns: Collection[str]
) -> ExpertKnowledge | None:
    if not (require or forbid or tiers):
        return None
    order = [find_listed("--tier", tier, columns) for tier in tiers]
    if len(order) == 1:
        raise ValueError(
            "One --tier orders nothing. To put these columns before all others, use --first, or "
            "after them, --last. Otherwise give --tier once per tier, the earliest first."
        )
    counts = Counter(name for tier in order for name in tier)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"--tier puts {named(twice)} in more than one tier.")
    return ExpertKnowledge(
        required_edges=[tuple(find("--require", edge, columns)) for edge in require],
        forbidden_edges=[tuple(find("--forbid", edge, columns)) for edge in forbid],
        temporal_order=order or None,
    )


def find_listed(flag: str, words: Sequence[str], columns: Collection[str]) -> list[str]:
    """Commas separate names too, except within a column's own name."""
    names = (n for word in words for n in ([word] if match(word, columns) else word.split(",")))
    return list(dict.fromkeys(find(flag, names, columns)))
