"""The Cortex-M0+'s ordinary instructions and its flash cache, compiled to machine code by Numba.

Nearly all that a Pico executes is arithmetic, branches, and loads and stores of plain memory. `run`
does those, on rp2040py's own registers and memory and with its cycle counts. It stops in front of
anything else, such as an access to a peripheral or a return from an interrupt, and leaves that
instruction to rp2040py.

Groups, instructions and fields are named as in chapter A5 of the ARMv6-M Architecture Reference
Manual. "The datasheet" is the RP2040's.

    m           the `Machine`, which is handed to every function that needs its state
    op          an instruction's first halfword, which for most is all of it
    rd, rn, rm  the numbers of the destination register and of the two operand registers
    rdn, rt     the number of one that is both rd and rn, and of one that is loaded or stored
    imm5        an immediate field of 5 bits, and likewise for other widths
    SIO         the RP2040's single-cycle I/O block, which has the divider and the spinlocks

Values are 64-bit integers, so a result that may leave 32 bits is masked with `_WORD`.

The compiled code is kept on disk until this file changes, so all of it must stay in this file.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy
from numpy.typing import NDArray

# Indexes into `Machine.state`.
N = 0  # the negative flag. Each flag is 0 or 1.
Z = 1  # zero
C = 2  # carry
V = 3  # overflow
PRIMASK = 4  # 1 while interrupts are masked
STOPPED = 5  # 1 if the last run ended in front of an instruction that is left to rp2040py
MISS_CYCLES = 6  # what a miss in the flash cache costs
MISSES = 7  # in the flash cache, since reset
TIMER_NS = 8  # the chip's timer as a run begins
CYCLE_PS = 9  # the length of a cycle
_CYCLES = 10  # how many this run has taken so far
_BEGAN_MASKED = 11  # PRIMASK as this run began
_SPINLOCKS = 12  # a bit for each that is held
_DIVIDEND = 13  # The divider's five are in the order of their registers.
_DIVISOR = 14
_QUOTIENT = 15
_REMAINDER = 16
_DIVIDER_STATUS = 17
ACCESSES = 18  # of the flash cache since reset, whether they hit or miss
STATE_SIZE = 19

# Datasheet 2.6.3: the cache is 16 kB, as sets of two 8-byte lines.
CACHE_SETS = 1024
EMPTY = -1  # in `Machine.lines`, a line that holds nothing

_WORD = 0xFFFFFFFF
_SP = 13
_LR = 14
_PC = 15

# The address map, from datasheet 2.2.
_FLASH = 0x10000000
_FLASH_ALIASES_SIZE = 0x04000000  # The flash appears four times, and two address bits choose:
_NO_ALLOCATE = 0x01000000  # a miss does not fill a line
_NO_CACHE = 0x02000000  # every access misses
_FLASH_OFFSET_MASK = 0x00FFFFFF
_RAM = 0x20000000
_TIMERAWH = 0x40054024  # the high word of the microsecond timer
_TIMERAWL = 0x40054028
_SIO = 0xD0000000

# Offsets of SIO's registers, from datasheet 2.3.1. A divisor follows its dividend, and the
# remainder follows the quotient.
_CPUID = 0x000
_DIV_UDIVIDEND = 0x060
_DIV_SDIVIDEND = 0x068
_DIV_QUOTIENT = 0x070
_DIV_CSR = 0x078
_SPINLOCK0 = 0x100
_SPINLOCKS_END = 0x180

_DIV_READY = 1  # bits of DIV_CSR
_DIV_DIRTY = 2

# Kinds of shift. The first three are also the opcodes of the shifts by an immediate.
_LSL = 0
_LSR = 1
_ASR = 2
_ROR = 3

# The size in bytes of each load or store with a register offset: a hex digit for each opB, with
# opB 0 on the right. Numba would check the index into a tuple.
_SIZE_BY_OPB = 0x21241124

_UNREADABLE = -1  # what a read gives if only rp2040py can make it
_DECLINED = 0  # the cycles of an instruction that is left to rp2040py


class Machine(NamedTuple):
    """All that `run` works on. The registers and the three memories are views of rp2040py's."""

    registers: NDArray[numpy.uint32]  # R0 to R15
    state: NDArray[numpy.int64]  # indexed by the constants from N to ACCESSES
    lines: NDArray[numpy.int64]  # two line numbers for each set of the cache, the newer first
    rom: NDArray[numpy.uint8]
    flash: NDArray[numpy.uint8]
    ram: NDArray[numpy.uint8]


_Function = TypeVar("_Function", bound=Callable[..., object])


# Nothing here allocates or raises, so Numba need not count references or check for errors.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compiled(**options: bool) -> Callable[[_Function], _Function]:
    """Return a decorator that has Numba compile a function, and that keeps its type for mypy."""
    return cast(Callable[[_Function], _Function], numba.njit(**(_OPTIONS | options)))


# A function with this decorator becomes part of `run`, so a call of it costs nothing.
_inlined = _compiled(forceinline=True, no_cpython_wrapper=True)


# Memory


@_inlined
def _access_cache(m: Machine, address: int) -> None:
    """Count an access to the flash, and add the cycles of a miss if it is one.

    A miss replaces the line of its set that was used longer ago. Nothing is fetched ahead.
    """
    line = (address & _FLASH_OFFSET_MASK) >> 3
    newer = 2 * (line & (CACHE_SETS - 1))
    older = newer + 1
    m.state[ACCESSES] += 1
    if address & _NO_CACHE or (m.lines[newer] != line and m.lines[older] != line):
        m.state[MISSES] += 1
        m.state[_CYCLES] += m.state[MISS_CYCLES]
    if m.lines[newer] != line and not address & _NO_ALLOCATE:
        m.lines[older] = m.lines[newer]
        m.lines[newer] = line


@_inlined
def _little_endian(memory: NDArray[numpy.uint8], offset: int, size: int) -> int:
    """Return the unsigned number in `size` bytes of a memory."""
    value = numpy.int64(0)
    for byte in range(size):
        # An unsigned index spares Numba its test for one that counts from the end.
        value |= numpy.int64(memory[numpy.uint32(offset + byte)]) << (8 * byte)
    return int(value)


@_inlined
def _read(m: Machine, address: int, size: int) -> int:
    """Return the value of `size` bytes of RAM, flash or ROM, or else _UNREADABLE."""
    if _in_ram(m, address, size):
        return _little_endian(m.ram, address - _RAM, size)
    is_aligned = (address & (size - 1)) == 0
    if _FLASH <= address < _FLASH + _FLASH_ALIASES_SIZE and is_aligned:
        _access_cache(m, address)
        return _little_endian(m.flash, address & _FLASH_OFFSET_MASK, size)
    if address <= len(m.rom) - size:
        return _little_endian(m.rom, address, size)
    return _UNREADABLE


@_inlined
def _write(m: Machine, address: int, size: int, value: int) -> None:
    """Store the low `size` bytes of a value. The caller must have checked `_in_ram`."""
    for byte in range(size):
        m.ram[numpy.uint32(address - _RAM + byte)] = (value >> (8 * byte)) & 0xFF


@_inlined
def _in_ram(m: Machine, address: int, size: int) -> bool:
    return _RAM <= address <= _RAM + len(m.ram) - size


@_inlined
def _signed(value: int, bits: int) -> int:
    """Return the lowest `bits` bits of a value, read as two's complement."""
    sign = 1 << (bits - 1)
    field = value & (2 * sign - 1)
    return (field ^ sign) - sign


# The few peripheral registers that are too busy to leave to rp2040py. MicroPython asks SIO which
# core it is on, to divide, or for a lock, in nearly every call. It spins on the timer for each
# short delay.


@_inlined
def _read_timer(m: Machine, address: int) -> int:
    """Return the high or the low word of the microsecond timer, as it is at this cycle."""
    elapsed_ns = m.state[_CYCLES] * m.state[CYCLE_PS] // 1000
    microseconds = (m.state[TIMER_NS] + elapsed_ns) // 1000
    m.state[_CYCLES] += 2  # for the timer is on the slower bus
    if address == _TIMERAWH:
        return int(microseconds >> 32)
    return int(microseconds & _WORD)


@_inlined
def _spinlock_bit(offset: int) -> int:
    """Return the bit of `state[_SPINLOCKS]` for the lock at an offset in SIO."""
    return 1 << ((offset >> 2) & 31)


@_inlined
def _read_sio(m: Machine, offset: int) -> int:
    """Return the core's number, a spinlock or a register of the divider, or else _UNREADABLE."""
    if offset == _CPUID:
        return 0
    if _SPINLOCK0 <= offset < _SPINLOCKS_END:
        # A read claims the lock, and gives 0 if it was held already.
        claimed = _spinlock_bit(offset) & ~m.state[_SPINLOCKS]
        m.state[_SPINLOCKS] |= claimed
        return int(claimed)
    if _DIV_UDIVIDEND <= offset < _DIV_QUOTIENT:
        return int(m.state[_DIVIDEND + ((offset >> 2) & 1)])  # or the divisor
    if offset == _DIV_QUOTIENT:
        m.state[_DIVIDER_STATUS] &= ~_DIV_DIRTY
    if _DIV_QUOTIENT <= offset <= _DIV_CSR:
        return int(m.state[_QUOTIENT + ((offset - _DIV_QUOTIENT) >> 2)])
    return _UNREADABLE


@_inlined
def _write_divider(m: Machine, offset: int, value: int) -> None:
    """Write the divider's register at an offset in SIO. A new operand gives its result at once."""
    state = m.state
    state[_DIVIDER_STATUS] = _DIV_DIRTY | _DIV_READY
    place_in_pair = (offset >> 2) & 1  # 1 for the divisor or the remainder
    if offset >= _DIV_QUOTIENT:  # a result that was saved is being put back
        state[_QUOTIENT + place_in_pair] = value
        return
    state[_DIVIDEND + place_in_pair] = value
    dividend = state[_DIVIDEND]
    divisor = state[_DIVISOR]
    if offset >= _DIV_SDIVIDEND:
        dividend = _signed(dividend, 32)
        divisor = _signed(divisor, 32)
    # The divider rounds towards zero, where `//` rounds down.
    quotient = abs(dividend) // abs(divisor) if divisor else -1
    if (dividend < 0) != (divisor < 0):
        quotient = -quotient
    state[_QUOTIENT] = quotient & _WORD
    state[_REMAINDER] = (dividend - quotient * divisor) & _WORD


# Arithmetic


@_inlined
def _get(m: Machine, register: int) -> int:
    """Return a register's unsigned value, widened to 64 bits."""
    return int(numpy.int64(m.registers[register]))


@_inlined
def _aligned_pc(m: Machine) -> int:
    """Return the manual's Align(PC, 4), in which PC is 4 bytes past the present instruction."""
    return (_get(m, _PC) + 2) & ~3


@_inlined
def _is_exc_return(address: int) -> bool:
    """Say whether a branch to an address is the return from an interrupt."""
    return (address >> 28) == 0xF


@_inlined
def _bit_count(bits: int) -> int:
    """Return how many bits of a number are set. Numba has no `int.bit_count`."""
    count = 0
    while bits:
        bits &= bits - 1  # clears the lowest
        count += 1
    return count


@_inlined
def _set_nz(m: Machine, result: int) -> int:
    """Cut a result to 32 bits, set N and Z by it, and return it."""
    result &= _WORD
    m.state[N] = result >> 31
    m.state[Z] = result == 0
    return result


@_inlined
def _add(m: Machine, x: int, y: int, carry: int) -> int:
    """Return x + y + carry and set all four flags, as the manual's AddWithCarry does."""
    total = x + y + carry
    m.state[C] = total >> 32
    m.state[V] = (((x ^ total) & (y ^ total)) >> 31) & 1  # the sum's sign is neither operand's
    return _set_nz(m, total)


@_inlined
def _subtract(m: Machine, x: int, y: int) -> int:
    """Return x - y, and set all four flags."""
    return _add(m, x, y ^ _WORD, 1)


@_inlined
def _shift(m: Machine, kind: int, value: int, count: int) -> int:
    """Return a value after a shift of a kind from _LSL to _ROR, and set N, Z and C.

    C is the last bit to be shifted out, and a count of 0 leaves it alone. Every count past 33 acts
    as 33 does, but for a rotation.
    """
    if count and kind == _LSL:
        value <<= min(count, 33)
        m.state[C] = (value >> 32) & 1
    elif count and kind == _ROR:
        places = count & 31
        value = (value >> places) | (value << (32 - places))
        m.state[C] = (value >> 31) & 1
    elif count:
        if kind == _ASR:
            value = _signed(value, 32)
        value >>= min(count, 33) - 1
        m.state[C] = value & 1
        value >>= 1
    return _set_nz(m, value)


@_inlined
def _condition_passed(m: Machine, cond: int) -> bool:
    """Say whether the flags meet a branch's condition, from EQ (0) to LE (13).

    Conditions are in pairs, and the odd one is the opposite of the even. All seven pairs are
    worked out as the bits of one number, so that the host has no branch to mispredict.
    """
    eq = m.state[Z]
    cs = m.state[C]
    mi = m.state[N]
    vs = m.state[V]
    hi = cs & ~eq
    ge = mi ^ vs ^ 1
    gt = ge & ~eq
    even_conditions = eq | (cs << 1) | (mi << 2) | (vs << 3) | (hi << 4) | (ge << 5) | (gt << 6)
    even_is_met = (even_conditions >> (cond >> 1)) & 1
    return bool(even_is_met != (cond & 1))


# The groups of instructions. While one runs, the PC holds the address of the next halfword.


@_inlined
def _shift_add_subtract_move_compare(m: Machine, op: int) -> int:
    """Execute "Shift (immediate), add, subtract, move, and compare" (A5.2.1). Return its cycles."""
    opcode = op >> 11
    rd = op & 7
    source = _get(m, (op >> 3) & 7)
    rdn = (op >> 8) & 7  # in the four encodings that have an imm8
    imm8 = op & 0xFF
    if opcode <= _ASR:  # LSL, LSR, ASR (immediate)
        count = (op >> 6) & 31
        if count == 0 and opcode != _LSL:  # which is how a right shift by 32 is encoded
            count = 32
        m.registers[rd] = _shift(m, opcode, source, count)
    elif opcode == 0b011:  # ADD, SUB (register, or 3-bit immediate)
        rm_or_imm3 = (op >> 6) & 7
        is_immediate = op & 0x400
        is_subtraction = op & 0x200
        operand = rm_or_imm3 if is_immediate else _get(m, rm_or_imm3)
        if is_subtraction:
            m.registers[rd] = _subtract(m, source, operand)
        else:
            m.registers[rd] = _add(m, source, operand, 0)
    elif opcode == 0b100:  # MOV (immediate)
        m.registers[rdn] = _set_nz(m, imm8)
    elif opcode == 0b101:  # CMP (immediate)
        _subtract(m, _get(m, rdn), imm8)
    elif opcode == 0b110:  # ADD (8-bit immediate)
        m.registers[rdn] = _add(m, _get(m, rdn), imm8, 0)
    else:  # SUB (8-bit immediate)
        m.registers[rdn] = _subtract(m, _get(m, rdn), imm8)
    return 1


@_inlined
def _data_processing(m: Machine, op: int) -> int:
    """Execute "Data processing" (A5.2.2), on two low registers. Return its cycles."""
    opcode = (op >> 6) & 15
    rdn = op & 7
    x = _get(m, rdn)
    y = _get(m, (op >> 3) & 7)
    if opcode == 0b0000 or opcode == 0b1000:  # AND, TST
        result = _set_nz(m, x & y)
    elif opcode == 0b0001:  # EOR
        result = _set_nz(m, x ^ y)
    elif opcode <= 0b0100 or opcode == 0b0111:  # LSL, LSR, ASR, ROR (register)
        kind = _ROR if opcode == 0b0111 else opcode - 0b0010
        result = _shift(m, kind, x, y & 0xFF)
    elif opcode == 0b0101:  # ADC
        result = _add(m, x, y, m.state[C])
    elif opcode == 0b0110:  # SBC
        result = _add(m, x, y ^ _WORD, m.state[C])
    elif opcode == 0b1001:  # RSB, from zero
        result = _subtract(m, 0, y)
    elif opcode == 0b1010:  # CMP
        result = _subtract(m, x, y)
    elif opcode == 0b1011:  # CMN
        result = _add(m, x, y, 0)
    elif opcode == 0b1100:  # ORR
        result = _set_nz(m, x | y)
    elif opcode == 0b1101:  # MUL, signed so that the product fits in 64 bits
        result = _set_nz(m, _signed(x, 32) * _signed(y, 32))
    elif opcode == 0b1110:  # BIC
        result = _set_nz(m, x & ~y)
    else:  # MVN
        result = _set_nz(m, ~y)
    if opcode != 0b1000 and opcode != 0b1010 and opcode != 0b1011:  # TST, CMP, CMN set only flags
        m.registers[rdn] = result
    return 1


@_inlined
def _special_data_or_exchange(m: Machine, op: int) -> int:
    """Execute "Special data instructions and branch and exchange" (A5.2.3).

    They are ADD, CMP and MOV on any of the 16 registers, and BX and BLX. Return the cycles, or
    _DECLINED for a return from an interrupt.
    """
    opcode = (op >> 8) & 3
    rdn = ((op >> 4) & 8) | (op & 7)
    rm = (op >> 3) & 15
    x = _get(m, rdn)
    y = _get(m, rm)
    if rdn == _PC:  # which reads as 4 bytes past the present instruction
        x += 2
    if rm == _PC:
        y += 2

    if opcode == 0b01:  # CMP (register)
        _subtract(m, x, y)
        return 1
    if opcode == 0b11:  # BX or BLX, which is then a MOV to the PC
        if _is_exc_return(y):
            return _DECLINED
        if op & 0x80:  # BLX
            m.registers[_LR] = _get(m, _PC) | 1
        rdn = _PC
    result = (x + y) & _WORD if opcode == 0b00 else y & _WORD  # ADD, or MOV (register)

    if rdn == _PC:
        m.registers[_PC] = result & ~1
        return 2
    if rdn == _SP:
        result &= ~3
    m.registers[rdn] = result
    return 1


@_inlined
def _load_or_store(m: Machine, op: int) -> int:
    """Execute LDR (literal) or "Load/store single data item" (A5.2.4).

    Return its cycles, or _DECLINED if the address is one that only rp2040py serves.
    """
    rt = op & 7
    base = _get(m, (op >> 3) & 7)
    size = 4
    is_load = (op & 0x800) != 0
    is_signed = False
    if op < 0x5000:  # LDR (literal)
        rt = (op >> 8) & 7
        base = _aligned_pc(m)
        offset = (op & 0xFF) << 2
    elif op < 0x6000:  # STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB, LDRSH (register), by opB
        op_b = (op >> 9) & 7
        offset = _get(m, (op >> 6) & 7)
        size = (_SIZE_BY_OPB >> (4 * op_b)) & 7
        is_load = op_b >= 0b011
        is_signed = (op_b & 0b011) == 0b011
    elif op < 0x9000:  # STR, LDR (immediate)
        if op >= 0x8000:  # STRH, LDRH
            size = 2
        elif op >= 0x7000:  # STRB, LDRB
            size = 1
        imm5 = (op >> 6) & 31
        offset = imm5 * size
    else:  # STR, LDR (SP plus immediate)
        rt = (op >> 8) & 7
        base = _get(m, _SP)
        offset = (op & 0xFF) << 2
    address = (base + offset) & _WORD

    if is_load:
        if address >= _SIO:
            value = _read_sio(m, address - _SIO)
        elif address == _TIMERAWH or address == _TIMERAWL:  # noqa: SIM109
            value = _read_timer(m, address)
        else:
            value = _read(m, address, size)
        if value == _UNREADABLE:
            return _DECLINED
        if is_signed:
            value = _signed(value, 8 * size) & _WORD
        m.registers[rt] = value
    elif _in_ram(m, address, size):
        _write(m, address, size, _get(m, rt))
    elif _SIO + _DIV_UDIVIDEND <= address < _SIO + _DIV_CSR:
        _write_divider(m, address - _SIO, _get(m, rt))
    elif _SIO + _SPINLOCK0 <= address < _SIO + _SPINLOCKS_END:  # any write frees the lock
        m.state[_SPINLOCKS] &= ~_spinlock_bit(address - _SIO)
    else:
        return _DECLINED
    return 1 if address >= _SIO else 2


@_inlined
def _load_or_store_multiple(m: Machine, op: int) -> int:
    """Execute PUSH, POP, STM or LDM, and return its cycles.

    Return _DECLINED for a POP that returns from an interrupt, and for any address outside RAM,
    except that LDM may read flash or ROM.
    """
    is_on_stack = op < 0xC000
    is_load = (op & 0x800) != 0
    is_push = is_on_stack and not is_load
    is_ldm = is_load and not is_on_stack
    rn = _SP if is_on_stack else (op >> 8) & 7
    register_list = op & 0xFF  # a bit for each register
    if is_on_stack and op & 0x100:
        register_list |= 1 << (_PC if is_load else _LR)
    pops_pc = register_list >> _PC
    pushes_lr = (register_list >> _LR) & 1

    count = _bit_count(register_list)
    size = 4 * count
    lowest = _get(m, rn)
    if is_push:
        lowest -= size

    if not (_in_ram(m, lowest, size) or (is_ldm and lowest < _RAM)):
        return _DECLINED
    if is_ldm and _read(m, lowest, 4) == _UNREADABLE:
        return _DECLINED
    if pops_pc and _is_exc_return(_read(m, lowest + size - 4, 4)):
        return _DECLINED

    address = lowest
    for register in range(8):
        if (register_list >> register) & 1:
            if is_load:
                m.registers[register] = _read(m, address, 4)
            else:
                _write(m, address, 4, _get(m, register))
            address += 4
    if pops_pc:
        m.registers[_PC] = _read(m, address, 4) & ~1
        address += 4
    elif pushes_lr:
        _write(m, address, 4, _get(m, _LR))
    has_loaded_rn = is_load and ((register_list >> rn) & 1) != 0
    if not has_loaded_rn:  # or the new address would overwrite what was loaded
        m.registers[rn] = lowest if is_push else address
    return 1 + count + pops_pc - pushes_lr  # as rp2040py counts them


@_inlined
def _miscellaneous(m: Machine, op: int) -> int:
    """Execute ADR, ADD (SP plus immediate), or "Miscellaneous 16-bit instructions" (A5.2.5).

    Return its cycles, or _DECLINED for CPSIE, BKPT and the hints, such as WFI.
    """
    rd = op & 7
    value = _get(m, (op >> 3) & 7)
    bytes_swapped = ((value & 0x00FF00FF) << 8) | ((value >> 8) & 0x00FF00FF)  # in each halfword
    if op < 0xB000:  # ADD (SP plus immediate) to another register, or ADR
        base = _get(m, _SP) if op & 0x800 else _aligned_pc(m)
        offset = (op & 0xFF) << 2
        m.registers[(op >> 8) & 7] = (base + offset) & _WORD
    elif op < 0xB100:  # ADD (SP plus immediate) to SP itself
        offset = (op & 0x7F) << 2
        if op & 0x80:  # SUB (SP minus immediate)
            offset = -offset
        m.registers[_SP] = (_get(m, _SP) + offset) & _WORD
    elif op == 0xB672:  # CPSID
        m.state[PRIMASK] = 1
    elif (op & 0xFF00) == 0xB200:
        bits = 8 if op & 0x40 else 16
        if op & 0x80:  # UXTB, UXTH
            m.registers[rd] = value & ((1 << bits) - 1)
        else:  # SXTB, SXTH
            m.registers[rd] = _signed(value, bits) & _WORD
    elif (op & 0xFFC0) == 0xBA00:  # REV
        m.registers[rd] = ((bytes_swapped << 16) | (bytes_swapped >> 16)) & _WORD
    elif (op & 0xFFC0) == 0xBA40:  # REV16
        m.registers[rd] = bytes_swapped
    elif (op & 0xFFC0) == 0xBAC0:  # REVSH
        m.registers[rd] = _signed(bytes_swapped, 16) & _WORD
    else:
        return _DECLINED
    return 1


@_inlined
def _miscellaneous_control(m: Machine, op: int, second: int) -> int:
    """Execute a barrier, or MRS or MSR on PRIMASK (A5.3.1). Return its cycles, or _DECLINED.

    `second` is the instruction's second halfword. A barrier has nothing to wait for here.
    """
    is_barrier = op == 0xF3BF and 0x8F40 <= second < 0x8F70  # DSB, DMB, ISB
    if op == 0xF3EF and (second & 0xF0FF) == 0x8010:  # MRS Rd, PRIMASK
        m.registers[(second >> 8) & 15] = m.state[PRIMASK]
    elif (op & 0xFFF0) == 0xF380 and second == 0x8810:  # MSR PRIMASK, Rn
        # Interrupts come only between runs, so one can be waiting only if the run began masked.
        if m.state[_BEGAN_MASKED]:
            return _DECLINED
        m.state[PRIMASK] = _get(m, op & 15) & 1
    elif not is_barrier:
        return _DECLINED
    m.registers[_PC] = _get(m, _PC) + 2
    return 3


@_inlined
def _branch_or_control(m: Machine, op: int) -> int:
    """Execute B, or "Branch and miscellaneous control" (A5.3.1), which includes BL.

    Return its cycles, or _DECLINED for SVC, UDF and most moves of special registers.
    """
    next_halfword = _get(m, _PC)
    origin = next_halfword + 2  # what a branch's offset counts from
    if op < 0xDE00:  # B, encoding T1, which is conditional (A5.2.6)
        if not _condition_passed(m, (op >> 8) & 15):
            return 1
        m.registers[_PC] = origin + 2 * _signed(op, 8)
        return 2
    if (op >> 11) == 0b11100:  # B, encoding T2
        m.registers[_PC] = origin + 2 * _signed(op, 11)
        return 2
    # Only a 32-bit instruction has a second halfword. With 0 for it, any other is declined below.
    second = _read(m, next_halfword, 2) if (op >> 11) == 0b11110 else 0
    is_bl = (second & 0xD000) == 0xD000
    if not is_bl:
        return _miscellaneous_control(m, op, second)

    s = (op >> 10) & 1
    i1 = ((second >> 13) & 1) ^ s ^ 1  # NOT(J1 EOR S)
    i2 = ((second >> 11) & 1) ^ s ^ 1  # NOT(J2 EOR S)
    imm10 = op & 0x3FF
    imm11 = second & 0x7FF
    offset = _signed((s << 24) | (i1 << 23) | (i2 << 22) | (imm10 << 12) | (imm11 << 1), 25)
    m.registers[_LR] = origin | 1
    m.registers[_PC] = (origin + offset) & _WORD
    return 3


@_compiled(cache=True)
def run(m: Machine, budget: int) -> int:
    """Execute instructions until `budget` cycles have gone, and return how many have.

    If it meets one that is left to rp2040py, it ends early with STOPPED set and the PC on that one.
    """
    m.state[_CYCLES] = 0
    m.state[STOPPED] = 0
    m.state[_BEGAN_MASKED] = m.state[PRIMASK]
    address = 0
    while m.state[_CYCLES] < budget:
        previous_address = address
        address = _get(m, _PC) & ~1
        op = _read(m, address, 2)
        if address == previous_address + 2 and address & 2 and _FLASH <= address < _RAM:
            m.state[ACCESSES] -= 1  # the processor fetches a word, which holds two instructions
        m.registers[_PC] = (address + 2) & _WORD
        if op == _UNREADABLE:
            cycles = _DECLINED
        elif op < 0x4000:
            cycles = _shift_add_subtract_move_compare(m, op)
        elif op < 0x4400:
            cycles = _data_processing(m, op)
        elif op < 0x4800:
            cycles = _special_data_or_exchange(m, op)
        elif op < 0xA000:
            cycles = _load_or_store(m, op)
        elif op >= 0xD000:
            cycles = _branch_or_control(m, op)
        elif op >= 0xC000 or (op & 0xF600) == 0xB400:  # STM and LDM, or PUSH and POP
            cycles = _load_or_store_multiple(m, op)
        else:
            cycles = _miscellaneous(m, op)
        if cycles == _DECLINED:
            m.registers[_PC] = address
            m.state[STOPPED] = 1
            break
        m.state[_CYCLES] += cycles
    return int(m.state[_CYCLES])
