"""Every module, function, class and argument of each release still works."""

import contextlib
import importlib
import inspect
import re
import subprocess
import sys
import types
import zipfile
from io import BytesIO
from unittest import mock

import pytest

from host_tests.compat.add_release import released
from sparecard.api.simulation import simulate
from sparecard.compat import table
from sparecard.hardware.boards import load_board
from sparecard.hardware.plugs import Wiring
from sparecard.images import image

ONLY_ON_A_PICO = "archive machine micropython rp2 uselect utime"


@pytest.fixture
def as_on_a_pico():
    fakes = {name: mock.MagicMock() for name in ONLY_ON_A_PICO.split()}
    for kind in ("asm_thumb", "native", "viper"):
        setattr(fakes["micropython"], kind, lambda routine: routine)
    for name, source in (("board", load_board("mux").pin_table()), ("plug", Wiring("mux").table())):
        fakes[f"sparecard_pico.{name}"] = module = types.ModuleType(name)
        exec(source, vars(module))
    with mock.patch.dict(sys.modules, fakes):
        yield


def check_its_arguments(routine, spelled):
    """By position and by name, and with those that had defaults left out."""
    arguments = [argument for argument in spelled.split(", ") if argument]
    names, signature = [one.rstrip("=") for one in arguments], inspect.signature(routine)
    assert list(signature.bind(*names).arguments) == names
    signature.bind(*(one for one in arguments if not one.endswith("=")))


@pytest.mark.parametrize(("name", "members"), released().items(), ids=list(released()))
def test_a_released_module_has_all_that_it_had(name, members, request):
    if name.startswith("sparecard_pico"):
        request.getfixturevalue("as_on_a_pico")
    module = importlib.import_module(name)
    exec(f"from {name} import *", starred := {})
    assert {re.match(r"\w+", member)[0] for member in members} <= starred.keys()
    for member in members:
        dotted, bracket, arguments = member.removesuffix(")").partition("(")
        found = module
        for part in dotted.split("."):
            found = getattr(found, part)
        if bracket:
            check_its_arguments(found, arguments)


def test_the_table_has_only_released_names():
    modules = released()
    assert table.EVERY_MODULE.keys() <= modules.keys()
    for module, _, name in (old.rpartition(".") for old in table.EVERY_NAME):
        assert name in [member.partition("(")[0] for member in modules[module]]


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_table_is_loaded_only_when_an_old_name_is_asked_for():
    code = """
import sys
from sparecard import api, cli
api.RunningSite("cathcart").play("wait 1s")
print("sparecard.compat.table" in sys.modules)
from sparecard import textfile
print("sparecard.compat.table" in sys.modules)
"""
    assert python("-c", code) == "False\nTrue\n"


def test_an_old_name_and_its_new_one_are_one_module():
    import sparecard.logic.compiler

    from sparecard import runtime
    from sparecard.genisys.logic import compiler
    from sparecard.images import runtime as new_runtime

    assert (runtime, sparecard.logic.compiler) == (new_runtime, compiler)


@contextlib.contextmanager
def monkeypatched(target, name, value):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(target, name, value)
        yield


@pytest.mark.parametrize("patched", [monkeypatched, mock.patch.object])
def test_a_patch_of_a_module_that_has_been_split_takes_and_is_undone(patched):
    from sparecard import site
    from sparecard.api import sites
    from sparecard.dam import site as new_site

    for module, name in ((new_site, "NO_CONFIRM"), (sites, "every_bundled_site")):
        before = getattr(module, name)
        with patched(site, name, "changed"):
            assert getattr(module, name) == "changed"
        assert getattr(module, name) is before


def test_a_name_that_never_was_is_missing_as_usual():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("sparecard.logic.nothing")
    with pytest.raises(ImportError, match="nothing"):
        from sparecard.systems import nothing  # noqa: F401


def test_what_the_product_makes_is_an_instance_of_the_old_class():
    from sparecard.genisys.network import Network
    from sparecard.sim.link import Link

    link = simulate("cathcart").script.link
    assert (isinstance(link, Link), isinstance(link, Network)) == (True, False)


def test_an_old_module_still_runs_as_a_program(tmp_path):
    python("-m", "sparecard.carrier_pages", str(tmp_path))
    assert (tmp_path / "mux.md").exists()


def test_a_card_has_the_modules_that_were_renamed_on_it():
    names = zipfile.ZipFile(BytesIO(image.card_files("mux", {})["firmware.zip"])).namelist()
    assert {"sparecard_pico/laptop.mpy", "sparecard_pico/witness.mpy"} <= set(names)
