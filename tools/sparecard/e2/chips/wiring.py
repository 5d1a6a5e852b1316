"""The E2 roles on emulated Picos, each with a simulated laptop that gives it orders over USB.

- An *order* is one number that asks something of a card.
- A *report* is what a card says of itself, when the laptop asks.
- A *callup* is a message of data words from one remote to another.
"""

import re

from sparecard.chip.carrier import Carrier
from sparecard.chip.keyed import ChipKeyed, Keyed
from sparecard.chip.keyed_boards import BoardKeyed
from sparecard.chip.unit import UnitBoards
from sparecard.e2 import usb
from sparecard.e2.rack.network import DeviceInbox
from sparecard.kit.report import Report, parse
from sparecard.sim.clock import MS, SECOND, Clock, Timer
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.wires import watch
from sparecard_core import console
from sparecard_core.e2.panel import BUSY, LAMPS_AT

_TAG = b"REPORTED"  # goes with the request for a report, and comes back on either side of it
_TAGGED_REPORT = re.compile(rb"%s(\{.*)%s" % (_TAG, _TAG), re.DOTALL)
_READ_INTERVAL = 50 * MS  # between the laptop's reads of a remote's USB port


class _Central(Keyed):
    """The laptop at an emulated central. It knows from the BUSY lamp that an order was taken."""

    def _attach(self) -> None:
        """Plug the laptop in."""
        self.pico.usb_host = True
        self._typed_at: int | None = None  # when the order in hand was typed; None if none is

    def obey(self, orders: list[int]) -> bool:
        """Give the central an order, and say whether it has been taken.

        The caller repeats the call until it has. The order is typed only once, as soon as the
        central is free.
        """
        is_busy = bool(self.slot.relays.words[LAMPS_AT] & BUSY)
        if self._typed_at is None:
            if not is_busy and self.is_healthy() and self.pico.usb_host:
                self.pico.type(usb.request(orders[0]))
                self._typed_at = self._clock.now
            return False
        # An order that is refused at once never lights BUSY, so after a second it counts as taken.
        is_taken = is_busy or self._clock.now > self._typed_at + SECOND
        if is_taken:
            self._typed_at = None
        return is_taken


class _Remote(Keyed):
    """The laptop at an emulated remote, which stands for its I/O device.

    It asks for report after report, while there is a callup to send or anyone awaits one.
    """

    def _attach(self, inbox: DeviceInbox) -> None:
        """Plug the laptop in, to pass the words that come by callup to `inbox`."""
        self.pico.usb_host = True
        self._inbox = inbox
        self._is_calling = False  # a callup has been typed, and no report has shown that it went
        self._awaits_report = False  # one has been asked for, and has not all come
        self._orders_given = 0  # since power-up; it wraps as the card's own count does
        self._words_received = 0  # the card's count of callup words, as last reported
        self._timer = Timer(self._clock, self._read_usb)
        watch(self._power_changed, self.slot.live)

    def obey(self, orders: list[int]) -> bool:
        """Type the orders of a callup, or return False if the card cannot take them yet."""
        if self._is_calling or not (self.is_healthy() and self.pico.usb_host):
            return False
        self.pico.type(b"".join(map(usb.request, orders)))
        self._is_calling = True
        self._orders_given = (self._orders_given + len(orders)) & usb.COUNT_MASK
        return True

    def plug_usb(self, plugged: bool) -> None:
        """Plug the laptop in or unplug it, which loses any report that was on its way."""
        super().plug_usb(plugged)  # type: ignore[safe-super]
        self._awaits_report = False
        self.pico.console.clear()

    def _power_changed(self) -> None:
        """Start afresh, as the card does."""
        self._is_calling = False
        self._awaits_report = False
        self._orders_given = 0
        self._words_received = 0
        self._timer.set(self._clock.now + _READ_INTERVAL)

    def _read_usb(self) -> None:
        """Take a report if a whole one has come, and ask for another if one is wanted."""
        self._timer.set(self._clock.now + _READ_INTERVAL)
        tagged = _TAGGED_REPORT.search(self.pico.console)
        report = parse(tagged[1]) if tagged else None
        if report:
            self.pico.console.clear()
            self._awaits_report = False
            self._take_report(report)
        wants_report = self._is_calling or bool(self._inbox.watchers)
        if not self._awaits_report and self.is_healthy() and wants_report:
            self._awaits_report = True
            self.pico.type(console.STATUS + _TAG + b"\r")

    def _take_report(self, report: Report) -> None:
        """Note whether the callup has gone, and pass on any words that have newly come."""
        state = usb.RemoteState.of(report)
        has_orders_to_read = state.obeyed != self._orders_given  # CALLING is not lit until it has
        self._is_calling = report.signals["CALLING"] or has_orders_to_read
        new_words = usb.latest(state.ring, state.total, self._words_received)
        self._words_received = state.total
        self._inbox.add(new_words)


class ChipCentral(_Central, ChipKeyed):
    """An emulated central on a plain carrier."""

    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock) -> None:
        super().__init__(carrier, slot, clock)
        self._attach()


class ChipRemote(_Remote, ChipKeyed):
    """An emulated remote on a plain carrier."""

    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock, inbox: DeviceInbox) -> None:
        super().__init__(carrier, slot, clock)
        self._attach(inbox)


class BoardCentral(_Central, BoardKeyed):
    """An emulated central on the simulated circuits of its boards."""

    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock) -> None:
        super().__init__(unit, slot, clock)
        self._attach()


class BoardRemote(_Remote, BoardKeyed):
    """An emulated remote on the simulated circuits of its boards."""

    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock, inbox: DeviceInbox) -> None:
        super().__init__(unit, slot, clock)
        self._attach(inbox)
