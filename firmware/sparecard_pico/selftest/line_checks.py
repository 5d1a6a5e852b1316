"""The DAM line's UART against itself, and against a gate of the Line Routeing (LR) card.

block        a byte on the line. With its top bit set it is an address, and else it is data.
frame        the 11 levels of a block: start, eight bits, odd parity, stop. 1 is mark.
message      an address, and then its data
gap          a time at mark that is added after a frame
gate         an output that passes a source on to one route, or else rests at mark
gatekeeper   the PIO program that hears a source, and moves its gates only between messages
"""

import time

from machine import Pin

from sparecard_core.dam import blocks
from sparecard_core.dam.blocks import BLOCK_US, IDLE_FRAME, encode
from sparecard_core.ticks import since
from sparecard_pico import pins, uart
from sparecard_pico.dam.gates import GatedSource
from sparecard_pico.dam.pio import routes
from sparecard_pico.pio import uart as uart_programs
from sparecard_pico.probe import wait_ms
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, Fault, Scope, expect, expect_near

# Each signal's first GPIO, its number of pins, and its level when on.
_UART_PINS = {"TXD": (19, 1, LOW), "RXD": (19, 1, LOW)}
_GATE_PINS = {
    "TXD": (2, 1, LOW),
    "SOURCE": (2, 1, LOW),
    "SOURCE_ROUTE": (3, 2, HIGH),
    "SOURCE_GATE": (5, 2, LOW),
    "ROUTE_1": (5, 1, LOW),
    "ROUTE_2": (6, 1, LOW),
}

_KEEPER_MACHINE = 0
_TRANSMITTER_MACHINE = 4
_RECEIVER_MACHINE = 5

_ODD = True  # the parity
_BIT_US = 833  # at 1200 baud
_PAST_A_BLOCK_MS = BLOCK_US // 1000 + 2
_REQUEST_TIMEOUT_MS = 3 * BLOCK_US // 1000  # for the transmitter to ask for a frame
_IDLE_TOLERANCE_US = 110  # the receiver counts in steps of 52
_NO_IDLE_US = 0
_GAP_US = 3000
_STOP_BIT = 1 << 10  # of a frame
_ALL_SPACE = 0  # a frame

_OVERRUN = -5  # beside the errors of `blocks`, which are negative too
_ERROR_NAMES = {
    blocks.PARITY_ERROR: "parity error",
    blocks.FRAMING_ERROR: "framing error",
    blocks.BREAK: "break",
    blocks.FORMAT_ERROR: "format error",
    _OVERRUN: "overrun",
}


class _ReceiverLog:
    """A receiver, and what it has heard."""

    def __init__(self, receiver: uart.Receiver) -> None:
        self.blocks: list[int] = []  # each block, or its error
        self.idles_us: list[int] = []  # how long the line was idle before each frame
        self._receiver = receiver

    def collect(self) -> None:
        """Log the frames that are in the receiver's FIFO, which overruns if it is left to fill."""
        receiver = self._receiver
        for _ in range(receiver.has_frame()):  # which gives their number
            if not receiver.take():
                self.blocks.append(_OVERRUN)
                return
            self.blocks.append(blocks.decode(receiver.frame, _ODD))
            self.idles_us.append(receiver.idle_us)

    def clear(self) -> None:
        """Empty both the receiver and the log."""
        self.collect()
        self.blocks.clear()
        self.idles_us.clear()

    def expect(self, what: str, wanted: "list[int]") -> None:
        """Raise a Fault unless just these blocks and errors have come since the last `clear`."""
        self.collect()
        expect(what, _describe(self.blocks), _describe(wanted))


def _describe(heard: "list[int]") -> str:
    """Write out a list of blocks in hex, with each error by its name."""
    if not heard:
        return "nothing"
    return ", ".join(_ERROR_NAMES.get(block, f"{block:02X}") for block in heard)


def _frames(*values: int) -> "list[int]":
    """Return a good frame for each of these blocks."""
    return [encode(value, _ODD) for value in values]


def _wait_for_request(transmitter: uart.Transmitter) -> None:
    """Wait until the transmitter asks for a frame, or raise a Fault if it is too long about it."""
    for _ in range(_REQUEST_TIMEOUT_MS):
        if transmitter.wants_frame():
            return
        time.sleep_ms(1)
    raise Fault("the transmitter does not ask for its next frame")


def _send(transmitter: uart.Transmitter, frames: "list[int]", *logs: _ReceiverLog) -> None:
    """Give the transmitter each frame as it asks, and keep the logs' receivers from filling.

    The transmitter has a frame in hand, so this returns as the last but one begins.
    """
    for frame in frames:
        _wait_for_request(transmitter)
        transmitter.send(frame)
        for log in logs:
            log.collect()


def _send_and_wait(transmitter: uart.Transmitter, frames: "list[int]", *logs: _ReceiverLog) -> None:
    """Clear the logs, send frames end to end, and wait until they have gone."""
    for log in logs:
        log.clear()
    transmitter.run_ahead()  # which sends two idle frames first
    _send(transmitter, frames, *logs)
    for _ in range(2):  # the last two are still to go
        wait_ms(_PAST_A_BLOCK_MS)
        for log in logs:
            log.collect()


def _wire_uart(gaps: bool) -> "tuple[uart.Transmitter, _ReceiverLog]":
    """Make a transmitter and a receiver on one pad. With `gaps`, a frame may have a gap."""
    fixture.wire(_UART_PINS)
    log = _ReceiverLog(uart.Receiver(machine=_RECEIVER_MACHINE))
    transmitter = uart.Transmitter(machine=_TRANSMITTER_MACHINE, gaps=gaps)
    wait_ms(_PAST_A_BLOCK_MS)  # the pad has floated, which may have begun a frame
    return transmitter, log


def uart_loop() -> None:
    """Send good blocks, each kind of bad one, and blocks that are too fast, too slow and late."""
    transmitter, log = _wire_uart(gaps=False)
    _check_good_blocks(transmitter, log)
    log.clear()
    _send_and_wait(transmitter, _frames(1, 2, 3, 4, 5))  # with no log, so that the FIFO fills
    log.expect("what a full FIFO gives", [_OVERRUN])
    _check_bad_line(transmitter, log)
    _check_gap()


def _check_good_blocks(transmitter: uart.Transmitter, log: _ReceiverLog) -> None:
    """See that good blocks come back with their interrupts, and time their bits and idles."""
    scope = Scope("TXD", machine=0)
    _send_and_wait(transmitter, _frames(0x55, 0xEA, 0x00) + [IDLE_FRAME] + _frames(0xFF), log)
    log.expect("the blocks that come back", [0x55, 0xEA, 0x00, 0xFF])
    # The frame of 55 has five spaces of one bit each, so the sixth is the next frame's start bit.
    spaces = scope.pulses(LOW)
    for start, end in spaces[:5]:
        expect_near("a bit", since(start, end), _BIT_US, tolerance_us=3)
    expect_near("a block", since(spaces[0][0], spaces[5][0]), BLOCK_US, tolerance_us=5)
    expect_near("the idle between two blocks", log.idles_us[1], _NO_IDLE_US, _IDLE_TOLERANCE_US)
    expect_near("an idle block", log.idles_us[3], BLOCK_US, _IDLE_TOLERANCE_US)
    expect("the transmitter's interrupt", fixture.take_interrupt(_TRANSMITTER_MACHINE), wanted=True)
    expect("the receiver's interrupt", fixture.take_interrupt(_RECEIVER_MACHINE), wanted=True)


def _check_bad_line(transmitter: uart.Transmitter, log: _ReceiverLog) -> None:
    """Send each kind of bad block, a spike, and blocks at the wrong speed.

    The transmitter is left running 3% slow.
    """
    wrong_parity = [encode(0x35, not _ODD)]
    no_stop_bit = [encode(0x35, _ODD) ^ _STOP_BIT, IDLE_FRAME]
    line_break = [_ALL_SPACE, _ALL_SPACE, IDLE_FRAME]
    wrong_format = _frames(0x80)  # which is neither an address nor data
    frames = wrong_parity + no_stop_bit + line_break + wrong_format + _frames(0x35)
    _send_and_wait(transmitter, frames, log)
    errors = [blocks.PARITY_ERROR, blocks.FRAMING_ERROR, blocks.BREAK, blocks.FORMAT_ERROR]
    log.expect("the errors that are found", errors + [0x35])

    log.clear()
    fixture.pull_low("TXD", _BIT_US // 4)
    wait_ms(_PAST_A_BLOCK_MS)
    log.expect("what a spike gives", [])

    # Only a receiver that samples near the middle of each bit can follow both of these.
    for percent, how in ((103, "fast"), (94, "slow")):  # 94% of 103% is 97%
        fixture.change_speed(_TRANSMITTER_MACHINE, percent)
        _send_and_wait(transmitter, _frames(0x55, 0x2A, 0x01), log)
        log.expect(f"the blocks that come back when sent 3% {how}", [0x55, 0x2A, 0x01])


def _check_gap() -> None:
    """See that a gap between an address and its data is as long as was asked for."""
    transmitter, log = _wire_uart(gaps=True)
    address, data = _frames(0xC5, 0x2A)
    _send_and_wait(transmitter, [address | uart.gap_after(_GAP_US), data, address], log)
    time.sleep_us(_GAP_US)
    log.expect("the blocks around a gap", [0xC5, 0x2A, 0xC5])
    expect_near("a gap", log.idles_us[1], _GAP_US, _IDLE_TOLERANCE_US)
    expect_near("the idle after no gap", log.idles_us[2], _NO_IDLE_US, _IDLE_TOLERANCE_US)


def lr_gate() -> None:
    """Route a line each way, and see that a route changes only between two messages."""
    fixture.wire(_GATE_PINS)
    program = uart_programs.receiver()
    route_1 = _ReceiverLog(uart.Receiver("ROUTE_1", _RECEIVER_MACHINE, program))
    route_2 = _ReceiverLog(uart.Receiver("ROUTE_2", _RECEIVER_MACHINE + 1, program))
    follower = routes.follower(routes=2)
    gatekeeper = routes.gatekeeper(routes=2, interrupts=True)
    source = GatedSource("SOURCE", _KEEPER_MACHINE, follower, gatekeeper)
    gates = pins.pin("ROUTE_1"), pins.pin("ROUTE_2")
    for gate in gates:
        gate.init(pull=Pin.PULL_UP)  # as the carrier's resistors hold a closed gate at mark
    transmitter = uart.Transmitter(machine=_TRANSMITTER_MACHINE)
    keeper = _ReceiverLog(source.receiver)

    _check_change_of_route(transmitter, source, (keeper, route_1, route_2))
    wait_ms(2 * BLOCK_US // 1000)
    _check_bad_line(transmitter, keeper)

    # With the line left at space, a gate that is open is low. Route 0 opens neither.
    _send_and_wait(transmitter, [_ALL_SPACE], keeper)
    keeper.expect("what the gatekeeper makes of a break", [blocks.BREAK])
    for route, wanted in ((1, [LOW, HIGH]), (0, [HIGH, HIGH]), (2, [HIGH, LOW])):
        source.force(route)
        time.sleep_us(100)
        levels = [gate.value() for gate in gates]
        expect(f"the gates' levels with route {route} forced", levels, wanted)


def _check_change_of_route(
    transmitter: uart.Transmitter, source: GatedSource, logs: "tuple[_ReceiverLog, ...]"
) -> None:
    """Ask for route 2 during the second of three messages, and see that only the third takes it."""
    keeper, route_1, route_2 = logs
    source.want(route=1)
    wait_ms(3 * BLOCK_US // 1000)  # an idle line takes its route at once
    for log in logs:
        log.clear()
    transmitter.run_ahead()
    _send(transmitter, _frames(0xC1, 0x55, 0xC2), *logs)
    wait_ms(BLOCK_US // 1000 + 3)  # into the second address
    source.want(route=2)
    _send(transmitter, _frames(0x2A, 0xC3, 0x01) + [IDLE_FRAME, IDLE_FRAME], *logs)
    keeper.expect("what the gatekeeper hears", [0xC1, 0x55, 0xC2, 0x2A, 0xC3, 0x01])
    route_1.expect("what passes the old route", [0xC1, 0x55, 0xC2, 0x2A])
    route_2.expect("what passes the new route", [0xC3, 0x01])
    # Judge the idle before the third block. The gatekeeper times the first block less exactly, as
    # it follows a long idle, and that spoils its count of the idle before the second.
    idle_us = keeper.idles_us[2]
    expect_near("the idle that the gatekeeper counts", idle_us, _NO_IDLE_US, _IDLE_TOLERANCE_US)
    expect("the gatekeeper's interrupt", fixture.take_interrupt(_KEEPER_MACHINE), wanted=True)
