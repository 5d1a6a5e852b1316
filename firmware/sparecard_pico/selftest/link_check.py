"""Times a contact through to a relay, by way of the whole of a tester's link.

The link's TXD and RXD share a pad, so its relays follow its own contacts.
"""

from machine import Pin, Timer

from sparecard_core import Stopped
from sparecard_core.dam.alarms import SD_OK_US
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since
from sparecard_pico import pins
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import LOW, Fault, Scope, expect
from sparecard_pico.service import Service
from sparecard_pico.tester.carrier_guard import CarrierGuard
from sparecard_pico.tester.link_end import WORD_BITS, LinkEnd

_PINS = {"TXD": (19, 1, LOW), "RXD": (19, 1, LOW)}
_CHANGES = 6
_PATTERNS = (0x55, 0x2A)  # the contacts take these in turn, so that A0 moves at every change
_PERIOD_MS = 53  # between changes, which moves each to another part of a block on the line
_SETTLING_PERIODS = 2  # for the receiver to come into step, and to hear both words


class _Trial:
    """A run of the link, in which a timer works its contacts and notes its relays."""

    def __init__(self) -> None:
        fixture.wire(_PINS)
        self.service = Service(CarrierGuard(), SD_OK_US)
        self.link = LinkEnd(self.service, Settings())
        self.closed = bytearray(_CHANGES + 1)  # the contacts before each change, and at the end
        self.picked = bytearray(_CHANGES + 1)  # the relays' pins at those moments
        self._contacts = [Pin(pins.gpio("CONTACTS") + bit) for bit in range(WORD_BITS)]
        self._relays = [Pin(pins.gpio("RELAYS") + bit) for bit in range(WORD_BITS)]
        for contact in self._contacts:  # so that the Pico can close it, as a wire to 0 V would
            contact.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        self._period = -_SETTLING_PERIODS  # the timer counts this up; the first change is at 0

    def run(self) -> None:
        """Run the link until every change has been made, and has had a period to arrive."""
        timer = Timer(-1, period=_PERIOD_MS, callback=self._end_period, hard=True)
        try:
            self.service.run(self._poll)
        except Stopped:
            pass
        finally:
            timer.deinit()

    def _poll(self, now: int) -> bool:
        """Serve the link as a tester does, and end the service loop after the last period."""
        if self._period > _CHANGES:
            raise Stopped
        busy = self.link.poll(now)
        self.service.can_wait = True  # so that the watchdog is fed even if the transmitter fails
        return busy

    def _end_period(self, _: Timer) -> None:
        """Note the relays, and then make the next change to the contacts.

        This runs in a hard interrupt, so it may not allocate.
        """
        period = self._period
        self._period += 1
        if 0 <= period <= _CHANGES:
            for bit in range(WORD_BITS):
                self.picked[period] |= self._relays[bit].value() << bit
        if 0 <= period < _CHANGES:
            closed = _PATTERNS[period % 2]
            self.closed[period + 1] = closed
            for bit in range(WORD_BITS):
                is_closed = (closed >> bit) & 1
                self._contacts[bit].value(not is_closed)  # a closed contact is low


def contact_to_relay() -> float:
    """Return the longest time, in ms, that the relay A0 took to follow its contact."""
    trial = _Trial()
    contact = Scope("CONTACTS", machine=0)
    relay = Scope("RELAYS", machine=1)
    trial.run()
    for closed, picked in zip(trial.closed, trial.picked):  # noqa: B905 (no `strict` on a Pico)
        expect(f"the relays for the contacts {closed:07b}", f"{picked:07b}", f"{closed:07b}")
    changes = contact.edges()[1:]  # the contact began high, which a scope counts as an edge
    moves = relay.edges()
    if len(changes) != _CHANGES or len(moves) != _CHANGES:
        raise Fault(f"a relay moved {len(moves)} times for {len(changes)} changes of its contact")
    return max(since(changes[at], moves[at]) for at in range(_CHANGES)) / 1000
