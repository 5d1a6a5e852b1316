"""Tells a rack file, which a survey adds to, from any other file, which it must not touch."""

import re
import tomllib
from pathlib import Path

from sparecard.dam.rack_file import FORMAT, RackFile
from sparecard.files.output import FileKind, Output
from sparecard.files.textfile import encoding_of

_OWN_TABLE = re.compile(r"(?im)^\W*(pins|measured|control|mux|demux|lr)[\"' ]*(\]|\.\w+ *=|= *\{)")


def _is_a_rack_file(content: bytes) -> bool:
    """Count one that was written by hand, and one with mistakes, which its reader will name."""
    text = content.decode(encoding_of(content), errors="replace").strip("\ufeff\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _OWN_TABLE.search(text):
        return True
    try:
        given = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError):
        return bool(re.search(r"(?i)\A(\s*(#|```|format|name).*\n)*\s*\[ *settings *\]", text))
    is_of_a_later_release = given.get("format", FORMAT) != FORMAT
    return is_of_a_later_release or given.keys() <= RackFile.model_fields.keys()


RACK_FILE = FileKind("a rack file", _is_a_rack_file)


def has_a_rack_file(path: Path) -> bool:
    """Tell whether there is a rack file to add to at this path."""
    return Output(path, RACK_FILE).holds_its_kind()
