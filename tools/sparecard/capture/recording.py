"""What `sparecard monitor` records: a line of text for each batch of blocks that the port gave.

    sparecard recording, format 1, controls, 2026-01-05T09:30:00+00:00
    0.016 C0 00
    0.032 C2 ?05 break

A time is in seconds. `?` marks a parity or framing error.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TextIO

from sparecard.capture.blocks import BREAK, SPOILT, Block
from sparecard.capture.source import Source
from sparecard.errors import InputError, quoted
from sparecard.files.output import FileKind, Output

FORMAT = 1
GENISYS = "genisys"  # in place of a DAM line's name
RECORDING = FileKind("a recording")

_WORDS: dict[str, tuple[int, str | None]] = {
    **{f"{byte:02X}": (byte, None) for byte in range(256)},
    **{f"?{byte:02X}": (byte, SPOILT) for byte in range(256)},
    "break": (0, BREAK),
}
_SPELLINGS = {meaning: word for word, meaning in _WORDS.items()}


class Recorder:
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, blocks: list[Block]) -> None:
        """Blocks that came together. They go to the file at once, so a crash loses none."""
        if blocks:
            words = " ".join(_SPELLINGS[block.byte, block.error] for block in blocks)
            self.say(f"{blocks[0].time:.3f} {words}")

    def say(self, line: str) -> None:
        with writing_to(self._file):
            print(line, file=self._file, flush=True)


@contextmanager
def recording_to(path: Path, line: str, force: bool = False) -> Iterator[Recorder]:
    heading = f"sparecard recording, format {FORMAT}, {line}, {time_of_day()}\n"
    with new_file(path, force, heading) as file:
        yield Recorder(file)


def new_file(path: Path, force: bool = False, heading: str = "") -> AbstractContextManager[TextIO]:
    """Open a file to record to. Without `force`, it must be new or empty."""
    return Output(path, RECORDING, force).growing(heading)


@contextmanager
def writing_to(file: TextIO) -> Iterator[None]:
    """Explain any failure to add to a recording."""
    try:
        yield
    except OSError as error:
        cause = f"cannot go on recording: {error.strerror}; what is there can be decoded"
        raise InputError(cause, str(file.name)) from None


def time_of_day() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


def read_header(source: Source) -> tuple[str, str]:
    """Whether it is of the controls, the indications or a GENISYS line, and when it began."""
    header = next(source.lines(), (1, ""))[1]
    found = re.match(
        r"sparecard recording, format (\d{1,9}), (controls|indications|genisys), ([ -~]*)", header
    )
    if not found:
        raise source.error("this is not the first line of a recording", 1)
    if int(found[1]) != FORMAT:
        raise source.error(f"this sparecard reads format {FORMAT}; install a newer one", 1)
    return found[2], found[3][:40]


def recorded_blocks(source: Source) -> Iterator[Block]:
    time = 0.0
    for number, line in source.lines():
        if number == 1 or not line.strip():
            continue
        if not line.endswith("\n"):
            raise source.error("the recording stops in mid-line; all before this is read", number)
        stamp, *words = line.split()
        if not re.fullmatch(r"[0-9]{1,12}\.[0-9]+", stamp) or not _WORDS.keys() >= set(words):
            raise source.error(f"{quoted(line.strip())} is damaged; delete this line", number)
        if float(stamp) < time:
            raise source.error("time goes backwards; keep each recording in its own file", number)
        time = float(stamp)
        for word in words:
            byte, error = _WORDS[word]
            yield Block(byte, time, error)
