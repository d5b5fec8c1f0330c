"""What a run leaves behind for a warm start."""

from __future__ import annotations

import hashlib
import io
import pickle
import sys
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws


@dataclass(frozen=True, eq=False)
class Position:
    """Where one chain stands, in terms that hold for every version of the sampler."""

    stream: np.ndarray
    current: Draws  # one graph, like `best`
    best: Draws
    draws: Draws  # one for every `thin` of the `n_iter` iterations since warm-up
    thin: int
    n_iter: int
    burn_in: int
    completions: Completions | None = None  # The last is the current one.


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """``tuning`` is the sampler's whole inner state. Only the code that wrote it ever reads it."""

    sampler: str
    positions: list[Position]  # chain after chain; with groups, a chain has one per `Chain.parts`
    tuning_version: str
    tuning: bytes


@cache
def _source_hash() -> str:
    paths = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def tuning_version() -> str:
    """The version number alone would miss the changes between releases."""
    versions = (sys.modules["pgmpy_dbeg"].__version__, np.__version__, scipy.__version__)
    return " ".join([*versions, _source_hash()])


def freeze(value: Any, shared: list[Any]) -> bytes:
    """A compressed pickle, with numbers in place of what is ``shared``."""
    places, file = {id(item): place for place, item in enumerate(shared)}, io.BytesIO()

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

    Pickler(file, 4).dump(value)
    return zlib.compress(file.getvalue(), 1)


def thaw(frozen: bytes, shared: list[Any]) -> Any:
    """The inverse of `freeze`."""

    class Unpickler(pickle.Unpickler):
        persistent_load = shared.__getitem__

    return Unpickler(io.BytesIO(zlib.decompress(frozen))).load()
