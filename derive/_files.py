"""Read text as any editor saves it, and write it without ever leaving half a file."""

import codecs
import os
import uuid
from pathlib import Path

from derive._errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int | None = None) -> str:
    """The text of a file, with its lines ended by "\\n"."""
    try:
        with path.open("rb") as file:
            raw = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    if max_bytes is not None and len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes.")
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not text in a known encoding. Save it as UTF-8.")


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return (encoding,)
    if raw.count(0) > len(raw) // 4:
        return ("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252", "latin-1")


def refuse_to_replace(path: Path, mark: str) -> None:
    """Raise InputError if the file exists, unless the mark in its first line shows that we wrote it."""
    try:
        with path.open("rb") as file:
            is_ours = mark.encode() in file.readline(200)
    except OSError:
        is_ours = not path.exists()
    if not is_ours:
        raise InputError(f"{path} was not written by derive, so it stays. Move it, or choose another place.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, creating its folder if need be."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None
