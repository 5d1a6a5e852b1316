"""Records the lines, as their receivers hear them, in a VCD file. 1 is mark."""

import heapq
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from vcd import VCDWriter

from sparecard.errors import InputError
from sparecard.sim.clock import MS, US
from sparecard.sim.world import World

# Chips run one after another, so edges of different lines can come this far out of order.
_DISORDER = 5 * MS


@contextmanager
def recording(link: World, path: Path) -> Iterator[None]:
    """Whatever ends the run, the file is whole up to that moment."""
    try:
        with path.open("w", encoding="ascii") as file:
            recorder = _Recorder(link, VCDWriter(file, timescale="1 us", date=""))
            try:
                yield
            finally:
                recorder.close()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", str(path)) from None


class _Recorder:
    def __init__(self, link: World, writer: VCDWriter) -> None:
        self._link = link
        self._writer = writer
        self._edges: list[tuple[int, int, str, bool]] = []
        self._order = itertools.count()
        self._written = 0
        self._wires = {}
        self._watchers = {name: partial(self._edge, name) for name in link.lines}
        for name, line in link.lines.items():
            self._wires[name] = writer.register_var(
                link.system, name, "wire", 1, int(line.heard.on)
            )
            line.heard.watchers.append(self._watchers[name])

    def close(self) -> None:
        for name, line in self._link.lines.items():
            line.heard.watchers.remove(self._watchers[name])
        self._write_until(self._link.clock.now + _DISORDER)
        self._writer.close(max(self._link.clock.now // US, self._written))

    def _edge(self, name: str) -> None:
        now = self._link.clock.now
        heapq.heappush(self._edges, (now, next(self._order), name, self._link.lines[name].heard.on))
        self._write_until(now - _DISORDER)

    def _write_until(self, end: int) -> None:
        while self._edges and self._edges[0][0] <= end:
            when, _, name, mark = heapq.heappop(self._edges)
            self._written = max(when // US, self._written)
            self._writer.change(self._wires[name], self._written, int(mark))
