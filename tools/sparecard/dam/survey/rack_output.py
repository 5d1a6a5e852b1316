"""Tells a rack file, which a survey adds to, from any other file, which it must not touch."""

import re
import tomllib
from pathlib import Path

from sparecard.dam.rack_file import FORMAT, RackFile
from sparecard.files.output import FileKind, Output
from sparecard.files.textfile import encoding_of

# A table that only a rack file has, in any of TOML's forms: [pins], pins.RD = or pins = {.
_OWN_TABLE = re.compile(r"(?im)^\W*(pins|measured|control|mux|demux|lr)[\"' ]*(\]|\.\w+ *=|= *\{)")
# A [settings] table with nothing before it but comments, a code fence, a format and a name.
_SETTINGS_FIRST = re.compile(r"(?i)\A(\s*(#|```|format|name).*\n)*\s*\[ *settings *\]")
_FILE_MARKS = "\ufeff\x1a"  # the byte order mark, and DOS's end of file


def _is_a_rack_file(content: bytes) -> bool:
    """Say whether a file's content is meant for a rack file.

    One that was written by hand counts, and so does one with mistakes, which its reader will name.
    """
    text = content.decode(encoding_of(content), errors="replace").strip(_FILE_MARKS)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _OWN_TABLE.search(text):
        return True
    try:
        given = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError):
        return bool(_SETTINGS_FIRST.search(text))
    # A later format may have keys that this release lacks, and its reader will say so.
    is_of_a_later_release = given.get("format", FORMAT) != FORMAT
    return is_of_a_later_release or given.keys() <= RackFile.model_fields.keys()


RACK_FILE = FileKind("a rack file", _is_a_rack_file)


def has_a_rack_file(path: Path) -> bool:
    """Say whether there is a rack file to add to at this path."""
    return Output(path, RACK_FILE).holds_its_kind()
