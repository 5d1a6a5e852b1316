"""The Pico's own pads and watchdog, and the PIO programs that every card has.

The *scanner* keeps a card's shift registers moving. Each *pass* of it is a strobe, a clock for each
bit, and a second strobe. The *ticker* wakes a card at a steady rate, and each such waking is a
*tick*. Times are in µs, as `ticks_us` gives them.
"""

import time

from machine import WDT, Pin, mem32

from sparecard_core import ConfigError
from sparecard_core.ticks import since
from sparecard_pico import board, state_machines
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.clock import ticks_us
from sparecard_pico.pico_model import is_pico_w
from sparecard_pico.probe import pulled, wait_ms
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, PADS, Fault, Scope, expect, expect_near
from sparecard_pico.service import WATCHDOG_MS, Service
from sparecard_pico.shift_chain import ShiftChain
from sparecard_pico.tester.carrier_guard import CarrierGuard

# Each signal's GPIO, its number of pins, and its level when on. The output is the input's pad.
SHIFT_PINS = {
    "SHIFT_CLOCK": (26, 1, HIGH),
    "SHIFT_STROBE": (27, 1, LOW),
    "SHIFT_OUT": (28, 1, HIGH),
    "SHIFT_IN": (28, 1, HIGH),
}

_FAST_PASS_US = 40  # a mux card's speed
_SLOW_PASS_US = 2000  # which a scope can follow
_SEVERAL_PASSES_US = 5 * _FAST_PASS_US
_TIMED_STROBES = 5
_TICK_US = 5000
_TIMED_TICKS = 3
_RESET_TIMEOUT_US = 2 * 1000 * WATCHDOG_MS  # the check gives up at twice the watchdog's time
_RESET_TOLERANCE_US = 10_000

_GPIO_IN = 0xD0000004  # RP2040 datasheet 2.3.1.7: the levels of all the pads
# Datasheet 2.13.5 and 2.14.3.
_PSM_WDSEL = 0x40010008  # which of the chip's main parts the watchdog resets
_RESETS_WDSEL = 0x4000C004  # which of its peripherals the watchdog resets
_RESETS_CLEAR = 0x4000F000  # a 1 takes a peripheral out of reset
_RESETS_DONE = 0x4000C008  # a 1 shows that it has come out
_PWM = 1 << 14  # in those three. No card uses PWM, so it can be reset with no harm.
_PWM_TOP = 0x40050010  # a register of the PWM block
_PWM_MARKER = 0x1234  # is left in that register, so that a reset can be seen to wipe it


def plain_pico() -> None:
    """Refuse a Pico W, whose radio has pins that a card needs."""
    if is_pico_w():
        raise Fault(
            "this is a Pico W, or a copy that is not wired as a Pico is, and no card may use one."
            " Buy a plain Raspberry Pi Pico, part SC0915"
        )


def pads() -> None:
    """Make sure that nothing is wired to the pads, and only then that each reads what it drives."""
    try:
        CarrierGuard()  # only to make its test: it raises if the Pico is on a carrier
    except ConfigError as error:
        raise Fault(str(error)) from None
    held = [f"GP{gpio}" for gpio in PADS if not _is_free(gpio)]
    if held:
        raise Fault(
            f"something holds {', '.join(held)}: take off any contact or LED, and try again"
        )
    for gpio in PADS:
        Pin(gpio, Pin.OUT, value=1)
        time.sleep_us(20)
        levels = mem32[_GPIO_IN]
        Pin(gpio, Pin.OUT, value=0)
        Pin(gpio, Pin.IN, Pin.PULL_DOWN)
        high = [f"GP{other}" for other in PADS if (levels >> other) & 1]
        expect(f"the pins that are high while GP{gpio} is", " ".join(high) or "none", f"GP{gpio}")


def _is_free(gpio: int) -> bool:
    """Pull a pad weakly up and then down, leave it so, and say whether it followed both ways."""
    when_pulled_up = pulled(gpio, HIGH)
    when_pulled_down = pulled(gpio, LOW)
    return when_pulled_up == HIGH and when_pulled_down == LOW


def edge_recorder() -> None:
    """Prove the scope that the other checks use, which is also how a tester listens to a line."""
    fixture.wire({"PULSES": (PADS[0], 1, HIGH)})
    pad = Pin(PADS[0], Pin.OUT, value=0)
    scope = Scope("PULSES", machine=0)
    bounds = []  # a time from just before each edge, and one from just after
    for level in (HIGH, LOW, HIGH, LOW, HIGH, LOW):
        time.sleep_us(300)
        before = ticks_us()
        pad.value(level)
        time.sleep_us(5)
        bounds.append((before, ticks_us()))
    times = scope.edges()
    expect("the number of edges", len(times), len(bounds))
    for edge, (before, after) in zip(times, bounds):  # noqa: B905 (MicroPython has no `strict`)
        if since(before, edge) > since(before, after):
            raise Fault("an edge is not given the time at which it was made")


def shift_scanner() -> None:
    """Loop the scanner's output to its input at a card's speed, and count its clocks slowly."""
    _loop_scanner()
    _time_scanner()


def _loop_scanner() -> None:
    """See that each change of the outputs comes back with an interrupt, and nothing else does."""
    fixture.wire(SHIFT_PINS)
    try:
        chain = ShiftChain(_FAST_PASS_US)
    except ConfigError:
        raise Fault("the check bits do not come back") from None
    machine = state_machines.SHIFT_SCANNER
    for value in (0x55, 0xAA, 0xFF, 0x00):
        fixture.take_interrupt(machine)  # to forget any earlier one
        chain.write(output_field("LOOP"), value)
        time.sleep_us(_SEVERAL_PASSES_US)
        chain.poll()
        expect("the bits that come back", chain.read(input_field("LOOP")), value)
        expect("the scanner's interrupt", fixture.take_interrupt(machine), wanted=True)
    time.sleep_us(_SEVERAL_PASSES_US)
    expect("a reading when nothing has changed", chain.poll(), wanted=False)


def _time_scanner() -> None:
    """See that a slow pass takes its time, and has all of its clocks between its two strobes."""
    fixture.wire(SHIFT_PINS)
    ShiftChain(_SLOW_PASS_US)  # this starts the scanner, which then runs without it
    clock = Scope("SHIFT_CLOCK", machine=0)
    strobe = Scope("SHIFT_STROBE", machine=1)
    wait_ms(4 * _SLOW_PASS_US // 1000)
    clock.stop()
    strobe.stop()
    clocks = [start for start, _ in clock.pulses(HIGH)]
    strobes = [start for start, _ in strobe.pulses(LOW)][:_TIMED_STROBES]
    expect("the number of strobes that were timed", len(strobes), _TIMED_STROBES)
    pass_us = since(strobes[0], strobes[2])  # a pass has two strobes
    expect_near("a pass", pass_us, _SLOW_PASS_US, tolerance_us=_SLOW_PASS_US // 50)
    # The scope may have begun at either strobe of a pass, so the two counts come in either order.
    counts = [_count_between(clocks, strobes[at], strobes[at + 1]) for at in (1, 2)]
    expect("the clocks between one strobe and the next", sorted(counts), [0, board.SHIFT_BITS])


def _count_between(times: "list[int]", start: int, end: int) -> int:
    """Return how many of the times are at or after `start`, and before `end`."""
    return sum(since(start, moment) < since(start, end) for moment in times)


def ticker() -> None:
    """Time the tick that wakes a card when nothing else does."""
    fixture.wire({})
    Service(CarrierGuard(), _TICK_US)  # this starts the ticker, which then runs without it
    times = []  # of the ticks
    began = ticks_us()
    while since(began, ticks_us()) < (_TIMED_TICKS * _TICK_US) + (_TICK_US // 2):
        if fixture.take_interrupt(state_machines.TICKER):
            times.append(ticks_us())
    expect("the number of ticks", len(times), _TIMED_TICKS)
    expect_near("two ticks", since(times[0], times[2]), 2 * _TICK_US, tolerance_us=_TICK_US // 10)


def watchdog() -> None:
    """Feed the watchdog once, and time how long it then takes to make its reset.

    A reset of the whole chip would cut the USB port off, so it is told to reset only the PWM block.
    """
    fixture.wire({})
    _release_pwm()
    mem32[_PWM_TOP] = _PWM_MARKER
    expect("the mark that is left in the PWM block", mem32[_PWM_TOP], _PWM_MARKER)
    timer = WDT(timeout=WATCHDOG_MS)
    usual_parts = mem32[_PSM_WDSEL]
    mem32[_PSM_WDSEL] = 0
    mem32[_RESETS_WDSEL] = _PWM
    try:
        wait_ms(WATCHDOG_MS // 2)  # so that a feed which did nothing would show as an early reset
        timer.feed()
        fed_at = ticks_us()
        while mem32[_PWM_TOP] == _PWM_MARKER and since(fed_at, ticks_us()) < _RESET_TIMEOUT_US:
            time.sleep_ms(2)
        waited_us = since(fed_at, ticks_us())
    finally:
        timer.feed()
        fixture.clear()  # which stops the watchdog, before it is given the whole chip again
        mem32[_RESETS_WDSEL] = 0
        mem32[_PSM_WDSEL] = usual_parts
        _release_pwm()
    if waited_us >= _RESET_TIMEOUT_US:
        raise Fault(
            "no reset of the PWM block was seen. If the watchdog restart has passed, the Pico is"
            " sound and this check is at fault"
        )
    what = "the time from its last feed to its reset"
    expect_near(what, waited_us, 1000 * WATCHDOG_MS, _RESET_TOLERANCE_US)


def _release_pwm() -> None:
    """Take the PWM block out of reset, in case the watchdog has left it held there."""
    mem32[_RESETS_CLEAR] = _PWM
    time.sleep_us(100)
    expect("the end of the PWM block's reset", bool(mem32[_RESETS_DONE] & _PWM), wanted=True)
