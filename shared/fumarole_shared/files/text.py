"""Decodes the text files that people type or save from a spreadsheet."""

import codecs
import re
from pathlib import Path

from fumarole_shared.errors import FumaroleError

LARGEST_BYTES = 256 * 2**20
# Western Windows comes first, and is what text that is not Unicode is taken to be.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise FumaroleError(f"{path}: {error.strerror}") from error
    if len(data) > LARGEST_BYTES:
        raise FumaroleError(f"{path}: larger than the limit of {LARGEST_BYTES >> 20} MiB")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)[0]


def peek_text(path: Path) -> str:
    """Roughly how a file begins, to tell its format by. Never fails on a binary file."""
    head = read_bytes(path)[:4000]
    return head.decode(_unicode_encoding(head), "replace").replace("\ufeff", "").replace("\r", "\n")


def decode(data: bytes, path: Path) -> tuple[str, bool]:
    """The text with plain newlines, and whether its code page had to be guessed."""
    encoding = _unicode_encoding(data)
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise FumaroleError(f"{path}: damaged {encoding.upper()} text at byte {error.start}") from error
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode(CODE_PAGES[0], "replace"), True
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise FumaroleError(f"{path}: not a text file")
    return re.sub(r"\r*\n|\r", "\n", text), guessed


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):  # UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
