"""An emulated Pico's processor: `thumb` for speed, and rp2040py's own core for all the rest.

The two share their registers and memory. The flags are copied between them at each run.
"""

from functools import cache
from typing import Any

import numba
import numpy

from sparecard.chip import thumb

# Flash clocks to fetch one line of the cache on four wires: 6 of address, 2 of mode, 4 of wait
# and 16 of data. A published measurement is about 400 ns, where these take 448.
_MISS_CLOCKS = 28

LEAD = 400  # cycles that the processor may run past something that should interrupt it


@cache
def _entry_point(machine_type: object) -> Any:  # noqa: ANN401
    """Return the compiled `thumb.run`, without the wrapper that checks each array at each call."""
    return thumb.run.compile((machine_type, numba.int64))  # type: ignore[attr-defined]


class Processor:
    """The Cortex-M0+ and the flash cache of `mcu`, which is rp2040py's RP2040."""

    def __init__(self, mcu: Any, flash_cache: bool) -> None:  # noqa: ANN401
        self._core = mcu.core
        self._clock = mcu.clock
        self._timer = mcu.timer
        self._misses_take_time = flash_cache
        self._machine = thumb.Machine(
            registers=numpy.asarray(mcu.core.registers),
            state=numpy.zeros(thumb.STATE_SIZE, numpy.int64),
            lines=numpy.full(2 * thumb.CACHE_SETS, thumb.EMPTY, numpy.int64),
            rom=numpy.frombuffer(mcu.bootrom, numpy.uint8),
            flash=numpy.frombuffer(mcu.flash, numpy.uint8),
            ram=numpy.frombuffer(mcu.sram, numpy.uint8),
        )
        self._state = self._machine.state.data  # a memoryview is quicker to index than an array
        machine_type = numba.typeof(self._machine)  # type: ignore[no-untyped-call]
        self._run_compiled = _entry_point(machine_type)

    @property
    def misses(self) -> int:
        """The misses in the flash cache since reset, counted even where they cost no time."""
        return self._state[thumb.MISSES]

    @property
    def accesses(self) -> int:
        """The reads of the flash since reset, whether the cache had them or not."""
        return self._state[thumb.ACCESSES]

    def set_cycle(self, nanoseconds: float) -> None:
        """Set the length of a cycle, by which the timer is worked out during a run."""
        self._state[thumb.CYCLE_PS] = round(1000 * nanoseconds)

    def set_flash_divider(self, divider: int) -> None:
        """Set how many of the processor's cycles make one of the flash's, and so a miss's cost."""
        self._state[thumb.MISS_CYCLES] = _MISS_CLOCKS * divider if self._misses_take_time else 0

    def flush_cache(self) -> None:
        self._machine.lines.fill(thumb.EMPTY)

    def run(self, budget: int) -> int:
        """Execute for about `budget` cycles, and return how many it took.

        Only the first instruction may reach beyond memory, so the caller must have brought the rest
        of the chip up to that moment. The emulator's inner loop calls this, so it is in one piece.
        """
        core = self._core
        state = self._state
        cycles = 0
        if state[thumb.STOPPED] and not core.interrupts_updated:
            # The last run ended in front of an instruction that only rp2040py can execute.
            state[thumb.STOPPED] = 0
            cycles = core.execute_instruction()
            if core.waiting:  # it has gone to sleep
                return int(cycles)
            budget = min(budget, LEAD) - cycles  # it may have set a peripheral going
        if core.interrupts_updated:
            core.check_for_interrupts()

        state[thumb.TIMER_NS] = int(self._clock.nanos - self._timer._epoch_nanos)
        state[thumb.N] = core.n
        state[thumb.Z] = core.z
        state[thumb.C] = core.c
        state[thumb.V] = core.v
        state[thumb.PRIMASK] = core.pm
        cycles += self._run_compiled(self._machine, budget)
        core.n = state[thumb.N]
        core.z = state[thumb.Z]
        core.c = state[thumb.C]
        core.v = state[thumb.V]
        core.pm = state[thumb.PRIMASK]
        return int(cycles)
