"""Puts on the panel's timeline what comes of each operation at a simulated E2 site.

- An *order* is one number that asks something of a card. A *batch* is the orders of one operation,
  and its last says what the operation is.
- A *callup* is a message of data words from one remote to another, which the central passes on.
- An operation is *dropped* if it comes to nothing, and no lamp says so.
"""

from functools import partial

from sparecard.e2.rack.network import E2Network
from sparecard.e2.rack.simulated import SimulatedCentral, SimulatedRemote
from sparecard.e2.site import BOARD_SIZE
from sparecard.panel.timeline import ALARM, CHANGE, Timeline
from sparecard.sim.clock import MS, US
from sparecard.sim.keyed_slot import Bank
from sparecard.sim.wires import watch
from sparecard_core.e2 import orders
from sparecard_core.e2.panel import BUSY, LAMPS_AT

_VERBS = {orders.DISPLAY: "display", orders.SWITCH: "switch"}
_CHECK_INTERVAL = 100 * MS  # between looks for a callup's words at the far remote
# A callup's last words are taken in, wait for a job on the far network, and are passed on. With the
# longest keying, all that takes less than so many words and so many time-outs.
_PASSING_WORDS = 80
_PASSING_TIMEOUTS = 6


def numbers_on(bank: Bank) -> list[int]:
    """Return the number of each contact or relay that is on."""
    return [
        BOARD_SIZE * place + bit
        for place, word in enumerate(bank.words)
        if word
        for bit in range(BOARD_SIZE)
        if (word >> bit) & 1
    ]


def _describe(order: int) -> str:
    """Return a phrase that names an order's operation, such as "switch 0 of station 2"."""
    kind = orders.kind_of(order)
    station = orders.station_of(order)
    if kind == orders.CALLUP:
        return f"the callup to station {station}"
    if kind == orders.TURNAROUND:
        return f"the turnaround of station {station}"
    return f"{_VERBS[kind]} {orders.number_of(order)} of station {station}"


class OperationLog:
    """A watcher that logs each move of a remote's switch, and each operation that is dropped.

    A manual operation that gets a bad reply, or none, is left to the central's own ERROR lamp.
    """

    def __init__(self, system: E2Network, timeline: Timeline) -> None:
        self._system = system
        self._timeline = timeline
        # By station, the switches that were closed when it was last logged.
        self._closed: dict[int, set[int]] = {station: set() for station in system.remotes}
        profile = system.site.profile.core
        words_time = _PASSING_WORDS * profile.word_us * US
        timeouts_time = _PASSING_TIMEOUTS * profile.reply_ms * MS
        self._passing_time = words_time + timeouts_time  # ns, from a callup's sending to its end
        for name, operator in system.operators.items():
            operator.on_dropped = partial(self._log_card_was_off, name)
        for station, slot in system.remotes.items():
            slot.relays.on_change = partial(self._log_switches, station)
            system.operators[slot.name].on_taken = partial(self._follow_callup, slot.name)
        watch(self._central_power_changed, system.central.live)

    def _log_switches(self, station: int, _word: int) -> None:
        """Log each of a remote's switches that has closed or opened since the last call."""
        slot = self._system.remotes[station]
        names = self._system.site.remotes[station].switches
        closed = set(numbers_on(slot.relays))
        for switch in sorted(closed ^ self._closed[station]):
            label = f"switch {switch} {names.get(switch, '')}".rstrip()
            state = "closed" if switch in closed else "open"
            self._timeline.add(CHANGE, slot.name, f"{label} {state}")
        self._closed[station] = closed

    def _log_card_was_off(self, card: str, batch: list[int]) -> None:
        self._log_drop(card, batch[-1], "this card is off")

    def _central_power_changed(self) -> None:
        """Log the manual operation that a central had in hand, if it has just gone off."""
        card = self._system.cards["central"]
        if self._system.central.live.on or not isinstance(card, SimulatedCentral):
            return
        if card.central.panel.words[LAMPS_AT] & BUSY:
            cause = "this card went off before it had a reply"
            self._log_drop("central", card.central.last_order, cause)

    def _follow_callup(self, caller: str, batch: list[int]) -> None:
        """Watch for a callup's words at the far remote, and log a drop if they do not all come.

        Nothing acknowledges a callup, so there is no other way to tell.
        """
        card = self._system.cards[caller]
        clock = self._system.clock
        callup = batch[-1]
        inbox = self._system.inboxes.get(orders.station_of(callup))
        if inbox is None:
            self._log_drop(caller, callup, "this site has no such station")
            return
        words = [orders.number_of(order) for order in batch if orders.kind_of(order) == orders.WORD]
        already_there = len(inbox.words)

        def check_arrival(deadline: int) -> None:
            if _is_subsequence(words, inbox.words[already_there:]):  # others may have called too
                return
            if isinstance(card, SimulatedRemote) and card.running and card.remote.device.sending:
                deadline = clock.now + self._passing_time  # the time runs from the last word sent
            if clock.now < deadline:
                clock.after(_CHECK_INTERVAL, partial(check_arrival, deadline))
            else:
                self._log_drop(caller, callup, "its words did not all arrive")

        check_arrival(clock.now + self._passing_time)

    def _log_drop(self, card: str, order: int, cause: str) -> None:
        self._timeline.add(ALARM, card, f"{_describe(order)} was dropped: {cause}")


def _is_subsequence(sent: list[int], arrived: list[int]) -> bool:
    """Say whether all the words that were sent have arrived in order. Others may come between."""
    remaining = iter(arrived)  # each search goes on from where the last one stopped
    return all(word in remaining for word in sent)
