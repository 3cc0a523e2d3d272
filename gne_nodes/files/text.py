"""Files as text, in whichever encoding an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from gne_nodes.errors import InputError, notify
from gne_nodes.files import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int = limits.FILE_BYTES) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file: give the path of one")
        with path.open("rb") as stream:
            raw = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > most_bytes:
        raise InputError(
            f"{path} is over the limit of {most_bytes >> 20} MiB for a text file: "
            "put large matrices in .npy or .npz files"
        )
    return _decode(raw, str(path))


def _decode(raw: bytes, source: str) -> str:
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and 0 in raw[:2]:
        encodings = ["utf-16-le" if raw[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            if encoding == "utf-8-sig":
                _refuse_damaged_utf8(raw, source)
            continue
        if encoding == "cp1252":
            notify(
                f"{source} is not UTF-8, so it was read as Windows-1252. If its letters come out "
                "garbled, save it as UTF-8"
            )
        return text
    raise InputError(f"{source} is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8")


def _refuse_damaged_utf8(raw: bytes, source: str) -> None:
    """Read as Windows-1252, mostly good UTF-8 would have all its accented names garbled."""
    text = raw.decode("utf-8", "surrogateescape")
    bad = [match.start() for match in re.finditer("[\udc80-\udcff]", text)]
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * len(bad):
        line = text.count("\n", 0, bad[0]) + 1
        raise InputError(
            f"{source}, line {line}: mixes UTF-8 with another encoding: retype that line's "
            "accented letters, and save the file as UTF-8"
        )


def replace_text(path: Path, text: str) -> None:
    """Write a file so that a power cut leaves the old text or the new."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    finally:
        partial.unlink(missing_ok=True)
