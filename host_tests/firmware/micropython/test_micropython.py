import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sparecard.files import paths
from sparecard.genisys.logic.compiler import load_table
from sparecard.images import image
from sparecard.images.folding import fold
from testbed import HANG_LIMIT

SCRIPT = str(Path(__file__).with_name("steady_state.py"))


def output_of(*command):
    environment = os.environ | {"MICROPYPATH": str(paths.CORE.parent)}
    done = subprocess.run(
        command, capture_output=True, text=True, env=environment, timeout=HANG_LIMIT
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout.split()


def test_the_core_allocates_nothing_and_sends_what_it_sends_on_cpython():
    on_micropython = output_of(sys.executable, "-m", "micropython_unix", SCRIPT)
    assert on_micropython == output_of(sys.executable, SCRIPT)
    assert on_micropython[:2] == ["True", "True"]


def test_genisys_allocates_nothing_and_does_what_it_does_on_cpython(tmp_path):
    command = [str(Path(SCRIPT).with_name("genisys_state.py"))]
    for name in ("office", "loop_end"):
        (tmp_path / name).write_bytes(load_table(paths.SITES / "genisys" / name))
        command.append(str(tmp_path / name))
    on_micropython = output_of(sys.executable, "-m", "micropython_unix", *command)
    assert on_micropython == output_of(sys.executable, *command)
    assert on_micropython[0] == "1" and int(on_micropython[1]) > 20


@pytest.mark.parametrize("path", sorted(paths.FIRMWARE.rglob("*.py")), ids=lambda path: path.name)
def test_mpy_cross_compiles(path):
    assert image.compile_module(path.name, path.read_text(encoding="utf-8"))[:2] == b"M\x06"


def test_the_core_imports_no_hardware_no_clock_and_no_host():
    imported = set()
    for path in paths.CORE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    assert imported == {
        "sparecard_core",
        "array",
        "binascii",
        "collections",
        "json",
        "struct",
        "typing",
    }


def test_only_whole_number_constants_are_folded_and_no_line_moves():
    same = ["c = 1", "D = 1 / 2", "E = OTHER + 1", "F = True", "G = (1,", "2)"]
    source = ["A, _B = range(2)", "_C = 1 << _B  # why", "if TYPE_CHECKING:", "    H = 1", *same]
    folded = ["A = const(0); _B = const(1)", "_C = const(1 << _B)", "if False:", "    H = 1", *same]
    assert fold("\n".join(source)).split("\n") == folded


def test_a_private_name_for_true_or_false_costs_a_card_nothing():
    named = "_RETRY = True\n_FIRST_TRY = False\nprint(_RETRY, _FIRST_TRY)\n"
    compiled = image.compile_module("flags.py", named)
    assert b"_RETRY" not in compiled and b"_FIRST_TRY" not in compiled
