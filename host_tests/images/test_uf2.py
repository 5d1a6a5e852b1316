"""Reading a UF2 as the boot ROM does. The files are made here, from the format's description."""

import struct
import zlib

import pytest

from sparecard.errors import InputError
from sparecard.images import image, runtime, uf2

FLASH = 2 * 1024 * 1024
RP2040, SAMD21 = 0xE48BFF56, 0x68ED2B88
ABSOLUTE, RP2350_ARM, RP2350_RISC_V = 0xE48BFF57, 0xE48BFF59, 0xE48BFF5A


def mirrored(value, bits):
    return int(f"{value:0{bits}b}"[::-1], 2)


def boot_stage():
    """Its CRC is zlib's, with every bit order reversed and no final inversion."""
    code = bytes(range(252))
    crc = zlib.crc32(bytes(mirrored(byte, 8) for byte in code)) ^ 0xFFFFFFFF
    return code + struct.pack("<I", mirrored(crc, 32))


def block(number, count, data=b"x" * 256, family=RP2040, address=None, flags=0x2000):
    address = address or 0x10000000 + 256 * number
    head = struct.pack("<6I", flags, address, len(data), number, count, family)
    return b"UF2\nWQ]\x9e" + head + data.ljust(476, b"\0") + b"0o\xb1\n"


FIRST = block(0, 2, boot_stage())


def read(tmp_path, content):
    (tmp_path / "a.uf2").write_bytes(content)
    return uf2.read_flash(tmp_path / "a.uf2", FLASH)


def test_the_flash_has_the_rp2040s_blocks_in_any_order_and_is_otherwise_erased(tmp_path):
    content = block(1, 2) + block(5, 9, family=RP2350_ARM) + FIRST
    assert read(tmp_path, content) == (boot_stage() + b"x" * 256).ljust(FLASH, b"\xff")


BAD = {
    "this is not a UF2 file": [b"", b"PK\3\4" * 128],
    "in the middle of a block": [FIRST + block(1, 2)[:100]],
    "with 1 of its 2 blocks": [FIRST, FIRST + FIRST],
    "its block 1 is damaged": [FIRST + bytes(512)],
    "the RP2350 of a Pico 2": [
        block(0, 2, family=ABSOLUTE) + block(0, 1, family=RP2350_ARM),
        block(0, 1, family=RP2350_RISC_V),
    ],
    "another kind of chip": [block(0, 1, family=SAMD21), block(0, 1, flags=0)],
    "outside a Pico's flash": [FIRST + block(1, 2, address=at) for at in (0x10200000, 0x20000000)],
    "not one whole page": [FIRST + block(1, 2, b"x"), FIRST + block(1, 2, address=0x10000104)],
    "no boot stage": [block(0, 1)],
}


@pytest.mark.parametrize("said", BAD)
def test_a_file_that_a_pico_would_not_start_is_refused(tmp_path, said):
    for content in BAD[said]:
        with pytest.raises(InputError, match=f"a.uf2: .*{said}"):
            read(tmp_path, content)


@pytest.mark.chip
def test_our_own_image_is_read_back_whole(tmp_path):
    files = {"a.txt": b"a"}
    content = image.card_uf2(runtime.load(), files)
    assert read(tmp_path, content) == image.flash_contents(runtime.load(), files)
