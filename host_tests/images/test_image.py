import random
import shutil
import struct

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.links import Bench, site
from host_tests.support.routes import brisk
from sparecard.files import paths
from sparecard.images import image, runtime
from sparecard_core import card_file

FLASH = 2 * 1024 * 1024


def blocks_of(content):
    """(offset in flash, data) for each block, checked as the RP2040 datasheet's 2.8.4.2 has it."""
    count = len(content) // 512
    for number in range(count):
        block = content[512 * number : 512 * (number + 1)]
        assert (block[:8], block[-4:]) == (b"UF2\nWQ]\x9e", b"0o\xb1\n")
        flags, address, *rest = struct.unpack_from("<6I", block, 8)
        assert (flags, address % 256, rest) == (0x2000, 0, [256, number, count, 0xE48BFF56])
        yield address - 0x10000000, block[32:288]


def dropped_on_a_used_pico(content):
    flash = bytearray(random.Random(0).randbytes(FLASH))
    for at, data in blocks_of(content):
        flash[at : at + 256] = data
    return bytes(flash)


def stand_in_runtime(pages):
    head = struct.Struct("<8I")
    return b"".join(
        head.pack(0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + 256 * n, 256, n, pages, 0xE48BFF56)
        + bytes([n]) * 476
        + b"0o\xb1\n"
        for n in range(pages)
    )


def test_every_sector_that_is_touched_is_filled_and_the_old_file_system_goes():
    files = image.card_files("mux", {})
    content = image.card_uf2(stand_in_runtime(21), files)
    offsets = [at for at, _ in blocks_of(content)]
    assert offsets == [*range(0, 2 * 4096, 256), *range(0xA0000, FLASH, 256)]
    flash = dropped_on_a_used_pico(content)
    assert flash[20 * 256 : 8192] == bytes([20]) * 256 + b"\xff" * 11 * 256
    assert flash[0xA0000:] == image.flash_contents(b"", files)[0xA0000:]


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ("dam/uart.py", "would both be sparecard_pico/uart.py"),
        ("e2/mux.py", "would both be sparecard_pico/mux.py"),
        ("dam/__init__.py", "would both be sparecard_pico/__init__.py"),
        ("dam/board.py", "which is a generated table"),
    ],
)
def test_a_module_that_a_card_would_lose_is_refused(tmp_path, monkeypatch, added, said):
    shutil.copytree(paths.FIRMWARE / "sparecard_pico", tmp_path / "sparecard_pico")
    monkeypatch.setattr(paths, "FIRMWARE", tmp_path)
    assert "sparecard_pico/mux.py" in image.firmware_sources()
    (tmp_path / "sparecard_pico" / added).write_text("LIMIT = 1\n")
    with pytest.raises(RuntimeError, match=said):
        image.firmware_sources()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["contrl", "-o", "a.uf2"], "did you mean control?"),
        (["mux", "-o", "site.toml"], "must end in .uf2"),
        (["mux", "-o", "a.uf2", "--site", "nowhere"], "no such file or bundled site"),
        (["mux", "-o", "a.uf2"], "correct or unset SPARECARD_RUNTIME"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPARECARD_RUNTIME", "absent.uf2")
    result = sparecard("image", *arguments)
    assert (result.exit_code, said in result.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.chip
def test_an_image_is_reproducible_and_has_its_sites_settings(tmp_path):
    where, first, second = (tmp_path / name for name in ("site.toml", "a.uf2", "b.uf2"))
    where.write_text("controls.cards = 1\nindications.cards = 1\nsettings.mux_ak_us = 48\n")
    assert "mux_ak_us = 48" in sparecard("image", "MUX", "-o", first, "--site", where).stdout
    image.compile_module.cache_clear()
    sparecard("image", "mux", "-o", second, "--site", where)
    assert first.read_bytes() == second.read_bytes()
    flash = dropped_on_a_used_pico(first.read_bytes())
    assert card_file.dumps("mux", {"mux_ak_us": 48}).encode() in flash
    assert all(flash[at : at + 256] == data for at, data in blocks_of(runtime.load()))
    assert "cannot write it" in sparecard("image", "mux", "-o", tmp_path / "no" / "a.uf2").stderr


@pytest.mark.chip
@pytest.mark.long
@pytest.mark.parametrize(
    ("role", "card"),
    [
        ("control", "office.mux.control"),
        ("mux", "office.mux.0"),
        ("demux", "field.demux.0"),
        ("lr", "field.lr"),
    ],
)
def test_each_roles_image_boots_on_a_used_pico_and_does_its_job(tmp_path, role, card):
    assert sparecard("image", role, "-o", tmp_path / "card.uf2").exit_code == 0
    bench = Bench(brisk() if role == "lr" else site(1), chips=[card])
    bench.play(f"pull {card}")
    bench.link.cards[card].pico.flash = dropped_on_a_used_pico((tmp_path / "card.uf2").read_bytes())
    contact = "yoker.controls.0.A3" if role == "lr" else "office.mux.0.A3"
    bench.play(f"insert {card}", f"set {contact} on", "expect field.demux.0.A3 on within 1s")


@pytest.mark.chip
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("genisys --site loop --unit East", "LOOP.END (check"),
        ("genisys --program stock --set station=0x10", "and station = 16"),
        ("mux --set mux_ak_us=48", "with mux_ak_us = 48"),
        ("genisys", "the stock code system programs are"),
        ("genisys --site loop", "give --unit; the units are office, west, east"),
        ("genisys --site cathcart", "not a GENISYS site"),
        ("genisys --program stock --set parity=1 --set stop_bits=2", "stop_bits must be 1"),
        ("genisys --program stock --set pulsed_words=64", "a bit for a word that STOCK.6.10 lacks"),
        ("e2-remote --site e2 --unit 2", "the profile assumed and input_boards = 256"),
        ("e2-remote --site e2", "give --unit and one of its stations: 1, 2, 3, 4"),
        ("e2-central --set network2=1", "may not share one"),
        ("mux --program stock", "mean nothing for a mux card"),
        ("mux --set station=1", "unknown setting"),
    ],
)
def test_what_goes_on_a_card(tmp_path, options, said):
    assert said in sparecard("image", *options.split(), "-o", tmp_path / "a.uf2").output
