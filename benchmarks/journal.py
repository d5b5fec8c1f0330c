"""A log of finished runs, one JSON record a line, from which a long benchmark resumes."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "runs"

Record = dict[str, Any]


def read(log: Path, keys: Sequence[str]) -> dict[tuple[Any, ...], Record]:
    """The records under their values of ``keys``. A line that was cut short counts as not run."""
    records = {}
    for line in log.read_text().splitlines() if log.exists() else ():
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue
        records[tuple(record[key] for key in keys)] = record
    return records


def append(log: Path, records: Iterable[Record]) -> None:
    """Write each record as soon as it is ready."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as file:
        file.write("\n")  # Ends a line that an interruption left open.
        for record in records:
            file.write(json.dumps(record) + "\n")
            file.flush()
