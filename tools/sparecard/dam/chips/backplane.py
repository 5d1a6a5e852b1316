"""A bus with a chip on it, modelled edge by edge.

The master leads: each edge that it makes brings the slave chips up to that moment, and then
reaches their pins. Simulated cards are as awkward as the timing budget allows. As master they use
the shortest strobe; as slaves they answer at the last moment and let go at the last moment.

chip      an emulated Pico. Any other card is *simulated*: a model that takes no time of its own.
master    the control card. The *slaves* are the mux or demux cards.
strobe    RD on a mux bus, or WR on a demux bus. It is *on* while it is low.
AK        the line with which a slave answers a strobe
levels    the eight data lines, in which a 1 is high
referee   what holds each chip to the rules of the bus. A breach of them is a *foul*.
Times are in ns.
"""

import heapq
import itertools
from collections.abc import Callable
from functools import partial
from typing import Protocol

from sparecard.chip.emulator import Pico
from sparecard.dam.chips.referee import DATA_RELEASED, DATA_VALID, SHORTEST_STROBE, Referee
from sparecard.dam.rack.bus import FLOATING, Bus
from sparecard.dam.rack.slots import WordSlot
from sparecard.sim.clock import US, Action, Clock
from sparecard_core.dam.settings import Settings

# The timing of a simulated master.
_SET_UP = 1 * US  # from the address to the strobe, and from the strobe to the end of the cycle
_AK_TIMEOUT = 500 * US  # an AK that lasts so long is stuck
_AK_POLL = 10 * US


class BusSlave(Protocol):
    """A mux or demux card that is a chip. `see_bus` copies the bus's lines to its pins."""

    slot: WordSlot

    @property
    def pico(self) -> Pico: ...
    def see_bus(self) -> None: ...


class Backplane(Bus):
    """A bus whose cycles take time. `report` is given the card and the cause of each foul."""

    def __init__(
        self, name: str, settings: Settings, clock: Clock, report: Callable[[str, str], None]
    ) -> None:
        super().__init__(name, settings)
        self.slaves: list[BusSlave] = []  # the chips; the simulated slaves are in `cards`
        self.master: Pico | None = None  # None if the master is simulated
        self.on_data: Action = lambda: None  # tells a chip master that a mux bus's data has moved
        self.referee = Referee(clock, settings, self._foul)
        self.ak_us = settings.mux_ak_us if self.is_mux else settings.demux_ak_us  # AK's length
        self._ak_is_late = bool(self.is_mux and settings.ak_after_rd)  # it starts as RD ends
        self.address = 0x3F  # these three are as the cards see them, with any lines stuck
        self.data = FLOATING
        self.strobing = False  # whether the strobe, RD or WR, is on
        self._clock = clock
        self._report = report
        self._drivers: dict[str, int] = {}  # by card: the levels that it has on the data lines
        self._ak_ends: dict[str, int] = {}  # by simulated slave: when its latest AK ends
        # A simulated master's cycles run ahead of the clock, on a time and a queue of their own.
        self._time = 0
        self._pending: list[tuple[int, int, Action]] = []  # a heap of (time, order, action)
        self._order = itertools.count()  # keeps actions for one time in the order they were made

    # The lines. A chip master works these itself.

    def set_address(self, address: int) -> None:
        """Drive the address lines, and tell the referee and the slave chips of any change."""
        address = self.stuck_address.apply(address)
        if address != self.address:
            self.referee.lines_changed()
            self.address = address
            self._tell_slaves()

    def drive_data(self, card: str, levels: int | None) -> None:
        """Have a card drive the data lines, or let them go if `levels` is None."""
        if levels is None:
            self._drivers.pop(card, None)
        else:
            self._drivers[card] = levels
            if len(self._drivers) > 1:
                self.referee.contention(list(self._drivers))
        data = FLOATING
        for driven in self._drivers.values():
            data &= driven  # of two drivers, the low one wins
        data = self.stuck_data.apply(data)
        if data != self.data:
            self.data = data
            if self.is_mux:
                self.on_data()
            else:
                self.referee.lines_changed()
                self._tell_slaves()

    def drivers(self) -> list[str]:
        """List the cards that are driving the data lines."""
        return list(self._drivers)

    def set_strobe(self, on: bool) -> None:
        """Start or end the strobe, and have every slave respond."""
        is_high = self.stuck_strobe.apply(not on)
        on = not is_high
        if on == self.strobing:
            return
        self._catch_up()
        self.strobing = on
        self.referee.strobe(on)
        self._tell_slaves()
        if self.slaves:
            # The slave chips must have run as far as each moment at which their answer is due.
            deadlines = (DATA_VALID, SHORTEST_STROBE) if on else (DATA_RELEASED,)
            for delay in deadlines:
                self._after(delay, self._catch_up)
        if not self.stuck_strobe.mask:  # a stuck strobe reaches no simulated card, as in `Bus`
            self._strobe_simulated_slaves(on)
        if self.is_mux and not on:
            self._release_simulated_slaves()

    def _strobe_simulated_slaves(self, on: bool) -> None:
        """Have each simulated slave that is addressed respond to an edge of the strobe."""
        for card in self.addressed(self.address):
            name = card.slot.name
            if on:
                levels = card.read(self.address & 1) if self.is_mux else None
                self._after(DATA_VALID, partial(self._answer, name, levels))
            elif self._ak_is_late:
                self._after(DATA_VALID, partial(self._acknowledge, name))
            elif not self.is_mux:
                card.write(self.address & 1, self.data)

    def _release_simulated_slaves(self) -> None:
        """Have the simulated slaves let the data lines go, as late after RD as is allowed."""
        chips = [slave.slot.name for slave in self.slaves]
        for name in list(self._drivers):
            if name not in chips:
                self._after(DATA_RELEASED, partial(self.drive_data, name, None))

    def master_lost(self, card: str) -> None:
        """Free the bus, since a chip master has been reset or lost its power, perhaps in mid-cycle.

        A stopped Pico runs no timers, so the cycle is ended as if the master were simulated.
        """
        master = self.master
        now = self._clock.now
        self.master = None
        self.referee.chip_master = None  # a strobe that is cut short like this is no foul
        self._time = now
        self.set_strobe(on=False)
        self._advance(DATA_RELEASED)
        self._pending.clear()
        # The simulated slaves' timers have gone too, so their data and AK are let go here.
        for name in {*self._ak_ends, *(slave.slot.name for slave in self.cards)}:
            self.drive_data(name, None)
            self.ak.pull(name, on=False)
        self.drive_data(card, None)
        self.master = master
        self.referee.chip_master = card
        self._clock.now = now

    # Whole cycles, for a simulated master. Each moves the clock on, and then puts it back.

    def read(self, address: int) -> tuple[bool, int]:
        """Run one RD cycle. Return whether AK came, and the levels of the data lines."""
        return self._cycle(address, levels=None)

    def write(self, address: int, levels: int) -> None:
        """Run one WR cycle."""
        self._cycle(address, levels)

    def await_ak(self) -> bool:
        """Wait for the last cycle's AK to clear, and return False if it is stuck."""
        resume = self._run_ahead()
        deadline = self._time + _AK_TIMEOUT
        while self.ak.on and self._time < deadline:
            self._advance(_AK_POLL)
        self._clock.now = resume
        return not self.ak.on

    def _cycle(self, address: int, levels: int | None) -> tuple[bool, int]:
        """Write `levels`, or read if that is None. Return whether AK came, and the data lines."""
        resume = self._run_ahead()
        name = f"{self.name}.control"
        self.set_address(address)
        self.drive_data(name, levels)
        self._advance(_SET_UP)
        self.set_strobe(on=True)
        self._advance(DATA_VALID)
        data = self.data
        self._advance(SHORTEST_STROBE - DATA_VALID)
        acknowledged = self.ak.on
        self.set_strobe(on=False)
        self.drive_data(name, None)  # no hold at all
        self._advance(_SET_UP)
        self._clock.now = resume
        if self._ak_is_late:
            acknowledged = self.ak.on
        return acknowledged, data

    def _run_ahead(self) -> int:
        """Bring the clock and the bus's own time to the later of the two.

        Return what the clock read before, which the caller must restore.
        """
        resume = self._clock.now
        self._advance(max(resume - self._time, 0))
        return resume

    def _advance(self, duration: int) -> None:
        """Move the bus's time and the clock on, running what falls due and then the slave chips."""
        self._time += duration
        while self._pending and self._pending[0][0] <= self._time:
            when, _, action = heapq.heappop(self._pending)
            self._clock.now = when
            action()
        self._clock.now = self._time
        self._catch_up()

    def _after(self, delay: int, action: Action) -> None:
        """Schedule an action, by the time of whichever kind of master is leading."""
        when = self._clock.now + delay
        if self.master is not None:
            self.master.at(when, action)
        else:
            heapq.heappush(self._pending, (when, next(self._order), action))

    def _answer(self, card: str, levels: int | None) -> None:
        """Have a simulated slave answer a strobe with its data and its AK."""
        if self.strobing:  # the strobe may have been cut short
            self.drive_data(card, levels)
        if not self._ak_is_late:
            self._acknowledge(card)

    def _acknowledge(self, card: str) -> None:
        """Start a simulated slave's pulse of AK, or prolong the one that it is giving."""
        self.ak.pull(card, on=True)
        self._ak_ends[card] = self._clock.now + self.ak_us * US
        self._after(self.ak_us * US, partial(self._end_ak, card))

    def _end_ak(self, card: str) -> None:
        """End a simulated slave's AK, unless a later strobe has prolonged it."""
        if self._clock.now >= self._ak_ends[card]:
            self.ak.pull(card, on=False)

    def _catch_up(self) -> None:
        """Run every slave chip up to the clock's time."""
        for slave in self.slaves:
            slave.pico.run_to(self._clock.now)

    def _tell_slaves(self) -> None:
        for slave in self.slaves:
            slave.see_bus()

    def _foul(self, card: str, what: str) -> None:
        """Report a foul, unless a fault that a scenario has planted could have caused it."""
        slots = [model.slot for model in self.cards] + [chip.slot for chip in self.slaves]
        planted = self.stuck_strobe.mask or any(slot.also_answers is not None for slot in slots)
        if not planted:
            self._report(card, what)
