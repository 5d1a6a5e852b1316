"""The Cortex-M0+'s ordinary instructions and its flash cache, compiled to machine code by Numba.

Nearly all that a Pico executes is arithmetic, branches, and loads and stores of plain memory. `run`
does those, on rp2040py's own registers and memory and with its cycle counts. It stops in front of
anything else, such as an access to a peripheral or a return from an interrupt, and leaves that
instruction to rp2040py. The encodings are in the ARMv6-M Architecture Reference Manual, A5.2.

The compiled code is kept on disk until this file changes, so all of it must stay in this file.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy
from numpy.typing import NDArray

# Places in `Machine.state`.
N, Z, C, V = range(4)  # the flags, each 0 or 1
PRIMASK = 4
STOPPED = 5  # 1 if the last run ended at an instruction that is rp2040py's
MISS_CYCLES = 6  # what a miss in the flash cache costs
MISSES = 7
TIMER_NS, CYCLE_PS = 8, 9  # the timer as a run begins, and the length of a cycle
_CYCLES, _BEGAN_MASKED = 10, 11  # of this run
_SPINLOCKS = 12  # a bit for each that is held
_DIVIDEND, _DIVISOR, _QUOTIENT, _REMAINDER, _DIVIDER_STATUS = range(13, 18)
ACCESSES = 18  # of the flash cache, whether they hit or miss
STATE_SIZE = 19

# RP2040 datasheet 2.6.3: 16 kB, as sets of two 8-byte lines.
CACHE_SETS = 1024
EMPTY = -1

_WORD = 0xFFFFFFFF
_SP, _LR, _PC = 13, 14, 15
_FLASH, _RAM, _SIO = 0x10000000, 0x20000000, 0xD0000000
_FLASH_ALIASES = 0x04000000
_NO_ALLOCATE, _NO_CACHE = 0x01000000, 0x02000000  # address bits that choose among those
_TIMER_HIGH, _TIMER_LOW = 0x40054024, 0x40054028
_NOT_OURS = -1


class Machine(NamedTuple):
    registers: NDArray[numpy.uint32]
    state: NDArray[numpy.int64]
    lines: NDArray[numpy.int64]  # two for each set of the cache, the one used last first
    rom: NDArray[numpy.uint8]
    flash: NDArray[numpy.uint8]
    ram: NDArray[numpy.uint8]


_Function = TypeVar("_Function", bound=Callable[..., object])


# Nothing here allocates or raises, so Numba need not count references or check for errors.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compiled(**options: bool) -> Callable[[_Function], _Function]:
    return cast(Callable[[_Function], _Function], numba.njit(**_OPTIONS | options))


_inlined = _compiled(forceinline=True, no_cpython_wrapper=True)


# Memory


@_inlined
def _through_the_cache(m: Machine, address: int) -> None:
    """A miss replaces the line of its set that was used longer ago. Nothing is fetched ahead."""
    line = (address & _NO_ALLOCATE - 1) >> 3
    first = 2 * (line & CACHE_SETS - 1)
    m.state[ACCESSES] += 1
    if address & _NO_CACHE or (m.lines[first] != line and m.lines[first + 1] != line):
        m.state[MISSES] += 1
        m.state[_CYCLES] += m.state[MISS_CYCLES]
    if m.lines[first] != line and not address & _NO_ALLOCATE:
        m.lines[first + 1] = m.lines[first]
        m.lines[first] = line


@_inlined
def _little_endian(memory: NDArray[numpy.uint8], at: int, size: int) -> int:
    value = numpy.int64(0)
    for byte in range(size):
        value |= numpy.int64(memory[numpy.uint32(at + byte)]) << 8 * byte
    return int(value)


@_inlined
def _read(m: Machine, address: int, size: int) -> int:
    if _in_ram(m, address, size):
        return _little_endian(m.ram, address - _RAM, size)
    if _FLASH <= address < _FLASH + _FLASH_ALIASES and not address & size - 1:
        _through_the_cache(m, address)
        return _little_endian(m.flash, address & _NO_ALLOCATE - 1, size)
    if address <= len(m.rom) - size:
        return _little_endian(m.rom, address, size)
    return _NOT_OURS


@_inlined
def _write(m: Machine, address: int, size: int, value: int) -> None:
    for byte in range(size):
        m.ram[numpy.uint32(address - _RAM + byte)] = value >> 8 * byte & 0xFF


@_inlined
def _in_ram(m: Machine, address: int, size: int) -> bool:
    return _RAM <= address <= _RAM + len(m.ram) - size


@_inlined
def _signed(value: int, bits: int) -> int:
    sign = 1 << bits - 1
    return (value & 2 * sign - 1 ^ sign) - sign


# A few registers. MicroPython asks SIO (datasheet 2.3.1) which core it is on, to divide, or for a
# lock, in nearly every call. It spins on the timer for each short delay.


@_inlined
def _read_timer(m: Machine, address: int) -> int:
    microseconds = (m.state[TIMER_NS] + m.state[_CYCLES] * m.state[CYCLE_PS] // 1000) // 1000
    m.state[_CYCLES] += 2  # for it is on the slower bus
    return int(microseconds >> 32 if address == _TIMER_HIGH else microseconds & _WORD)


@_inlined
def _read_sio(m: Machine, offset: int) -> int:
    if offset == 0:
        return 0
    if 0x100 <= offset < 0x180:
        taken = 1 << (offset >> 2 & 31) & ~m.state[_SPINLOCKS]
        m.state[_SPINLOCKS] |= taken
        return int(taken)
    if 0x60 <= offset < 0x70:
        return int(m.state[_DIVIDEND + (offset >> 2 & 1)])
    if offset == 0x70:
        m.state[_DIVIDER_STATUS] &= 1  # it is no longer dirty
    if 0x70 <= offset <= 0x78:
        return int(m.state[_QUOTIENT + (offset - 0x70 >> 2)])
    return _NOT_OURS


@_inlined
def _write_divider(m: Machine, offset: int, value: int) -> None:
    state = m.state
    state[_DIVIDER_STATUS] = 3  # dirty and ready
    if offset >= 0x70:
        state[_QUOTIENT + (offset >> 2 & 1)] = value
        return
    state[_DIVIDEND + (offset >> 2 & 1)] = value
    dividend, divisor = state[_DIVIDEND], state[_DIVISOR]
    if offset >= 0x68:
        dividend, divisor = _signed(dividend, 32), _signed(divisor, 32)
    size = abs(dividend) // abs(divisor) if divisor else -1
    quotient = size if (dividend < 0) == (divisor < 0) else -size
    state[_QUOTIENT], state[_REMAINDER] = quotient & _WORD, dividend - quotient * divisor & _WORD


# Arithmetic


@_inlined
def _get(m: Machine, register: int) -> int:
    return int(numpy.int64(m.registers[register]))


@_inlined
def _tested(m: Machine, result: int) -> int:
    result &= _WORD
    m.state[N], m.state[Z] = result >> 31, result == 0
    return result


@_inlined
def _add(m: Machine, one: int, other: int, carry: int) -> int:
    total = one + other + carry
    m.state[C], m.state[V] = total >> 32, ((one ^ total) & (other ^ total)) >> 31 & 1
    return _tested(m, total)


@_inlined
def _subtract(m: Machine, one: int, other: int) -> int:
    return _add(m, one, other ^ _WORD, 1)


@_inlined
def _shift(m: Machine, kind: int, value: int, count: int) -> int:
    """Kinds 0 to 3 are LSL, LSR, ASR and ROR."""
    if count and kind == 0:
        value <<= min(count, 33)
        m.state[C] = value >> 32 & 1
    elif count and kind == 3:
        value = value >> (count & 31) | value << 32 - (count & 31)
        m.state[C] = value >> 31 & 1
    elif count:
        value = (_signed(value, 32) if kind == 2 else value) >> min(count, 33) - 1
        m.state[C] = value & 1
        value >>= 1
    return _tested(m, value)


@_inlined
def _holds(m: Machine, condition: int) -> bool:
    n, z, c, v = m.state[N], m.state[Z], m.state[C], m.state[V]
    at_least = n ^ v ^ 1
    each = z | c << 1 | n << 2 | v << 3 | (c & ~z) << 4 | at_least << 5 | (at_least & ~z) << 6
    return bool(each >> (condition >> 1) & 1 != condition & 1)


# The groups of instructions. Each returns its cycles, or 0 to leave the instruction to rp2040py.
# While they run, the PC is that of the next instruction.


@_inlined
def _shift_add_or_move(m: Machine, op: int) -> int:
    kind, low, high = op >> 11, _get(m, op >> 3 & 7), op >> 8 & 7
    if kind < 3:
        count = op >> 6 & 31
        m.registers[op & 7] = _shift(m, kind, low, count if count or not kind else 32)
    elif kind == 3:
        other = op >> 6 & 7 if op & 0x400 else _get(m, op >> 6 & 7)
        m.registers[op & 7] = _subtract(m, low, other) if op & 0x200 else _add(m, low, other, 0)
    elif kind == 4:
        m.registers[high] = _tested(m, op & 0xFF)
    elif kind == 5:
        _subtract(m, _get(m, high), op & 0xFF)
    elif kind == 6:
        m.registers[high] = _add(m, _get(m, high), op & 0xFF, 0)
    else:
        m.registers[high] = _subtract(m, _get(m, high), op & 0xFF)
    return 1


@_inlined
def _data_processing(m: Machine, op: int) -> int:
    kind, one, other = op >> 6 & 15, _get(m, op & 7), _get(m, op >> 3 & 7)
    if kind == 0 or kind == 8:  # AND, TST
        result = _tested(m, one & other)
    elif kind == 1:
        result = _tested(m, one ^ other)
    elif kind <= 4 or kind == 7:
        result = _shift(m, min(kind - 2, 3), one, other & 0xFF)
    elif kind <= 6:  # ADC, SBC
        result = _add(m, one, other if kind == 5 else other ^ _WORD, m.state[C])
    elif kind <= 10:  # RSB, CMP
        result = _subtract(m, 0 if kind == 9 else one, other)
    elif kind == 11:  # CMN
        result = _add(m, one, other, 0)
    elif kind == 12:
        result = _tested(m, one | other)
    elif kind == 13:
        result = _tested(m, _signed(one, 32) * _signed(other, 32))
    else:  # BIC, MVN
        result = _tested(m, (one if kind == 14 else _WORD) & ~other)
    if kind != 8 and kind != 10 and kind != 11:
        m.registers[op & 7] = result
    return 1


@_inlined
def _high_registers(m: Machine, op: int) -> int:
    kind, to, source = op >> 8 & 3, op & 7 | op >> 4 & 8, op >> 3 & 15
    one, other = _get(m, to) + 2 * (to == _PC), _get(m, source) + 2 * (source == _PC)
    if kind == 1:
        _subtract(m, one, other)
        return 1
    if kind == 3:  # BX, BLX
        if other >> 28 == 0xF:  # the end of an interrupt
            return 0
        if op & 0x80:
            m.registers[_LR] = _get(m, _PC) | 1
        to = _PC
    result = one + other if kind == 0 else other
    m.registers[to] = result & _WORD & ~(1 if to == _PC else 3 if to == _SP else 0)
    return 2 if to == _PC else 1


@_inlined
def _load_or_store(m: Machine, op: int) -> int:
    register, base, offset = op & 7, _get(m, op >> 3 & 7), op >> 6 & 31
    size, loads, extends = 4, op & 0x800 != 0, False
    if op < 0x5000:  # a literal
        register, base, offset = op >> 8 & 7, _get(m, _PC) + 2 & ~3, (op & 0xFF) << 2
    elif op < 0x6000:  # STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB, LDRSH
        kind, offset = op >> 9 & 7, _get(m, op >> 6 & 7)
        size, loads, extends = 0x21241124 >> 4 * kind & 7, kind >= 3, kind & 3 == 3
    elif op < 0x9000:
        size = 4 if op < 0x7000 else 1 if op < 0x8000 else 2
        offset *= size
    else:
        register, base, offset = op >> 8 & 7, _get(m, _SP), (op & 0xFF) << 2
    address = base + offset & _WORD

    if loads:
        if address >= _SIO:
            value = _read_sio(m, address - _SIO)
        elif address == _TIMER_HIGH or address == _TIMER_LOW:  # noqa: SIM109
            value = _read_timer(m, address)
        else:
            value = _read(m, address, size)
        if value == _NOT_OURS:
            return 0
        m.registers[register] = _signed(value, 8 * size) & _WORD if extends else value
    elif _in_ram(m, address, size):
        _write(m, address, size, _get(m, register))
    elif _SIO + 0x60 <= address < _SIO + 0x78:
        _write_divider(m, address - _SIO, _get(m, register))
    elif _SIO + 0x100 <= address < _SIO + 0x180:
        m.state[_SPINLOCKS] &= ~(1 << (address >> 2 & 31))
    else:
        return 0
    return 1 if address >= _SIO else 2


@_inlined
def _several(m: Machine, op: int) -> int:
    """PUSH, POP, STM and LDM."""
    on_stack, loads = op < 0xC000, op & 0x800 != 0
    base = _SP if on_stack else op >> 8 & 7
    chosen = op & 0xFF | ((op >> 8 & 1) << (_PC if loads else _LR) if on_stack else 0)
    count = 0
    for register in range(16):
        count += chosen >> register & 1
    pushes = on_stack and not loads
    first = _get(m, base) - 4 * count * pushes
    if not (_in_ram(m, first, 4 * count) or (loads and not on_stack and first < _RAM)):
        return 0
    if loads and not on_stack and _read(m, first, 4) == _NOT_OURS:
        return 0
    if chosen >> _PC and _read(m, first + 4 * count - 4, 4) >> 28 == 0xF:
        return 0
    address = first
    for register in range(16):
        if chosen >> register & 1:
            if loads:
                m.registers[register] = _read(m, address, 4) & ~(1 if register == _PC else 0)
            else:
                _write(m, address, 4, _get(m, register))
            address += 4
    if not (loads and chosen >> base & 1):
        m.registers[base] = first if pushes else address
    return 1 + count + (chosen >> _PC) - (chosen >> _LR & 1)


@_inlined
def _miscellaneous(m: Machine, op: int) -> int:
    value, kind = _get(m, op >> 3 & 7), op >> 6 & 3
    swapped = (value & 0x00FF00FF) << 8 | value >> 8 & 0x00FF00FF
    if op < 0xB000:  # ADR, or ADD to SP
        base = _get(m, _SP) if op & 0x800 else _get(m, _PC) + 2 & ~3
        m.registers[op >> 8 & 7] = base + ((op & 0xFF) << 2) & _WORD
    elif op < 0xB100:
        m.registers[_SP] = _get(m, _SP) + (op & 0x7F) * (-4 if op & 0x80 else 4) & _WORD
    elif op == 0xB672:  # CPSID
        m.state[PRIMASK] = 1
    elif op >> 8 == 0xB2:  # SXTH, SXTB, UXTH, UXTB
        bits = 8 if kind & 1 else 16
        m.registers[op & 7] = value & (1 << bits) - 1 if kind & 2 else _signed(value, bits) & _WORD
    elif op >> 6 == 0xBA00 >> 6:  # REV
        m.registers[op & 7] = (swapped << 16 | swapped >> 16) & _WORD
    elif op >> 8 == 0xBA and kind & 1:  # REV16, REVSH
        m.registers[op & 7] = swapped if kind == 1 else _signed(swapped, 16) & _WORD
    else:
        return 0
    return 1


@_inlined
def _system(m: Machine, op: int, second: int) -> int:
    """The two halves of a barrier, or of a move to or from PRIMASK."""
    if op == 0xF3EF and second & 0xF0FF == 0x8010:
        m.registers[second >> 8 & 15] = m.state[PRIMASK]
    elif op >> 4 == 0xF38 and second == 0x8810 and not m.state[_BEGAN_MASKED]:
        # Interrupts come only between runs, so none can be waiting for this.
        m.state[PRIMASK] = _get(m, op & 15) & 1
    elif not (op == 0xF3BF and 0x8F40 <= second < 0x8F70):
        return 0
    m.registers[_PC] = _get(m, _PC) + 2
    return 3


@_inlined
def _branch(m: Machine, op: int) -> int:
    after = _get(m, _PC)
    if op < 0xDE00:
        if not _holds(m, op >> 8 & 15):
            return 1
        m.registers[_PC] = after + 2 + 2 * _signed(op, 8)
        return 2
    if op >> 11 == 0b11100:
        m.registers[_PC] = after + 2 + 2 * _signed(op, 11)
        return 2
    second = _read(m, after, 2) if op >> 11 == 0b11110 else 0
    if second & 0xD000 != 0xD000:
        return _system(m, op, second)
    sign = op >> 10 & 1  # BL
    high = sign << 2 | (second >> 13 & 1 ^ sign ^ 1) << 1 | second >> 11 & 1 ^ sign ^ 1
    offset = _signed(high << 22 | (op & 0x3FF) << 12 | (second & 0x7FF) << 1, 25)
    m.registers[_LR], m.registers[_PC] = after + 2 | 1, after + 2 + offset & _WORD
    return 3


@_compiled(cache=True)
def run(m: Machine, budget: int) -> int:
    """Execute until so many cycles have gone, or STOPPED is set. Returns how many have."""
    m.state[_CYCLES] = m.state[STOPPED] = 0
    m.state[_BEGAN_MASKED] = m.state[PRIMASK]
    at = 0
    while m.state[_CYCLES] < budget:
        previous, at = at, _get(m, _PC) & ~1
        op = _read(m, at, 2)
        if at == previous + 2 and at & 2 and _FLASH <= at < _RAM:
            m.state[ACCESSES] -= 1  # the processor fetches a word, which holds two instructions
        m.registers[_PC] = at + 2 & _WORD
        if op == _NOT_OURS:
            cycles = 0
        elif op < 0x4000:
            cycles = _shift_add_or_move(m, op)
        elif op < 0x4400:
            cycles = _data_processing(m, op)
        elif op < 0x4800:
            cycles = _high_registers(m, op)
        elif op < 0xA000:
            cycles = _load_or_store(m, op)
        elif op >= 0xD000:
            cycles = _branch(m, op)
        elif op >= 0xC000 or op & 0xF600 == 0xB400:
            cycles = _several(m, op)
        else:
            cycles = _miscellaneous(m, op)
        if not cycles:
            m.registers[_PC], m.state[STOPPED] = at, 1
            break
        m.state[_CYCLES] += cycles
    return int(m.state[_CYCLES])
