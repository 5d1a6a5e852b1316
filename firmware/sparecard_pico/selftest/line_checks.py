"""The DAM line's UART against itself, and against a gate of the Line Routeing card."""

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

_UART_PINS = {"TXD": (19, 1, LOW), "RXD": (19, 1, LOW)}
_GATE_PINS = {
    "TXD": (2, 1, LOW),
    "SOURCE": (2, 1, LOW),
    "SOURCE_ROUTE": (3, 2, HIGH),
    "SOURCE_GATE": (5, 2, LOW),
    "ROUTE_1": (5, 1, LOW),
    "ROUTE_2": (6, 1, LOW),
}

_TRANSMITTER_MACHINE, _RECEIVER_MACHINE, _KEEPER_MACHINE = 4, 5, 0
_BIT_US = 833
_PAST_A_BLOCK_MS = BLOCK_US // 1000 + 2
_IDLE_TOLERANCE_US = 110  # the receiver counts in steps of 52
_GAP_US = 3000
_OVERRUN = -5  # beside the errors of `blocks`
_STOP_BIT = 1 << 10
_ERRORS = {
    blocks.PARITY_ERROR: "parity error",
    blocks.FRAMING_ERROR: "framing error",
    blocks.BREAK: "break",
    blocks.FORMAT_ERROR: "format error",
    _OVERRUN: "overrun",
}


class _Ear:
    """A receiver, and what it has heard."""

    def __init__(self, receiver: uart.Receiver) -> None:
        self.blocks: list[int] = []  # each block, or its error
        self.idles_us: list[int] = []  # before each of them
        self._receiver = receiver

    def listen(self) -> None:
        receiver = self._receiver
        for _ in range(receiver.has_frame()):
            if not receiver.take():
                self.blocks.append(_OVERRUN)
                return
            self.blocks.append(blocks.decode(receiver.frame, True))
            self.idles_us.append(receiver.idle_us)

    def forget(self) -> None:
        self.listen()
        self.blocks.clear()
        self.idles_us.clear()

    def expect(self, what: str, right: "list[int]") -> None:
        self.listen()
        expect(what, _spelt(self.blocks), _spelt(right))


def _spelt(heard: "list[int]") -> str:
    return ", ".join(_ERRORS.get(block) or f"{block:02X}" for block in heard) or "nothing"


def _frames(*values: int) -> "list[int]":
    return [encode(value, True) for value in values]


def _send(transmitter: uart.Transmitter, frames: "list[int]", *ears: _Ear) -> None:
    """Give the transmitter each frame as it asks. This returns as the last but one begins."""
    for frame in frames:
        for _ in range(3 * BLOCK_US // 1000):
            if transmitter.wants_frame():
                break
            time.sleep_ms(1)
        else:
            raise Fault("the transmitter does not ask for its next frame")
        transmitter.send(frame)
        for ear in ears:
            ear.listen()


def _send_end_to_end(transmitter: uart.Transmitter, frames: "list[int]", *ears: _Ear) -> None:
    """Send frames after two idle ones, with no rest between them, and wait until they have gone."""
    for ear in ears:
        ear.forget()
    transmitter.run_ahead()
    _send(transmitter, frames, *ears)
    for _ in range(2):
        wait_ms(_PAST_A_BLOCK_MS)
        for ear in ears:
            ear.listen()


def _looped_uart(gaps: bool) -> "tuple[uart.Transmitter, _Ear]":
    fixture.wire(_UART_PINS)
    ear = _Ear(uart.Receiver(machine=_RECEIVER_MACHINE))
    transmitter = uart.Transmitter(machine=_TRANSMITTER_MACHINE, gaps=gaps)
    wait_ms(_PAST_A_BLOCK_MS)  # the pad has floated, which may have begun a frame
    return transmitter, ear


def uart_loop() -> None:
    """Send good blocks, each kind of bad one, and blocks that are too fast, too slow and late."""
    transmitter, ear = _looped_uart(False)
    scope = Scope("TXD", 0)
    _send_end_to_end(transmitter, _frames(0x55, 0xEA, 0x00) + [IDLE_FRAME] + _frames(0xFF), ear)
    ear.expect("the blocks that come back", [0x55, 0xEA, 0x00, 0xFF])
    spaces = scope.pulses(LOW)
    for start, end in spaces[:5]:  # those of 55
        expect_near("a bit", since(start, end), _BIT_US, 3)
    expect_near("a block", since(spaces[0][0], spaces[5][0]), BLOCK_US, 5)
    expect_near("the idle between two blocks", ear.idles_us[1], 0, _IDLE_TOLERANCE_US)
    expect_near("an idle block", ear.idles_us[3], BLOCK_US, _IDLE_TOLERANCE_US)
    expect("the transmitter's interrupt", fixture.has_interrupted(_TRANSMITTER_MACHINE), True)
    expect("the receiver's interrupt", fixture.has_interrupted(_RECEIVER_MACHINE), True)

    ear.forget()
    _send_end_to_end(transmitter, _frames(1, 2, 3, 4, 5))
    ear.expect("what a full FIFO gives", [_OVERRUN])
    _on_a_bad_line(transmitter, ear)

    transmitter, ear = _looped_uart(True)
    address, data = _frames(0xC5, 0x2A)
    _send_end_to_end(transmitter, [address | uart.gap_after(_GAP_US), data, address], ear)
    time.sleep_us(_GAP_US)
    ear.expect("the blocks around a gap", [0xC5, 0x2A, 0xC5])
    expect_near("a gap", ear.idles_us[1], _GAP_US, _IDLE_TOLERANCE_US)
    expect_near("the idle after no gap", ear.idles_us[2], 0, _IDLE_TOLERANCE_US)


def _on_a_bad_line(transmitter: uart.Transmitter, ear: _Ear) -> None:
    """Send each kind of bad block, a spike, and then blocks at the wrong speed."""
    wrong_parity, no_stop_bit = encode(0x35, False), encode(0x35, True) ^ _STOP_BIT
    bad = [wrong_parity, no_stop_bit, IDLE_FRAME, 0, 0, IDLE_FRAME] + _frames(0x80, 0x35)
    _send_end_to_end(transmitter, bad, ear)
    errors = [blocks.PARITY_ERROR, blocks.FRAMING_ERROR, blocks.BREAK, blocks.FORMAT_ERROR]
    ear.expect("the errors that are found", errors + [0x35])

    ear.forget()
    fixture.pull_low("TXD", _BIT_US // 4)
    wait_ms(_PAST_A_BLOCK_MS)
    ear.expect("what a spike gives", [])

    # Only a receiver that samples near the middle of each bit can follow both of these.
    for change, how in ((103, "fast"), (94, "slow")):
        fixture.change_speed(_TRANSMITTER_MACHINE, change)
        _send_end_to_end(transmitter, _frames(0x55, 0x2A, 0x01), ear)
        ear.expect(f"the blocks that come back when sent 3% {how}", [0x55, 0x2A, 0x01])


def lr_gate() -> None:
    """Route a line each way, and see that a route changes only between two messages."""
    fixture.wire(_GATE_PINS)
    program = uart_programs.receiver()
    first = _Ear(uart.Receiver("ROUTE_1", _RECEIVER_MACHINE, program))
    second = _Ear(uart.Receiver("ROUTE_2", _RECEIVER_MACHINE + 1, program))
    source = GatedSource("SOURCE", _KEEPER_MACHINE, routes.follower(2), routes.gatekeeper(2, True))
    gates = pins.pin("ROUTE_1"), pins.pin("ROUTE_2")
    for gate in gates:
        gate.init(pull=Pin.PULL_UP)  # as the carrier's resistors hold a closed gate at mark
    transmitter = uart.Transmitter(machine=_TRANSMITTER_MACHINE)
    keeper = _Ear(source.receiver)
    ears = keeper, first, second

    source.want(1)
    wait_ms(3 * BLOCK_US // 1000)  # an idle line takes its route at once
    for ear in ears:
        ear.forget()
    transmitter.run_ahead()
    _send(transmitter, _frames(0xC1, 0x55, 0xC2), *ears)
    wait_ms(BLOCK_US // 1000 + 3)  # into the second address
    source.want(2)
    _send(transmitter, _frames(0x2A, 0xC3, 0x01) + [IDLE_FRAME] * 2, *ears)
    keeper.expect("what the gatekeeper hears", [0xC1, 0x55, 0xC2, 0x2A, 0xC3, 0x01])
    first.expect("what passes the old route", [0xC1, 0x55, 0xC2, 0x2A])
    second.expect("what passes the new route", [0xC3, 0x01])
    # It finds the first start bit after a long idle less exactly, so the count after that is off.
    expect_near("the idle that the gatekeeper counts", keeper.idles_us[2], 0, _IDLE_TOLERANCE_US)
    expect("the gatekeeper's interrupt", fixture.has_interrupted(_KEEPER_MACHINE), True)
    wait_ms(2 * BLOCK_US // 1000)
    _on_a_bad_line(transmitter, keeper)

    _send_end_to_end(transmitter, [0], keeper)  # the line is left at space
    keeper.expect("what the gatekeeper makes of a break", [blocks.BREAK])
    for route, levels in ((1, [LOW, HIGH]), (0, [HIGH, HIGH]), (2, [HIGH, LOW])):
        source.force(route)
        time.sleep_us(100)
        expect(f"the gates' levels with route {route} forced", [g.value() for g in gates], levels)
