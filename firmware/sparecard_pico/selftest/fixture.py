"""What the checks share: a pin table of their own, a scope, and a way out of a stall.

A *pin table* gives each signal's first GPIO, its number of pins, and the level at which it is on.
The drivers find their pins there, so two signals with one GPIO are as good as wired together.
A *pad* is a GPIO pin of the chip, and a *tick* is a time in µs, as `ticks_us` gives it.

A faulty PIO program can leave its driver waiting for ever. So each call of `wire` starts a timer:

    state     event                       next state

    clear     `wire`                      wired
    wired     `wire` again                wired, with the timer started afresh
              _LONGEST_CHECK_MS pass      stalled
    stalled   `wire` again                stalled, and it raises Fault
    any       `clear`                     clear

While stalled, every state machine is stopped and every FIFO is kept moving, so that the driver
returns and the check can end.
"""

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
HIGH = 1
LOW = 0

_MACHINES = 8
_MACHINES_PER_BLOCK = 4
_SCOPE_RING_BITS = 12
_SCOPE_EDGES = (1 << _SCOPE_RING_BITS) // 4  # 1,024, of four bytes each
_LONGEST_CHECK_MS = 2000

# RP2040 datasheet 3.7: the two PIO blocks, and the offsets of registers within each.
_PIO_BASES = 0x50200000, 0x50300000
_IRQ = 0x30  # the interrupt flags. A 1 that is written clears a flag.
_ALL_FLAGS = 0xFF
_IRQ0_INTE = 0x12C  # which flags interrupt the processor
_SM0_CLKDIV = 0xC8  # the first machine's clock divider
_MACHINE_STRIDE = 0x18  # from one machine's registers to the next's
# Two PIO instructions, as datasheet 3.4 encodes them.
_PULL_NOBLOCK = 0x8080
_PUSH_NOBLOCK = 0x8000
# Datasheet 2.19.6.1: each pad's control register, and the masks and values of two fields in it.
_GPIO0_CTRL = 0x40014004
_GPIO_STRIDE = 8
_FUNCSEL = 0x1F  # which part of the chip has the pad
_FUNCSEL_PIO0 = 6  # the second PIO block is the next
_OUTOVER = 3 << 8  # an override of the pad's output
_OUTOVER_LOW = 2 << 8

_tester_pins = dict(board.PINS)  # the tester's own pin table, which `clear` puts back
_scopes: "list[Scope]" = []  # all that have been made since the last `clear`
_machines = [rp2.StateMachine(number) for number in range(_MACHINES)]
_stall_timer = Timer(-1)  # runs while wired
_fifo_timer = Timer(-1)  # runs while stalled
_stalled = bytearray(1)  # its one byte is 1 while stalled. A hard interrupt sets it.


class Fault(Exception):
    """A check has found something wrong. The message says what."""


def expect(what: str, seen: object, wanted: object) -> None:
    """Raise a Fault that names `what` unless `seen` equals `wanted`."""
    if seen != wanted:
        raise Fault(f"{what}: {seen}, and not {wanted}")


def expect_near(what: str, seen_us: int, wanted_us: int, tolerance_us: int) -> None:
    """Raise a Fault that names `what` unless a time is right to within the tolerance."""
    if abs(seen_us - wanted_us) > tolerance_us:
        raise Fault(f"{what}: {seen_us} us, and not {wanted_us}")


def wire(table: "dict[str, tuple[int, int, int]]") -> None:
    """Clear the chip, lay this pin table over the tester's own, and start the stall timer."""
    if has_stalled():
        raise Fault("a state machine has stalled")
    clear()
    board.PINS.update(table)
    _stall_timer.init(mode=Timer.ONE_SHOT, period=_LONGEST_CHECK_MS, callback=_time_out, hard=True)


def clear() -> None:
    """Undo all that a check may have done to the timers, the watchdog, the pads and PIO."""
    _stall_timer.deinit()
    _fifo_timer.deinit()
    _stalled[0] = 0
    watchdog.stop()
    while _scopes:
        _scopes.pop().stop()
    _release_pads()
    for block, base in enumerate(_PIO_BASES):
        mem32[base + _IRQ0_INTE] = 0
        mem32[base + _IRQ] = _ALL_FLAGS
        rp2.PIO(block).remove_program()


def _release_pads() -> None:
    """Leave PADS as a reset does, stop the state machines, and restore the tester's pin table."""
    for gpio in PADS:
        Pin(gpio).irq(None)
    # `let_go` stops PIO and resets each pin in the pin table, so for a moment that is just PADS.
    board.PINS.clear()
    board.PINS.update({f"GP{gpio}": (gpio, 1, HIGH) for gpio in PADS})
    let_go()
    board.PINS.clear()
    board.PINS.update(_tester_pins)


def has_stalled() -> bool:
    """Say whether the check in hand has run out of time, and had its state machines stopped."""
    return bool(_stalled[0])


def _time_out(_: object) -> None:
    """Stop every state machine, in case one keeps its driver busy.

    This runs in a hard interrupt, so it may not allocate.
    """
    _stalled[0] = 1
    for machine in _machines:
        machine.active(0)
    micropython.schedule(_start_fifo_timer, None)


def _start_fifo_timer(_: object) -> None:
    """Have the FIFOs moved every millisecond, unless the check has ended meanwhile.

    This runs in a soft interrupt: between two bytecodes of the check, or while it waits.
    """
    if _stalled[0]:
        _fifo_timer.init(period=1, callback=_move_fifos, hard=True)


def _move_fifos(_: object) -> None:
    """Move each FIFO by a word, to free any driver that waits on one.

    This runs in a hard interrupt, so it may not allocate.
    """
    for machine in _machines:
        machine.exec(_PULL_NOBLOCK)
        machine.exec(_PUSH_NOBLOCK)


def give_back(name: str, block: int) -> None:
    """Have a PIO block drive a signal again, after the driver that reads it made it an input."""
    first, width, _ = board.PINS[name]
    for gpio in range(first, first + width):
        control = _GPIO0_CTRL + _GPIO_STRIDE * gpio
        mem32[control] = (mem32[control] & ~_FUNCSEL) | (_FUNCSEL_PIO0 + block)


def pull_low(name: str, microseconds: int) -> None:
    """Force an output's pad low for a moment, whatever drives it."""
    control = _GPIO0_CTRL + _GPIO_STRIDE * pins.gpio(name)
    usual = mem32[control]
    mem32[control] = (usual & ~_OUTOVER) | _OUTOVER_LOW
    time.sleep_us(microseconds)
    mem32[control] = usual


def change_speed(machine: int, percent: int) -> None:
    """Make a state machine run at so many per cent of its present speed."""
    block, place = divmod(machine, _MACHINES_PER_BLOCK)
    register = _PIO_BASES[block] + _SM0_CLKDIV + _MACHINE_STRIDE * place
    divider = mem32[register] & 0xFFFFFFFF  # `mem32` reads it as signed
    mem32[register] = divider * 100 // percent


def take_interrupt(machine: int) -> bool:
    """Clear a state machine's request to wake the processor, and say whether there was one."""
    register = _PIO_BASES[machine // _MACHINES_PER_BLOCK] + _IRQ
    flag = mem32[register] & (1 << (machine % _MACHINES_PER_BLOCK))
    mem32[register] = flag  # a 0 clears nothing, so a request that has only just come is kept
    return bool(flag)


class Scope:
    """A record of a signal's edges, as PIO reads its first pin, until `stop` or `clear`."""

    def __init__(self, name: str, machine: int) -> None:
        """Start recording, with a state machine that the drivers under test leave free."""
        self._recorder = EdgeRecorder(pins.pin(name), machine, edges.counter(), _SCOPE_RING_BITS)
        self._recorder.start()
        _scopes.append(self)

    def stop(self) -> None:
        self._recorder.stop()

    def edges(self) -> "list[int]":
        """List the tick of each edge, of which the first is a rise.

        A signal that was high already counts as having risen when the scope was made.
        """
        count = self._recorder.count()
        if not 0 <= count <= _SCOPE_EDGES:
            raise Fault(f"a signal had {count} edges, which is far too many")
        times = array("I", range(count))  # the range only gives it its length
        self._recorder.copy(0, count, times, 0)
        return [tick & MASK for tick in times]

    def pulses(self, level: int) -> "list[tuple[int, int]]":
        """List the ticks at the start and the end of each whole pulse to that level."""
        times = self.edges()
        first = 0 if level == HIGH else 1  # the even edges are rises
        return [(times[at], times[at + 1]) for at in range(first, len(times) - 1, 2)]
