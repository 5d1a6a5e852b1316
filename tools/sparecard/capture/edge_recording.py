"""What `sparecard monitor` records from a tester: a VCD file with every edge of both pairs."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from vcd import VCDWriter

from sparecard.capture.blocks import PAIRS
from sparecard.capture.recording import new_file, time_of_day, writing_to

UNKNOWN = -1  # in place of a level, from where edges were dropped


class EdgeRecording:
    """Each pair is a wire of its own name, on which 1 is mark."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = VCDWriter(file, timescale="1 us", date=time_of_day())
        self._wires = [self._writer.register_var("tester", name, "wire", 1) for name in PAIRS]

    def write(self, changes: Sequence[Sequence[tuple[int, int]]], now_us: int) -> None:
        """Add each pair's times and levels. They go to the file at once, so a crash loses none."""
        of_each_pair = [
            [(time_us, pair, level) for time_us, level in own] for pair, own in enumerate(changes)
        ]
        with writing_to(self._file):
            for time_us, pair, level in heapq.merge(*of_each_pair, key=lambda change: change[0]):
                self._writer.change(self._wires[pair], time_us, "x" if level == UNKNOWN else level)
            self._writer.flush(now_us)


@contextmanager
def recording_edges_to(path: Path, force: bool = False) -> Iterator[EdgeRecording]:
    with new_file(path, force) as file:
        yield EdgeRecording(file)
