"""The role `genisys`: a unit that runs the program in logic.gtb.

This joins the core's `Unit` to the carrier's ports, word boards and LEDs, and to the *journal*,
which is the record that `sparecard status` reads. None of it runs in an interrupt. Interrupts only
wake the service loop, which makes every call.

A *word* is the 16 inputs or outputs of one word board. The *table* is the compiled program.
"""

import gc
import sys

import archive
from sparecard_core import ConfigError
from sparecard_core.genisys.executive import Executive
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import FILE_NAME, Table
from sparecard_core.genisys.unit import Unit
from sparecard_core.scheduler import Scheduler

# Free the garbage of the imports above. The modules below then fill the gaps that it leaves, and
# the table finds room in one piece.
gc.collect()
# ruff: noqa: E402
from sparecard_pico.clock import ticks_us
from sparecard_pico.faceplate import SIGNALS, Faceplate, note_changes
from sparecard_pico.keyed_port import KeyedPort
from sparecard_pico.service import Service
from sparecard_pico.word_boards import WordBoards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from sparecard_core.journal import Journal

_TICK_US = 4000  # between wakings: half the time in which a port's FIFO fills at 9600 baud
_WORD_BYTES = 2
_FIRST_OUTPUT = 0  # the place of the outputs in the journal
_FROM_END = 2  # for `seek`
_START_UP_MODULES = (".card_file", ".pins", ".pio.keyed", ".settings", ".table", ".word_boards")


class _FileSlices:
    """An open file that can be sliced like bytes, so that `Table` need not hold all of it."""

    def __init__(self, file: "BinaryIO") -> None:
        self._file = file

    def __len__(self) -> int:
        return self._file.seek(0, _FROM_END)

    def __getitem__(self, span: slice) -> bytes:
        self._file.seek(span.start)
        return self._file.read(span.stop - span.start)


def _load_table() -> Table:
    """Read the card's program, or raise ConfigError if it is missing or damaged."""
    try:
        with open(FILE_NAME, "rb") as file:
            return Table(_FileSlices(file))
    except OSError:
        raise ConfigError("it has no program: install one with --program") from None


def _release_start_up_code() -> None:
    """Give back to the heap the code that only start-up needs. No class of ours is built later.

    That is the globals of _START_UP_MODULES, the `__init__` of each class in our other modules, and
    the methods that only those call. A method is set to None, because `del` would not free it.
    """
    for name, module in sys.modules.items():
        if name.endswith(_START_UP_MODULES):
            module.__dict__.clear()
        elif name.startswith("sparecard_"):
            for value in module.__dict__.values():
                if isinstance(value, type) and "__init__" in value.__dict__:
                    value.__init__ = None  # type: ignore[misc]
    for owner, method in (
        (Executive, "_invalidate_inputs"),
        (Executive, "_queue_all"),
        (Genisys, "_start_journal"),
        (Service, "keep_journal"),
        (Settings, "baud_rates"),
        (Settings, "boards"),
        (Table, "timer_rows"),
    ):
        setattr(owner, method, None)


class Genisys:
    """A unit on its carrier.

    `journal.words` is a bytearray, in spite of its name. It has these bytes, in order:

        2 for each output word    as its board is driven
        2 for each input word     as it was last scanned
        1 for each station        1 while that is on line
        1 for each station        the CRC seed that it was found to use
        1                         the CRC seed of the unit's own master
    """

    def __init__(self, settings: Settings) -> None:
        self._faceplate = Faceplate(_TICK_US)
        self._service = self._faceplate.service
        archive.unmount()  # every module is loaded, and the table needs the room
        table = _load_table()
        self._boards = WordBoards(*settings.boards(table))
        unit = Unit(table, settings, ticks_us())
        self._unit = unit
        # The slave port is first, as the more urgent: its master is waiting for each reply.
        ports = ("SLAVE", unit.slave_port), ("MASTER", unit.master_port)
        # A port that the program does not use is None.
        self._ports = [KeyedPort(name, port, ending=port.ending()) for name, port in ports if port]
        self._scheduler = Scheduler(unit, self._boards, self._ports, ticks_us())
        self._journal = self._start_journal(settings)

    def _start_journal(self, settings: Settings) -> "Journal":
        """Make the journal, with the unit's fixed facts and its error counters."""
        unit = self._unit
        table = unit.table
        boards = self._boards
        facts: dict[str, object] = {
            "program": table.name,
            "check": table.check,
            "outputs": len(boards.outputs),
            "inputs": len(boards.inputs),
            "stations": [station.address for station in table.remotes],
            "crc_seeds": [settings.crc_seed, settings.other_seed],
        }
        tallies = []  # each with the prefix of its counters' names
        if unit.slave and unit.slave_port:
            facts.update(station=unit.slave.address, slave_baud=unit.slave_port.baud)
            tallies.append(("slave port ", unit.slave.errors))
        if unit.master and unit.master_port:
            facts["master_baud"] = unit.master_port.baud
            tallies.append(("master port ", unit.master.errors))
        tallies += [("", boards.glitches), ("", unit.outbox.errors)]
        # As in the class's table, each word and each station has two bytes, and one more ends it.
        size = 2 * (len(boards.outputs) + len(boards.inputs) + len(table.remotes)) + 1
        signals = SIGNALS + ("RESTLESS",)  # the stored name for logic that is oscillating
        return self._service.keep_journal(
            self._show_and_record, signals, bytearray(size), facts, tallies
        )

    def run(self) -> None:
        """Start the ports' receivers, and serve for ever."""
        self._service.in_rack = self._boards.fitted
        for port in self._ports:
            port.listen()
        self._service.run(self._scheduler.poll, pacer=self._scheduler)

    def _show_and_record(self) -> int:
        """Drive the alarm relay and the LEDs, update the journal, and return its signals as bits.

        The service loop calls this in each round of its housekeeping. Logic that is oscillating
        lights FAULT and opens the alarm contact.
        """
        unit = self._unit
        journal = self._journal
        self._scheduler.housekeeping_done(ticks_us())
        for port in self._ports:
            self._service.in_rack |= port.has_heard

        outputs = self._boards.outputs
        inputs = self._boards.inputs
        first_input = _WORD_BYTES * len(outputs)
        first_station = first_input + _WORD_BYTES * len(inputs)
        note_changes(journal, _FIRST_OUTPUT, outputs, _WORD_BYTES * len(outputs))
        note_changes(journal, first_input, inputs, _WORD_BYTES * len(inputs))
        if unit.master:
            stations = len(unit.master.on)
            note_changes(journal, first_station, unit.master.on, stations)
            note_changes(journal, first_station + stations, unit.master.seeds, stations)
        if unit.slave:  # its one seed, which is its master's, goes in the last byte
            journal.set_word(len(journal.words) - 1, unit.slave.seeds[0])

        signals = self._faceplate.show(
            unit.master_port_ok(), unit.slave_port_ok(), not unit.oscillating
        )
        if unit.oscillating:
            signals |= 1 << len(SIGNALS)  # RESTLESS, which comes after the faceplate's signals
        return signals


def run(settings: Settings) -> None:
    """Run the card for ever, as a unit or, if the settings ask for it, in the port test."""
    if settings.port_test:
        # Imported only here, so that it takes none of a working unit's heap.
        from sparecard_pico.genisys.port_test import PortTest

        PortTest(Faceplate(_TICK_US), _load_table(), settings).run()  # which never returns
    card = Genisys(settings)
    _release_start_up_code()
    card.run()
