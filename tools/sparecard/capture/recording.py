"""What `sparecard monitor` records: a line of text for each batch of blocks that the port gave.

    sparecard recording, format 2, controls, 2026-01-05T09:30:00.250+00:00
    0.016 C0 00
    0.032 C2 ?05 break
    1.040
    1.500 lost
    9.250 back

A time is in seconds. `?` marks a parity or framing error. A time alone shows that the
recording was still going. From `lost` to `back` nothing was listening, for the port had gone or
`monitor` was held up. Format 1 has neither word.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TextIO

from sparecard import registry
from sparecard.capture.blocks import BREAK, GAP, JOINED, JOINING, SPOILT, Block
from sparecard.capture.source import Source
from sparecard.errors import InputError, quoted
from sparecard.files.output import FileKind, Output

FORMAT = 2  # the format that is written, and the latest that can be read
RECORDING = FileKind("a recording")

# The byte and the error that each word of a recording stands for.
_WORDS: dict[str, tuple[int, str | None]] = {
    **{f"{byte:02X}": (byte, None) for byte in range(256)},
    **{f"?{byte:02X}": (byte, SPOILT) for byte in range(256)},
    "break": (0, BREAK),
}
_SPELLINGS = {meaning: word for word, meaning in _WORDS.items()}
_LOST = "lost"
_BACK = "back"
_NOT_LISTENING = (
    "the port was lost, or `monitor` was held up, for some of the recording,"
    " which is no fault of the line"
)
_LONGEST_UNMARKED = 1.0  # seconds with no block, after which a time is written alone


class RecordingError(InputError):
    """A failure to add to a recording, which must not be taken for the loss of the port."""


class Recorder:
    """The writer of a serial port's recording. Its times are in seconds from the start."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._marked_at = 0.0  # the time on the last line

    def write(self, blocks: list[Block]) -> None:
        """Write blocks that came together as one line, at once, so that a crash loses none."""
        blocks = [block for block in blocks if block is not GAP and block is not JOINED]
        if blocks:
            words = " ".join(_SPELLINGS[block.byte, block.error] for block in blocks)
            self._mark(blocks[0].time or 0, words)

    def lose(self, now: float) -> None:
        """Note that the port has gone."""
        self._mark(now, _LOST)

    def resume(self, now: float) -> None:
        """Note that the port is back."""
        self._mark(now, _BACK)

    def keep_time(self, now: float) -> None:
        """Note the time now and then, so that a silence at the recording's end can be seen."""
        if now - self._marked_at >= _LONGEST_UNMARKED:
            self._mark(now, "")

    def _mark(self, time: float, words: str) -> None:
        """Write a time and its words. The time is held back from ever going backwards."""
        self._marked_at = max(time, self._marked_at)
        self.say(f"{self._marked_at:.3f} {words}".rstrip())

    def say(self, line: str) -> None:
        """Add a line of text to the file, and flush it."""
        with writing_to(self._file):
            print(line, file=self._file, flush=True)


@contextmanager
def recording_to(path: Path, line: str, force: bool = False) -> Iterator[Recorder]:
    """Start a recording of the named line. Without `force`, the file must be new or empty."""
    heading = f"sparecard recording, format {FORMAT}, {line}, {time_of_day()}\n"
    with new_file(path, force, heading) as file:
        yield Recorder(file)


def new_file(path: Path, force: bool = False, heading: str = "") -> AbstractContextManager[TextIO]:
    """Open a file to record to. Without `force`, it must be new or empty."""
    return Output(path, RECORDING, force).growing(heading)


@contextmanager
def writing_to(file: TextIO) -> Iterator[None]:
    """Turn any failure to write to a recording into a RecordingError that explains it."""
    try:
        yield
    except OSError as error:
        cause = f"cannot go on recording: {error.strerror}; what is there can be decoded"
        raise RecordingError(cause, str(file.name)) from None


def time_of_day() -> str:
    """Return the present date, time and zone in ISO form, for a recording's header."""
    return datetime.datetime.now().astimezone().isoformat(timespec="milliseconds")


def read_header(source: Source) -> tuple[str, str]:
    """Return the name of the line that was recorded, and when the recording began, as text."""
    _, header = next(source.lines(), (1, ""))
    names = [name for system in registry.manifests().values() for name in system.recorded_lines]
    any_name = "|".join(map(re.escape, names))
    match = re.match(rf"sparecard recording, format (\d{{1,9}}), ({any_name}), ([ -~]*)", header)
    if not match:
        raise source.error("this is not the first line of a recording", 1)
    version, line, began = match.groups()
    if not 1 <= int(version) <= FORMAT:
        raise source.error(f"this sparecard reads up to format {FORMAT}; install a newer one", 1)
    source.coverage.date_from_text(began)
    return line, began[:40]


def advice_on(line: str) -> str:
    """Name the system that has a line, and its `decode` command, to follow "a recording of"."""
    systems = registry.manifests()
    name = next(name for name, system in systems.items() if line in system.recorded_lines)
    label = f"{systems[name].article} {systems[name].label}"
    return f"{label} line; use `sparecard decode {name}`"


def recorded_blocks(source: Source) -> Iterator[Block]:
    """Yield a recording's blocks, with GAP where the port was lost, and JOINED if it began busy."""
    coverage = source.coverage
    coverage.start = 0.0
    time = 0.0
    lost_at = None  # the start of the gap that is open, if one is
    may_join = False  # JOINED may be due. It never is in format 1, or after the first blocks.
    for number, line in source.lines():
        if number == 1:
            may_join = not line.startswith("sparecard recording, format 1,")
        if number == 1 or not line.strip():
            continue
        if not line.endswith("\n"):
            raise source.error("the recording stops in mid-line; all before this is read", number)
        stamp, *words = line.split()
        is_known = _WORDS.keys() >= set(words) or words in ([_LOST], [_BACK])
        if not (is_known and re.fullmatch(r"[0-9]{1,12}\.[0-9]+", stamp)):
            raise source.error(f"{quoted(line.strip())} is damaged; delete this line", number)
        if float(stamp) < time:
            raise source.error("time goes backwards; keep each recording in its own file", number)
        time = float(stamp)
        coverage.end = time
        if words and lost_at is not None:  # any word ends a gap, but a time alone does not
            coverage.gaps[lost_at] = time
            lost_at = None
        if words == [_LOST]:
            lost_at = time
            coverage.add_gap(lost_at)
            source.remark(_NOT_LISTENING)
            yield GAP
        elif words and words != [_BACK]:
            if may_join and time < JOINING:
                yield JOINED
            may_join = False
            for word in words:
                byte, error = _WORDS[word]
                yield Block(byte, time, error)
