"""Bytes on disk to text."""

import codecs
import re
from pathlib import Path

from instream_gen.errors import InputError

MAX_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ESCAPED = re.compile("[\udc80-\udcff]+")
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, *, fallback: str = "cp1252") -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16 or UTF-32.

    Bytes that are not UTF-8 are read as `fallback`, and those that it lacks as U+FFFD.
    """
    return decode_file(path, fallback)[0]


def decode_file(path: Path, fallback: str = "cp1252") -> tuple[str, bool]:
    """What `read_text` gives, and whether it needed the fallback."""
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB. Keep only the rows you need.")
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Correct the name, or put the file there.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name a readable file.") from None
    if raw.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path} is a workbook or an archive. Save it as CSV or plain text.")
    try:
        text, guessed = raw.decode(_encoding(raw)), False
    except UnicodeDecodeError:
        # Byte by byte, so that one pasted character does not garble the rest.
        escaped = raw.removeprefix(codecs.BOM_UTF8).decode(errors="surrogateescape")
        text = _ESCAPED.sub(lambda run: run[0].encode(errors="surrogateescape").decode(fallback, "replace"), escaped)
        guessed = True
    if "\x00" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV or plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), guessed


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head.count(0) > len(head) / 3:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return "utf-8"
