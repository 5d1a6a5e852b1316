"""Records the lines, as their receivers hear them, in a VCD file. 1 is mark."""

import heapq
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from vcd import VCDWriter

from sparecard import registry
from sparecard.files.output import FileKind, Output
from sparecard.sim.clock import MS, US
from sparecard.sim.world import World

# Chips run one after another, so edges of different lines can come this far out of order.
_MOST_DISORDER = 5 * MS

# How a file begins if it is of a site's lines, or of the 64 pins of a probed bus. An analyser's
# has a date or a version first, and so has a recording from a tester.
_HEADER = re.compile(
    rb"""(
        \$timescale\ 1\ us\ \$end\s+ \$scope\ module\ (%b)\ \$end\s+
        (\$var\ wire\ 1\ \S+\ (\S+\.)?(controls|indications)\ \$end\s+)+
    |
        \$timescale\ 1\ ns\ \$end\s+ \$scope\ module\ rack\ \$end\s+
        (\$var\ wire\ 1\ \S+\ U[ac][0-9]+\ \$end\s+){64}
    )
    \$upscope\ \$end\s+ \$enddefinitions\ \$end\s+ \#0\s+ \$dumpvars
    |
    \$timescale\ 1\ us\ \$end\s+ \$enddefinitions\ \$end\s+ (\#[0-9]+\s+)? \Z  # a unit with no line
    """
    % "|".join(registry.NAMES).encode(),
    re.VERBOSE,
)
SIMULATED_VCD = FileKind("a VCD file that `sim` wrote", lambda old: bool(_HEADER.match(old)))


@contextmanager
def recording(link: World, path: Path, force: bool = False) -> Iterator[None]:
    """Record a site's lines in a file, for as long as the block lasts.

    Whatever ends the run, the file is whole up to that moment. `force` lets it replace a file of
    another kind.
    """
    with Output(path, SIMULATED_VCD, force).in_pieces() as file:
        recorder = _Recorder(link, VCDWriter(file, timescale="1 us", date=""))
        try:
            yield
        finally:
            recorder.close()


class _Recorder:
    """A watcher of every line of a site, which holds edges back so as to write them in order."""

    def __init__(self, world: World, writer: VCDWriter) -> None:
        self._world = world
        self._writer = writer
        self._edges: list[tuple[int, int, str, bool]] = []  # a heap of time, order, line and level
        self._order = itertools.count()  # keeps edges that come together in order
        self._written_us = 0  # the time of the last edge in the file, which must never go back
        self._variables = {}  # the file's, by the name of the line
        self._watchers = {name: partial(self._edge, name) for name in world.lines}
        for name, line in world.lines.items():
            level = int(line.heard.on)
            self._variables[name] = writer.register_var(world.system, name, "wire", 1, level)
            line.heard.watchers.append(self._watchers[name])

    def close(self) -> None:
        """Stop watching, write the edges that are held back, and end the file at the present."""
        for name, line in self._world.lines.items():
            line.heard.watchers.remove(self._watchers[name])
        now = self._world.clock.now
        self._write_until(now + _MOST_DISORDER)  # a chip's edges may be ahead of the clock
        self._writer.close(max(now // US, self._written_us))

    def _edge(self, name: str) -> None:
        """Hold a line's new edge, and write those that are too old for any to come before them."""
        now = self._world.clock.now
        mark = self._world.lines[name].heard.on
        heapq.heappush(self._edges, (now, next(self._order), name, mark))
        self._write_until(now - _MOST_DISORDER)

    def _write_until(self, end: int) -> None:
        while self._edges and self._edges[0][0] <= end:
            when, _, name, mark = heapq.heappop(self._edges)
            self._written_us = max(when // US, self._written_us)
            self._writer.change(self._variables[name], self._written_us, int(mark))
