"""The RRII at Yoker: an office that has two links to the field, and tests them all the time.

Each link owns one test bit. Once a major cycle it sends the opposite of what it last proved, and is
good if the field's inverse comes back on that same link before its next turn. The other link
carries the bit as it was last proved, so it can never pass a test that is not its own. The two
turns are a quarter of a cycle apart for the same reason.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

from sparecard.dam.site import BITS, Site, Yoker
from sparecard.sim import uart
from sparecard.sim.clock import MS, Clock
from sparecard.sim.line import BIT, Line
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam import blocks
from sparecard_core.dam.receiver import BlockReceiver
from sparecard_core.dam.settings import Settings, inversion

_ODD = False
_HEARD_AFTER = 21 * BIT // 2  # from the start of a block to the middle of its stop bit


class YokerLink:
    def __init__(self, controls: Line, indications: Line, mask: int, settings: Settings) -> None:
        self.controls = controls
        self.indications = indications
        self.mask = mask  # of its test bit, in the test word
        self.ok, self.in_use = Wire(), Wire()
        self.receiver = BlockReceiver(_ODD, settings)
        self.proved = 0
        self.testing: int | None = None  # the test bit as it is sent, until it comes back
        self.failed = False
        self.retired = False


class Rrii:
    def __init__(
        self, clock: Clock, site: Site, yoker: Yoker, pairs: Sequence[tuple[Line, Line]]
    ) -> None:
        self.controls = {n: [Wire() for _ in BITS] for n in site.controls.cards}
        self.indications = {n: [Wire() for _ in BITS] for n in site.indications.cards}
        self.local = Wire()  # its words are coming back as they went
        self._clock = clock
        self._yoker = yoker
        self._settings = settings = Settings(site.settings)
        self._inversion = inversion(settings.closed_bit)
        places = yoker.test_places()
        self._test_word = self._address(*places[0])
        self.links = [
            YokerLink(*pair, 1 << bit % 7, settings)
            for pair, (_, bit) in zip(pairs, places, strict=True)
        ]
        self._in_use = self._sending_on = self.links[0]
        self._in_use.in_use.set(True)
        self._tests_due: list[YokerLink] = []
        self._changed: dict[int, None] = {}  # a queue of addresses
        self._last_sent = (self._in_use, 0, 0, 0)  # link, address, data, and when the data began

        for card, wires in self.controls.items():
            for bit, wire in enumerate(wires):
                watch(partial(self._changed.setdefault, self._address(card, bit)), wire)
        txd = Wire(True)
        watch(lambda: self._sending_on.controls.sent.set(txd.on), txd)
        transmitter = uart.UartTransmitter(clock, txd, self._frames().__next__)
        clock.after(_HEARD_AFTER // 2, transmitter.start)  # out of phase with the field's blocks
        for number, link in enumerate(self.links):
            uart.UartReceiver(clock, link.indications.heard, partial(self._hear, link)).start()
            clock.after(number * yoker.major_cycle_ms * MS // 4, partial(self._take_turn, link))

    def _address(self, card: int, bit: int) -> int:
        return card << 1 | bit // 7 ^ self._settings.word_a_bit

    def _word(self, cards: dict[int, list[Wire]], address: int) -> list[Wire]:
        first = 7 * (address & 1 ^ self._settings.word_a_bit)
        return cards.get(address >> 1, [])[first : first + 7]

    def _frames(self) -> Iterator[int]:
        scan = cycle([card << 1 | select for select in (0, 1) for card in self.controls])
        # So many other messages follow each change, that no card can lose its SCAN OK.
        spacing, owed = (1 if len(self.controls) <= 20 else 3), 0
        while True:
            owed = max(owed - 1, 0)
            if self._changed and not owed:
                owed = spacing
                yield from self._message(self._in_use, next(iter(self._changed)))
            if self._tests_due:
                yield from self._message(self._tests_due.pop(0), self._test_word)
            elif (address := next(scan)) != self._test_word or not self._awaiting_standby():
                yield from self._message(self._in_use, address)

    def _awaiting_standby(self) -> bool:
        """If so, the test word stays out of the scan, where it would undo the standby's bit."""
        standby = self.links[self._in_use is self.links[0]]
        return standby.ok.on and standby.testing is not None

    def _message(self, link: YokerLink, address: int) -> Iterator[int]:
        self._sending_on = link
        yield blocks.encode(blocks.ADDRESS_MARK | address, _ODD)
        data = sum(wire.on << bit for bit, wire in enumerate(self._word(self.controls, address)))
        if address == self._test_word:
            for owner in self.links:
                data |= owner.proved if owner is not link or link.testing is None else link.testing
        if link is self._in_use:
            self._changed.pop(address, None)
        self._last_sent = (link, address, data, self._clock.now)
        yield blocks.encode(data ^ self._inversion, _ODD)

    def _take_turn(self, link: YokerLink) -> None:
        if link.testing is not None:
            link.retired = link.retired or (link.ok.on and not self._yoker.links_recover)
            link.failed = True
            link.ok.set(False)
            self._choose()
        link.testing = link.proved ^ link.mask
        self._tests_due.append(link)
        self._clock.after(self._yoker.major_cycle_ms * MS, partial(self._take_turn, link))

    def _hear(self, link: YokerLink, frame: int, idle_us: int) -> None:
        if not link.receiver.hear(frame, idle_us):
            return
        address, data = link.receiver.address, link.receiver.data ^ self._inversion
        *message, began = self._last_sent
        looped = message == [link, address, data]
        looped = looped and abs(self._clock.now - began - _HEARD_AFTER) < BIT // 4
        if address == self._test_word:
            self._test_word_came_back(link, data, looped)
        if link is self._in_use and not (looped or self.local.on):
            for bit, wire in enumerate(self._word(self.indications, address)):
                wire.set(bool(data >> bit & 1))

    def _test_word_came_back(self, link: YokerLink, data: int, looped: bool) -> None:
        if looped:
            self.local.set(True)
        if link.testing is not None and (data if looped else ~data) & link.mask == link.testing:
            link.proved, link.testing = link.testing, None
            self.local.set(looped)
            link.failed = link.retired
            link.ok.set(not link.retired)
            self._choose()

    def _choose(self) -> None:
        good = [link for link in self.links if link.ok.on]
        if good and self._in_use.failed:
            self._in_use = good[0]
            for link in self.links:
                link.in_use.set(link is self._in_use)
