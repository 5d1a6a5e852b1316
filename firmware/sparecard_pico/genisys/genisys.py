"""The role `genisys`: a unit that runs the program in logic.gtb."""

import gc
import sys

import archive
from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import FILE_NAME, Table
from sparecard_core.genisys.unit import Unit
from sparecard_core.scheduler import Scheduler

# The other modules then fill the gaps between those, which leaves the table room in one piece.
gc.collect()
# ruff: noqa: E402
from sparecard_pico.clock import ticks_us
from sparecard_pico.faceplate import SIGNALS, Faceplate, note_changes
from sparecard_pico.keyed_port import KeyedPort
from sparecard_pico.word_boards import WordBoards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_TICK_US = 4000  # half of what a port's FIFOs hold at 9600 baud
_START_UP_MODULES = (".card_file", ".pins", ".pio.keyed", ".settings", ".table", ".word_boards")


class _Slices:
    """A file, as `Table` wants it."""

    def __init__(self, file: "BinaryIO") -> None:
        self._file = file

    def __len__(self) -> int:
        return self._file.seek(0, 2)

    def __getitem__(self, span: slice) -> bytes:
        self._file.seek(span.start)
        return self._file.read(span.stop - span.start)


def _load_table() -> Table:
    try:
        with open(FILE_NAME, "rb") as file:
            return Table(_Slices(file))
    except OSError:
        raise ConfigError("it has no program: install one with --program") from None


def _release_start_up_code() -> None:
    """Give back to the heap the code that has done its work, for nothing is built in service."""
    for name, module in sys.modules.items():
        if name.endswith(_START_UP_MODULES):
            module.__dict__.clear()
        elif name.startswith("sparecard_"):
            for value in module.__dict__.values():
                if isinstance(value, type) and "__init__" in value.__dict__:
                    value.__init__ = None  # type: ignore[misc]  # `del` would not free it


class Genisys:
    """A unit on its carrier.

    Its journal's words are two bytes for each output word and each input word; a byte for each
    station, which is 1 while that is on line; and then a byte for the seed of each station, and
    one for that of its own master.
    """

    def __init__(self, settings: Settings) -> None:
        self._faceplate = Faceplate(_TICK_US)
        self._service = self._faceplate.service
        archive.unmount()
        table = _load_table()
        self._boards = WordBoards(*settings.boards(table))
        self._unit = unit = Unit(table, settings, ticks_us())

        ports = ("SLAVE", unit.slave_port), ("MASTER", unit.master_port)
        self._ports = [KeyedPort(name, port, 1, port.ending()) for name, port in ports if port]
        self._scheduler = Scheduler(unit, self._boards, self._ports, ticks_us())
        tallies = [(name.lower() + " port ", port.end.errors) for name, port in ports if port]
        facts: dict[str, object] = {
            "program": table.name,
            "check": table.check,
            "outputs": len(self._boards.outputs),
            "inputs": len(self._boards.inputs),
            "stations": [station.address for station in table.remotes],
            "crc_seeds": [settings.crc_seed, settings.other_seed],
        }
        if unit.slave and unit.slave_port:
            facts.update(station=unit.slave.address, slave_baud=unit.slave_port.baud)
        if unit.master_port:
            facts["master_baud"] = unit.master_port.baud
        words = bytearray(2 * (len(self._boards.outputs) + len(self._boards.inputs)))
        self._journal = self._service.keep_journal(
            self._observe,
            SIGNALS + ("RESTLESS",),
            words + bytes(2 * len(table.remotes) + 1),
            facts,
            tallies + [("", self._boards.glitches), ("", unit.outbox.errors)],
        )

    def run(self) -> None:
        self._service.in_rack = self._boards.fitted
        for port in self._ports:
            port.listen()
        self._service.run(self._scheduler.poll, pacer=self._scheduler)

    def _observe(self) -> int:
        unit, journal = self._unit, self._journal
        self._scheduler.housekeeping_done(ticks_us())
        for port in self._ports:
            self._service.in_rack |= port.has_heard
        outputs, inputs = self._boards.outputs, self._boards.inputs
        first_input, first_station = 2 * len(outputs), 2 * (len(outputs) + len(inputs))
        note_changes(journal, 0, outputs, first_input)
        note_changes(journal, first_input, inputs, 2 * len(inputs))
        if unit.master:
            stations = len(unit.master.on)
            note_changes(journal, first_station, unit.master.on, stations)
            note_changes(journal, first_station + stations, unit.master.seeds, stations)
        if unit.slave:
            journal.set_word(len(journal.words) - 1, unit.slave.seeds[0])
        shown = self._faceplate.show(
            unit.master_port_ok(), unit.slave_port_ok(), not unit.oscillating
        )
        return shown | unit.oscillating << len(SIGNALS)


def run(settings: Settings) -> None:
    if settings.port_test:
        from sparecard_pico.genisys.port_test import PortTest

        PortTest(Faceplate(_TICK_US), _load_table(), settings).run()
    card = Genisys(settings)
    _release_start_up_code()
    card.run()
