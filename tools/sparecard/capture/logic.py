"""A logic analyser's captures: sigrok's own, VCD, and CSV."""

import io
import math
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

_VARIABLE = re.compile(r"(\$var\s+\S+\s+\S+\s+(\S+)\s+)(.*?)\s+\$end")

_UNKNOWN = (
    "some of channel {} is missing from the capture, where it is x."
    " An error or a long wait there is not the line's"
)

_AT_A_TIME = 4096

KINDS = ("sr", "vcd", "csv")


def reader(kind: str) -> Callable[[Source], Iterator[Change]]:
    """Give the reader of a kind of capture, which also notes when that starts and ends."""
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
    """Python's own numbers are large, so only a few are made at a time."""
    for start in range(0, len(times), _AT_A_TIME):
        part = slice(start, start + _AT_A_TIME)
        yield from zip(times[part].tolist(), samples[part].tolist(), strict=True)


def sr_changes(source: Source) -> Iterator[Change]:
    from sparecard.capture.sigrok import SigrokFile  # numpy is slow to load

    session, last, end = SigrokFile(source), None, 0.0
    try:
        for times, samples, end in session.pieces():  # noqa: B007
            for time, sample in _paired(times, samples):
                moved, last = -1 if last is None else sample ^ last, sample
                for name, bit in session.channels.items():
                    if moved >> bit & 1:
                        yield time, name, sample >> bit & 1
    except InputError:
        yield end, "", 0
        raise
    yield end, "", 0


class _AsAscii(io.RawIOBase):
    """A VCD file as the tokenizer wants it.

    It has no META lines, which sigrok can add, and its names, which may have spaces, are kept here.
    """

    def __init__(self, file: TextIO) -> None:
        self.names: dict[str, str] = {}  # by code
        self.ends_a_line = True
        self._file, self._left = file, b""

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        if not self._left and (line := self._file.readline(LONGEST_LINE)):
            self.ends_a_line = line[-1].isspace()
            line = "\n" if line.startswith("META ") else line.lstrip("\ufeff")
            line = _VARIABLE.sub(self._renamed, line) if "$var" in line else line
            line = (
                re.sub(r"(\$scope +\w+ ).*?\$end", r"\1name $end", line)
                if "$scope" in line
                else line
            )
            self._left = line.encode("ascii", "replace")
        content, self._left = self._left[: len(view)], self._left[len(view) :]
        view[: len(content)] = content
        return len(content)

    def _renamed(self, variable: re.Match[str]) -> str:
        self.names.setdefault(variable[2], re.sub(r" ?\[0:0\]$| (?=\[)", "", variable[3]))
        return f"{variable[1]}name $end"


def _end_gap(source: Source, lost_at: dict[str, float], code: str, time: float) -> None:
    """A gap that two wires share ends with the first edge on either, for the other may be dead."""
    start = lost_at.pop(code)
    source.coverage.gaps[start] = min(time, source.coverage.gaps[start])


def vcd_changes(source: Source) -> Iterator[Change]:
    names: dict[str, str] = {}
    known: set[str] = set()  # the codes of the wires that have had a level
    lost_at: dict[str, float] = {}  # by code, for each of a tester's wires that is now x
    unit, time, defined = None, 0.0, False
    with source.text() as file:
        try:
            for token in tokenize(plain := _AsAscii(file)):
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
                        source.remark(_UNKNOWN.format(names[code]))
                        if names[code] in PAIRS:
                            source.coverage.gaps[lost_at.setdefault(code, time)] = math.inf
                elif token.kind is TokenKind.CHANGE_VECTOR:
                    code, bits = token.vector_change
                    if code in names and bits in (0, 1):
                        yield time, names[code], int(bits)
                elif token.kind is TokenKind.VAR and token.var.size == 1:
                    code = token.var.id_code
                    name = unique(plain.names.get(code, token.var.ref_str), list(names.values()))
                    names.setdefault(code, name)
                elif token.kind is TokenKind.DATE:
                    source.coverage.date_from_text(token.date)
                elif token.kind is TokenKind.TIMESCALE:
                    unit = int(token.timescale.magnitude) * SECONDS.get(
                        token.timescale.unit.value, 0
                    )
                defined = defined or token.kind is TokenKind.ENDDEFINITIONS
        except (VCDParseError, ValueError, OverflowError) as error:
            yield time, "", 0
            line = error.loc.line if isinstance(error, VCDParseError) else None
            what = re.sub(r"^[0-9:]+ |\. .*", "", str(error))
            kept = "all before this is read" if defined else "it stops before its first sample"
            cause = f"the VCD is damaged or cut short ({quoted(what)}); {kept}"
            raise source.error(cause, line) from None
    if not defined:
        raise source.error("the VCD stops before its first sample")
    if not plain.ends_a_line:
        source.remark(MAY_BE_CUT)
    yield time, "", 0
