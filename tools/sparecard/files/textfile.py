"""Text files. They are read as people save them: any usual encoding, and any line end."""

import codecs
import contextlib
import re
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.output import FileKind, Output

MEGABYTE = 1024 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUL = re.compile("\0")
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", str(path)) from None
    if len(content) > limit:
        raise InputError(f"it is larger than the limit of {limit // MEGABYTE} MB", str(path))
    return content


def read_text(path: Path, limit: int) -> str:
    """The file's text, with every line end made a newline."""
    text = _decoded(read_bytes(path, limit)).rstrip("\x1a")  # DOS editors end with Ctrl-Z
    return _refusing(_NOT_TEXT, text, path)


def read_dos_text(path: Path, limit: int) -> str:
    """Likewise, but all from a Ctrl-Z on is padding, and it may hold printer codes."""
    content = read_bytes(path, limit)
    if not encoding_of(content[:64]).startswith(("utf-16", "utf-32")):
        content = content.partition(b"\x1a")[0].rstrip(b"\0")
    text = _decoded(content)
    return _refusing(_NUL, text.partition("\x1a")[0].rstrip("\0"), path)


def dos_file(path: Path, suffix: str) -> Path:
    """A file that may be named in any letter case, and without its usual suffix."""
    names = [path.name] + [path.name + suffix] * (path.suffix.upper() != suffix)
    with contextlib.suppress(OSError):
        if path.is_file():
            return path
        files = {
            file.name.lower(): file for file in sorted(path.parent.iterdir()) if file.is_file()
        }
        return next((files[name.lower()] for name in names if name.lower() in files), path)
    return path


def _decoded(content: bytes) -> str:
    text = content.decode(encoding_of(content), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").replace("\u00a0", " "))


def _refusing(unwanted: re.Pattern[str], text: str, path: Path) -> str:
    if found := unwanted.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError("this is not text; save the file as plain text", str(path), line)
    return text


def write_text(path: Path, text: str) -> None:
    """Write text as `replace_file` does."""
    replace_file(path, text.encode(errors="replace"))


def replace_file(path: Path, content: bytes) -> None:
    """Replace a file of any kind, such as one in sparecard's cache. A user's needs an `Output`."""
    Output(path, FileKind("a file"), force=True).write(content)


def encoding_of(content: bytes) -> str:
    """Of a whole file, or of its first part."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    content = content[: len(content.rstrip(b"\0")) + 1]  # a power cut can leave zeros at its end
    # With no mark, UTF-16 shows by the zero byte beside every Latin letter.
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return encoding
    # UTF-8 with a stray byte in it still has more good letters outside ASCII than bad ones.
    text = content.decode("utf-8", errors="replace")
    bad = text.count("\ufffd")
    return "cp1252" if 2 * bad > len(text) - len(text.encode("ascii", "ignore")) else "utf-8"


def printable(text: str, other: str = "", space: str | None = None) -> str:
    """A user's text, made safe for a terminal.

    Whatever cannot be printed becomes `other`, or `space` if that is given and it is white space.
    """
    white = other if space is None else space
    return "".join(c if c.isprintable() else white if c.isspace() else other for c in text)
