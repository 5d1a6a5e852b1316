"""A bus with a chip on it, modelled edge by edge.

The master leads: each edge that it makes brings the slave chips up to that moment, and then
reaches their pins. Simulated cards are as awkward as the timing budget allows. As master they use
the shortest strobe; as slaves they answer at the last moment and let go at the last moment.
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

_SET_UP = 1 * US
_AK_PATIENCE = 500 * US


class BusSlave(Protocol):
    slot: WordSlot

    @property
    def pico(self) -> Pico: ...
    def see_bus(self) -> None: ...


class Backplane(Bus):
    def __init__(
        self, name: str, settings: Settings, clock: Clock, report: Callable[[str, str], None]
    ) -> None:
        super().__init__(name, settings)
        self.slaves: list[BusSlave] = []
        self.master: Pico | None = None
        self.on_data: Action = lambda: None  # for a chip master
        self.referee = Referee(clock, settings, self._foul)
        self.ak_us = settings.mux_ak_us if self.is_mux else settings.demux_ak_us
        self._ak_is_late = bool(self.is_mux and settings.ak_after_rd)
        self.address = 0x3F  # these three are as the cards see them
        self.data = FLOATING
        self.strobing = False
        self._clock = clock
        self._report = report
        self._drivers: dict[str, int] = {}
        self._ak_ends: dict[str, int] = {}
        # A simulated master's cycles run ahead of the clock, on a time and a queue of their own.
        self._time = 0
        self._pending: list[tuple[int, int, Action]] = []
        self._order = itertools.count()

    # The lines. A chip master works these itself.

    def set_address(self, address: int) -> None:
        address = self.stuck_address.apply(address)
        if address != self.address:
            self.referee.lines_changed()
            self.address = address
            self._tell_slaves()

    def drive_data(self, card: str, levels: int | None) -> None:
        if levels is None:
            self._drivers.pop(card, None)
        else:
            self._drivers[card] = levels
            if len(self._drivers) > 1:
                self.referee.contention(list(self._drivers))
        data = FLOATING
        for driven in self._drivers.values():
            data &= driven
        data = self.stuck_data.apply(data)
        if data != self.data:
            self.data = data
            if self.is_mux:
                self.on_data()
            else:
                self.referee.lines_changed()
                self._tell_slaves()

    def drivers(self) -> list[str]:
        """The cards that are driving the data lines."""
        return list(self._drivers)

    def set_strobe(self, on: bool) -> None:
        on = not self.stuck_strobe.apply(not on)
        if on == self.strobing:
            return
        self._catch_up()
        self.strobing = on
        self.referee.strobe(on)
        self._tell_slaves()
        if self.slaves:
            for delay in (DATA_VALID, SHORTEST_STROBE) if on else (DATA_RELEASED,):
                self._after(delay, self._catch_up)
        for card in [] if self.stuck_strobe.mask else self.addressed(self.address):
            name = card.slot.name
            if on:
                levels = card.read(self.address & 1) if self.is_mux else None
                self._after(DATA_VALID, partial(self._answer, name, levels))
            elif self._ak_is_late:
                self._after(DATA_VALID, partial(self._acknowledge, name))
            elif not self.is_mux:
                card.write(self.address & 1, self.data)
        if not on and self.is_mux:
            chips = [slave.slot.name for slave in self.slaves]
            for name in [name for name in self._drivers if name not in chips]:
                self._after(DATA_RELEASED, partial(self.drive_data, name, None))

    def master_lost(self, card: str) -> None:
        """A chip master has been reset, or has lost its power, perhaps in mid-cycle."""
        self.master, master = None, self.master
        self.referee.chip_master = None
        self._time = resume = self._clock.now
        self.set_strobe(False)
        self._pass(DATA_RELEASED)
        self._pending.clear()
        for name in {*self._ak_ends, *(card.slot.name for card in self.cards)}:
            self.drive_data(name, None)
            self.ak.pull(name, False)
        self.drive_data(card, None)
        self.master, self.referee.chip_master, self._clock.now = master, card, resume

    # Whole cycles, for a simulated master.

    def read(self, address: int) -> tuple[bool, int]:
        return self._cycle(address, None)

    def write(self, address: int, levels: int) -> None:
        self._cycle(address, levels)

    def await_ak(self) -> bool:
        resume = self._begin()
        give_up = self._time + _AK_PATIENCE
        while self.ak.on and self._time < give_up:
            self._pass(10 * US)
        self._clock.now = resume
        return not self.ak.on

    def _cycle(self, address: int, levels: int | None) -> tuple[bool, int]:
        resume, name = self._begin(), f"{self.name}.control"
        self.set_address(address)
        self.drive_data(name, levels)
        self._pass(_SET_UP)
        self.set_strobe(True)
        self._pass(DATA_VALID)
        data = self.data
        self._pass(SHORTEST_STROBE - DATA_VALID)
        acknowledged = self.ak.on
        self.set_strobe(False)
        self.drive_data(name, None)  # no hold at all
        self._pass(_SET_UP)
        self._clock.now = resume
        return self.ak.on if self._ak_is_late else acknowledged, data

    def _begin(self) -> int:
        resume = self._clock.now
        self._pass(max(resume - self._time, 0))
        return resume

    def _pass(self, duration: int) -> None:
        self._time += duration
        while self._pending and self._pending[0][0] <= self._time:
            self._clock.now, _, action = heapq.heappop(self._pending)
            action()
        self._clock.now = self._time
        self._catch_up()

    def _after(self, delay: int, action: Action) -> None:
        when = self._clock.now + delay
        if self.master is not None:
            self.master.at(when, action)
        else:
            heapq.heappush(self._pending, (when, next(self._order), action))

    def _answer(self, card: str, levels: int | None) -> None:
        if self.strobing:
            self.drive_data(card, levels)
        if not self._ak_is_late:
            self._acknowledge(card)

    def _acknowledge(self, card: str) -> None:
        self.ak.pull(card, True)
        self._ak_ends[card] = self._clock.now + self.ak_us * US
        self._after(self.ak_us * US, partial(self._end_ak, card))

    def _end_ak(self, card: str) -> None:
        if self._clock.now >= self._ak_ends[card]:
            self.ak.pull(card, False)

    def _catch_up(self) -> None:
        for slave in self.slaves:
            slave.pico.run_to(self._clock.now)

    def _tell_slaves(self) -> None:
        for slave in self.slaves:
            slave.see_bus()

    def _foul(self, card: str, what: str) -> None:
        # A fault that a scenario has planted is no foul by a chip.
        slots = [card.slot for card in self.cards] + [slave.slot for slave in self.slaves]
        planted = self.stuck_strobe.mask or any(slot.also_answers is not None for slot in slots)
        if not planted:
            self._report(card, what)
