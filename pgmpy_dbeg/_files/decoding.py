"""From a file's bytes to its text, as UTF-8."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections import deque

from charset_normalizer import from_bytes

from pgmpy_dbeg._messages import import_extra, spell, warn


def _unpack_zstandard(raw: bytes) -> bytes:
    arrow = import_extra("pyarrow", "files")
    return arrow.CompressedInputStream(arrow.BufferReader(raw), "zstd").read()


_COMPRESSED = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.decompress,  # the level, then a block or the end
    rb"\xfd7zXZ": lzma.decompress,
    rb"\x28\xb5\x2f\xfd": _unpack_zstandard,
}
_NOT_TEXT = {
    rb"%PDF-\d": "a PDF, not text. Save the table as CSV",
    rb"\x00{12}\xc2\xea\x81\x63|\*\*COMPRESSED\*\* ": (
        "a SAS catalogue or CPORT archive. Name a .sas7bdat or .xpt"
    ),
    rb"ARROW1\0\0|FEA1\0": "in Arrow's Feather format. Save the table as Parquet or CSV",
    rb"SQLite format 3\0": "an SQLite database. Export one table as CSV",
    rb"\x89HDF\r\n|MATLAB \d\.\d MAT-file": "in HDF5's or MATLAB's format. Save the table as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|(?s:.{257})ustar(\0| +\0)": "an archive. Unpack it",
}
_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_WINDOWS += ["cp932", "gb18030", "cp949", "cp950"]


def unpack(raw: bytes) -> bytes:
    for magic, decompress in _COMPRESSED.items():
        if re.match(magic, raw):
            try:
                raw = decompress(raw)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"The compressed file is damaged: {error}.") from error
    return raw


def as_utf8(raw: bytes, encoding: str | None) -> bytes:
    """With no NUL, byte-order mark or no-break space. It is not copied unless it changes."""
    for magic, what in _NOT_TEXT.items():
        if re.match(magic, raw):
            raise ValueError(f"The file is {what}.")
    if encoding := encoding or _detect(raw):
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError as error:
            raise ValueError(
                f"The file is not valid {encoding} ({error}). Pass the {spell('encoding')} option."
            ) from error
    raw = raw.removeprefix(codecs.BOM_UTF8)
    for unseen, meant in ((codecs.BOM_UTF8, b""), ("\u00a0".encode(), b" ")):
        if unseen[0] in raw:  # One byte is found many times as fast as several.
            raw = raw.replace(unseen, meant)
    raw = raw.rstrip(b"\x1a\x00")
    if b"\x00" in raw:
        raise ValueError(
            f"The file holds NUL characters. If it is text, pass the {spell('encoding')} option."
        )
    return raw


def _detect(raw: bytes) -> str | None:
    """None for valid UTF-8."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if b"\x00" in raw[:4096].rstrip(b"\x00"):
        wide = from_bytes(raw, cp_isolation=["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"])
        return best.encoding if (best := wide.best()) else "utf-8"
    if raw.isascii() or _is_utf8(raw):
        return None
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        text = raw.decode("utf-8", "replace")
        n_broken = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 4 * n_broken:
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"The file is mostly UTF-8, but line {line} has the byte {raw[error.start]:#x}, "
                f"which is not. Mend it, or pass the {spell('encoding')} option."
            ) from error
    return guess_code_page(raw)


def _is_utf8(raw: bytes) -> bool:
    """In pieces that fit the cache."""
    pieces = (raw[i : i + 2**16] for i in range(0, len(raw), 2**16))
    try:
        deque(codecs.iterdecode(pieces, "utf-8"), maxlen=0)
    except UnicodeDecodeError:
        return False
    return True


def guess_code_page(raw: bytes) -> str:
    """Nothing in the file says which it is, so the guess is reported."""
    # A table repeats a few labels, and the ASCII among them says nothing about the code page.
    cells = raw.translate(bytes.maketrans(b",;\t\r", b"\n\n\n\n")).split(b"\n")
    sample = b" ".join(cell for cell in dict.fromkeys(cells) if not cell.isascii())
    encoding = "cp1252"
    if not _looks_western(sample):
        best = from_bytes(sample, cp_isolation=_WINDOWS).best()
        if best is None:
            raise ValueError(
                "The file is not UTF-8, and its code page is unclear. "
                f"Pass the {spell('encoding')} option."
            )
        encoding = best.encoding
    example = sample[:40].decode(encoding, "ignore")
    warn(
        f"The file is not UTF-8. Read as {encoding}, it has {example!r}; if not, pass the "
        f"{spell('encoding')} option."
    )
    return encoding


def _looks_western(sample: bytes) -> bool:
    """Accents among ASCII letters. A few words cannot tell Latin code pages apart by statistics."""
    try:
        letters = [c for c in sample.decode("cp1252") if c.isalpha()]
    except UnicodeDecodeError:
        return False
    return 2 * sum(c.isascii() for c in letters) >= len(letters) or len(set(letters)) <= 2
