"""Assembles the firmware's PIO programs on the host, and steps them on an emulated PIO block.

The encodings are those of the RP2040 datasheet, section 3.4.
"""

import importlib
import itertools
import sys
import types
from dataclasses import dataclass, field
from unittest import mock

from sparecard.chip.emulator import bare_rp2040
from sparecard.files import paths

SYSTEM_HZ = 125_000_000

_OPERANDS = {
    **dict(pins=0, x=1, y=2, null=3, pindirs=4, isr=6, osr=7),  # noqa: C408
    **dict(not_x=1, x_dec=2, not_y=3, y_dec=4, x_not_y=5, pin=6, not_osre=7),  # noqa: C408
    "gpio": "gpio",
    "noblock": "noblock",
    "invert": lambda source: source | 1 << 3,
    "rel": lambda flag: flag | 1 << 4,
}


@dataclass
class Instruction:
    opcode: int
    operands: int
    target: str | None = None
    side_set: int | None = None
    delay: int = 0

    def side(self, value):
        self.side_set = value
        return self

    def __getitem__(self, delay):
        self.delay = delay
        return self


@dataclass
class Program:
    options: dict
    instructions: list = field(default_factory=list)
    labels: dict = field(default_factory=dict)
    wrap_from: int | None = None
    wrap_to: int = 0

    def initial(self, kind):
        """Return the initial levels of the out, set or side-set pins."""
        states = self.options.get(f"{kind}_init", [])
        return [state & 1 for state in ([states] if isinstance(states, int) else states)]

    @property
    def side_optional(self):
        return bool(self.initial("sideset")) and any(i.side_set is None for i in self.instructions)

    @property
    def side_bits(self):
        return len(self.initial("sideset")) + self.side_optional

    def words(self, origin=0):
        words = []
        for one in self.instructions:
            assert one.delay < 1 << (5 - self.side_bits)
            extra = one.delay
            if one.side_set is not None:
                extra |= self.side_optional << 4 | one.side_set << (5 - self.side_bits)
            target = 0 if one.target is None else origin + self.labels[one.target]
            words.append(one.opcode << 13 | extra << 8 | one.operands | target)
        return words

    def vocabulary(self):
        def add(*parts):
            self.instructions.append(Instruction(*parts))
            return self.instructions[-1]

        def irq(flag):
            return add(6, flag)

        def wait(level, source, index):
            return add(1, level << 7 | {"gpio": 0, 6: 1, irq: 2}[source] << 5 | index)

        return _OPERANDS | {
            "jmp": lambda *given: add(0, given[0] << 5 if given[1:] else 0, given[-1]),
            "wait": wait,
            "in_": lambda source, count: add(2, source << 5 | count % 32),
            "out": lambda destination, count: add(3, destination << 5 | count % 32),
            "push": lambda mode=None: add(4, 0 if mode == "noblock" else 0x20),
            "pull": lambda mode=None: add(4, 0x80 if mode == "noblock" else 0xA0),
            "mov": lambda destination, source: add(5, destination << 5 | source),
            "nop": lambda: add(5, 2 << 5 | 2),
            "irq": irq,
            "set": lambda destination, value: add(7, destination << 5 | value),
            "label": lambda name: self.labels.update({name: len(self.instructions)}),
            "wrap_target": lambda: setattr(self, "wrap_to", len(self.instructions)),
            "wrap": lambda: setattr(self, "wrap_from", len(self.instructions) - 1),
        }


def _asm_pio(**options):
    def assemble(source):
        program = Program(options)
        types.FunctionType(source.__code__, program.vocabulary(), closure=source.__closure__)()
        return program

    return assemble


def programs(name):
    """Import the module of this name from any folder called pio in firmware/sparecard_pico."""
    (path,) = paths.FIRMWARE.glob(f"sparecard_pico/**/pio/{name}.py")
    package = ".".join(path.parent.relative_to(paths.FIRMWARE).parts)
    constants = types.SimpleNamespace(
        IN_HIGH=1, OUT_LOW=2, OUT_HIGH=3, JOIN_TX=1, JOIN_RX=2, SHIFT_LEFT=0, SHIFT_RIGHT=1
    )
    with mock.patch.dict(sys.modules, rp2=types.SimpleNamespace(asm_pio=_asm_pio, PIO=constants)):
        return importlib.import_module(f"{package}.{name}")


class Block:
    """One PIO block. An output reads back as it is driven, and times are in ns."""

    def __init__(self):
        self._mcu = bare_rp2040()
        self._pio = self._mcu.pio[0]
        self._used = 0
        self._outputs = 0
        self.now = 0
        self.history = []  # (time, the levels of all outputs) at each change
        self.on_change = lambda: None
        for pin in self._mcu.gpio:
            pin.pad_value |= 1 << 6  # input enable
            pin.set_input_value(0)

    def load(self, program):
        origin = self._used
        self._used += len(program.instructions)
        assert self._used <= 32
        self._pio.instructions[origin : self._used] = program.words(origin)
        return origin

    def start(self, number, program, hz=SYSTEM_HZ, origin=None, jmp=0, **bases):
        """`bases` are the first GPIO of `inputs`, `out`, `set` and `sideset`."""
        origin = self.load(program) if origin is None else origin
        machine, options = self._pio.machines[number], program.options
        last = len(program.instructions) - 1 if program.wrap_from is None else program.wrap_from
        machine.write_uint32(0, SYSTEM_HZ * 256 // hz << 8)
        machine.exec_ctrl = (
            program.side_optional << 30
            | jmp << 24
            | (origin + last) << 12
            | (origin + program.wrap_to) << 7
        )
        machine.shift_ctrl = (
            options.get("pull_thresh", 32) % 32 << 25
            | options.get("out_shiftdir", 0) << 19
            | options.get("in_shiftdir", 0) << 18
        )
        counts = {kind: len(program.initial(kind)) * (kind in bases) for kind in ("set", "out")}
        machine.pin_ctrl = (
            program.side_bits << 29
            | counts["set"] << 26
            | counts["out"] << 20
            | bases.get("inputs", 0) << 15
            | bases.get("sideset", 0) << 10
            | bases.get("set", 0) << 5
            | bases.get("out", 0)
        )
        for kind in bases.keys() - {"inputs"}:
            for offset, level in enumerate(program.initial(kind)):
                self._pio.pin_values_changed(level, bases[kind] + offset, 1)
        machine.pc = origin
        self._pio.write_uint32(0, self._pio.read_uint32(0) | 1 << number)
        self._notice()

    def put(self, number, word):
        self._pio.machines[number].write_fifo(word)

    def got(self, number):
        """All that a machine has pushed."""
        machine = self._pio.machines[number]
        return [machine.read_fifo() for _ in range(machine.rx_fifo.item_count)]

    def force(self, number, word):
        self._pio.machines[number].write_uint32(0x10, word)
        self._notice()

    def interrupts(self):
        flags, self._pio.irq = self._pio.irq & 0xF, self._pio.irq & 0xF0
        return flags

    def drive(self, first, value, width=1):
        for bit in range(width):
            self._mcu.gpio[first + bit].set_input_value(value >> bit & 1)

    def level(self, first, width=1):
        return self._outputs >> first & (1 << width) - 1

    def directions(self):
        return self._pio.pin_directions

    def edges(self, gpio):
        levels = [(time, outputs >> gpio & 1) for time, outputs in self.history]
        return [now for was, now in itertools.pairwise(levels) if was[1] != now[1]]

    def run(self, nanoseconds):
        pio, end = self._pio, self.now + round(nanoseconds)
        while self.now < end:
            due = (pio.next_due_fp - pio.cycle_fp + 255) >> 8
            cycles = max(1, min(due, (end - self.now + 7) // 8))
            self.now += 8 * cycles
            pio.advance(cycles)
            self._notice()

    def _notice(self):
        if (changed := self._pio.pin_values ^ self._outputs) or not self.history:
            self._outputs ^= changed
            self.history.append((self.now, self._outputs))
            for gpio in range(30):
                if changed >> gpio & 1:
                    self.drive(gpio, self.level(gpio))
            self.on_change()
