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
    """A VCD file that is being written, with a wire for each pair, on which 1 is mark."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = VCDWriter(file, timescale="1 us", date=time_of_day())
        self._wires = [self._writer.register_var("tester", name, "wire", 1) for name in PAIRS]
        self._opened_at_us = 0  # the start of the tester's clock, on the recording's
        self._is_lost = False  # the tester is away, from `lose` until `resume`
        self._written_to_us = 0  # the latest time in the file

    def write(self, changes: Sequence[Sequence[tuple[int, int]]], now_us: int) -> None:
        """Add each pair's changes to the file at once, so that a crash loses none.

        A change is a time and a level. Times, like `now_us`, are in µs on the tester's clock.
        """
        of_each_pair = [
            [(self._opened_at_us + time_us, pair, level) for time_us, level in pair_changes]
            for pair, pair_changes in enumerate(changes)
        ]
        with writing_to(self._file):
            for time_us, pair, level in heapq.merge(*of_each_pair, key=lambda change: change[0]):
                self._writer.change(self._wires[pair], time_us, "x" if level == UNKNOWN else level)
        self._flush(self._opened_at_us + now_us)

    def lose(self, now: float) -> None:
        """Note that the tester has gone, so that neither pair's level is known."""
        self._is_lost = True
        with writing_to(self._file):
            for wire in self._wires:
                self._writer.change(wire, self._written_to_us, "x")
        self.keep_time(now)

    def resume(self, now: float) -> None:
        """Note that the tester is back, with a clock that starts now."""
        self._is_lost = False
        self._opened_at_us = max(round(now * 1e6), self._written_to_us)

    def keep_time(self, now: float) -> None:
        """Note the time while the tester is away. At other times `write` does so."""
        if self._is_lost:
            self._flush(max(round(now * 1e6), self._written_to_us))

    def _flush(self, now_us: int) -> None:
        self._written_to_us = now_us
        with writing_to(self._file):
            self._writer.flush(now_us)


@contextmanager
def recording_edges_to(path: Path, force: bool = False) -> Iterator[EdgeRecording]:
    """Record a tester's edges to a file, which without `force` must be new or empty."""
    with new_file(path, force) as file:
        yield EdgeRecording(file)
