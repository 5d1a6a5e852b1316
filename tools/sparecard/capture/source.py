"""Opens a capture file as a stream, and unpacks it if it is gzipped."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, TextIO

from sparecard.capture.coverage import Coverage
from sparecard.capture.kinds import TITLES, kind_of
from sparecard.errors import InputError
from sparecard.files.textfile import MEGABYTE, encoding_of

LONGEST_LINE = 65_536  # characters
UNPACKED_LIMIT = 64 * 1024 * MEGABYTE  # bytes
MAY_BE_CUT = "its last line has no end, so it may have been cut short"

_HEAD = 4096  # bytes or characters, from which a file's encoding and kind are told
_MOST_NOTES = 3  # assumptions that a refusal repeats
_GZIP_MAGIC = b"\x1f\x8b\x08"


@dataclass
class Source:
    """A capture file, the user's options for reading it, and what its readers have learnt.

    The file is opened afresh for each pass, so it can be read any number of times.
    """

    path: Path
    on_open: Callable[[BinaryIO], None] = lambda _: None  # is given each opening, to show progress
    threshold: float | None = None  # in volts, for any channel that is in volts
    remarks: list[str] = field(default_factory=list)  # from its readers, for the report
    _is_gzipped: bool = False  # set once the whole of a gzip file has passed its check
    coverage: Coverage = field(default_factory=Coverage)
    rate: float | None = None  # in hertz, for a table that has no times
    fine_enough: float = 2e-5  # in seconds. Times with steps as small as this will do for any line.
    stopped_by: InputError | None = None  # the fault at which a table's reader has had to stop
    assumptions: list[str] = field(default_factory=list)  # the remarks that a refusal repeats

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Make an error that names this file, and a line of it if one is given."""
        return InputError(cause, str(self.path), line)

    def refusal(self, cause: str, line: int | None = None) -> InputError:
        """Make the error for a capture in which no messages were found.

        Damage to the file, or a reader's wrong assumption, may be why, so the error tells of those.
        """
        if self.stopped_by is None:
            notes = [f"Note that {assumed}" for assumed in self.assumptions[:_MOST_NOTES]]
            return self.error(". ".join([cause, *notes]), line)
        if self.stopped_by.cause == cause:
            return self.error(cause, line)
        return self.error(f"{self.stopped_by.cause}. Up to there, {cause}", self.stopped_by.line)

    def remark(self, text: str) -> None:
        """Add a remark to the report, only once, however many times the file is read."""
        if text not in self.remarks:
            self.remarks.append(text)

    def assume(self, text: str) -> None:
        """Remark on a guess or a gap, which a refusal repeats because it may be the cause."""
        if text not in self.remarks:
            self.assumptions.append(text)
        self.remark(text)

    def too_large(self) -> InputError:
        """Make the error for an archive that unpacks to more than the limit."""
        return self.error(f"it unpacks to more than the limit of {UNPACKED_LIMIT >> 30} GB")

    @contextmanager
    def binary(self) -> Iterator[io.BufferedReader]:
        """Open the file as bytes, which are unpacked if it is gzipped."""
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise self.error(f"cannot read it: {error.strerror}") from None
        with file:
            if not file.seekable():
                raise self.error("this is a pipe or a device; save the capture as a file")
            self.on_open(file)
            if not file.peek(3).startswith(_GZIP_MAGIC):
                yield file
                return
            self._check_gzip(file)
            yield io.BufferedReader(gzip.GzipFile(fileobj=file))

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        """Open the file as text, in the encoding that its first bytes show."""
        with self.binary() as file:
            encoding = encoding_of(file.peek(_HEAD)[:_HEAD])
            yield io.TextIOWrapper(file, encoding, errors="replace")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line's number and its text, which lacks a line end only if the file does."""
        with self.text() as file:
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
                if len(line) == LONGEST_LINE:
                    raise self.error(f"this line is over {LONGEST_LINE} characters", number)
                yield number, line.lstrip("\ufeff")

    def kind(self) -> str:
        """Return the file's format, as a key of TITLES.

        Any file that is not recognised is `raw`, so that does not show it to be a capture.
        """
        with self.text() as file:
            head = file.read(_HEAD).lstrip("\ufeff")
        with self.binary() as binary:
            start = binary.read(_HEAD)
        try:
            return kind_of(start, head)
        except InputError as error:
            raise self.error(error.cause) from None

    def report(self, kind: str) -> list[str]:
        """Return the report's lines on the file: its format, and its readers' remarks."""
        if self.rate and kind != "csv":
            self.remark("--rate is only for a CSV file, and is not used")
        packing = ", gzipped" if self._is_gzipped else ""
        return [f"format: {kind} ({TITLES[kind]}{packing})", *self.remarks]

    def _check_gzip(self, file: BinaryIO) -> None:
        """Unpack a whole gzip file once, and refuse it if it is damaged or too large.

        Damage can unpack to plausible bytes, and only the checksum at the very end shows it.
        """
        if self._is_gzipped:
            return
        try:
            unpacked = gzip.GzipFile(fileobj=file)
            while unpacked.read(MEGABYTE // 16):
                if unpacked.tell() > UNPACKED_LIMIT:
                    raise self.too_large()
        except (EOFError, OSError, zlib.error) as error:
            what = "cut short" if isinstance(error, EOFError) else "damaged"
            raise self.error(f"this gzip file is {what}, so none of it can be trusted") from None
        self._is_gzipped = True
        file.seek(0)
