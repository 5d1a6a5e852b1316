"""What a GENISYS or E2 unit has: a keyed port, the word boards' clock, and the executive.

keyed port    a serial port that turns RTS on to send, and hears only while DCD is on
burst         a few levels for its transmitter, and RTS, in one number (`sparecard_core.bursts`)
frame         what its receiver gives for a character: the eight bits, and then the stop bit
word boards   a unit's inputs and outputs, which are shift registers on one cable
executive     what runs a GENISYS unit's program of relay logic
"""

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

# Each signal's GPIO, its number of pins, and its level when on.
_PORT_PINS = {
    "MASTER_TXD": (19, 1, LOW),
    "MASTER_RXD": (19, 1, LOW),
    "MASTER_RTS": (20, 1, LOW),
    "MASTER_DCD": (20, 1, LOW),
}
_FASTEST_BAUD = 9600
_USUAL_BAUD = 1200
_CHARACTER_BITS = 10  # with the start and stop bits
_STOP_BIT = 1 << 8  # of a frame
_OVERRUN = -1  # in place of a frame
_ENDING = 0xF6  # the byte that ends a GENISYS message, and the only one that wakes the processor
_KEY_ON_BITS = 2  # of mark, from RTS to the first character
_MESSAGE = b"\x55\x00\xff\xaa"
_NO_RTS = 0  # in place of RTS, in a burst
_ALL_SPACE = 0  # the levels of a burst, or a frame
_ANY_TIME = 0  # for `KeyedPort.serve`, which only passes the time on to a client that ignores it

_WORD_PINS = {
    "WORD_OUT": (19, 1, HIGH),
    "WORD_IN": (19, 1, HIGH),
    "WORD_CLOCK": (20, 1, HIGH),
    "WORD_LOAD": (21, 1, HIGH),
    "WORD_LATCH": (22, 1, HIGH),
}
# The word clock's two parts, which are 0.5 µs and 1.5 µs at full speed, when it is slowed to 1%.
_SLOW_CLOCK_LOW_US = 50
_SLOW_CLOCK_HIGH_US = 150

# The input word of the program in FILE_NAME, which is compiled from selftest.gen.
_INPUT_WORD = 0  # its number
_A = 1 << 0
_B = 1 << 1
_PICK = 1 << 2
_DROP = 1 << 3
_START = 1 << 4
# Its output word.
_AND = 1 << 0  # of A and B, as the next two are
_OR = 1 << 1
_XOR = 1 << 2
_NOT_A = 1 << 3
_STICK = 1 << 4  # a stick relay, which stays up from PICK until DROP
_DELAYED = 1 << 5  # follows START, but picks 500 ms late and drops 200 ms late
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
_UPDATES_PER_STEP = 10  # enough for the logic to settle, though each update does only a slice


class _Terminal:
    """A client for a keyed port, which sends a list of bursts and keeps what it hears."""

    heard_bits = _CHARACTER_BITS - 1  # in a frame

    def __init__(self, baud: int) -> None:
        self.baud = baud
        self.heard: list[int] = []  # each frame, or _OVERRUN
        self.bursts: list[int] = []  # that are still to be sent
        self.is_sending = False  # from `_begin` until the port says that it has finished

    def hear(self, frame: int, now: int) -> bool:
        """Keep a frame, and return False to tell the port that it ends no message."""
        self.heard.append(frame)
        return False

    def overrun(self, now: int) -> None:
        self.heard.append(_OVERRUN)

    def has_work(self) -> bool:
        return self.is_sending

    def next_burst(self, carrier: bool, now: int) -> int:
        return self.bursts.pop(0) if self.bursts else NOTHING

    def is_ending(self) -> bool:
        """Say whether the port has taken every burst."""
        return not self.bursts

    def finished(self, now: int) -> None:
        self.is_sending = False


def _exchange(port: KeyedPort, terminal: _Terminal, message: bytes, rts: int) -> "list[int]":
    """Send a message, and return the frames that come back. `rts` is RTS or _NO_RTS."""
    bursts = [marks(_KEY_ON_BITS) | rts]
    for byte in message:
        levels = (byte | _STOP_BIT) << 1  # which puts a start bit of 0 first
        bursts.append(burst(levels, _CHARACTER_BITS) | rts)
    _begin(port, terminal, bursts)
    return _finish(port, terminal, len(message))


def _begin(port: KeyedPort, terminal: _Terminal, bursts: "list[int]") -> None:
    """Forget what has been heard, and start a transmission of these bursts."""
    terminal.bursts = bursts + [marks(1) | LAST]
    terminal.heard = []
    terminal.is_sending = True
    port.serve(_ANY_TIME)


def _finish(port: KeyedPort, terminal: _Terminal, characters: int) -> "list[int]":
    """Wait for a transmission, `characters` long, to end, and return the frames that came."""
    bits = (characters + 1) * _CHARACTER_BITS  # one more, to cover the keying
    sending_ms = (bits * 1100) // terminal.baud  # a tenth too long, in case it has been slowed
    wait_ms(sending_ms + 2)
    port.serve(_ANY_TIME)
    if terminal.is_sending:
        raise Fault("the transmitter does not finish its message")
    return terminal.heard


def keyed_port() -> None:
    """Loop a port's TxD to its RxD and its RTS to its DCD, at the fastest rate and a usual one."""
    for baud in (_FASTEST_BAUD, _USUAL_BAUD):
        fixture.wire(_PORT_PINS)
        terminal = _Terminal(baud)
        port = KeyedPort("MASTER", terminal, ending=_ENDING | _STOP_BIT)
        for output in ("MASTER_TXD", "MASTER_RTS"):  # the receiver has made inputs of them
            fixture.give_back(output, block=0)
        port.listen()
        try:
            _check_message(port, terminal)
            _check_carrier_and_ending(port, terminal)
            if baud == _USUAL_BAUD:  # Python cannot make a spike short enough for the fastest
                _check_bad_line(port, terminal)
            _check_wrong_speeds(port, terminal)
        except Fault as fault:
            raise Fault(f"at {baud} baud, {fault}") from None


def _frames_of(message: bytes) -> "list[int]":
    """Return the frames that the receiver should give for a message."""
    return [byte | _STOP_BIT for byte in message]


def _check_message(port: KeyedPort, terminal: _Terminal) -> None:
    """See that a good message comes back, and time its first character and its RTS."""
    data = Scope("MASTER_TXD", machine=4)
    carrier = Scope("MASTER_DCD", machine=5)
    heard = _exchange(port, terminal, _MESSAGE, RTS)
    expect("the characters that come back", heard, _frames_of(_MESSAGE))
    expect("the transmitter's interrupt", fixture.take_interrupt(MASTER_TRANSMITTER), wanted=True)
    has_interrupted = fixture.take_interrupt(MASTER_RECEIVER)
    expect("an interrupt before a message ends", has_interrupted, wanted=False)

    spaces = data.pulses(LOW)
    keyings = carrier.pulses(HIGH)
    character_us = _CHARACTER_BITS * 1_000_000 // terminal.baud
    # The character 55 has five spaces, so the sixth is the next character's start bit.
    expect_near("a character", since(spaces[0][0], spaces[5][0]), character_us, tolerance_us=2)
    expect("the number of times that RTS came on", len(keyings), wanted=1)
    keyed_at, unkeyed_at = keyings[0]
    keyed_bits = _KEY_ON_BITS + len(_MESSAGE) * _CHARACTER_BITS
    keyed_us = keyed_bits * 1_000_000 // terminal.baud
    expect_near("RTS", since(keyed_at, unkeyed_at), keyed_us, tolerance_us=2 + character_us // 200)


def _check_carrier_and_ending(port: KeyedPort, terminal: _Terminal) -> None:
    """See that nothing is heard while DCD is off, and that _ENDING wakes the processor."""
    expect("what is heard with no carrier", _exchange(port, terminal, _MESSAGE, _NO_RTS), [])
    expect("DCD between messages", pins.pin("MASTER_DCD").value(), LOW)
    _exchange(port, terminal, bytes([_ENDING]), RTS)
    expect("an interrupt as a message ends", fixture.take_interrupt(MASTER_RECEIVER), wanted=True)


def _check_bad_line(port: KeyedPort, terminal: _Terminal) -> None:
    """Make a spike, and then a break as long as two characters, with the carrier on."""
    _begin(port, terminal, [marks(2 * _CHARACTER_BITS) | RTS])
    wait_ms(2)
    bit_us = 1_000_000 // terminal.baud
    fixture.pull_low("MASTER_TXD", bit_us // 4)
    expect("what a spike gives", _finish(port, terminal, characters=2), [])
    line_break = burst(_ALL_SPACE, 2 * _CHARACTER_BITS)
    _begin(port, terminal, [marks(_KEY_ON_BITS) | RTS, line_break | RTS])
    expect("what a break gives", _finish(port, terminal, characters=2), [_ALL_SPACE])


def _check_wrong_speeds(port: KeyedPort, terminal: _Terminal) -> None:
    """See that the receiver follows a transmitter that is 3% fast, and one that is 3% slow."""
    for percent, how in ((103, "fast"), (94, "slow")):  # 94% of 103% is 97%
        fixture.change_speed(MASTER_TRANSMITTER, percent)
        heard = _exchange(port, terminal, _MESSAGE, RTS)
        expect(f"the characters that come back when sent 3% {how}", heard, _frames_of(_MESSAGE))


def word_clock() -> None:
    """Loop the word cable's data out to its data in, and time its clock at 1% of full speed."""
    fixture.wire(_WORD_PINS)
    cable = word_cable.WordCable()
    try:
        fixture.give_back("WORD_OUT", block=0)
        _loop_pattern(cable)
        fixture.change_speed(WORD_CLOCK, percent=1)
        clock = Scope("WORD_CLOCK", machine=4)
        bits = _loop_pattern(cable)
    finally:
        cable.close()
    lows = clock.pulses(LOW)
    expect("the number of clock pulses", len(lows), bits)
    fell_at, rose_at = lows[0]
    fell_again_at, _ = lows[1]
    low_us = since(fell_at, rose_at)
    high_us = since(rose_at, fell_again_at)
    expect_near("the clock's low part", low_us, _SLOW_CLOCK_LOW_US, tolerance_us=2)
    expect_near("the clock's high part", high_us, _SLOW_CLOCK_HIGH_US, tolerance_us=2)


def _loop_pattern(cable: word_cable.WordCable) -> int:
    """Shift a pattern out, see that it comes back, and return its number of bits."""
    sending = bytearray(b"\xa5\x00\xff\x1e")
    received = bytearray(len(sending))
    cable.shift(memoryview(sending), memoryview(received))
    expect("the bytes that come back", received, sending)
    wait_ms(1)  # for the last clock pulse to end
    return 8 * len(sending)


def executive() -> None:
    """Run a small program through each operator, a stick relay and a timer."""
    with open(FILE_NAME, "rb") as file:
        unit = Unit(Table(file.read()), Settings(), now=0)
    for milliseconds, inputs, outputs in _LOGIC_STEPS:
        unit.set_word(_INPUT_WORD, inputs)
        for _ in range(_UPDATES_PER_STEP):
            unit.update(1000 * milliseconds)
        what = f"the outputs for the inputs {inputs:05b} at {milliseconds} ms"
        expect(what, f"{unit.outputs[0]:06b}", f"{outputs:06b}")
