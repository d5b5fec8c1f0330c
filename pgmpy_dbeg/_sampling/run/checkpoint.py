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

_PACKAGE = __name__.partition(".")[0]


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
    versions = (sys.modules[_PACKAGE].__version__, np.__version__, scipy.__version__)
    return " ".join([*versions, _source_hash()])


def _key(kind: type) -> str:
    """Two modules may have classes of one name."""
    return f"{kind.__qualname__} {zlib.crc32(kind.__module__.encode())}"


def _own_classes() -> dict[str, type]:
    modules = (m for name, m in list(sys.modules.items()) if name.startswith(f"{_PACKAGE}."))
    return {
        _key(kind): kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and kind.__module__ == module.__name__
    }


def freeze(value: Any, shared: list[Any]) -> bytes:
    """Pickle, with keys in place of this package's classes and of what is ``shared``."""
    places = {id(item): place for place, item in enumerate(shared)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> Any:
            if isinstance(item, type) and item.__module__.startswith(f"{_PACKAGE}."):
                return _key(item)
            return places.get(id(item))

    file = io.BytesIO()
    Pickler(file, 4).dump(value)
    return file.getvalue()


def thaw(frozen: bytes, shared: list[Any]) -> Any:
    """The inverse of `freeze`."""
    classes = _own_classes()

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            return classes[key] if isinstance(key, str) else shared[key]

    return Unpickler(io.BytesIO(frozen)).load()
