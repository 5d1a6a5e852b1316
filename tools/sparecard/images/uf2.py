"""UF2, the file that a Pico in BOOTSEL mode takes. The format is at github.com/microsoft/uf2."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.textfile import MEGABYTE, read_bytes

SECTOR = 4096

_XIP_BASE = 0x10000000
_PAGE = 256
# Two marks, flags, address, size, this block's number, how many, the family, the data, a mark.
_BLOCK = struct.Struct("<8I476sI")
_FIRST_MARKS = (0x0A324655, 0x9E5D5157)
_LAST_MARK = 0x0AB16F30
_HAS_FAMILY = 0x2000
_NOT_FOR_FLASH = 0x0001
_RP2040 = 0xE48BFF56
_RP2350 = range(0xE48BFF59, 0xE48BFF5C)  # secure Arm, RISC-V, and non-secure Arm
_LIMIT = 64 * MEGABYTE
_CRC_POLYNOMIAL = 0x04C11DB7


def pages(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each block's offset in flash, and its data."""
    for _, _, _, address, size, _, _, _, data, _ in _BLOCK.iter_unpack(content):
        yield address - _XIP_BASE, data[:size]


def is_whole(content: bytes) -> bool:
    """Tell whether it begins as a UF2 file does, and ends at the end of a block."""
    return content.startswith(struct.pack("<2I", *_FIRST_MARKS)) and not len(content) % _BLOCK.size


def pack(flash: bytes, sectors: Iterable[int]) -> bytes:
    """These sectors of a flash image, by number.

    Each is given whole: the boot ROM can leave a partly filled one unwritten (erratum RP2040-E14).
    """
    offsets = [n * SECTOR + at for n in sorted(set(sectors)) for at in range(0, SECTOR, _PAGE)]
    return b"".join(
        _BLOCK.pack(
            *_FIRST_MARKS,
            *(_HAS_FAMILY, _XIP_BASE + at, _PAGE, number, len(offsets), _RP2040),
            flash[at : at + _PAGE],
            _LAST_MARK,
        )
        for number, at in enumerate(offsets)
    )


def read_flash(path: Path, flash_size: int) -> bytes:
    """What an erased Pico's flash holds once this file has been copied to it.

    A file that would leave a real Pico in BOOTSEL mode is refused, with the cause.
    """
    content = read_bytes(path, _LIMIT)
    flash = bytearray(b"\xff" * flash_size)
    try:
        for at, data in _checked_pages(content, flash_size):
            flash[at : at + _PAGE] = data
        if not _has_boot_stage(flash):
            raise InputError("it has no boot stage with a good checksum, so no Pico would start it")
    except InputError as error:
        raise InputError(f"{error.cause}; `sparecard image` makes a sound one", str(path)) from None
    return bytes(flash)


def _checked_pages(content: bytes, flash_size: int) -> Iterator[tuple[int, bytes]]:
    """The pages that the boot ROM would write. RP2040 datasheet 2.8.4.2."""
    if not content.startswith(struct.pack("<2I", *_FIRST_MARKS)):
        raise InputError("this is not a UF2 file")
    if len(content) % _BLOCK.size:
        raise InputError("it is cut short, in the middle of a block")
    families: set[int | None] = set()
    numbers: set[int] = set()  # of the blocks that are for an RP2040
    expected = 0  # how many of those there should be
    for index, block in enumerate(_BLOCK.iter_unpack(content)):
        first, second, flags, address, size, number, count, family, data, last = block
        if (first, second, last) != (*_FIRST_MARKS, _LAST_MARK):
            raise InputError(f"its block {index} is damaged")
        families.add(family if flags & _HAS_FAMILY else None)
        if not (flags & _HAS_FAMILY and family == _RP2040):
            continue
        numbers.add(number)
        expected = max(expected, count)
        if flags & _NOT_FOR_FLASH:
            continue
        at = address - _XIP_BASE
        if not 0 <= at < flash_size:
            raise InputError(f"its block {index} is for {address:#x}, outside a Pico's flash")
        if size != _PAGE or at % _PAGE:
            raise InputError(f"its block {index} is not one whole page of flash")
        yield at, data[:_PAGE]
    if not numbers:
        is_rp2350 = not families.isdisjoint(_RP2350)
        chip = "the RP2350 of a Pico 2" if is_rp2350 else "another kind of chip"
        raise InputError(f"it is for {chip}, and not for a Pico's RP2040")
    if (present := sum(number < expected for number in numbers)) < expected:
        raise InputError(f"it is cut short, with {present} of its {expected} blocks")


def _has_boot_stage(flash: bytearray) -> bool:
    """The first page must end with its own CRC-32. RP2040 datasheet 2.8.1.3.1."""
    crc = 0xFFFFFFFF
    for byte in flash[: _PAGE - 4]:
        crc ^= byte << 24
        for _ in range(8):
            carry = crc >> 31
            crc = (crc << 1) & 0xFFFFFFFF
            if carry:
                crc ^= _CRC_POLYNOMIAL
    return crc == int.from_bytes(flash[_PAGE - 4 : _PAGE], "little")
