"""R's objects, from the tree that rdata parses.

rdata's own conversion loses dates and value labels, and fails on much that may stand beside a
data frame, such as a function. Here an object is only looked at when it is needed.
"""

from __future__ import annotations

import codecs
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.decoding import guess_code_page
from pgmpy_dbeg._messages import import_extra

_LATIN_1, _UTF_8 = 4, 8  # R's marks on a string
_NUMBERS = ("LGL", "INT", "REAL", "CPLX")
_AS_WINDOWS = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(0x80, 0xA0)}


class RObject:
    def __init__(self, node: Any) -> None:
        self._node = node.referenced_object or node
        self.kind: str = self._node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, RObject]:
        nodes = self._node.attributes
        return {} if nodes is None else {n.decode("latin-1"): x for n, x in RObject(nodes).pairs()}

    def pairs(self) -> Iterator[tuple[bytes, RObject]]:
        """Of a pair list, such as the objects of a workspace."""
        node = self._node
        while node.info.type.name == "LIST":
            name = b"" if node.tag is None else RObject(node.tag)._node.value.value
            yield name, RObject(node.value[0])
            node = node.value[1]

    @cached_property
    def parts(self) -> list[RObject]:
        """Of a list."""
        return list(map(RObject, self._node.value)) if self.kind == "VEC" else []

    @cached_property
    def values(self) -> np.ndarray:
        """Of a vector, with None or NaN for NA. Text that R has not marked stays bytes."""
        cells = self._node.value
        if self.kind == "STR":
            return np.array(list(map(_marked_text, cells)), object)
        if self.kind not in _NUMBERS:
            return np.array([])
        if np.ma.is_masked(cells):
            return np.where(cells.mask, np.array(None), cells.data)
        return np.asarray(cells)

    def get(self, attribute: str) -> list[Any]:
        return self.attributes[attribute].values.tolist() if attribute in self.attributes else []

    def is_a(self, *classes: str) -> bool:
        return any(name in self.get("class") for name in classes)


def load(raw: bytes) -> tuple[RObject, str | None]:
    """The file's object, and the encoding of the R that wrote it, if it says so."""
    parser = import_extra("rdata", "files").parser
    lazy = dict(parser.DEFAULT_ALTREP_MAP)
    lazy[b"deferred_string"] = partial(_keeping_gaps, lazy[b"deferred_string"])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that it had no file name to go by
            parsed = parser.parse_data(raw, altrep_constructor_dict=lazy)
    except MemoryError:
        raise
    except Exception as error:  # The parser has no errors of its own.
        cause = str(error) or "it is damaged, or holds an object of a rare kind"
        raise ValueError(
            f"The R file cannot be read ({cause}). In R, save the data frame alone with saveRDS."
        ) from error
    return RObject(parsed.object), parsed.extra.encoding


def _keeping_gaps(expand: Any, state: Any) -> Any:
    """R stores ``as.character(numbers)`` as the numbers, whose NA rdata writes out as "nan"."""
    info, cells = expand(state)
    for place in np.flatnonzero(pd.isna(RObject(state.value[0]).values)):
        cells[place].value = None
    return info, cells


def _marked_text(node: Any) -> str | bytes | None:
    text = node.value
    if text is None or text.isascii():
        return text if text is None else text.decode()
    if node.info.gp & _LATIN_1:
        return _decode(text, "latin-1")
    if node.info.gp & _UTF_8:
        with suppress(UnicodeError):  # R does not check the mark that a user sets.
            return text.decode()
    return text


def decode_unmarked(texts: list[bytes], given: str | None, native: str | None) -> dict[bytes, str]:
    """In the encoding that is given. Otherwise in that of the writer, in UTF-8, or in a guess."""
    decoded: dict[bytes, str] = {}
    for encoding in filter(None, [given] if given else [native, "utf-8"]):
        for text in texts:
            with suppress(UnicodeError, LookupError):
                decoded.setdefault(text, _decode(text, encoding))
    rest = [text for text in texts if text not in decoded]
    if rest and given:
        raise ValueError(f"The R file has {rest[0][:40]!r}, which is not valid {given}.")
    guess = guess_code_page(b"\n".join(rest)) if rest else ""
    return decoded | {text: text.decode(guess, "replace") for text in rest}


def _decode(text: bytes, encoding: str) -> str:
    """R shows Latin-1 as Windows does, with a euro sign and quotes in place of control codes."""
    decoded = text.decode(encoding)
    return (
        decoded.translate(_AS_WINDOWS) if codecs.lookup(encoding).name == "iso8859-1" else decoded
    )
