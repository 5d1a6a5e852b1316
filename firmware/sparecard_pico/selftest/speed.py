"""Times the control card's own service loop, in mux mode, where its deadline is tightest.

The card sleeps until its transmitter asks for the next *frame*, which it does in the stop bit of
the one before. The card must then wake and choose that frame within _ANSWER_US. The choice takes
longest when a mux card has pulled *COS*, to say that one of its words has changed.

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

# What a control card needs beyond the pins of the bus and of the shift registers.
_OWN_PINS = {"AK": (19, 1, LOW), "COS": (20, 1, LOW), "TXD": (21, 1, LOW), "HEALTHY": (22, 1, HIGH)}
_DATA_BITS = 7
_PANEL_SCAN_US = 500  # one pass of the shift registers

_RUN_US = 400_000
_MOST_FRAMES = _RUN_US // BLOCK_US
_FRAMES_PER_CHANGE = 5
_FIRST_TIMED_FRAME = 2
_NOT_YET = -1  # in place of a time

_CYCLE_HZ = BAUD * CYCLES_PER_BIT  # the transmitter's clock
_ASKS_AT_US = ASKS_AT_CYCLE * 1_000_000 // _CYCLE_HZ  # from a frame's start to the next request
_ANSWER_US = CYCLES_TO_ANSWER * 1_000_000 // _CYCLE_HZ  # from that request to its deadline

# RP2040 datasheet 2.6.3.6: the flash cache's counters. A write clears each.
_CACHE_HITS = 0x1400000C
_CACHE_ACCESSES = 0x14000010


class _BusWithChanges(MuxMaster):
    """A full bus, on which a word changes whenever COS is pulled."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._cos_pad = pins.pin("COS")
        self._changed_bit = 0  # 1 if the next word that is read is to have its lowest bit inverted

    @micropython.native
    def find_flag(self, address: int) -> int:
        """Pretend that the first word to be tried is the one that has changed, and release COS."""
        self._cos_pad.value(HIGH)
        self._changed_bit = 1
        return address

    @micropython.native
    def seek(self, address: int) -> int:
        """Read a word from the real bus, and put in the change that was last pretended."""
        answer = MuxMaster.seek(self, address) ^ self._changed_bit
        self._changed_bit = 0
        return answer


class _TimedControl(MuxMode):
    """A control card that times its own sleep, and stops after _RUN_US."""

    def __init__(self, bus_class: "type[MuxMaster]") -> None:
        table = dict(bus_checks.PINS)
        table.update(chip_checks.SHIFT_PINS)
        table.update(_OWN_PINS)
        fixture.wire(table)
        settings = Settings()
        bus = bus_class(settings)
        # The master must read a low AK as 1. It set that up, but then made the same pad an output
        # for RD, which cleared the setting.
        pins.sense(pins.gpio("AK"), LOW)
        for bit in range(_DATA_BITS):  # nothing drives the data, so hold it steady
            Pin(pins.gpio("DATA") + bit, pull=Pin.PULL_UP)
        super().__init__(ShiftChain(_PANEL_SCAN_US), bus, odd=True, settings=settings)
        pins.pin("COS").init(Pin.OUT, value=HIGH)  # off, until a subclass pulls it

        self.began_at = _NOT_YET  # when its first sleep began
        self._slept_at = 0  # when its latest sleep began
        self.woke_at = 0  # when its latest sleep ended
        self.asleep_us = 0  # in all
        self._real_sleep = service._sleep

    def run(self) -> None:
        """Run the card's own loop for _RUN_US, with `_timed_sleep` in place of its sleep."""
        service._sleep = self._timed_sleep
        try:
            super().run()
        except Stopped:
            pass
        finally:
            service._sleep = self._real_sleep

    @micropython.native
    def _timed_sleep(self) -> bool:
        """Sleep as the service loop does, and stamp the start and the end of the sleep.

        Any work just after a waking would delay the frame. So each sleep is added to the total only
        when the next is about to begin. After _RUN_US, this raises `Stopped` to end the loop.
        """
        if self.began_at == _NOT_YET:
            self.began_at = ticks_us()
            self._slept_at = self.began_at
            self.woke_at = self.began_at
            mem32[_CACHE_HITS] = 0
            mem32[_CACHE_ACCESSES] = 0
        self.asleep_us += since(self._slept_at, self.woke_at)
        if since(self.began_at, self.woke_at) > _RUN_US:
            raise Stopped
        self._slept_at = ticks_us()
        self._real_sleep()
        self.woke_at = ticks_us()
        return False


class _StampingControl(_TimedControl):
    """A timed control card that also stamps each frame, and has a word change every few frames."""

    def __init__(self) -> None:
        super().__init__(_BusWithChanges)
        self.count = 0  # of the frames so far
        # These three have a place for each frame. The range only gives them their length.
        self.frames = array("I", range(_MOST_FRAMES))  # what the frame was
        self.wakings = array("I", range(_MOST_FRAMES))  # when the processor last woke before it
        self.choices = array("I", range(_MOST_FRAMES))  # when the frame had been chosen
        self._cos_pad = pins.pin("COS")
        self._real_send = self._uart.send
        self._uart.send = self._stamped_send  # type: ignore[method-assign]

    @micropython.native
    def _stamped_send(self, frame: int) -> None:
        """Send a frame as the transmitter's own `send` does, note its times, and maybe pull COS."""
        chosen_at = ticks_us()
        self._real_send(frame)
        count = self.count
        if count == _MOST_FRAMES:
            raise Stopped
        self.frames[count] = frame
        self.wakings[count] = self.woke_at
        self.choices[count] = chosen_at
        self.count = count + 1
        if count % _FRAMES_PER_CHANGE == 0:
            self._cos_pad.value(LOW)


def load() -> "tuple[float, float]":
    """Run a control card, and return its time awake and the flash cache's hit rate, in per cent."""
    control = _TimedControl(MuxMaster)
    control.run()
    hits = mem32[_CACHE_HITS]
    accesses = mem32[_CACHE_ACCESSES]
    share_asleep = control.asleep_us / since(control.began_at, control.woke_at)
    return 100 * (1 - share_asleep), 100 * hits / accesses


def deadlines() -> "tuple[int, int]":
    """Run a control card, and return its longest time to wake and its least margin, in µs.

    Both count from the transmitter's request for a frame. The margin is what is left of _ANSWER_US
    once the frame has been chosen.
    """
    control = _StampingControl()
    scope = Scope("TXD", machine=5)
    control.run()
    falls = [start for start, _ in scope.pulses(LOW)]
    wakes_us = []
    margins_us = []
    for at in range(_FIRST_TIMED_FRAME, control.count):
        # The request for a frame cannot be stamped, but it is a fixed time into the frame before.
        if control.frames[at - 1] == IDLE_FRAME:  # that has no start bit to time from
            continue
        asked_at = after(_start_of_frame(falls, control.choices[at - 1]), _ASKS_AT_US)
        answer_us = since(asked_at, control.choices[at])
        margins_us.append(_ANSWER_US - answer_us)
        wake_us = since(asked_at, control.wakings[at])
        # If the card was awake before the request, `since` is very large, and there is no waking.
        if wake_us <= answer_us:
            wakes_us.append(wake_us)
    if len(wakes_us) < _MOST_FRAMES // 2:
        raise Fault(f"it woke for only {len(wakes_us)} frames of {_MOST_FRAMES}")
    return max(wakes_us), min(margins_us)


def _start_of_frame(falls: "list[int]", chosen_at: int) -> int:
    """Return the time of a frame's start bit, which is TxD's first fall after it was chosen."""
    for fell_at in falls:
        if since(chosen_at, fell_at) < BLOCK_US:
            return fell_at
    raise Fault("a frame did not go out")
