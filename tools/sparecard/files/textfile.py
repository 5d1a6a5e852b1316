"""Text files, read as people save them: in any usual encoding, and with any line end.

A `limit` is the greatest size of file that is accepted, in bytes.
"""

import codecs
import contextlib
import re
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.output import FileKind, Output

MEGABYTE = 1024 * 1024

# UTF-32 is first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUL = re.compile("\0")
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x1f]")  # control characters, but for white space
_CTRL_Z = "\x1a"  # with which DOS marks the end of a text


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, or raise `InputError` if it cannot be read or is too large."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", str(path)) from None
    if len(content) > limit:
        raise InputError(f"it is larger than the limit of {limit // MEGABYTE} MB", str(path))
    return content


def read_text(path: Path, limit: int) -> str:
    """Return a file's text with every line end made a newline. A binary file is refused."""
    text = _decoded(read_bytes(path, limit)).rstrip(_CTRL_Z)
    _refuse_characters(_NOT_TEXT, text, path)
    return text


def read_dos_text(path: Path, limit: int) -> str:
    """Return the text of a file from DOS, with every line end made a newline.

    Everything from the first Ctrl-Z on is padding, and is dropped. Control characters other than
    NUL are allowed, since such a file may hold printer codes.
    """
    content = read_bytes(path, limit)
    # The padding may be any rubbish, which would mislead the guess at the encoding. But in a wide
    # encoding the byte of a Ctrl-Z may be half of some other character, so there it must wait.
    is_wide = encoding_of(content[:64]).startswith(("utf-16", "utf-32"))
    if not is_wide:
        content = content.partition(_CTRL_Z.encode())[0].rstrip(b"\0")
    text = _decoded(content).partition(_CTRL_Z)[0].rstrip("\0")
    _refuse_characters(_NUL, text, path)
    return text


def dos_file(path: Path, suffix: str) -> Path:
    """Find a file that may have been named in any letter case, or without its usual suffix.

    `suffix` is in capitals, with its dot. If no such file is found, return `path` as it is.
    """
    names = [path.name]
    if path.suffix.upper() != suffix:
        names.append(path.name + suffix)
    with contextlib.suppress(OSError):
        if path.is_file():
            return path
        files = {
            file.name.lower(): file for file in sorted(path.parent.iterdir()) if file.is_file()
        }
        for name in names:
            if name.lower() in files:
                return files[name.lower()]
    return path


def _decoded(content: bytes) -> str:
    """Decode a file, with plain newlines, no byte order marks and no non-breaking spaces."""
    text = content.decode(encoding_of(content), errors="replace")
    text = text.replace("\ufeff", "").replace("\u00a0", " ")
    return re.sub(r"\r+\n|\r", "\n", text)


def _refuse_characters(unwanted: re.Pattern[str], text: str, path: Path) -> None:
    """Refuse a file as binary if it has an unwanted character, and give the line of the first."""
    if match := unwanted.search(text):
        line = text.count("\n", 0, match.start()) + 1
        raise InputError("this is not text; save the file as plain text", str(path), line)


def write_text(path: Path, text: str) -> None:
    """Write text as UTF-8, and replace whatever file is there without asking."""
    replace_file(path, text.encode(errors="replace"))


def replace_file(path: Path, content: bytes) -> None:
    """Write a file, and replace whatever is there without asking.

    This is for sparecard's own files, as in its cache. A file that a user names needs an `Output`.
    """
    Output(path, FileKind("a file"), force=True).write(content)


def encoding_of(content: bytes) -> str:
    """Guess the encoding of a text file from its content, or from the first part of that."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # A power cut can leave zeros at a file's end. One is kept, which may be half of a character.
    content = content[: len(content.rstrip(b"\0")) + 1]
    # With no mark, UTF-16 shows by the zero byte beside every Latin letter.
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return encoding
    # UTF-8 with a stray byte in it still has more good letters outside ASCII than bad ones.
    text = content.decode("utf-8", errors="replace")
    outside_ascii = len(text) - len(text.encode("ascii", "ignore"))
    bad = text.count("\ufffd")
    good = outside_ascii - bad
    return "cp1252" if bad > good else "utf-8"


def printable(text: str, other: str = "", space: str | None = None) -> str:
    """Return a user's text, made safe for a terminal.

    Whatever cannot be printed becomes `other`, or `space` if that is given and it is white space.
    """
    if text.isprintable():  # the usual case, which a capture's reader meets on every row
        return text
    white = other if space is None else space
    characters = []
    for character in text:
        if character.isprintable():
            characters.append(character)
        elif character.isspace():
            characters.append(white)
        else:
            characters.append(other)
    return "".join(characters)
