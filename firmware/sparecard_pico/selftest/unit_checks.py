"""What a GENISYS or E2 unit has: a keyed port, the word boards' clock, and the executive."""

from sparecard_core.bursts import LAST, NOTHING, RTS, burst, marks
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import FILE_NAME, Table
from sparecard_core.genisys.unit import Unit
from sparecard_core.ticks import since
from sparecard_pico import pins, word_cable
from sparecard_pico.keyed_port import KeyedPort
from sparecard_pico.probe import wait_ms
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, Fault, Scope, expect, expect_near
from sparecard_pico.state_machines import MASTER_RECEIVER, MASTER_TRANSMITTER, WORD_CLOCK

_PORT_PINS = {
    "MASTER_TXD": (19, 1, LOW),
    "MASTER_RXD": (19, 1, LOW),
    "MASTER_RTS": (20, 1, LOW),
    "MASTER_DCD": (20, 1, LOW),
}
_FASTEST_BAUD, _USUAL_BAUD = 9600, 1200
_STOP_BIT = 1 << 8  # of a character that has lost its start bit
_ENDING = 0xF6
_CHARACTER_BITS = 10

_WORD_PINS = {
    "WORD_OUT": (19, 1, HIGH),
    "WORD_IN": (19, 1, HIGH),
    "WORD_CLOCK": (20, 1, HIGH),
    "WORD_LOAD": (21, 1, HIGH),
    "WORD_LATCH": (22, 1, HIGH),
}

# The words of the program in FILE_NAME, which is compiled from selftest.gen.
_A, _B, _PICK, _DROP, _START = 1, 2, 4, 8, 16
_AND, _OR, _XOR, _NOT_A, _STICK, _DELAYED = 1, 2, 4, 8, 16, 32
# Each step is a time in ms, the inputs from then on, and the outputs that they must give.
_LOGIC_STEPS = (
    (0, 0, _NOT_A),
    (10, _A, _OR | _XOR),
    (20, _A | _B, _AND | _OR),
    (30, _B, _OR | _XOR | _NOT_A),
    (40, _PICK, _NOT_A | _STICK),
    (50, 0, _NOT_A | _STICK),
    (60, _DROP, _NOT_A),
    (100, _START, _NOT_A),
    (590, _START, _NOT_A),
    (610, _START, _NOT_A | _DELAYED),
    (620, 0, _NOT_A | _DELAYED),
    (830, 0, _NOT_A),
)
_MOST_UPDATES = 10


class _Terminal:
    """A client for a keyed port, which sends a list of bursts and keeps what it hears."""

    heard_bits = _CHARACTER_BITS - 1

    def __init__(self, baud: int) -> None:
        self.baud = baud
        self.heard: list[int] = []  # the frames, with -1 for an overrun
        self.bursts: list[int] = []  # that are still to be sent
        self.is_sending = False

    def hear(self, frame: int, now: int) -> bool:
        self.heard.append(frame)
        return False

    def overrun(self, now: int) -> None:
        self.heard.append(-1)

    def has_work(self) -> bool:
        return self.is_sending

    def next_burst(self, carrier: bool, now: int) -> int:
        return self.bursts.pop(0) if self.bursts else NOTHING

    def is_ending(self) -> bool:
        return not self.bursts

    def finished(self, now: int) -> None:
        self.is_sending = False


def _exchange(port: KeyedPort, terminal: _Terminal, message: bytes, rts: int) -> "list[int]":
    """Send a message with RTS on or off, and give the frames that come back."""
    characters = [burst((byte | _STOP_BIT) << 1, _CHARACTER_BITS) | rts for byte in message]
    _begin(port, terminal, [marks(2) | rts] + characters)
    return _finish(port, terminal, len(message))


def _begin(port: KeyedPort, terminal: _Terminal, bursts: "list[int]") -> None:
    terminal.bursts = bursts + [marks(1) | LAST]
    terminal.heard, terminal.is_sending = [], True
    port.serve(0)


def _finish(port: KeyedPort, terminal: _Terminal, characters: int) -> "list[int]":
    """Wait for as long as so many characters take, and give the frames that have come back."""
    wait_ms(2 + (characters + 1) * _CHARACTER_BITS * 1100 // terminal.baud)
    port.serve(0)
    if terminal.is_sending:
        raise Fault("the transmitter does not finish its message")
    return terminal.heard


def keyed_port() -> None:
    """Loop a port's TxD to its RxD and its RTS to its DCD, at the fastest rate and a usual one."""
    for baud in (_FASTEST_BAUD, _USUAL_BAUD):
        fixture.wire(_PORT_PINS)
        terminal = _Terminal(baud)
        port = KeyedPort("MASTER", terminal, 1, _ENDING | _STOP_BIT)
        for output in ("MASTER_TXD", "MASTER_RTS"):
            fixture.give_back(output, 0)
        port.listen()
        try:
            _try_the_port(port, terminal)
        except Fault as fault:
            raise Fault(f"at {baud} baud, {fault}") from None


def _try_the_port(port: KeyedPort, terminal: _Terminal) -> None:
    data, carrier = Scope("MASTER_TXD", 4), Scope("MASTER_DCD", 5)
    message = b"\x55\x00\xff\xaa"
    frames = [byte | _STOP_BIT for byte in message]
    expect("the characters that come back", _exchange(port, terminal, message, RTS), frames)
    expect("the transmitter's interrupt", fixture.has_interrupted(MASTER_TRANSMITTER), True)
    expect("an interrupt before a message ends", fixture.has_interrupted(MASTER_RECEIVER), False)

    spaces, keyings = data.pulses(LOW), carrier.pulses(HIGH)
    character_us = _CHARACTER_BITS * 1_000_000 // terminal.baud
    expect_near("a character", since(spaces[0][0], spaces[5][0]), character_us, 2)
    expect("the number of times that RTS came on", len(keyings), 1)
    keyed_us = (2 + len(message) * _CHARACTER_BITS) * 1_000_000 // terminal.baud
    expect_near("RTS", since(keyings[0][0], keyings[0][1]), keyed_us, 2 + character_us // 200)

    expect("what is heard with no carrier", _exchange(port, terminal, message, 0), [])
    expect("DCD between messages", pins.pin("MASTER_DCD").value(), LOW)
    _exchange(port, terminal, bytes([_ENDING]), RTS)
    expect("an interrupt as a message ends", fixture.has_interrupted(MASTER_RECEIVER), True)

    if terminal.baud == _USUAL_BAUD:  # Python cannot make a spike short enough for the fastest
        _try_a_bad_line(port, terminal)

    for change, how in ((103, "fast"), (94, "slow")):
        fixture.change_speed(MASTER_TRANSMITTER, change)
        heard = _exchange(port, terminal, message, RTS)
        expect(f"the characters that come back when sent 3% {how}", heard, frames)


def _try_a_bad_line(port: KeyedPort, terminal: _Terminal) -> None:
    """With the carrier on, make a spike, and then a break as long as two characters."""
    _begin(port, terminal, [marks(2 * _CHARACTER_BITS) | RTS])
    wait_ms(2)
    fixture.pull_low("MASTER_TXD", 1_000_000 // terminal.baud // 4)
    expect("what a spike gives", _finish(port, terminal, 2), [])
    _begin(port, terminal, [marks(2) | RTS, burst(0, 2 * _CHARACTER_BITS) | RTS])
    expect("what a break gives", _finish(port, terminal, 2), [0])


def word_clock() -> None:
    """Loop the word cable's data out to its data in, and time its clock at 1% of full speed."""
    fixture.wire(_WORD_PINS)
    cable = word_cable.WordCable()
    try:
        fixture.give_back("WORD_OUT", 0)
        _loop_words(cable)
        fixture.change_speed(WORD_CLOCK, 1)
        clock = Scope("WORD_CLOCK", 4)
        bits = _loop_words(cable)
    finally:
        cable.close()
    lows = clock.pulses(LOW)
    expect("the number of clock pulses", len(lows), bits)
    expect_near("the clock's low part", since(lows[0][0], lows[0][1]), 50, 2)
    expect_near("the clock's high part", since(lows[0][1], lows[1][0]), 150, 2)


def _loop_words(cable: word_cable.WordCable) -> int:
    """Shift a pattern, and give its number of bits."""
    sending, received = bytearray(b"\xa5\x00\xff\x1e"), bytearray(4)
    cable.shift(memoryview(sending), memoryview(received))
    expect("the bytes that come back", received, sending)
    wait_ms(1)
    return 8 * len(sending)


def executive() -> None:
    """Run a small program through each operator, a stick relay and a timer."""
    with open(FILE_NAME, "rb") as file:
        unit = Unit(Table(file.read()), Settings(), 0)
    for milliseconds, inputs, outputs in _LOGIC_STEPS:
        unit.set_word(0, inputs)
        for _ in range(_MOST_UPDATES):
            unit.update(1000 * milliseconds)
        what = f"the outputs for the inputs {inputs:05b} at {milliseconds} ms"
        expect(what, f"{unit.outputs[0]:06b}", f"{outputs:06b}")
