"""This puts on the panel's timeline what comes of each operation at a simulated E2 site."""

from functools import partial

from sparecard.e2.rack.network import E2Network
from sparecard.e2.rack.simulated import SimulatedCentral, SimulatedRemote
from sparecard.panel.timeline import ALARM, CHANGE, Timeline
from sparecard.sim.clock import MS, US
from sparecard.sim.keyed_slot import Bank
from sparecard.sim.wires import watch
from sparecard_core.e2 import orders
from sparecard_core.e2.panel import BUSY

_VERBS = {orders.DISPLAY: "display", orders.SWITCH: "switch"}
_LOOK_EVERY = 100 * MS
# A callup's last words are taken in, wait for a job on the far network, and are passed on. With the
# longest keying, all that takes less than so many words and so many time-outs.
_PASSING_WORDS, _PASSING_TIMEOUTS = 80, 6


def bits_on(bank: Bank) -> list[int]:
    """Give the number of each contact or relay that is on."""
    return [
        16 * place + bit
        for place, word in enumerate(bank.words)
        if word
        for bit in range(16)
        if (word >> bit) & 1
    ]


def _describe(order: int) -> str:
    kind, station = orders.kind_of(order), orders.station_of(order)
    if kind == orders.CALLUP:
        return f"the callup to station {station}"
    if kind == orders.TURNAROUND:
        return f"the turnaround of station {station}"
    return f"{_VERBS[kind]} {orders.number_of(order)} of station {station}"


class OperationLog:
    """Tell of each closure of a remote's switch, and of each operation that comes to nothing.

    A manual operation that gets a bad reply, or none, is left to the central's own ERROR lamp.
    """

    def __init__(self, system: E2Network, timeline: Timeline) -> None:
        self._system, self._timeline = system, timeline
        self._closed: dict[int, set[int]] = {station: set() for station in system.remotes}
        profile = system.site.profile.core
        self._passing_time = _PASSING_WORDS * profile.word_us * US
        self._passing_time += _PASSING_TIMEOUTS * profile.reply_ms * MS
        for name, operator in system.operators.items():
            operator.on_dropped = partial(self._found_off, name)
        for station, slot in system.remotes.items():
            slot.relays.on_change = partial(self._switches_moved, station)
            system.operators[slot.name].on_taken = partial(self._follow_callup, slot.name)
        watch(self._central_power_changed, system.central.live)

    def _switches_moved(self, station: int, word: int) -> None:
        slot, names = self._system.remotes[station], self._system.site.remotes[station].switches
        closed = set(bits_on(slot.relays))
        for switch in sorted(closed ^ self._closed[station]):
            label = f"switch {switch} {names.get(switch, '')}".rstrip()
            state = "closed" if switch in closed else "open"
            self._timeline.add(CHANGE, slot.name, f"{label} {state}")
        self._closed[station] = closed

    def _found_off(self, card: str, batch: list[int]) -> None:
        self._tell_of_drop(card, batch[-1], "this card is off")

    def _central_power_changed(self) -> None:
        card = self._system.cards["central"]
        if self._system.central.live.on or not isinstance(card, SimulatedCentral):
            return
        if card.central.panel.words[0] & BUSY:
            cause = "this card went off before it had a reply"
            self._tell_of_drop("central", card.central.last_order, cause)

    def _follow_callup(self, caller: str, batch: list[int]) -> None:
        """Nothing acknowledges a callup, so its words are looked for at the far remote."""
        card, clock, order = self._system.cards[caller], self._system.clock, batch[-1]
        inbox = self._system.inboxes.get(orders.station_of(order))
        if inbox is None:
            self._tell_of_drop(caller, order, "this site has no such station")
            return
        words = [orders.number_of(one) for one in batch if orders.kind_of(one) == orders.WORD]
        already_there = len(inbox.words)

        def look(deadline: int) -> None:
            arrived = iter(inbox.words[already_there:])
            if all(word in arrived for word in words):  # in order, among any other caller's
                return
            if isinstance(card, SimulatedRemote) and card.running and card.remote.device.sending:
                deadline = clock.now + self._passing_time
            if clock.now < deadline:
                clock.after(_LOOK_EVERY, partial(look, deadline))
            else:
                self._tell_of_drop(caller, order, "its words did not all arrive")

        look(clock.now + self._passing_time)

    def _tell_of_drop(self, card: str, order: int, cause: str) -> None:
        self._timeline.add(ALARM, card, f"{_describe(order)} was dropped: {cause}")
