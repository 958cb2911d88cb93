"""Reading users' files: the one place that checks their size and decodes their text."""

import codecs
from pathlib import Path

from deepc_inspection.errors import BadInput

MEGABYTE = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What editors and word processors put in place of plain characters.
PLAIN = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a file that exists, is not empty and is within the limit."""
    try:
        if path.is_dir():
            raise BadInput(f"{path} is a folder, not a file")
        size = path.stat().st_size
        if size > limit_mb * MEGABYTE:
            raise BadInput(f"{path} is {size / MEGABYTE:,.0f} MB; the limit is {limit_mb:,} MB")
        content = path.read_bytes()
    except FileNotFoundError:
        raise BadInput(f"{path} does not exist") from None
    except OSError as error:
        raise BadInput(f"{path} cannot be read: {error.strerror}") from None
    if not content:
        raise BadInput(f"{path} is empty")
    return content


def decode(content: bytes, path: Path) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise BadInput(f"{path} is cut off or is not text: {error.reason}") from None
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        hint = ". Save the sheet as CSV" if content.startswith((b"PK", b"\xd0\xcf")) else ""
        raise BadInput(f"{path} is not a text file{hint}")
    for fancy, plain in PLAIN.items():
        text = text.replace(fancy, plain)
    return text


def read_text(path: Path, limit_mb: int) -> str:
    """The decoded text of a file."""
    return decode(read_bytes(path, limit_mb), path)


def _encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.4 * len(head):
            return encoding
    return "utf-8"
