"""Each hazard, tried on each command that writes a file."""

import ast
import contextlib
import os
import pty
import resource
import shutil
import stat
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import get_args, get_type_hints
from unittest import mock

import pytest
import typer
from typer.testing import CliRunner

from host_tests.support.cli import sparecard
from sparecard.cli import app
from sparecard.files import paths
from sparecard.kit.bench import Check, Record

RACK = b'[pins]\nRD = "Ua10"\n'
SITE = b"controls.cards = 1\nindications.cards = 1\n"
PROGRAM = "PROGRAM P;\nINTERFACE LOCAL OUTPUT WORD: O; INPUT WORD: I;\nBEGIN ASSIGN I TO O; END\n"
# These are laid out as in 6300A, 4.6.4.2 and 4.6.4.17.
ORIGINAL_LISTING = b"GENISYS Source Listing\n\n    1  PROGRAM P;\n\nErrors Detected: 0\n"
ORIGINAL_EQUATIONS = b"Logic equations for Program P\nLine 3: ASSIGN I TO O;\n"
ANALYSERS_VCD = (
    b"$timescale 1 us $end\n$scope module top $end\n$var wire 1 ! controls $end\n"
    b"$upscope $end\n$enddefinitions $end\n#0\n$dumpvars\n1!\n$end\n"
)
TYPED_ANSWERS = b"format 1\noffice.SYSTEM_OK off  # at the panel\n"
ANOTHER_UF2 = b"UF2\nWQ]\x9e".ljust(508, b"\0") + b"\x30\x6f\xb1\x0a"


@dataclass(frozen=True)
class Writer:
    command: str
    option: str | None  # the one that names the file, unless that is typed
    arguments: str
    mark: bytes  # in what it writes
    lookalike: bytes = RACK
    suffix: str = ".out"
    named_by: str = ""  # the suffix of the name that is given, if that is another file's
    reads: str = "site.toml"
    replaces_its_own: bool = True

    def run(self, path, *more):
        name = str(path.with_suffix(self.named_by) if self.named_by else path)
        words = [*self.command.split(), *self.arguments.split(), *more]
        words += [self.option, name] if self.option else []
        typed = None if self.option else f"PRINT {name}\n"
        return CliRunner().invoke(app, words, typed, catch_exceptions=False)


ONLY_NEW = {"replaces_its_own": False}
WRITERS = {
    "lines": Writer("sim", "--vcd", "site.toml wait.txt", b"$dumpvars", ANALYSERS_VCD),
    "probe": Writer("sim", "--vcd", "site.toml wait.txt --probe office.mux", b" Ua10 "),
    "answers": Writer(
        "diagnose", "--save", "site.toml --answers typed.txt", b"SYSTEM_OK on", TYPED_ANSWERS
    ),
    "rack": Writer("survey", "--output", "bus.vcd", b"[measured]", SITE, reads="bus.vcd"),
    "table": Writer("logic compile", "--output", "p.gen", b"GENISYS", RACK, ".gtb", reads="p.gen"),
    "listing": Writer(
        "logic compile", "--output", "p.gen", b"Symbol", ORIGINAL_LISTING, ".gls", ".gtb", "p.gen"
    ),
    "equations": Writer(
        "logic sim", None, "p.gen", b"I TO O", ORIGINAL_EQUATIONS, ".geq", reads="p.gen"
    ),
    "image": Writer("image", "--output", "lr --site site.toml", b"card.json", ANOTHER_UF2, ".uf2"),
    "profile": Writer(
        "decode e2",
        "--learn",
        "e2.vcd --channel network1.controls --channel network1.indications",
        b"bit_rate = 600",
        reads="e2.vcd",
        **ONLY_NEW,
    ),
    "recording": Writer(
        "monitor", "--record", "--port line --site site.toml --for 1ms", b"format 2", **ONLY_NEW
    ),
    "bench": Writer("bench", "--record", "--port card", b'"passed"', reads="", **ONLY_NEW),
    "selftest": Writer("selftest", "--record", "--port card", b'"checks"', reads="", **ONLY_NEW),
}
# The names of the parameters that are files to be read, in whichever command has them.
ONLY_READ = {"answers", "book", "captures", "commands", "file", "profile", "rack", "scenario"}
ONLY_READ |= {"source", "steps_file", "image"}
SLOW = {"image": [pytest.mark.chip, pytest.mark.long], "profile": [pytest.mark.long]}


def every_command(command, names=()):
    if not hasattr(command, "list_commands"):
        yield " ".join(names), command
        return
    for name in command.list_commands(None):
        yield from every_command(command.get_command(None, name), (*names, name))


def test_every_command_that_writes_is_tried_here():
    with_force, outputs = set(), set()
    for name, command in every_command(typer.main.get_command(app)):
        hints = get_type_hints(command.callback)
        for parameter in command.params:
            hint = hints.get(parameter.name)
            if parameter.name == "force":
                with_force.add(name)
            elif Path in (hint, *get_args(hint)) and parameter.name not in ONLY_READ:
                outputs.add((name, parameter.opts[0]))
    assert outputs == {(one.command, one.option) for one in WRITERS.values() if one.option}
    assert with_force == {one.command for one in WRITERS.values()}


def writes(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    given = [*call.args, *(keyword.value for keyword in call.keywords)]
    modes = [str(one.value) for one in given if isinstance(one, ast.Constant)]
    if name in ("open", "FileIO"):
        return any(set(mode) <= set("rwxabt+") and set(mode) & set("wxa+") for mode in modes)
    return name in ("write_text", "write_bytes", "replace_file", "copyfile")


def test_nothing_else_opens_a_file_to_write():
    package = Path(paths.__file__).parents[1]
    found = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if any(word in (text := path.read_text()) for word in ("open(", "write_", "_file(", "eIO("))
        if any(isinstance(node, ast.Call) and writes(node) for node in ast.walk(ast.parse(text)))
    }
    assert found - {"files/output.py", "files/textfile.py"} == {
        "chip/standalone.py",  # the emulated Pico's flash, in sparecard's own folder
        "kit/emulator_notice.py",  # a notice, in the same
        "images/runtime.py",  # the cache
        "images/image.py",  # a temporary folder, and a card's file system
        "hardware/carrier_pages.py",  # `make docs`
        "commands/monitor.py",  # the null device, in place of a terminal that has closed
        "commands/help.py",  # a formatter's method of the same name
    }


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "site.toml").write_bytes(SITE)
    (folder / "wait.txt").write_text("wait 2ms")
    (folder / "typed.txt").write_text("office.SYSTEM_OK on")
    (folder / "p.gen").write_text(PROGRAM)
    (folder / "bus.vcd").write_bytes(ANALYSERS_VCD.replace(b"controls", b"Ua1") + b"#9\n0!\n#20\n")
    return folder


def record_an_e2_network():
    Path("e2.toml").write_text("network1 = [1, 2, 3]")
    Path("e2.txt").write_text("display 1 0\nswitch 2 7\nturnaround 3\nwait 2s")
    assert sparecard("sim", "e2.toml", "e2.txt", "--vcd", "e2.vcd").exit_code == 0


def plug_in_a_sound_card(monkeypatch):
    """Put a mock in place of the Pico, which takes seconds to emulate and writes no file here."""
    card = mock.MagicMock(emulated=True)
    card.report.return_value = None

    def bench_test(*_):
        record = Record("mux", "e66", "1", True, checks=[Check("plug", [])], finished=True)
        return mock.Mock(record=record, run=lambda _: record.checks)

    report = mock.Mock(role="tester", facts={"pico": "e66", "firmware": "1"})
    for name, stand_in in {
        "bench.plugged_in": lambda _: contextlib.nullcontext(card),
        "bench.refuse_other_boards": lambda _: None,
        "bench.BenchTest": bench_test,
        "selftest.testers_card": lambda _: contextlib.nullcontext(card),
        "selftest.ConnectedTester": lambda _: mock.Mock(report=report),
        "selftest.restart_check": lambda *_: Check("watchdog restart", []),
        "selftest.own_checks": lambda *_: [],
    }.items():
        monkeypatch.setattr(f"sparecard.commands.{name}", stand_in)


@pytest.fixture(params=[pytest.param(name, marks=SLOW.get(name, ())) for name in WRITERS])
def writer(request, inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    # The command line is built once, and not for each of the many runs.
    monkeypatch.setattr("typer.testing._get_command", mock.Mock(return_value=COMMAND))
    if request.param == "profile":
        record_an_e2_network()
    if request.param in ("bench", "selftest"):
        plug_in_a_sound_card(monkeypatch)
    far, near = pty.openpty()
    Path("line").symlink_to(os.ttyname(near))
    yield WRITERS[request.param]
    os.close(far)
    os.close(near)
    assert not list(tmp_path.rglob("*.part"))


COMMAND = typer.main.get_command(app)


@pytest.fixture
def path(writer):
    return Path(f"out{writer.suffix}")


def assert_refused(result, cause):
    assert (result.exit_code, cause in result.output) == (2, True), result.output


def assert_written(writer, path, *more):
    result = writer.run(path, *more)
    assert (result.exit_code, writer.mark in path.read_bytes()) == (0, True), result.output


def test_a_users_file_is_replaced_only_with_force(writer, path):
    for content in (writer.lookalike, SITE, b"\xff\0\xfe"):
        path.write_bytes(content)
        before = set(Path().iterdir())
        assert_refused(writer.run(path), "--force")
        assert (path.read_bytes(), set(Path().iterdir())) == (content, before)
    assert_written(writer, path, "--force")


def test_an_empty_file_is_replaced_through_its_link_and_keeps_its_mode(writer, path):
    Path("elsewhere").mkdir()
    (real := Path("elsewhere/real")).touch()
    real.chmod(0o640)
    path.symlink_to(real)
    assert_written(writer, path)
    assert (path.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    if writer.replaces_its_own:
        assert_written(writer, path)
    else:
        assert_refused(writer.run(path), "there already")


def test_force_does_not_replace_what_is_read_only_or_a_folder_or_an_input(writer, path):
    path.write_bytes(SITE)
    path.chmod(0o444)
    assert_refused(writer.run(path, "--force"), "it is read-only")
    assert path.read_bytes() == SITE
    path.unlink()
    path.mkdir(0o555)
    assert_refused(writer.run(path, "--force"), "it is a folder")
    assert_refused(writer.run(path / path, "--force"), "its folder is read-only")
    path.rmdir()
    if writer.reads:
        before = Path(writer.reads).read_bytes()
        path.symlink_to(writer.reads)
        assert_refused(writer.run(path, "--force"), "would overwrite")
        assert Path(writer.reads).read_bytes() == before


def test_an_odd_name_is_written_or_refused(writer, path):
    for stem in ("n" * 300, "missing/a", "site.toml/a"):
        assert_refused(writer.run(Path(stem + writer.suffix)), "cannot write it")
    path.symlink_to(path)
    assert_refused(writer.run(path), "cannot write it")
    longest = "é [red]{0}%s".ljust(254 - len(writer.suffix), "n")
    assert_written(writer, Path(longest + writer.suffix))
    if writer.option:
        assert_written(writer, Path(os.fsdecode(b"caf\xe9") + writer.suffix))


@contextlib.contextmanager
def a_disk_with_room_for(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_full_disk_leaves_the_old_file(writer, path):
    if writer.command == "image":  # whose firmware is compiled on the same disk, once
        assert_written(writer, path)
    path.write_bytes(SITE)
    with a_disk_with_room_for(20):
        result = writer.run(path, "--force")
    assert_refused(result, "cannot write it")
    assert path.read_bytes() == SITE


def test_a_pipe_or_a_device_is_written_and_not_replaced(writer, path):
    os.mkfifo(path)
    heard = []
    reader = threading.Thread(target=lambda: heard.append(path.read_bytes()), daemon=True)
    reader.start()
    assert writer.run(path).exit_code == 0
    reader.join()
    assert (writer.mark in heard[0], path.is_fifo()) == (True, True)
    assert heard[0].count(b'"verdict"') <= 1


def test_an_open_file_is_added_to_and_a_closed_pipe_gets_a_message(writer, path):
    with open("log", "wb", buffering=0) as log:
        log.write(b"before\n")
        path.symlink_to(f"/dev/fd/{log.fileno()}")
        assert_written(writer, path)
    assert Path("log").read_bytes().startswith(b"before\n")
    path.unlink()
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    path.symlink_to(f"/dev/fd/{writing_end}")
    assert_refused(writer.run(path), "Broken pipe")
    os.close(writing_end)


def test_a_compile_that_fails_keeps_the_original_listing(tmp_path):
    (tmp_path / "X.GEN").write_text("PROGRAM X; BEGIN ASSIGN")
    (tmp_path / "X.GLS").write_bytes(ORIGINAL_LISTING)
    assert_refused(sparecard("logic", "compile", tmp_path / "X.GEN"), "X.GLS: it is there already")
    assert (tmp_path / "X.GLS").read_bytes() == ORIGINAL_LISTING
    (tmp_path / "X.GLS").unlink()
    for _ in range(2):  # the second time, the listing of the errors is there
        assert "already" not in sparecard("logic", "compile", tmp_path / "X.GEN").stderr
    assert "Errors: " in (tmp_path / "X.GLS").read_text()


@pytest.mark.parametrize("site", ["craigendoran", "loop", "e2", "stock"])
def test_the_vcd_of_each_kind_of_site_is_known_again(site, inputs, tmp_path):
    for _ in range(2):
        assert sparecard("sim", site, inputs / "wait.txt", "--vcd", tmp_path / "a").exit_code == 0


def test_a_sites_own_rack_file_is_never_replaced(tmp_path):
    (tmp_path / "rack.toml").write_bytes(RACK)
    (tmp_path / "site.toml").write_bytes(SITE + b'rack = "rack.toml"')
    for command, option in (("sim", "--vcd"), ("diagnose", "--save")):
        result = sparecard(
            command, tmp_path / "site.toml", option, tmp_path / "rack.toml", "--force"
        )
        assert_refused(result, "would overwrite")
    assert (tmp_path / "rack.toml").read_bytes() == RACK


@pytest.mark.parametrize("spoilt", [RACK + b"WR = Ua3\n", b"[settings]\nstrobe_ns = \n"])
def test_force_does_not_throw_away_a_rack_file_for_one_mistake(spoilt, inputs, tmp_path):
    (tmp_path / "rack.toml").write_bytes(spoilt)
    result = sparecard("survey", inputs / "bus.vcd", "-o", tmp_path / "rack.toml", "--force")
    assert_refused(result, "rack.toml:")
    assert (tmp_path / "rack.toml").read_bytes() == spoilt
