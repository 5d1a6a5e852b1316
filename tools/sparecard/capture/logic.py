"""A logic analyser's captures, as changes of level: sigrok's own, VCD, and CSV.

A change is a time in seconds, a channel's name and its level from then on. Each reader ends with
a change that has no name, which gives the time at which the capture ends or its damage begins.
In a VCD file, a code is the short identifier by which each change refers to its wire.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TextIO

from vcd.reader import TokenKind, VCDParseError, tokenize

from sparecard.capture.blocks import PAIRS
from sparecard.capture.cells import SECONDS, unique
from sparecard.capture.samples import Change as Change
from sparecard.capture.samples import csv_changes as csv_changes
from sparecard.capture.source import LONGEST_LINE, MAY_BE_CUT, Source
from sparecard.errors import InputError, quoted

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer
    from numpy import ndarray

# A VCD declaration. Its groups are all before the wire's name, its code, and its name.
_VARIABLE = re.compile(r"(\$var\s+\S+\s+\S+\s+(\S+)\s+)(.*?)\s+\$end")

_MISSING_REMARK = (
    "some of channel {} is missing from the capture, where it is x."
    " An error or a long wait there is not the line's"
)

_AT_A_TIME = 4096  # samples that are made into Python's numbers together

KINDS = ("sr", "vcd", "csv")  # the formats that hold levels


def reader(kind: str) -> Callable[[Source], Iterator[Change]]:
    """Return the reader for one of KINDS, which also notes when the capture starts and ends."""
    changes_in = {"sr": sr_changes, "vcd": vcd_changes, "csv": csv_changes}[kind]

    def read(source: Source) -> Iterator[Change]:
        coverage = source.coverage
        for change in changes_in(source):
            if coverage.start is None:
                coverage.start = change[0]
            coverage.end = change[0]
            yield change

    return read


def _paired(times: "ndarray", samples: "ndarray") -> Iterator[tuple[float, int]]:
    """Yield each time with its sample as Python's numbers, which are large, so made in batches."""
    for start in range(0, len(times), _AT_A_TIME):
        part = slice(start, start + _AT_A_TIME)
        yield from zip(times[part].tolist(), samples[part].tolist(), strict=True)


def sr_changes(source: Source) -> Iterator[Change]:
    """Yield the changes in a sigrok session, beginning with every channel's first level."""
    from sparecard.capture.sigrok import SigrokFile  # numpy is slow to load

    session = SigrokFile(source)
    previous = None
    end = 0.0
    try:
        for piece in session.pieces():
            end = piece.end
            for time, sample in _paired(piece.times, piece.samples):
                moved = -1 if previous is None else sample ^ previous  # -1 has every bit set
                previous = sample
                for name, bit in session.channels.items():
                    if (moved >> bit) & 1:
                        yield time, name, (sample >> bit) & 1
    except InputError:
        yield end, "", 0
        raise
    yield end, "", 0


class _CleanVcd(io.RawIOBase):
    """A VCD file as ASCII, without what the tokenizer would refuse.

    The META lines that sigrok can add are blanked. The names of wires and scopes may have spaces
    or any letters, so each is replaced, and the wires' own are kept here.
    """

    def __init__(self, file: TextIO) -> None:
        self.names: dict[str, str] = {}  # by code
        self.ends_a_line = True  # whether the latest line had its end, and so was not cut short
        self._file = file
        self._pending = b""  # the part of the latest line that has yet to be read

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        line = "" if self._pending else self._file.readline(LONGEST_LINE)
        if line:
            self.ends_a_line = line[-1].isspace()
            line = "\n" if line.startswith("META ") else line.lstrip("\ufeff")
            if "$var" in line:
                line = _VARIABLE.sub(self._renamed, line)
            if "$scope" in line:
                line = re.sub(r"(\$scope +\w+ ).*?\$end", r"\1name $end", line)
            self._pending = line.encode("ascii", "replace")
        content = self._pending[: len(view)]
        self._pending = self._pending[len(view) :]
        view[: len(content)] = content
        return len(content)

    def _renamed(self, variable: re.Match[str]) -> str:
        """Keep a wire's name, and return its declaration with a plain name in place of that."""
        before_name, code, name = variable.groups()
        name = re.sub(r" ?\[0:0\]$| (?=\[)", "", name)  # `rx [0:0]` is rx, and `d [3]` is d[3]
        self.names.setdefault(code, name)
        return f"{before_name}name $end"


def _end_gap(source: Source, lost_at: dict[str, float], code: str, time: float) -> None:
    """End the gap in the capture that began when a wire went to x.

    A gap that two wires share ends with the first edge on either, for the other may be dead.
    """
    start = lost_at.pop(code)
    source.coverage.gaps[start] = min(time, source.coverage.gaps[start])


def _damage_error(source: Source, error: Exception, is_past_header: bool) -> InputError:
    """Make the error for a VCD file that cannot be read any further."""
    line = error.loc.line if isinstance(error, VCDParseError) else None
    what = re.sub(r"^[0-9:]+ |\. .*", "", str(error))  # its first sentence, without the place
    kept = "all before this is read" if is_past_header else "it stops before its first sample"
    return source.error(f"the VCD is damaged or cut short ({quoted(what)}); {kept}", line)


def vcd_changes(source: Source) -> Iterator[Change]:
    """Yield the changes on a VCD file's one-bit wires, and note a tester's gaps, where they are x.

    Every token is dealt with in the one loop, so that an edge costs no further call.
    """
    names: dict[str, str] = {}  # of the one-bit wires, by code
    known: set[str] = set()  # the codes of the wires that have had a level
    lost_at: dict[str, float] = {}  # by code, for each of a tester's wires that is now x
    unit = None  # the seconds in one step of the file's times, once it has given that
    time = 0.0
    is_past_header = False
    with source.text() as file:
        clean = _CleanVcd(file)
        try:
            for token in tokenize(clean):
                if token.kind is TokenKind.CHANGE_TIME:
                    if unit is None:
                        raise source.error("it has no $timescale", token.span.start.line)
                    if token.time_change * unit < time:
                        raise VCDParseError(token.span.start, "time goes backwards")
                    time = token.time_change * unit
                elif token.kind is TokenKind.CHANGE_SCALAR:
                    code, value = token.scalar_change
                    if code in names and value in "01":
                        known.add(code)
                        if code in lost_at:
                            _end_gap(source, lost_at, code, time)
                        yield time, names[code], int(value)
                    elif code in known and value in "xX":
                        source.remark(_MISSING_REMARK.format(names[code]))
                        if names[code] in PAIRS:  # as only a tester's wires are named
                            gap_start = lost_at.setdefault(code, time)
                            source.coverage.add_gap(gap_start)
                elif token.kind is TokenKind.CHANGE_VECTOR:
                    code, bits = token.vector_change
                    if code in names and bits in (0, 1):
                        yield time, names[code], int(bits)
                elif token.kind is TokenKind.VAR and token.var.size == 1:
                    code = token.var.id_code
                    name = clean.names.get(code, token.var.ref_str)
                    names.setdefault(code, unique(name, list(names.values())))
                elif token.kind is TokenKind.DATE:
                    source.coverage.date_from_text(token.date)
                elif token.kind is TokenKind.TIMESCALE:
                    scale = token.timescale
                    unit = int(scale.magnitude) * SECONDS.get(scale.unit.value, 0)
                elif token.kind is TokenKind.ENDDEFINITIONS:
                    is_past_header = True
        except (VCDParseError, ValueError, OverflowError) as error:
            yield time, "", 0
            raise _damage_error(source, error, is_past_header) from None
    if not is_past_header:
        raise source.error("the VCD stops before its first sample")
    if not clean.ends_a_line:
        source.remark(MAY_BE_CUT)
    yield time, "", 0
