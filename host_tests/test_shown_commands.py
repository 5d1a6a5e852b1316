"""The commands that the README, the task pages and `--help` show."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from urllib.request import urlopen

import pytest
import tomlkit
import typer
from typer.testing import CliRunner

from host_tests.support.cli import sparecard
from host_tests.support.served import emulate, mpremote
from sparecard.cli import app
from sparecard.commands.help import EXAMPLES
from sparecard.images import runtime

ROOT = Path(__file__).parents[1]
FILE_OR_COMMAND = re.compile(
    r"^```\w+ (\S+)\n(.*?)^```|^ {4,}((?:sparecard|mpremote|python|make) [^\n]*)",
    re.MULTILINE | re.DOTALL,
)
# Letters that no shell treats specially, and anything harmless between double quotes.
READ_ALIKE = re.compile(r'([\w ./:=-]|"[^"$%!`\\]*")*')
ON_EMULATORS = [pytest.mark.chip, pytest.mark.long]
JOURNEYS = [
    pytest.param("../README diagnose panel"),
    pytest.param("start first-light", marks=ON_EMULATORS),
    pytest.param("rehearsal survey building replacing", marks=ON_EMULATORS),
    pytest.param("renewing units", marks=ON_EMULATORS),
]
PAGES = [page for journey in JOURNEYS for page in journey.values[0].split()]
PROMISED = {
    "survey mux.vcd": "Our cards fit this rack",
    "links": "RELAY_DRIVE_1  to La20",
    "bench": "Result: passed",
    "selftest": "Result: passed",
    "status": "card is in service",
    "diagnose cathcart --scenario": "1. controls",
}
# What is promised of a command that reaches `emulate`, once this step has been typed there.
PROMISED_OF_A_FAULT = {
    "fail DATA.3 open": r"FAIL lines and straps\n.*DATA\.3 \(GP9(.|\n)*\nResult: failed\n$",
    "cut controls": r"shows a fault(.|\n)*\non +RX_FAULT",
}


def shown(page):
    return FILE_OR_COMMAND.findall((ROOT / f"docs/{page}.md").read_text(encoding="utf-8"))


def every_command(command=None, names=()):
    command = command or typer.main.get_command(app)
    yield " ".join(names)
    for name, one in getattr(command, "commands", {}).items():
        yield from every_command(one, (*names, name))


def save(path, text):
    """Save a block of the docs as a file, or fill in its tables if the file is there already."""
    if path.exists():
        document = tomlkit.parse(path.read_text())
        for name, table in tomllib.loads(text).items():
            assert table.keys() == document[name].keys()
            document[name].update(table)
        text = tomlkit.dumps(document)
    path.write_text(text)


def see_the_panel(arguments):
    command = [sys.executable, "-m", "sparecard", *arguments]
    quiet = os.environ | {"BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quiet) as panel:
        try:
            address = re.search(r"http://127.0.0.1:\d+", panel.stdout.readline())[0]
            assert b"SYSTEM OK" in urlopen(f"{address}/layout").read()
        finally:
            panel.terminate()


class FirstTerminal(ExitStack):
    """Where the reader runs `emulate`. Any free port stands in for the one on the page."""

    def start(self, arguments):
        self.close()
        at = arguments.index("--listen")
        self.shown_url = f"socket://127.0.0.1:{arguments[at + 1]}"
        self.served = self.enter_context(emulate(*arguments[:at], *arguments[at + 2 :]))
        self.fault = None

    def type(self, step):
        self.fault = step
        for line in (step, "wait 200ms"):  # a reader takes longer than that to change terminal
            assert self.served.type(line).startswith("done")

    def reach(self, command):
        """Run a command in the second terminal."""
        program, *arguments = shlex.split(command.replace(self.shown_url, self.served.url))
        assert self.served.url in arguments
        if program == "mpremote":
            status, said = mpremote(*arguments)
            promise = r"\nResult: passed.*\n$"
        else:
            result = sparecard(*arguments)
            status, said, promise = result.exit_code, result.output, PROMISED[arguments[0]]
        assert status == (1 if self.fault else 0), said
        assert re.search(PROMISED_OF_A_FAULT[self.fault] if self.fault else promise, said), said


def run(command):
    program, *arguments = shlex.split(command.removeprefix("python -m "))
    if program == "make":
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True)
    elif program == "pip":  # test_cli.py builds and runs the wheel
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        assert arguments[1] in [f".[{name}]" for name in extras["optional-dependencies"]]
    elif arguments[0] == "panel":
        see_the_panel(arguments)
    else:
        if arguments[0] in ("flash", "bench", "selftest", "status") and "--port" not in arguments:
            arguments += ["--port", "emulator"]
        if arguments[:3] == ["monitor", "--port", "COM3"]:
            arguments[2:3] = ["emulator", "--for", "3s"]
        if "capture.sr" in arguments:
            shutil.copy("mux.vcd", "capture.sr")
        typed = "nothing\noffice\n" * ("--at" not in arguments) + "all normal\nstop\n"
        result = CliRunner().invoke(app, arguments, input=typed, catch_exceptions=False)
        assert result.exit_code == 0, f"{command}\n{result.output}"
        for start, promise in PROMISED.items():
            assert not command.startswith(f"sparecard {start}") or promise in result.stdout


@pytest.mark.parametrize("journey", JOURNEYS)
def test_a_reader_can_follow_the_pages(journey, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    if image := runtime.find():  # a reader's `sparecard runtime` fills a cache of the test's own
        monkeypatch.setenv("SPARECARD_RUNTIME", str(image))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for page in journey.split():
        assert shown(page)
        with FirstTerminal() as terminal:
            for name, text, command in shown(page):
                if name == "typed":
                    terminal.type(text.strip())
                elif name:
                    save(Path(name), text)
                elif command.startswith("sparecard emulate"):
                    terminal.start(shlex.split(command)[2:])
                elif "socket://" in command:
                    terminal.reach(command)
                else:
                    run(command)


def test_every_task_page_is_followed():
    table = (ROOT / "README.md").read_text().partition("| tasks |")[2].partition("\n\n")[0]
    assert {*re.findall(r"docs/([\w-]+)\.md", table)} - {*PAGES} == {"survey-sheet"}


def test_every_shell_reads_each_command_alike():
    commands = [command for page in PAGES for *_, command in shown(page)]
    commands += [example for examples in EXAMPLES.values() for example in examples]
    assert [command for command in commands if not READ_ALIKE.fullmatch(command)] == []


@pytest.mark.parametrize("name", list(every_command()))
def test_help_has_an_example_and_no_programmers_marks(name):
    said = sparecard(*name.split(), "--help").stdout
    assert re.search(rf"^Examples?:\n  sparecard {name}", said, re.MULTILINE)
    assert not re.search(r"<\w+>|\[\[|\{|\bNone\b", said)


@pytest.mark.parametrize("example", [one for examples in EXAMPLES.values() for one in examples])
def test_each_example_suits_its_command(example):
    command, arguments = typer.main.get_command(app), shlex.split(example)
    while hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    assert command.make_context("example", arguments).args == []
