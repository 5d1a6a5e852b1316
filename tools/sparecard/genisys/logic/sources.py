"""The getting of a program's source from whatever file a site has, or advice where none can be.

A *listing* is a compiler's printout of a source, with line numbers, page headings and a *tally* of
its errors. It may be ours or the original's, and may have been typed in again from paper. In a
source, a comment runs from a percent sign to a backslash.
"""

import os
import re
from pathlib import Path

from sparecard.errors import InputError, quoted
from sparecard.files.textfile import MEGABYTE, read_bytes, read_dos_text

LIMIT = MEGABYTE  # on the size of a source, a listing or a table

_SMALLEST_EPROM_BYTES = 2048  # the size of any EPROM is a multiple of this

# The advice for each kind of file that cannot be compiled.
_WAY_BACK = (
    "Look for the .GEN source or a listing, which may be on paper. Failing both, the PRINT command"
    " of the original simulator, GENSIM, gives the equations back from the .GCD and .GID files"
    " (6300A, 4.6.4.17)"
)
_DUMP_ADVICE = (
    "this looks like a dump of an EPROM, whose format is not published. If the EPROM's label is"
    f" N451575-0904 to N451575-0920, give that label as the program. {_WAY_BACK}"
)
_GEQ_ADVICE = (
    "this is a .GEQ file, which gives back only the ASSIGN statements. It has no INTERFACE, VAR or"
    " TIMER section, and no switches. Write those in a .GEN file, from the site's drawings or a"
    " symbol table, and copy these statements between its BEGIN and END, less their line numbers"
)
_ONLY_THE_FIRST = "sparecard reads only the language of the first GENISYS (6300A)"
_GENISYS_II = (
    f"this is a GENISYS II source, and {_ONLY_THE_FIRST}."
    " To keep its logic, write it again in that language"
)
_MICROLOK_II = (
    f"this is a Microlok II source, and {_ONLY_THE_FIRST}. Its vital logic must never go on a"
    " sparecard. To keep its non-vital logic, write it again in that language"
)
_BY_SUFFIX = {
    ".gtb": "this is a compiled table; give the .GEN source",
    ".gcd": f"this is the original compiler's table, whose format is not published. {_WAY_BACK}",
    ".gid": f"this has only the relays' names, for the original simulator. {_WAY_BACK}",
    **dict.fromkeys((".bin", ".rom", ".s19", ".mot", ".hex"), _DUMP_ADVICE),
}
_BY_CONTENT = {
    r"(?m)\A\s*(:[0-9A-F]{10,}|S[0-3][0-9A-F]{8,})\s*$": _DUMP_ADVICE,  # Intel hex, or S-records
    r"(?m)\A\s*Logic equations for ": _GEQ_ADVICE,
    r"(?m)^\[units\.": "this is a site file; give the program that it names",
    r"(?m)^[ \t]*GENISYS[_ ]II\s+PROGRAM\b": _GENISYS_II,
    r"(?m)^[ \t]*MICROLOK[_ ]II\s+PROGRAM\b": _MICROLOK_II,
}
# The suffixes of the files that are either compiled or given advice.
SUFFIXES = (".gen", ".gls", ".lst", ".prn", ".geq", ".gn2", ".ml2", *_BY_SUFFIX)

_COMMENT = re.compile(r"%[^\\]*\\")
_PROGRAM_STATEMENT = re.compile(r"(?im)^\s*PROGRAM +[\w.]+ *;")

# The lines of a listing.
_NUMBERED = re.compile(r"\f?\s*([0-9]{1,6})(?: *!|(?=\s)|$)(.*)")  # its number, and its source
_OUR_MARGIN = re.compile(r"\f?[ 0-9]{4}[0-9](?:[ !] |!?$)")  # all that we put before the source
_TITLE = re.compile(r"\s*(\w+ )*source listing", re.IGNORECASE)
_HEADING = re.compile(r"source listing|^\W*copyright\b|^\s*page +[0-9]+\s*$|^\s*$", re.IGNORECASE)
_DIAGNOSTIC = re.compile(  # carets, or an error or a warning
    r"^\W*\^|^\W*((token|syntax|semantic) )?(error|warning)[ #:]+[0-9]", re.IGNORECASE
)
_TALLY = re.compile(r"^\W*errors detected\W+([0-9]{1,9})\s*$", re.IGNORECASE | re.MULTILINE)
_END_OF_SOURCE = re.compile(r"\W*errors( detected\b|:)|.*symbol table for", re.IGNORECASE)


def read_source(path: Path) -> str:
    """Return the source in a file, or raise InputError with advice if it has none.

    From a listing, each line of the source keeps the number that is printed beside it.
    """
    suffix = path.suffix.lower()
    if suffix in _BY_SUFFIX:
        if suffix != ".gtb":  # the advice for a table holds whether or not the file is there
            read_bytes(path, LIMIT)  # if it is missing, that is the thing to say
        raise InputError(_BY_SUFFIX[suffix], str(path))
    if _is_binary(read_bytes(path, LIMIT)):
        raise InputError(_DUMP_ADVICE, str(path))

    text = read_dos_text(path, LIMIT)
    uncommented = _COMMENT.sub("", text)
    tally = _TALLY.search(uncommented)
    if tally and int(tally[1]):
        cause = "the original compiler found errors in this listing, so it is not what a unit ran"
        raise InputError(f"{cause}; look for a later one", str(path))
    if is_listing(text):
        return _from_numbered_listing(text.split("\n"), str(path))
    if tally or _TITLE.match(text):
        return _from_unnumbered_listing(text.split("\n"))
    for pattern, advice in _BY_CONTENT.items():
        if re.search(pattern, uncommented, re.IGNORECASE):
            raise InputError(advice, str(path))
    return text


def is_listing(text: str) -> bool:
    """Say whether text is a listing with line numbers.

    After any headings, it must begin with a line number, which no source can. That must be 1 if
    the text has no listing's title. With a title, a listing that lacks its start still counts.
    """
    lines = (line for line in text.split("\n") if not _HEADING.search(line))
    numbered = _NUMBERED.match(next(lines, ""))
    if not numbered:
        return False
    return int(numbered[1]) == 1 or bool(_TITLE.match(text))


def is_for_the_compiler(path: Path) -> bool:
    """Say whether a file should be given to `read_source`, and not read as a site file.

    A known suffix settles it. Otherwise it must look like a source, a listing or an EPROM's dump.
    """
    if path.suffix.lower() in SUFFIXES:
        return True
    if path.suffix.lower() == ".toml" or not os.path.isfile(path):
        return False
    content = read_bytes(path, LIMIT)
    text = content.decode("latin-1")
    is_eprom = _is_binary(content) and len(content) % _SMALLEST_EPROM_BYTES == 0
    return is_eprom or is_listing(text) or bool(_PROGRAM_STATEMENT.search(text))


def _is_binary(content: bytes) -> bool:
    """Say whether a file is clearly not text: over a quarter of its bytes are not plain ASCII.

    NULs are ignored, for UTF-16 has many. A short file is taken to be text. So is one with the word
    PROGRAM and few control codes, whose comments may be in another alphabet.
    """
    content = content.replace(b"\0", b"")
    if len(content) < 256:
        return False
    control_codes = sum(content.count(code) for code in range(1, 9))
    if b"PROGRAM" in content.upper() and control_codes < 16:
        return False
    plain = bytes(range(0x20, 0x7F)) + b"\t\r\n\f\x1a"
    others = content.translate(None, delete=plain)
    return 4 * len(others) > len(content)


def _from_unnumbered_listing(lines: list[str]) -> str:
    """Return the source in a listing that has no line numbers, with its headings made blank."""
    source = []
    for line in lines:
        if _TALLY.match(line):
            break
        has_comment_mark = "%" in line or "\\" in line  # which must be kept, to pair with another
        is_heading = _HEADING.search(line) and not has_comment_mark
        source.append("" if is_heading else line)
    return "\n".join(source)


def _from_numbered_listing(lines: list[str], file: str) -> str:
    """Return the source in a numbered listing, or raise InputError if a line is lost or stray."""
    source: list[str] = []
    for file_line, line in enumerate(lines, 1):
        if numbered := _NUMBERED.match(line):
            printed = int(numbered[1])
            expected = len(source) + 1
            if printed != expected:
                cause = f"this listing has line {printed} where line {expected} should be"
                raise InputError(f"{cause}; restore what is missing", file, file_line)
            margin = _OUR_MARGIN.match(line)
            source.append(line[margin.end() :] if margin else numbered[2].removeprefix(" "))
        elif _END_OF_SOURCE.match(line):
            break
        elif not (_HEADING.search(line) or _DIAGNOSTIC.search(line)):
            cause = f"{quoted(line.strip())} has no line number, and is no heading of a listing"
            raise InputError(f"{cause}; join it to its line, or remove it", file, file_line)
    return "\n".join(source)
