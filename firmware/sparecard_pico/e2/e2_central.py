"""The role `e2-central`. Network 1 is on the master port, and network 2 on the slave port."""

from struct import pack_into

from sparecard_core.e2.central import Central
from sparecard_core.e2.panel import STATIONS_AT
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.settings import PANEL_WORDS, Settings
from sparecard_pico.e2.e2_card import E2Card
from sparecard_pico.faceplate import SIGNALS, copy_words, note_changes
from sparecard_pico.keyed_port import KeyedPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.tally import Tally

_NAMES = ("MASTER", "SLAVE")


class E2Central(E2Card):
    """Its journal's words are the panel's; then, of 16 bits each, the counts of orders, the count
    of finished operations, and the two halves of the last order."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.panel_boards, 0)
        self._central = central = Central(self.profile, settings)
        self.outputs = central.panel.words
        self._by_network: list[KeyedPort | None] = [None, None]
        tallies: list[tuple[str, Tally]] = [("", central.errors), ("", self.boards.glitches)]
        for place, network in enumerate(central.networks):
            if network.stations:
                port = self._by_network[place] = KeyedPort(
                    _NAMES[place], network.port, LEVELS_PER_BIT
                )
                self.ports.append(port)
                tallies.append((f"network {place + 1} ", network.errors))
        self.facts["networks"] = settings.networks()
        self.facts["last_switch"] = self.profile.which_switch.most("k")
        self.facts["last_pattern"] = self.profile.pattern.most("p")
        self._stations = memoryview(central.panel.words)[STATIONS_AT:]
        self._journal = self.service.keep_journal(
            self._observe,
            SIGNALS + ("ERROR", "BUSY"),
            bytearray(2 * (PANEL_WORDS + 5)),
            self.facts,
            tallies,
            self.counting(central.obey),
        )

    def update(self, now: int) -> int:
        first, second = self._by_network
        return self._central.update(
            now,
            first is not None and first.has_carrier(),
            second is not None and second.has_carrier(),
        )

    def _observe(self) -> int:
        self.note_housekeeping()
        central, journal = self._central, self._journal
        copy_words(journal.words, 0, central.panel.words, 2 * STATIONS_AT)
        note_changes(journal, 2 * STATIONS_AT, self._stations, 2 * (PANEL_WORDS - STATIONS_AT))
        copy_words(journal.words, 2 * PANEL_WORDS, self.counts, 4)
        pack_into("<HI", journal.words, 2 * PANEL_WORDS + 4, central.finished, central.last_order)
        shown = self.faceplate.show(central.is_well(0), central.is_well(1), True)
        return shown | central.panel.words[0] << len(SIGNALS)


def run(settings: Settings) -> None:
    E2Central(settings).run()
