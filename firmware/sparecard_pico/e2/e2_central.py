"""The role `e2-central`. Network 1 is on the master port, and network 2 on the slave port.

The *journal* is what `sparecard status` reads. Its words are bytes, which hold these in turn:

    PANEL_WORDS of 16 bits   the panel: the lamps, the status display, and a byte for each station
    2 of 16 bits             how many orders have been obeyed, and refused
    16 bits                  how many manual operations have finished
    32 bits                  the order for the latest of them
"""

from struct import pack_into

from sparecard_core.e2.central import Central
from sparecard_core.e2.panel import LAMPS_AT, STATIONS_AT
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.settings import PANEL_WORDS, Settings
from sparecard_pico.e2.e2_card import E2Card
from sparecard_pico.faceplate import SIGNALS, copy_words, note_changes
from sparecard_pico.keyed_port import KeyedPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.tally import Tally

_PORT_NAMES = ("MASTER", "SLAVE")  # by network

# Where each part of the journal's words begins, and their length, in bytes.
_STATIONS_OFFSET = 2 * STATIONS_AT
_COUNTS_OFFSET = 2 * PANEL_WORDS
_OPERATIONS_OFFSET = _COUNTS_OFFSET + 4
_JOURNAL_BYTES = _OPERATIONS_OFFSET + 6


class E2Central(E2Card):
    """The core's `Central`, joined to its ports, its panel's boards and the journal."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(outputs=settings.panel_boards, inputs=0)
        central = Central(self.profile, settings)
        self._central = central
        self.outputs = central.panel.words
        self._station_words = memoryview(central.panel.words)[STATIONS_AT:]
        self._ports_by_network: list[KeyedPort | None] = [None, None]  # None if it has no stations

        tallies: list[tuple[str, Tally]] = [("", central.errors), ("", self.boards.glitches)]
        for place, network in enumerate(central.networks):
            if network.stations:
                port = KeyedPort(_PORT_NAMES[place], network.port, LEVELS_PER_BIT)
                self._ports_by_network[place] = port
                self.ports.append(port)
                tallies.append((f"network {place + 1} ", network.errors))

        self.facts["networks"] = settings.networks()
        self.facts["last_switch"] = self.profile.which_switch.most("k")
        self.facts["last_pattern"] = self.profile.pattern.most("p")
        self._journal = self.service.keep_journal(
            self._observe,
            SIGNALS + ("ERROR", "BUSY"),
            bytearray(_JOURNAL_BYTES),
            self.facts,
            tallies,
            self.counting(central.obey),
        )

    def update(self, now: int) -> int:
        """Update the central with each port's DCD, and return how soon to call again, in µs."""
        first, second = self._ports_by_network
        first_carrier = first is not None and first.has_carrier()
        second_carrier = second is not None and second.has_carrier()
        return self._central.update(now, first_carrier, second_carrier)

    def _observe(self) -> int:
        """Bring the journal and the LEDs up to date, and return a bit for each signal."""
        self.note_housekeeping()
        central = self._central
        journal = self._journal
        # Only a change in a station's byte is an event. The rest is simply copied.
        copy_words(journal.words, 0, central.panel.words, _STATIONS_OFFSET)
        station_bytes = _COUNTS_OFFSET - _STATIONS_OFFSET
        note_changes(journal, _STATIONS_OFFSET, self._station_words, station_bytes)
        copy_words(journal.words, _COUNTS_OFFSET, self.counts, _OPERATIONS_OFFSET - _COUNTS_OFFSET)
        pack_into("<HI", journal.words, _OPERATIONS_OFFSET, central.finished, central.last_order)
        leds = self.faceplate.show(central.is_well(0), central.is_well(1), True)
        return leds | (central.panel.words[LAMPS_AT] << len(SIGNALS))


def run(settings: Settings) -> None:
    E2Central(settings).run()
