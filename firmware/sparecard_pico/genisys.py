"""The role `genisys`: a unit that runs the program in logic.gtb."""

import gc

from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import FILE_NAME, Table
from sparecard_core.genisys.unit import Unit
from sparecard_core.ticks import since
from sparecard_pico.clock import ticks_us
from sparecard_pico.faceplate import SIGNALS, Faceplate, note_changes
from sparecard_pico.keyed_port import KeyedPort
from sparecard_pico.word_boards import WordBoards

_TICK_US = 4000  # half of what a transmitter's FIFO holds at 9600 baud
_SCAN_US = 18_000  # which is every fifth tick
_LONGEST_PAUSE_US = 50_000


def _load_table() -> Table:
    try:
        with open(FILE_NAME, "rb") as file:
            return Table(file.read())
    except OSError:
        raise ConfigError("it has no program: install one with --program") from None


class Genisys:
    def __init__(self, settings: Settings) -> None:
        self._faceplate = Faceplate(_TICK_US)
        self._service = self._faceplate.service
        table = _load_table()
        self._boards = WordBoards(*settings.boards(table))
        self._updated_at = self._scanned_at = ticks_us()
        self._unit = unit = Unit(table, settings, self._updated_at)
        self._pause = 0
        self._take_inputs()

        ports = ("SLAVE", unit.slave_port), ("MASTER", unit.master_port)
        self._ports = [KeyedPort(name, port) for name, port in ports if port]
        tallies = [(name.lower() + " port ", port.end.errors) for name, port in ports if port]
        facts: dict[str, object] = {
            "program": table.name,
            "check": table.check,
            "outputs": len(self._boards.outputs),
            "inputs": len(self._boards.inputs),
            "stations": [station.address for station in table.remotes],
        }
        if unit.slave and unit.slave_port:
            facts.update(station=unit.slave.address, slave_baud=unit.slave_port.baud)
        if unit.master_port:
            facts["master_baud"] = unit.master_port.baud
        gc.collect()
        facts.update(heap_free=gc.mem_free(), heap_used=gc.mem_alloc())
        words = bytearray(2 * (len(self._boards.outputs) + len(self._boards.inputs)))
        self._journal = self._service.keep_journal(
            self._observe,
            SIGNALS + ("RESTLESS",),
            words + bytes(len(table.remotes)),
            facts,
            tallies + [("", self._boards.glitches)],
        )

    def run(self) -> None:
        self._service.in_rack = self._boards.fitted
        for port in self._ports:
            port.listen()
        self._service.run(self._poll)

    def _poll(self, now: int) -> bool:
        """Each call does one long job at most, so that the ports are never left for long."""
        news = False
        for port in self._ports:
            news = port.serve(now) or news
        if news:
            self._pause = 0
        unit = self._unit
        if unit.outputs_moved:
            self._put_outputs()
        elif since(self._scanned_at, now) >= _SCAN_US:
            self._scanned_at = now
            if self._boards.scan():
                self._take_inputs()
        elif since(self._updated_at, now) >= self._pause:
            self._updated_at = now
            self._pause = min(unit.update(now), _LONGEST_PAUSE_US)
            for port in self._ports:
                port.send(now)
            return not self._pause or unit.outputs_moved
        else:
            return False
        return True

    def _take_inputs(self) -> None:
        inputs = self._boards.inputs
        for word in range(len(inputs)):
            self._unit.set_word(word, inputs[word])
        self._pause = 0

    def _put_outputs(self) -> None:
        outputs, unit = self._boards.outputs, self._unit
        for word in range(len(outputs)):
            outputs[word] = unit.outputs[word]
        self._boards.write()
        unit.outputs_moved = False

    def _observe(self) -> int:
        unit, journal = self._unit, self._journal
        for port in self._ports:
            self._service.in_rack |= port.has_heard
        outputs, inputs = self._boards.outputs, self._boards.inputs
        first_input, first_station = 2 * len(outputs), 2 * (len(outputs) + len(inputs))
        note_changes(journal, 0, outputs, first_input)
        note_changes(journal, first_input, inputs, 2 * len(inputs))
        if unit.master:
            note_changes(journal, first_station, unit.master.on, len(unit.master.on))
        shown = self._faceplate.show(unit.master_port_ok(), unit.slave_port_ok(), not unit.restless)
        return shown | unit.restless << len(SIGNALS)


def run(settings: Settings) -> None:
    Genisys(settings).run()
