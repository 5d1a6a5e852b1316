"""A system is its own folder and its name in the registry, and no shared module names one."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sparecard import registry

PACKAGE = Path(registry.__file__).parent
MAY_NAME_A_SYSTEM = {*registry.NAMES, "registry.py", "tester", "compat"}
WORD = re.compile(r"[A-Z][a-z]+[0-9]*|[A-Z]+[0-9]*(?![a-z])|[a-z]+[0-9]*")
COLOUR = re.compile(r"#[0-9a-f]{3,8}\b")


def systems_named_in(text):
    words = {word.lower() for word in WORD.findall(COLOUR.sub("", text))}
    return words & {*registry.NAMES, "scotrail"}


@pytest.mark.parametrize("text", ["a DAM site", "DamPlan", "load_e2_site", "E2Site", "GENISYS's"])
def test_a_name_is_found_in_prose_and_in_code(text):
    assert systems_named_in(text)


def test_no_shared_module_names_a_system():
    files = [*PACKAGE.rglob("*.py"), *(PACKAGE / "panel" / "static").iterdir()]
    found = [
        f"{path.relative_to(PACKAGE)}:{number}: {line}"
        for path in files
        if path.relative_to(PACKAGE).parts[0] not in MAY_NAME_A_SYSTEM
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if systems_named_in(line)
    ]
    assert found == []


# A made-up system. It has a command of its own, a line, and an option of `check`.
TOY = {
    "__init__.py": "",
    "manifest.py": """
from sparecard.manifest import Family, Manifest

MANIFEST = Manifest(
    label="Toy",
    article="a",
    checks="a Toy's bells",
    commands={
        "toy": Family("Work a Toy.", {"ring": "bell"}),
        "decode": Family("", {"toy": "bell"}),
    },
    examples={"toy ring": ["toy ring"], "decode toy": ["decode toy"]},
    extends=("monitor",),
)
""",
    "description.py": """
from types import SimpleNamespace

class Toy:
    name, title, telltale_key, roles = "toy", "a Toy site", None, ()

    def lone_program(self, name):
        return None

    def read_site(self, name, path):
        return SimpleNamespace(system="toy")

    def check(self, site, book, bells=1):
        return [f"It has {bells} bells."], []

DESCRIPTION = Toy()
""",
    "commands/__init__.py": "",
    "commands/bell.py": """
def ring():
    "Ring the bell."
    print("Ding.")

def toy():
    "Decode a peal."
    print("Dong.")
""",
    "commands/options.py": """
from typing import Annotated
import typer
from sparecard.commands.system_options import Option

BELLS = Option("bells", Annotated[int, typer.Option(metavar="N", help="How many it has.")], 1)
BAUD = Option("baud", Annotated[int, typer.Option(metavar="RATE")], 1200)
OPTIONS = {"check": [BELLS], "monitor": [BELLS, BAUD]}
""",
    "commands/monitor.py": """
from sparecard.errors import InputError

REFUSALS = {}

def watching(options, has_tester):
    raise InputError(f"the Toy was handed {sorted(options.system_options.items())}")
""",
}
RUN = """
import json, sys
import sparecard
from sparecard import registry

sparecard.__path__.append(sys.argv[1])
registry.NAMES += ("toy",)

from typer.testing import CliRunner
from sparecard.cli import app

run = CliRunner().invoke
results = {line: run(app, line.split(), catch_exceptions=False) for line in sys.argv[2:]}
print(json.dumps({line: [one.exit_code, one.output] for line, one in results.items()}))
"""
EXPECTED = [
    ("--help", 0, "toy Work a Toy."),
    ("--help", 0, "Watch a DAM, GENISYS, E2 or Toy line"),
    ("toy ring", 0, "Ding."),
    ("decode toy", 0, "Dong."),
    ("check --help", 0, "an E2 profile, a Toy's bells."),
    ("check toy.toml --bells 3", 0, "It has 3 bells. no problems"),
    ("check cathcart --bells 3", 2, "--bells is only for Toy"),
    ("monitor --help", 0, "--system dam|genisys|e2|toy"),
    ("monitor --help", 0, "--bells N How many it has. The default is 1. --force"),
    ("monitor --port none --system toy --bells 2 --baud 50", 2, "[('baud', 50), ('bells', 2)]"),
    ("monitor --port none --system toy --line controls", 2, "--line is only for DAM"),
    ("monitor --port none --bells 2", 2, "--bells is only for Toy"),
    ("diagnose toy.toml", 2, "toy.toml: there is no fault finder for a Toy site"),
]


@pytest.fixture(scope="module")
def results_with_a_toy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("systems")
    (folder / "toy" / "commands").mkdir(parents=True)
    for name, source in TOY.items():
        (folder / "toy" / name).write_text(source)
    (folder / "toy.toml").write_text('system = "toy"')
    command = [sys.executable, "-c", RUN, folder, *(line for line, *_ in EXPECTED)]
    return json.loads(subprocess.check_output(command, cwd=folder))


@pytest.mark.parametrize(("line", "status", "said"), EXPECTED)
def test_a_fourth_system_needs_only_its_folder_and_its_name(results_with_a_toy, line, status, said):
    exit_code, output = results_with_a_toy[line]
    assert said in " ".join(output.split())
    assert exit_code == status
