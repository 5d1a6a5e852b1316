"""The E2 roles on their carrier, each with a laptop that gives it orders."""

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
from sparecard_core.e2.panel import BUSY

_TAG = b"REPORTED"
_LOOK_EVERY = 50 * MS


class _Central(Keyed):
    """An order has been taken once the panel's lamps move."""

    def _attach(self) -> None:
        self.pico.usb_host = True
        self._typed_at: int | None = None

    def obey(self, orders: list[int]) -> bool:
        busy = self.slot.relays.words[0] & BUSY
        if self._typed_at is None:
            if not busy and self.is_healthy() and self.pico.usb_host:
                self.pico.type(usb.request(orders[0]))
                self._typed_at = self._clock.now
            return False
        # One that it refuses at once only lights ERROR, which may be lit already.
        taken = bool(busy) or self._clock.now > self._typed_at + SECOND
        self._typed_at = None if taken else self._typed_at
        return taken


class _Remote(Keyed):
    """Its report is read again and again, while there is a callup to send or anyone awaits one."""

    def _attach(self, inbox: DeviceInbox) -> None:
        self.pico.usb_host = True
        self._inbox = inbox
        self._sending = self._asked = False
        self._given = self._total = 0
        self._timer = Timer(self._clock, self._look)
        watch(self._power_changed, self.slot.live)

    def obey(self, orders: list[int]) -> bool:
        if self._sending or not (self.is_healthy() and self.pico.usb_host):
            return False
        self.pico.type(b"".join(map(usb.request, orders)))
        self._sending, self._given = True, self._given + len(orders) & 0xFFFF
        return True

    def plug_usb(self, plugged: bool) -> None:
        super().plug_usb(plugged)  # type: ignore[safe-super]
        self._asked = False  # any report that was on its way is lost
        self.pico.console.clear()

    def _power_changed(self) -> None:
        self._sending = self._asked = False
        self._given = self._total = 0
        self._timer.set(self._clock.now + _LOOK_EVERY)

    def _look(self) -> None:
        self._timer.set(self._clock.now + _LOOK_EVERY)
        found = re.search(rb"%s(\{.*)%s" % (_TAG, _TAG), self.pico.console, re.DOTALL)
        if found and (report := parse(found[1])):
            self.pico.console.clear()
            self._asked = False
            self._take(report)
        if not self._asked and self.is_healthy() and (self._sending or self._inbox.watchers):
            self._asked = True
            self.pico.type(console.STATUS + _TAG + b"\r")

    def _take(self, report: Report) -> None:
        state = usb.RemoteState.of(report)
        self._sending = report.signals["CALLING"] or state.obeyed != self._given
        before, self._total = self._total, state.total
        self._inbox.add(usb.latest(state.ring, state.total, before))


class ChipCentral(_Central, ChipKeyed):
    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock) -> None:
        super().__init__(carrier, slot, clock)
        self._attach()


class ChipRemote(_Remote, ChipKeyed):
    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock, inbox: DeviceInbox) -> None:
        super().__init__(carrier, slot, clock)
        self._attach(inbox)


class BoardCentral(_Central, BoardKeyed):
    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock) -> None:
        super().__init__(unit, slot, clock)
        self._attach()


class BoardRemote(_Remote, BoardKeyed):
    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock, inbox: DeviceInbox) -> None:
        super().__init__(unit, slot, clock)
        self._attach(inbox)
