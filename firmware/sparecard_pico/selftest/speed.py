"""Times the control card's own service loop, in mux mode, where its deadline is tightest.

RD and AK share a pad, so every address answers, as on a bus of 32 cards. The stamps that are
taken cost a little time themselves, so the figures err on the slow side.
"""

from array import array

from machine import Pin, mem32

from sparecard_core import Stopped
from sparecard_core.dam.blocks import BAUD, BLOCK_US, IDLE_FRAME
from sparecard_core.dam.settings import Settings
from sparecard_core.native import micropython
from sparecard_core.ticks import after, since
from sparecard_pico import pins, service
from sparecard_pico.clock import ticks_us
from sparecard_pico.dam.bus_master import MuxMaster
from sparecard_pico.dam.control_modes import MuxMode
from sparecard_pico.pio.uart import ASKS_AT_CYCLE, CYCLES_PER_BIT, CYCLES_TO_ANSWER
from sparecard_pico.selftest import bus_checks, chip_checks, fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, Fault, Scope
from sparecard_pico.shift_chain import ShiftChain

_OWN_PINS = {"AK": (19, 1, LOW), "COS": (20, 1, LOW), "TXD": (21, 1, LOW), "HEALTHY": (22, 1, HIGH)}
_RUN_US = 400_000
_MOST_FRAMES = _RUN_US // BLOCK_US
_CHANGE_EVERY = 5  # frames
_PANEL_SCAN_US = 500
_CYCLE_HZ = BAUD * CYCLES_PER_BIT
_ASKS_AT_US = ASKS_AT_CYCLE * 1_000_000 // _CYCLE_HZ
_ANSWER_US = CYCLES_TO_ANSWER * 1_000_000 // _CYCLE_HZ
_CACHE_HITS, _CACHE_ACCESSES = 0x1400000C, 0x14000010  # datasheet 2.6.3.6. A write clears each.


class _BusWithChanges(MuxMaster):
    """A full bus, on which a word changes whenever COS is pulled."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._cos_pad = pins.pin("COS")
        self._changed_bit = 0  # for the next read

    @micropython.native
    def find_flag(self, address: int) -> int:
        self._cos_pad.value(HIGH)
        self._changed_bit = 1
        return address

    @micropython.native
    def seek(self, address: int) -> int:
        answer = MuxMaster.seek(self, address) ^ self._changed_bit
        self._changed_bit = 0
        return answer


class _TimedControl(MuxMode):
    """A control card that times its own sleep, and stops after _RUN_US."""

    def __init__(self, make_bus: "type[MuxMaster]") -> None:
        table = dict(bus_checks.PINS)
        table.update(chip_checks.SHIFT_PINS)
        table.update(_OWN_PINS)
        fixture.wire(table)
        settings = Settings()
        bus = make_bus(settings)
        pins.sense(pins.gpio("AK"), LOW)
        for bit in range(7):
            Pin(pins.gpio("DATA") + bit, pull=Pin.PULL_UP)
        super().__init__(ShiftChain(_PANEL_SCAN_US), bus, True, settings)
        pins.pin("COS").init(Pin.OUT, value=HIGH)

        self.began_at = -1  # its first sleep
        self._slept_at = 0  # the start of its last
        self.woke_at = 0  # and the end of that
        self.asleep_us = 0
        self._real_sleep = service._sleep

    def run(self) -> None:
        service._sleep = self._timed_sleep
        try:
            super().run()
        except Stopped:
            pass
        finally:
            service._sleep = self._real_sleep

    @micropython.native
    def _timed_sleep(self) -> bool:
        """Do the sums before each sleep, where they make no frame late."""
        if self.began_at < 0:
            self.began_at = self.woke_at = self._slept_at = ticks_us()
            mem32[_CACHE_HITS] = mem32[_CACHE_ACCESSES] = 0
        self.asleep_us += since(self._slept_at, self.woke_at)
        if since(self.began_at, self.woke_at) > _RUN_US:
            raise Stopped
        self._slept_at = ticks_us()
        self._real_sleep()
        self.woke_at = ticks_us()
        return False


class _StampingControl(_TimedControl):
    """One that also stamps each frame, and has a word change every few frames."""

    def __init__(self) -> None:
        super().__init__(_BusWithChanges)
        self.count = 0
        # For each frame: what it was, when the processor woke to choose it, and when it had.
        self.frames = array("I", range(_MOST_FRAMES))
        self.wakings = array("I", range(_MOST_FRAMES))
        self.choices = array("I", range(_MOST_FRAMES))
        self._cos_pad = pins.pin("COS")
        self._real_send = self._uart.send
        self._uart.send = self._stamped_send  # type: ignore[method-assign]

    @micropython.native
    def _stamped_send(self, frame: int) -> None:
        chosen_at = ticks_us()
        self._real_send(frame)
        count = self.count
        if count == _MOST_FRAMES:
            raise Stopped
        self.frames[count] = frame
        self.wakings[count] = self.woke_at
        self.choices[count] = chosen_at
        self.count = count + 1
        if count % _CHANGE_EVERY == 0:
            self._cos_pad.value(LOW)


def load() -> "tuple[float, float]":
    """Give the share of the time that the card is awake, and the cache's hit rate, in per cent."""
    control = _TimedControl(MuxMaster)
    control.run()
    hits, accesses = mem32[_CACHE_HITS], mem32[_CACHE_ACCESSES]
    asleep = control.asleep_us / since(control.began_at, control.woke_at)
    return 100 * (1 - asleep), 100 * hits / accesses


def deadlines() -> "tuple[int, int]":
    """Give the longest time to wake for a frame, and the least that a frame had to spare, in µs."""
    control = _StampingControl()
    scope = Scope("TXD", 5)
    control.run()
    spaces = [start for start, _ in scope.pulses(LOW)]
    wakes_us, margins_us = [], []
    for frame in range(2, control.count):
        if control.frames[frame - 1] == IDLE_FRAME:  # it has no start bit to time from
            continue
        asked_at = after(_start_bit(spaces, control.choices[frame - 1]), _ASKS_AT_US)
        answer_us = since(asked_at, control.choices[frame])
        margins_us.append(_ANSWER_US - answer_us)
        wake_us = since(asked_at, control.wakings[frame])
        if wake_us <= answer_us:  # or else it was awake already
            wakes_us.append(wake_us)
    if len(wakes_us) < _MOST_FRAMES // 2:
        raise Fault(f"it woke for only {len(wakes_us)} frames of {_MOST_FRAMES}")
    return max(wakes_us), min(margins_us)


def _start_bit(spaces: "list[int]", chosen_at: int) -> int:
    """Find when the frame that was chosen then began, among the times at which TxD fell."""
    for tick in spaces:
        if since(chosen_at, tick) < BLOCK_US:
            return tick
    raise Fault("a frame did not go out")
