"""The role `e2-central`. Network 1 is on the master port, and network 2 on the slave port.

The *panel* is the central's indicators, which its output boards drive in *words* of 16 bits.

The *journal* is what `sparecard status` reads. `journal.words` is a bytearray, in spite of its
name, and holds these in turn:

    bytes             content
    2 * PANEL_WORDS   the panel: the lamps, the status display, and a byte for each station
    2 + 2             how many orders have been obeyed, and refused
    2                 how many manual operations have finished
    4                 the order for the latest of them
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

# The networks' places in `Central.networks`, and their ports in that order.
_NETWORK_1 = 0
_NETWORK_2 = 1
_PORT_NAMES = ("MASTER", "SLAVE")

# Where each part of the table above begins, and the sizes of the counts and of the whole, in bytes.
_PANEL_OFFSET = 0
_STATIONS_OFFSET = 2 * STATIONS_AT  # within the panel
_COUNTS_OFFSET = 2 * PANEL_WORDS
_COUNTS_BYTES = 4
_OPERATIONS_OFFSET = _COUNTS_OFFSET + _COUNTS_BYTES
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
        # The largest numbers that fit the profile's fields `k`, a switch, and `p`, a pattern.
        self.facts["last_switch"] = self.profile.which_switch.most("k")
        self.facts["last_pattern"] = self.profile.pattern.most("p")
        self._journal = self.service.keep_journal(
            self._show_and_record,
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

    def _show_and_record(self) -> int:
        """Drive the alarm relay and the LEDs, update the journal, and return its signals as bits.

        The service loop calls this in each round of its housekeeping.
        """
        self.note_housekeeping()
        central = self._central
        journal = self._journal
        # Only a change in a station's byte is an event. The rest is simply copied.
        copy_words(journal.words, _PANEL_OFFSET, central.panel.words, _STATIONS_OFFSET)
        station_bytes = _COUNTS_OFFSET - _STATIONS_OFFSET
        note_changes(journal, _STATIONS_OFFSET, self._station_words, station_bytes)
        copy_words(journal.words, _COUNTS_OFFSET, self.counts, _COUNTS_BYTES)
        pack_into("<HI", journal.words, _OPERATIONS_OFFSET, central.finished, central.last_order)

        healthy = True  # a station that fails puts its port's LED out, but is no fault of this card
        shown = self.faceplate.show(
            central.is_well(_NETWORK_1), central.is_well(_NETWORK_2), healthy
        )
        return shown | (central.panel.words[LAMPS_AT] << len(SIGNALS))


def run(settings: Settings) -> None:
    """Run an E2 central for good."""
    E2Central(settings).run()
