"""The compiled processor against rp2040py's own, and its flash cache against published figures."""

import random

import pytest

from sparecard.chip import thumb
from sparecard.chip.emulator import bare_rp2040
from sparecard.chip.processor import Processor

FLASH, UNCACHED, RAM = 0x10000000, 0x13000000, 0x20000000
CODE, DATA = RAM, RAM + 0x1000
EDGES = [0, 1, 31, 32, 33, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF]
LOAD_R0_FROM_R1, STORE_R0_AT_R1 = 0x6808, 0x6008


class Chip:
    def __init__(self, flash_cache=False):
        self.mcu = bare_rp2040()
        self.core = self.mcu.core
        self.processor = Processor(self.mcu, flash_cache)
        self.processor.set_flash_divider(2)

    def put(self, halves, registers, flags=0):
        self.mcu.sram[:4] = b"".join(half.to_bytes(2, "little") for half in halves).ljust(4)
        for number, value in enumerate([*registers, *[0] * 15][:15]):
            self.core.registers[number] = value
        self.core.pc, self.core.apsr, self.core.pm = CODE, flags << 28, False

    def state(self):
        return [*self.core.registers, self.core.pm, bytes(self.mcu.sram[0x800:0x3000])]

    def step(self, halves, *registers):
        self.put(halves, registers)
        return self.processor.run(1)

    def load(self, address):
        """Run a load from an address, and return the cycles that the processor waited."""
        return self.step([LOAD_R0_FROM_R1], 0, address) - 2


def has_flags_that_rp2040py_gets_wrong(op):
    """Say whether an instruction is a shift by a register, or a sum with carry.

    Their carry and overflow flags have a test of their own.
    """
    return op >> 6 in (0x102, 0x103, 0x104, 0x105, 0x106, 0x107)


def test_every_kind_of_instruction_does_what_it_does_in_rp2040py():
    ours, theirs, chance, compared = Chip(), Chip(), random.Random(0), 0
    for chip in (ours, theirs):
        chip.mcu.sram[0x800:0x3000] = random.Random(1).randbytes(0x2800)
    wide = [(0xF3BF, 0x8F5F), (0xF3EF, 0x8310), (0xF382, 0x8810), (0xB672, 0)]
    for turn in range(30_000):
        op, second = chance.choice(wide) if not turn % 100 else chance.choices(range(1 << 16), k=2)
        if op >> 11 == 0b11000:  # rp2040py does not move on the base of an STM that stores it
            op &= ~(1 << (op >> 8 & 7))
        if op >> 8 == 0x47:  # BX and BLX must end in zeros, and rp2040py gets `BLX LR` wrong
            op &= ~0x47 if op & 0x70 == 0x70 else ~7
        registers = [chance.choice([*EDGES, chance.getrandbits(32)]) for _ in range(15)]
        if 0x5000 <= op < 0x9000 or op >> 12 == 0xC:  # it needs an address
            registers[:8] = [DATA + 4 * chance.randrange(256) for _ in range(8)]
        if op >> 12 == 5:
            registers[op >> 6 & 7] = 4 * chance.randrange(256)
        registers[13] = DATA + 0x400
        flags = chance.randrange(16)
        ours.put((op, second), registers, flags)
        cycles = ours.processor.run(1)
        if not cycles:
            assert [*ours.core.registers] == [*registers, CODE], "it was left, but not untouched"
            ours.processor = Processor(ours.mcu, False)
            continue
        theirs.put((op, second), registers, flags)
        assert (cycles, ours.state()) == (theirs.core.execute_instruction(), theirs.state()), op
        same_flags = 0xC0000000 if has_flags_that_rp2040py_gets_wrong(op) else 0xF0000000
        assert ours.core.apsr & same_flags == theirs.core.apsr & same_flags, hex(op)
        compared += 1
    assert compared > 24_000


@pytest.mark.parametrize(
    ("op", "one", "other", "carry", "result", "nzcv"),
    [  # From the pseudocode of the ARMv6-M Architecture Reference Manual: r0 = r0 OP r1.
        (0x4088, 1, 32, 0, 0, 0b0110),  # LSLS
        (0x4088, 0xFFFFFFFF, 33, 1, 0, 0b0100),
        (0x40C8, 0x80000000, 32, 0, 0, 0b0110),  # LSRS
        (0x40C8, 2, 0, 1, 2, 0b0010),
        (0x4108, 0x80000000, 40, 0, 0xFFFFFFFF, 0b1010),  # ASRS
        (0x4108, 0x80000000, 0, 0, 0x80000000, 0b1000),
        (0x41C8, 1, 1, 0, 0x80000000, 0b1010),  # RORS
        (0x41C8, 1, 0, 1, 1, 0b0010),
        (0x4148, 0x7FFFFFFF, 0, 1, 0x80000000, 0b1001),  # ADCS
        (0x4148, 0xFFFFFFFF, 0, 1, 0, 0b0110),
        (0x4188, 0, 0xFFFFFFFF, 0, 0, 0b0100),  # SBCS
        (0x4188, 0, 0x7FFFFFFF, 0, 0x80000000, 0b1000),
    ],
)
def test_the_flags_of_shifts_and_of_sums_with_carry(op, one, other, carry, result, nzcv):
    chip = Chip()
    chip.put([op], [one, other], carry << 1)
    chip.processor.run(1)
    assert (chip.core.registers[0], chip.core.apsr >> 28) == (result, nzcv)


@pytest.mark.parametrize(
    ("first", "dividend", "divisor", "quotient", "remainder"),
    [(0x60, 0xFFFFFFFF, 10, 429496729, 5), (0x68, -7, 2, -3, -1), (0x68, 7, -2, -3, 1)],
)
def test_the_divider(first, dividend, divisor, quotient, remainder):
    chip, sio, answers = Chip(), 0xD0000000, []
    chip.step([STORE_R0_AT_R1], dividend % 2**32, sio + first)
    chip.step([STORE_R0_AT_R1], divisor % 2**32, sio + first + 4)
    for offset in (0x78, 0x74, 0x70, 0x78):
        chip.step([LOAD_R0_FROM_R1], 0, sio + offset)
        answers.append(chip.core.registers[0])
    assert answers == [3, remainder % 2**32, quotient % 2**32, 1]  # dirty until the quotient's read


def test_a_load_from_cold_flash_takes_about_the_published_400_ns_and_a_warm_one_under_20():
    """As oberon-rtk.org/description/flash-memory measured them, at 125 MHz."""
    chip = Chip(flash_cache=True)
    cold, warm, uncached = (8 * (2 + chip.load(at)) for at in (FLASH, FLASH + 4, UNCACHED))
    assert (cold, uncached, warm < 20) == (pytest.approx(400, rel=0.2), cold, True)


def test_the_cache_holds_16_kb_in_sets_of_two_lines():
    chip, lines = Chip(flash_cache=True), range(FLASH, FLASH + 16 * 1024, 8)
    assert all(map(chip.load, lines)) and not any(map(chip.load, lines))
    one, two, three = (FLASH + n * 8 * thumb.CACHE_SETS for n in range(3))
    missed = [chip.load(at) > 0 for at in (one, three, one, two, three)]
    assert missed == [False, True, False, True, True]
    chip.processor.flush_cache()
    assert chip.load(two)


def test_a_miss_costs_28_clocks_of_the_flash_or_with_no_cache_model_nothing():
    slow, free = Chip(flash_cache=True), Chip()
    slow.processor.set_flash_divider(4)
    assert (slow.load(FLASH), free.load(FLASH), free.processor.misses) == (112, 0, 1)
