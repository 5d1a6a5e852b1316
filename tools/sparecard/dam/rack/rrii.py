"""The RRII at Yoker: an office that has two links to the field, and tests them all the time.

It sends its controls on the link *in use*, and the other is the *standby*. A message is an address
block and a data block of seven bits. An address is a card's identity, and one bit for its word.

Each link owns one test bit, and both bits are in the *test word*. Once a major cycle a link takes
its *turn*: it sends the opposite of what it last proved, and is good if the field's inverse comes
back on that same link before its next turn. The other link carries the bit as it was last proved,
so it can never pass a test that is not its own. The two turns are a quarter of a cycle apart for
the same reason.

Under local control the field loops each link back. The *echo* of a test then proves the link.

    state      event                                               next state
    unproved   its test bit comes back                             good
    unproved   its turn comes with the test bit still out          failed
    good       its turn comes with the test bit still out          failed, or retired if the site's
                                                                   links do not recover
    failed     its test bit comes back                             good
    retired    any                                                 retired

When the link in use is failed or retired and the other is good, they change places.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

from sparecard.dam.addresses import locate_bit
from sparecard.dam.site import BITS, Site, Yoker
from sparecard.sim import uart
from sparecard.sim.clock import MS, Clock
from sparecard.sim.line import BIT, Line
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam import blocks
from sparecard_core.dam.receiver import BlockReceiver
from sparecard_core.dam.settings import Settings, inversion

_ODD_PARITY = False  # it is even both ways
_HEARD_AFTER = 21 * BIT // 2  # from the start of a block to the middle of its stop bit
_ECHO_TOLERANCE = BIT // 4  # how nearly a block must be in time with our own to be its echo
_MAX_SMALL_BUS = 20  # cards; a larger bus has less time to spare for changes


class YokerLink:
    """One of the RRII's two links, and how its tests are going. The module lists its states."""

    def __init__(self, controls: Line, indications: Line, mask: int, settings: Settings) -> None:
        self.controls = controls
        self.indications = indications
        self.mask = mask  # of its test bit, in the test word
        self.ok = Wire()  # on in the state good
        self.in_use = Wire()
        self.receiver = BlockReceiver(_ODD_PARITY, settings)  # of its indications
        self.proved = 0  # its test bit, 0 or `mask`, as it was in the last test that passed
        self.testing: int | None = None  # its test bit as it is sent, until it comes back
        self.failed = False  # in the states failed and retired
        self.retired = False  # in the state retired, which a passed test does not end


class Rrii:
    """A model of the RRII, which starts at once. `pairs` has each link's two lines."""

    def __init__(
        self, clock: Clock, site: Site, yoker: Yoker, pairs: Sequence[tuple[Line, Line]]
    ) -> None:
        # By card, the 14 bits that it sends and the 14 that it has received.
        self.controls = {card: [Wire() for _ in BITS] for card in site.controls.cards}
        self.indications = {card: [Wire() for _ in BITS] for card in site.indications.cards}
        self.local = Wire()  # on while echoes show that the field is under local control
        self._clock = clock
        self._yoker = yoker
        self._settings = Settings(site.settings)
        self._inversion = inversion(self._settings.closed_bit)  # between a word and its block
        word_a_bit = self._settings.word_a_bit
        self._control_words = _by_address(self.controls, word_a_bit)
        self._indication_words = _by_address(self.indications, word_a_bit)
        test_bits = [locate_bit(card, index, word_a_bit) for card, index in yoker.test_places()]
        self._test_word, _ = test_bits[0]  # its address, which both bits share
        self.links = [
            YokerLink(controls, indications, mask=1 << bit, settings=self._settings)
            for (controls, indications), (_, bit) in zip(pairs, test_bits, strict=True)
        ]
        self._in_use = self.links[0]
        self._in_use.in_use.set(True)
        self._sending_on = self._in_use  # the link that the one transmitter is switched to
        self._tests_due: list[YokerLink] = []  # links whose test word has yet to be sent
        self._changed: dict[int, None] = {}  # the addresses of changed words, as a queue
        self._last_sent = (self._in_use, 0, 0)  # the link, address and data of the last message
        self._last_sent_at = 0  # when its data block began, by the clock

        self._start_sending()
        for number, link in enumerate(self.links):
            uart.UartReceiver(clock, link.indications.heard, partial(self._hear, link)).start()
            first_turn = number * yoker.major_cycle_ms * MS // 4
            clock.after(first_turn, partial(self._take_turn, link))

    def _start_sending(self) -> None:
        """Queue each control's word whenever it changes, and start the transmitter."""
        for address, wires in self._control_words.items():
            for wire in wires:
                watch(partial(self._queue_change, address), wire)
        txd = Wire(True)
        watch(lambda: self._sending_on.controls.sent.set(txd.on), txd)
        transmitter = uart.UartTransmitter(self._clock, txd, partial(next, self._frames()))
        # It is out of phase with the field, so that no block of the field's is taken for an echo.
        self._clock.after(_HEARD_AFTER // 2, transmitter.start)

    def _queue_change(self, address: int) -> None:
        self._changed[address] = None  # one that is waiting already keeps its place

    def _frames(self) -> Iterator[int]:
        """Yield frames for ever: any change first, and then a test or the scan's next word."""
        scan = cycle([(card << 1) | select for select in (0, 1) for card in self.controls])
        # This many other messages follow each change, so that no card can lose its SCAN OK.
        spacing = 1 if len(self.controls) <= _MAX_SMALL_BUS else 3
        owed = 0  # how many of those are still to go
        while True:
            owed = max(owed - 1, 0)
            if self._changed and not owed:
                owed = spacing
                oldest = next(iter(self._changed))
                yield from self._message(self._in_use, oldest)
            if self._tests_due:
                yield from self._message(self._tests_due.pop(0), self._test_word)
                continue
            address = next(scan)
            # While the standby's test is out, the test word in the scan would undo its bit.
            if address != self._test_word or not self._awaiting_standby():
                yield from self._message(self._in_use, address)

    def _awaiting_standby(self) -> bool:
        """Say whether the standby link's test bit is expected back. Only a good link's is."""
        link1, link2 = self.links
        standby = link2 if self._in_use is link1 else link1
        return standby.ok.on and standby.testing is not None

    def _message(self, link: YokerLink, address: int) -> Iterator[int]:
        """Yield the two frames of one word on a link. The word is read as its data block begins."""
        self._sending_on = link
        yield blocks.encode(blocks.ADDRESS_MARK | address, _ODD_PARITY)
        wires = self._control_words[address]
        data = sum(wire.on << bit for bit, wire in enumerate(wires))
        if address == self._test_word:
            data |= self._test_bits_for(link)
        if link is self._in_use:
            self._changed.pop(address, None)
        self._last_sent = (link, address, data)
        self._last_sent_at = self._clock.now
        yield blocks.encode(data ^ self._inversion, _ODD_PARITY)

    def _test_bits_for(self, link: YokerLink) -> int:
        """Return both test bits as one link sends them.

        Its own bit is the one under test, if there is one. Otherwise each is as it was last proved.
        """
        bits = 0
        for owner in self.links:
            if owner is link and owner.testing is not None:
                bits |= owner.testing
            else:
                bits |= owner.proved
        return bits

    def _take_turn(self, link: YokerLink) -> None:
        """Fail a link if its last test never came back, and begin its next."""
        if link.testing is not None:
            if link.ok.on and not self._yoker.links_recover:
                link.retired = True
            link.failed = True
            link.ok.set(False)
            self._change_over_if_failed()
        link.testing = link.proved ^ link.mask
        self._tests_due.append(link)
        self._clock.after(self._yoker.major_cycle_ms * MS, partial(self._take_turn, link))

    def _hear(self, link: YokerLink, frame: int, idle_us: int) -> None:
        """Take a frame from a link. If it ends a message, check any test and show the word."""
        if not link.receiver.hear(frame, idle_us):
            return
        address = link.receiver.address
        data = link.receiver.data ^ self._inversion
        lag = self._clock.now - self._last_sent_at - _HEARD_AFTER
        is_echo = (link, address, data) == self._last_sent and abs(lag) < _ECHO_TOLERANCE
        if address == self._test_word:
            self._test_word_came_back(link, data, is_echo)
        is_indication = link is self._in_use and not is_echo and not self.local.on
        if is_indication:
            for bit, wire in enumerate(self._indication_words[address]):
                wire.set(bool((data >> bit) & 1))

    def _test_word_came_back(self, link: YokerLink, data: int, is_echo: bool) -> None:
        """Pass a link's test if its bit is back: inverted by the field, or unchanged in an echo."""
        if is_echo:
            self.local.set(True)
        as_sent = data if is_echo else ~data
        if link.testing is None or (as_sent & link.mask) != link.testing:
            return
        link.proved = link.testing
        link.testing = None
        self.local.set(is_echo)
        link.failed = link.retired  # a pass makes a link good, unless it is retired
        link.ok.set(not link.retired)
        self._change_over_if_failed()

    def _change_over_if_failed(self) -> None:
        """Move the controls to a good link, if there is one and the link in use has failed."""
        good = [link for link in self.links if link.ok.on]
        if good and self._in_use.failed:
            self._in_use = good[0]
            for link in self.links:
                link.in_use.set(link is self._in_use)


def _by_address(cards: dict[int, list[Wire]], word_a_bit: int) -> dict[int, list[Wire]]:
    """Split each card's 14 wires into its two words, by address. Any other address has no wires."""
    words = defaultdict(list)
    for card, wires in cards.items():
        for index, wire in enumerate(wires):
            address, _ = locate_bit(card, index, word_a_bit)
            words[address].append(wire)
    return words
