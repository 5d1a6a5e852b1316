"""UF2, the file that a Pico in BOOTSEL mode takes. The format is at github.com/microsoft/uf2.

block   512 bytes of the file, which carry one page and say where it goes
page    the unit in which flash is written
sector  the unit in which flash is erased
family  a block's code for the kind of chip that it is meant for
"""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.textfile import MEGABYTE, read_bytes

SECTOR = 4096  # bytes

_PAGE = 256  # bytes
_XIP_BASE = 0x10000000  # the address at which an RP2040 sees the start of its flash
# Two marks, flags, address, size, this block's number, how many, the family, the data, a mark.
_BLOCK = struct.Struct("<8I476sI")
_FIRST_MARKS = (0x0A324655, 0x9E5D5157)
_LAST_MARK = 0x0AB16F30
_FILE_START = struct.pack("<2I", *_FIRST_MARKS)
# A block's flags.
_HAS_FAMILY = 0x2000
_NOT_FOR_FLASH = 0x0001
# Families.
_RP2040 = 0xE48BFF56
_RP2350 = range(0xE48BFF59, 0xE48BFF5C)  # secure Arm, RISC-V, and non-secure Arm

_LIMIT = 64 * MEGABYTE  # the largest file that is read
_CRC_POLYNOMIAL = 0x04C11DB7
_BOOT_CODE_SIZE = _PAGE - 4  # the rest of the first page is the code's CRC


def pages(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each block's offset in flash and its data, from a UF2 file that is trusted."""
    for _, _, _, address, size, _, _, _, data, _ in _BLOCK.iter_unpack(content):
        yield address - _XIP_BASE, data[:size]


def is_whole(content: bytes) -> bool:
    """Say whether some bytes look enough like a UF2 file for `pages` to read them.

    Only their first marks and their length, which must be whole blocks, are checked.
    """
    return content.startswith(_FILE_START) and len(content) % _BLOCK.size == 0


def pack(flash: bytes, sectors: Iterable[int]) -> bytes:
    """Return a UF2 file that writes some sectors of a flash image, which are given by number.

    Each is given whole: the boot ROM can leave a partly filled one unwritten (erratum RP2040-E14).
    """
    offsets: list[int] = []  # of each page
    for sector in sorted(set(sectors)):
        offsets += range(sector * SECTOR, (sector + 1) * SECTOR, _PAGE)
    blocks = []
    for number, offset in enumerate(offsets):
        header = (_HAS_FAMILY, _XIP_BASE + offset, _PAGE, number, len(offsets), _RP2040)
        page = flash[offset : offset + _PAGE]
        blocks.append(_BLOCK.pack(*_FIRST_MARKS, *header, page, _LAST_MARK))
    return b"".join(blocks)


def read_flash(path: Path, flash_size: int) -> bytes:
    """Return what an erased Pico's flash holds once a UF2 file has been copied to it.

    A file that would leave a real Pico in BOOTSEL mode is refused, with the cause.
    """
    content = read_bytes(path, _LIMIT)
    flash = bytearray(b"\xff" * flash_size)
    try:
        for offset, data in _checked_pages(content, flash_size):
            flash[offset : offset + _PAGE] = data
        if not _has_boot_stage(flash):
            raise InputError("it has no boot stage with a good checksum, so no Pico would start it")
    except InputError as error:
        raise InputError(f"{error.cause}; `sparecard image` makes a sound one", str(path)) from None
    return bytes(flash)


def _checked_pages(content: bytes, flash_size: int) -> Iterator[tuple[int, bytes]]:
    """Yield the offset and data of each page that the boot ROM would write from a UF2 file.

    Raise InputError if the file is damaged, cut short or for another chip. The boot ROM's rules
    are in the RP2040 datasheet, 2.8.4.2.
    """
    if not content.startswith(_FILE_START):
        raise InputError("this is not a UF2 file")
    if len(content) % _BLOCK.size:
        raise InputError("it is cut short, in the middle of a block")
    families: set[int | None] = set()  # of all the blocks; None for one that names no family
    block_numbers: set[int] = set()  # of those that are for an RP2040
    expected = 0  # how many of those there should be
    for index, block in enumerate(_BLOCK.iter_unpack(content)):
        mark1, mark2, flags, address, size, number, count, family, data, last_mark = block
        if (mark1, mark2) != _FIRST_MARKS or last_mark != _LAST_MARK:
            raise InputError(f"its block {index} is damaged")
        if not flags & _HAS_FAMILY:
            family = None
        families.add(family)
        if family != _RP2040:
            continue
        block_numbers.add(number)
        expected = max(expected, count)
        if flags & _NOT_FOR_FLASH:
            continue
        offset = address - _XIP_BASE
        if not 0 <= offset < flash_size:
            raise InputError(f"its block {index} is for {address:#x}, outside a Pico's flash")
        if size != _PAGE or offset % _PAGE:
            raise InputError(f"its block {index} is not one whole page of flash")
        yield offset, data[:_PAGE]
    if not block_numbers:
        is_rp2350 = not families.isdisjoint(_RP2350)
        chip = "the RP2350 of a Pico 2" if is_rp2350 else "another kind of chip"
        raise InputError(f"it is for {chip}, and not for a Pico's RP2040")
    present = sum(1 for number in block_numbers if number < expected)
    if present < expected:
        raise InputError(f"it is cut short, with {present} of its {expected} blocks")


def _has_boot_stage(flash: bytearray) -> bool:
    """Say whether a flash's first page ends with its own CRC-32, as the boot ROM requires.

    The CRC is that of the RP2040 datasheet, 2.8.1.3.1. Unlike zlib's, it is not reflected.
    """
    crc = 0xFFFFFFFF
    for byte in flash[:_BOOT_CODE_SIZE]:
        crc ^= byte << 24
        for _ in range(8):
            carry = crc >> 31
            crc = (crc << 1) & 0xFFFFFFFF
            if carry:
                crc ^= _CRC_POLYNOMIAL
    return crc == int.from_bytes(flash[_BOOT_CODE_SIZE:_PAGE], "little")
