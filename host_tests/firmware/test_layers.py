"""What import-linter cannot see of the firmware's layers: its words, and each role's image."""

import io
import re
import zipfile

import pytest

from sparecard.files import paths
from sparecard.hardware.boards import roles
from sparecard.images import image
from sparecard.images.folding import whole_numbers
from sparecard_core.dam import blocks

SYSTEMS = {"dam", "genisys", "e2"}
ABOVE_THE_SYSTEMS = {"tester", "selftest"}
SYSTEM_OF = {
    "control": "dam",
    "mux": "dam",
    "demux": "dam",
    "lr": "dam",
    "genisys": "genisys",
    "e2-central": "e2",
    "e2-remote": "e2",
}


def folders_of(path):
    return set(path.relative_to(paths.FIRMWARE).parent.parts)


def systems_named_in(text):
    """Find them in prose and within names of any case, but not in hexadecimal numbers."""
    text = re.sub(r"0x\w+|\\x\w\w", "", text)
    words = re.findall(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*", text)
    return {word.lower() for word in words} & SYSTEMS


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("# as on a DAM line", {"dam"}),
        ("class E2Card(GenisysUnit):", {"e2", "genisys"}),
        ("_DAM_BAUD = load('e2-remote')", {"dam", "e2"}),
        ("damaged = 0xE2", set()),
    ],
)
def test_a_systems_name_is_found_however_it_is_written(text, named):
    assert systems_named_in(text) == named


def test_no_shared_module_names_a_system():
    sources = [*paths.FIRMWARE.rglob("*.py"), *paths.FIRMWARE.rglob("*.pyi")]
    shared = [path for path in sources if not folders_of(path) & (SYSTEMS | ABOVE_THE_SYSTEMS)]
    assert paths.FIRMWARE / "sparecard_pico" / "uart.py" in shared
    named = {path: systems_named_in(path.read_text(encoding="utf-8")) for path in shared}
    assert {path: systems for path, systems in named.items() if systems} == {}


@pytest.mark.parametrize("role", roles())
def test_an_image_carries_no_module_of_another_system(role):
    sources = image.firmware_sources()
    archive = zipfile.ZipFile(io.BytesIO(image.card_files(role, {})["firmware.zip"]))
    carried = {name.removesuffix(".mpy") + ".py" for name in archive.namelist()}
    folders = set().union(*(folders_of(sources[name]) for name in carried & sources.keys()))
    assert folders & (SYSTEMS | ABOVE_THE_SYSTEMS) == {SYSTEM_OF[role]}


def test_the_shared_uart_has_the_speed_and_the_frame_of_a_dam_line():
    uart = whole_numbers((paths.FIRMWARE / "sparecard_pico/uart.py").read_text(encoding="utf-8"))
    for name in ("BAUD", "FRAME_BITS", "IDLE_FRAME"):
        assert uart[name] == getattr(blocks, name)
