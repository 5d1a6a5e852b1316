"""A contact through to a relay, by way of the whole of a tester's link."""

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
from sparecard_pico.tester.link_end import WORD_A, LinkEnd

_PINS = {"TXD": (19, 1, LOW), "RXD": (19, 1, LOW)}
_CHANGES = 6
_PERIOD_MS = 53  # which moves each change to another part of a block
_SETTLING_PERIODS = 2  # for the receiver to come into step, and to hear both words


class _Trial:
    """Works the link's contacts from a timer, and notes its relays before each change."""

    def __init__(self) -> None:
        fixture.wire(_PINS)
        self.service = Service(CarrierGuard(), SD_OK_US)
        self.link = LinkEnd(self.service, Settings())
        self.closed = bytearray(_CHANGES + 1)  # the contacts before each change, and at the end
        self.picked = bytearray(_CHANGES + 1)  # the relays' pins at those moments
        self._contacts = [Pin(pins.gpio("CONTACTS") + bit) for bit in range(7)]
        self._relays = [Pin(pins.gpio("RELAYS") + bit) for bit in range(7)]
        for contact in self._contacts:  # so that the Pico can close it, as a wire to 0 V would
            contact.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        self._period = -_SETTLING_PERIODS

    def run(self) -> None:
        timer = Timer(-1, period=_PERIOD_MS, callback=self._change, hard=True)
        try:
            self.service.run(self._poll)
        except Stopped:
            pass
        finally:
            timer.deinit()

    def _poll(self, now: int) -> bool:
        if self._period > _CHANGES:
            raise Stopped
        busy = self.link.poll(now)
        self.service.can_wait = True  # even with a transmitter that has failed
        return busy

    def _change(self, _: Timer) -> None:
        """This runs in a hard interrupt."""
        period = self._period
        self._period += 1
        if 0 <= period <= _CHANGES:
            for bit in range(7):
                self.picked[period] |= self._relays[bit].value() << bit
        if 0 <= period < _CHANGES:
            closed = self.closed[period + 1] = 0x55 ^ (WORD_A * (period & 1))
            for bit in range(7):
                self._contacts[bit].value(not (closed >> bit) & 1)


def contact_to_relay() -> float:
    """Give the longest time, in ms, that the relay A0 took to follow its contact."""
    trial = _Trial()
    contact, relay = Scope("CONTACTS", 0), Scope("RELAYS", 1)
    trial.run()
    for closed, picked in zip(trial.closed, trial.picked):  # noqa: B905
        expect(f"the relays for the contacts {closed:07b}", f"{picked:07b}", f"{closed:07b}")
    changes, moves = contact.edges()[1:], relay.edges()  # the contact was high to begin with
    if not len(changes) == len(moves) == _CHANGES:
        raise Fault(f"a relay moved {len(moves)} times for {len(changes)} changes of its contact")
    return max(since(changes[at], moves[at]) for at in range(_CHANGES)) / 1000
