"""Bytes to text, in the encodings that editors save."""

import codecs
import re
import sys
from pathlib import Path

from prolong.errors import InputError, LimitError
from prolong.expressions import limits

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile("[\0-\x08\x1b]")


def read_bytes(path: str) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            with Path(path).open("rb") as stream:
                data = stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    check_size(len(data), path)
    return data


def check_size(size: int, name: str) -> None:
    if size > limits.FILE_BYTES:
        raise LimitError(f"{name}: larger than {limits.FILE_BYTES // 10**6} MB, the limit")


def decode(data: bytes, name: str) -> str:
    """The text of a file: by its mark, else UTF-16 by its zero bytes, UTF-8 or Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 8:
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if control := _CONTROL.search(text):
            before = text[: control.start()]
            place = f"{before.count(chr(10)) + 1}:{len(before.rpartition(chr(10))[2]) + 1}"
            raise InputError(
                f"{name}:{place}: the control character {control[0]!r}. Save the file as"
                " plain text."
            )
        return text
    raise InputError(f"{name}:1:1: this is not text in a known encoding. Save it as UTF-8.")
