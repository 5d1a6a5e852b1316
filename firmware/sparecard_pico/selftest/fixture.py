"""What the checks share: a pin table of their own, a scope, and a way out of a stall."""

import time
from array import array

import micropython
import rp2
from machine import Pin, Timer, mem32

from sparecard_core.ticks import MASK
from sparecard_pico import board, pins, watchdog
from sparecard_pico.start import let_go
from sparecard_pico.tester.edge_recorder import EdgeRecorder
from sparecard_pico.tester.pio import edges

# The GPIO that the checks drive. Those of the link and of the line are left out, so that a tester
# can be tested with its wires on, and never transmits.
PADS = tuple(range(2, 16)) + (19, 20, 21, 22, 26, 27, 28)
HIGH, LOW = 1, 0

_MACHINES = 8
_SCOPE_RING_BITS = 12  # 1,024 edges
_LONGEST_CHECK_MS = 2000
# RP2040 datasheet 3.7: the PIO blocks, and registers within each.
_PIO = 0x50200000, 0x50300000
_IRQ, _IRQ0_INTE, _SM0_CLKDIV, _MACHINE_STRIDE = 0x30, 0x12C, 0xC8, 0x18
_PULL_NOBLOCK, _PUSH_NOBLOCK = 0x8080, 0x8000  # as 3.4 encodes them
# Datasheet 2.19.6.1: the control of each pad, and fields within it.
_GPIO0_CTRL = 0x40014004
_FUNCSEL, _FUNCSEL_PIO0 = 0x1F, 6
_OUTOVER, _OUTOVER_LOW = 3 << 8, 2 << 8

_own_pins = dict(board.PINS)
_scopes: "list[Scope]" = []  # those that are recording
_stall_timer, _freeing_timer = Timer(-1), Timer(-1)
_machines = [rp2.StateMachine(number) for number in range(_MACHINES)]
_stalled = bytearray(1)  # 1 once the check in hand has run out of time


class Fault(Exception):
    """A check has found something wrong. The message says what."""


def expect(what: str, seen: object, right: object) -> None:
    if seen != right:
        raise Fault(f"{what}: {seen}, and not {right}")


def expect_near(what: str, seen_us: int, right_us: int, tolerance_us: int) -> None:
    if abs(seen_us - right_us) > tolerance_us:
        raise Fault(f"{what}: {seen_us} us, and not {right_us}")


def wire(table: "dict[str, tuple[int, int, int]]") -> None:
    """Clear the chip, and give the drivers this pin table in place of the tester's own."""
    if has_stalled():
        raise Fault("a state machine has stalled")
    clear()
    board.PINS.update(table)
    _stall_timer.init(mode=Timer.ONE_SHOT, period=_LONGEST_CHECK_MS, callback=_time_out, hard=True)


def clear() -> None:
    """Put the pins, the state machines and the watchdog back as they were."""
    _stall_timer.deinit()
    _freeing_timer.deinit()
    _stalled[0] = 0
    watchdog.stop()
    while _scopes:
        _scopes.pop().stop()
    board.PINS.clear()
    board.PINS.update({f"GP{gpio}": (gpio, 1, HIGH) for gpio in PADS})
    for gpio in PADS:
        Pin(gpio).irq(None)
    let_go()
    board.PINS.clear()
    board.PINS.update(_own_pins)
    for block, base in enumerate(_PIO):
        mem32[base + _IRQ0_INTE] = 0
        mem32[base + _IRQ] = 0xFF
        rp2.PIO(block).remove_program()


def has_stalled() -> bool:
    """Tell whether the last check ran out of time, and had its state machines stopped."""
    return bool(_stalled[0])


def _time_out(_: object) -> None:
    """Stop every state machine, in case one keeps its driver busy. This is a hard interrupt."""
    _stalled[0] = 1
    for machine in _machines:
        machine.active(0)
    micropython.schedule(_keep_freeing, None)


def _keep_freeing(_: object) -> None:
    if _stalled[0]:
        _freeing_timer.init(period=1, callback=_free_the_drivers, hard=True)


def _free_the_drivers(_: object) -> None:
    """Move each FIFO by a word, for a driver that waits on it. This is a hard interrupt."""
    for machine in _machines:
        machine.exec(_PULL_NOBLOCK)
        machine.exec(_PUSH_NOBLOCK)


def give_back(name: str, block: int) -> None:
    """Have a PIO block drive a signal again, after the driver that reads it made it an input."""
    first, width, _ = board.PINS[name]
    for gpio in range(first, first + width):
        control = _GPIO0_CTRL + 8 * gpio
        mem32[control] = (mem32[control] & ~_FUNCSEL) | (_FUNCSEL_PIO0 + block)


def pull_low(name: str, microseconds: int) -> None:
    """Force an output's pad low for a moment, whatever drives it."""
    control = _GPIO0_CTRL + 8 * pins.gpio(name)
    usual = mem32[control]
    mem32[control] = (usual & ~_OUTOVER) | _OUTOVER_LOW
    time.sleep_us(microseconds)
    mem32[control] = usual


def change_speed(machine: int, percent: int) -> None:
    """Make a state machine run at so many per cent of its present speed."""
    divider = _PIO[machine // 4] + _SM0_CLKDIV + _MACHINE_STRIDE * (machine % 4)
    mem32[divider] = (mem32[divider] & 0xFFFFFFFF) * 100 // percent


def has_interrupted(machine: int) -> bool:
    """Tell whether a state machine has asked to wake the processor, since this was last asked."""
    flags, flag = _PIO[machine // 4] + _IRQ, 1 << (machine % 4)
    seen = mem32[flags] & flag
    mem32[flags] = seen  # a 1 clears it, and one that has come since must not be lost
    return bool(seen)


class Scope:
    """Times the edges of a signal, as PIO reads its first pin, until the chip is cleared."""

    def __init__(self, name: str, machine: int) -> None:
        self._recorder = EdgeRecorder(pins.pin(name), machine, edges.counter(), _SCOPE_RING_BITS)
        self._recorder.start()
        self.stop = self._recorder.stop
        _scopes.append(self)

    def edges(self) -> "list[int]":
        """List the tick of each edge. The first is a rise, or the start if the signal was high."""
        count = self._recorder.count()
        if not 0 <= count <= 1 << (_SCOPE_RING_BITS - 2):
            raise Fault(f"a signal had {count} edges, which is far too many")
        times = array("I", range(count))
        self._recorder.copy(0, count, times, 0)
        return [tick & MASK for tick in times]

    def pulses(self, level: int) -> "list[tuple[int, int]]":
        """List the start and the end of each whole pulse to that level."""
        times = self.edges()
        return [(times[at], times[at + 1]) for at in range(1 - level, len(times) - 1, 2)]
