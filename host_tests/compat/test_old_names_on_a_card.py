"""The core's renamed modules still import where there is no finder."""

import ast
import subprocess
import sys

import pytest

from host_tests.compat.add_release import released
from sparecard.chip.emulator import Pico
from sparecard.compat import table
from sparecard.images import image, runtime
from sparecard.sim.clock import MS, Clock
from testbed import HANG_LIMIT

ROLE_WITH = {
    "sparecard_core.dam.rota": "control",
    "sparecard_core.dam.watches": "lr",
    "sparecard_core.genisys.boxes": "genisys",
}


@pytest.mark.parametrize("old", table.CORE_MODULES)
def test_a_program_need_not_import_the_host_package_first(old):
    code = f"import sys, {old}; assert 'sparecard' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=HANG_LIMIT)


@pytest.mark.chip
@pytest.mark.parametrize("old", table.CORE_MODULES)
def test_a_script_on_a_card_finds_every_released_name(old):
    main = f"import archive\narchive.mount('firmware.zip')\nimport {old}\nprint(dir({old}))\n"
    files = image.card_files(ROLE_WITH[old], {}) | {"main.py": main.encode()}
    pico = Pico(Clock(), image.flash_contents(runtime.load(), files))
    pico.usb_host = True
    pico.power(True)
    pico.run_to(400 * MS)
    names = {member.split("(")[0].split(".")[0] for member in released()[old]}
    assert names <= set(ast.literal_eval(pico.console.decode().splitlines()[0]))
