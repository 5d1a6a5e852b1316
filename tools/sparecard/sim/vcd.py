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
_DISORDER = 5 * MS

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
    """Whatever ends the run, the file is whole up to that moment."""
    with Output(path, SIMULATED_VCD, force).in_pieces() as file:
        recorder = _Recorder(link, VCDWriter(file, timescale="1 us", date=""))
        try:
            yield
        finally:
            recorder.close()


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
