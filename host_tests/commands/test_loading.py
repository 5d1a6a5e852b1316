"""Each command loads only what it uses."""

import subprocess
import sys

import pytest
import typer

from host_tests.support.cli import sparecard
from sparecard.cli import app
from sparecard.commands.catalogue import COMMANDS, root_group
from testbed import captures

SYSTEMS = {"sparecard.dam", "sparecard.genisys", "sparecard.e2"}
HEAVY = {"numpy", "numba", "openpyxl", "flask", "sparecard.chip"}
RUN = """import sys
from sparecard.cli import app
assert not app(sys.argv[1:], standalone_mode=False)
print(*sys.modules)"""


def loaded_by(*arguments):
    command = [sys.executable, "-c", RUN, *map(str, arguments)]
    return set(subprocess.check_output(command, text=True).splitlines()[-1].split())


def systems_loaded(modules):
    """Any command may read a system's manifest, which does not count as loading the system."""
    others = (name for name in modules if not name.endswith(".manifest"))
    return {system for name in others for system in SYSTEMS if name.startswith(f"{system}.")}


def test_help_loads_no_command():
    loaded = loaded_by("--help")
    commands = {name for name in loaded if name.startswith("sparecard.commands.")}
    assert commands == {f"sparecard.commands.{name}" for name in ("catalogue", "help", "streams")}
    assert not systems_loaded(loaded)
    assert not loaded & (HEAVY | {"rich", "pydantic", "serial", "sparecard_core"})


@pytest.mark.parametrize(
    ("system", "form", "line", "unused"),
    [
        ("genisys", "pcap", captures.genisys_line(0), {"sparecard.genisys.logic.compiler"}),
        ("dam", "hex", captures.dam_line(0), {"dpkt"}),
    ],
    ids=["genisys", "dam"],
)
def test_decode_loads_only_its_own_system(tmp_path, system, form, line, unused):
    loaded = loaded_by("decode", system, captures.write(tmp_path / "a", form, line))
    assert systems_loaded(loaded) == {f"sparecard.{system}"}
    assert not loaded & (HEAVY | unused | {"rich", "serial", "mpremote"})


def test_monitor_loads_only_the_systems_options_until_one_is_chosen():
    loaded = loaded_by("monitor", "--help")
    assert not systems_loaded(n for n in loaded if not n.endswith((".commands", ".options")))


@pytest.mark.long
def test_checking_a_site_loads_no_heavy_library():
    assert not loaded_by("check", "cathcart") & HEAVY


@pytest.mark.parametrize("name", COMMANDS)
def test_the_catalogue_has_each_commands_own_summary(name):
    command = typer.main.get_command(app).commands[name]
    assert (command.name, command.help.partition("\n")[0]) == (name, COMMANDS[name].summary)


def test_a_misspelt_command_is_named():
    assert "'monitor'" in sparecard("moniter").stderr


def test_a_program_can_add_a_command():
    own = typer.Typer(cls=root_group(lambda command: command), callback=lambda: None)
    own.command("mine", help="Do my job.")(lambda: None)
    group = typer.main.get_command(own)
    assert (list(group.commands), group.summary("mine")) == ([*COMMANDS, "mine"], "Do my job.")
