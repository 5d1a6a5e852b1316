"""An emulated Pico's processor: `thumb` for speed, and rp2040py's own core for all the rest."""

from functools import cache
from typing import Any

import numba
import numpy

from sparecard.chip import thumb

# Flash clocks to fetch one line of the cache on four wires: 6 of address, 2 of mode, 4 of wait
# and 16 of data. A published measurement is about 400 ns, where these take 448.
_MISS_CLOCKS = 28

LEAD = 400  # cycles that it may run past something that interrupts it


@cache
def _entry_point(machine_type: object) -> Any:  # noqa: ANN401
    """`thumb.run` itself. Numba's wrapper would look at the type of every array, at every call."""
    return thumb.run.compile((machine_type, numba.int64))  # type: ignore[attr-defined]


class Processor:
    def __init__(self, mcu: Any, flash_cache: bool) -> None:  # noqa: ANN401
        self._core, self._clock, self._timer = mcu.core, mcu.clock, mcu.timer
        self._flash_cache = flash_cache
        self._machine = thumb.Machine(
            numpy.asarray(mcu.core.registers),
            numpy.zeros(thumb.STATE_SIZE, numpy.int64),
            numpy.full(2 * thumb.CACHE_SETS, thumb.EMPTY, numpy.int64),
            *(numpy.frombuffer(one, numpy.uint8) for one in (mcu.bootrom, mcu.flash, mcu.sram)),
        )
        self._state = self._machine.state.data  # which Python reads sooner than it does an array
        self._run = _entry_point(numba.typeof(self._machine))  # type: ignore[no-untyped-call]

    @property
    def misses(self) -> int:
        """In the flash cache, since reset. They are counted even where they cost no time."""
        return self._state[thumb.MISSES]

    @property
    def accesses(self) -> int:
        """The reads of the flash since reset, whether the cache had them or not."""
        return self._state[thumb.ACCESSES]

    def set_cycle(self, nanoseconds: float) -> None:
        self._state[thumb.CYCLE_PS] = round(1000 * nanoseconds)

    def set_flash_divider(self, divider: int) -> None:
        """How many of the processor's cycles make one of the flash's."""
        self._state[thumb.MISS_CYCLES] = _MISS_CLOCKS * divider if self._flash_cache else 0

    def flush_cache(self) -> None:
        self._machine.lines.fill(thumb.EMPTY)

    def run(self, budget: int) -> int:
        """Execute for about so many cycles, and return how many it took.

        Only the first instruction may reach beyond memory, so the caller must have brought the rest
        of the chip up to that moment.
        """
        core, state, cycles = self._core, self._state, 0
        if state[thumb.STOPPED] and not core.interrupts_updated:
            state[thumb.STOPPED] = 0
            cycles = core.execute_instruction()
            if core.waiting:
                return int(cycles)
            budget = min(budget, LEAD) - cycles  # it may have set something going
        if core.interrupts_updated:
            core.check_for_interrupts()
        state[thumb.TIMER_NS] = int(self._clock.nanos - self._timer._epoch_nanos)
        state[thumb.N], state[thumb.Z], state[thumb.PRIMASK] = core.n, core.z, core.pm
        state[thumb.C], state[thumb.V] = core.c, core.v
        cycles += self._run(self._machine, budget)
        core.n, core.z, core.pm = state[thumb.N], state[thumb.Z], state[thumb.PRIMASK]
        core.c, core.v = state[thumb.C], state[thumb.V]
        return int(cycles)
