import ast

import pytest

from host_tests.support.pio import programs
from sparecard.chip.emulator import Pico
from sparecard.images import image, runtime
from sparecard.sim.clock import MS, Clock

CALLS = [
    ("edges", "counter", ()),
    ("keyed", "transmitter", (0,)),
    ("keyed", "receiver", (10,)),
    ("keyed", "receiver", (9, True)),
    ("keyed", "loader", (0x1F6, 9)),
    ("master", "reader", (16, 0)),
    ("master", "writer", (0,)),
    ("routes", "follower", (2,)),
    ("routes", "forcings", (2, 1)),
    ("routes", "gatekeeper", (2, True)),
    ("routes", "gatekeeper", (1, False)),
    ("shift", "scanner", (24, 1, 0)),
    ("slave", "selector", (14, 0)),
    ("slave", "responder", (0, 0)),
    ("slave", "offers", (0,)),
    ("slave", "listener", (14, 0)),
    ("timers", "ticker", ()),
    ("timers", "stretcher", (15, 0)),
    ("uart", "transmitter", (1,)),
    ("uart", "transmitter", (0, True)),
    ("uart", "receiver", ()),
]
MAIN = f"""
import archive
archive.mount("firmware.zip")
from sparecard_pico.pio import edges, keyed, master, routes, shift, slave, timers, uart
built = [getattr(globals()[module], name)(*given) for module, name, given in {CALLS}]
print([(list(p[0]), p[4] >> 7 & 31, p[4] >> 12 & 31) for p in built])
"""


@pytest.mark.chip
def test_the_host_assembles_the_same_words_as_micropython():
    sources = {name: path.read_text("utf-8") for name, path in image.firmware_sources().items()}
    changed = {"main.py": MAIN.encode(), "firmware.zip": image.archive(sources)}
    files = image.card_files("mux", {}) | changed
    pico = Pico(Clock(), image.flash_contents(runtime.load(), files))
    pico.usb_host = True
    pico.power(True)
    pico.run_to(400 * MS)
    ours = [getattr(programs(module), name)(*given) for module, name, given in CALLS]
    assert ast.literal_eval(pico.console.decode().splitlines()[0]) == [
        (p.words(), p.wrap_to, p.wrap_from or len(p.instructions) - 1) for p in ours
    ]
