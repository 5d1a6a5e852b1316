"""`sparecard emulate`, reached as a user reaches it: by plain mpremote and by our own commands."""

import json
import random
import signal
import socket
import time

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.served import emulate, mpremote
from sparecard.api.sites import load_any_site, system_named
from sparecard.commands.panel import _pico_on
from sparecard.images import image, runtime
from sparecard.kit.card import is_surely_a_pico, plugged_in

chip, long = pytest.mark.chip, pytest.mark.long


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


def made(*arguments):
    assert sparecard("image", *arguments, "-o", "card.uf2").exit_code == 0
    return "card.uf2"


def status(served):
    result = sparecard("status", "--json", "--port", served.url)
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("absent.uf2", "absent.uf2: cannot read it"),
        ("--seat field.demux.contrl", "did you mean field.demux.control?"),
        ("--seat bech", "did you mean bench?"),
        ("--seat field.lr --site cathcart", "cathcart has no card 'field.lr'"),
        ("--seat west --site nowhere", "no such file or bundled site"),
        ("--seat bench --site cathcart", "--site means nothing on the bench"),
        pytest.param("--scenario absent.txt", "absent.txt: cannot read it", marks=chip),
    ],
)
def test_bad_input_is_explained(arguments, said):
    result = sparecard("emulate", "--listen", 0, *arguments.split())
    assert (result.exit_code, said in result.stderr, result.stdout) == (2, True, "")


def test_a_port_that_is_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as other:
        result = sparecard("emulate", "--listen", other.getsockname()[1])
    assert (result.exit_code, "another program has it" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("site", "card", "role"),
    [
        ("cathcart", "office.mux.control", "control"),
        ("full", "office.mux.31", "mux"),
        ("cathcart", "field.demux.0", "demux"),
        ("craigendoran", "field.lr", "lr"),
        ("loop", "west", "genisys"),
        ("e2", "central", "e2-central"),
        ("e2", "remote.2", "e2-remote"),
    ],
)
def test_each_place_has_its_role(site, card, role):
    loaded = load_any_site(site)
    assert system_named(loaded.system).card_roles(loaded)[card] == role


@chip
def test_a_scenario_that_fails_serves_nothing(tmp_path):
    (tmp_path / "a.txt").write_text("wait 10ms\nexpect LED on within 10ms\n")
    result = sparecard("emulate", "--listen", 0, "--scenario", "a.txt")
    assert result.exit_code == 1
    assert result.stdout.startswith("FAILED a.txt:2: at 20 ms") and "socket" not in result.stdout


@chip
def test_plain_micropython_serves_one_client_after_another_and_obeys_steps():
    with emulate(runtime.find()) as served:
        assert is_surely_a_pico(served.url)
        assert "is not a step" in served.type("cut controls")
        assert served.type("set GP3.GROUNDED on").startswith("done")
        code = "from machine import Pin; Pin(25, Pin.OUT).on()"
        code += "; print([Pin(n, Pin.IN, Pin.PULL_UP)() for n in (3, 4)])"
        assert mpremote("connect", served.url, "exec", code) == (0, "[0, 1]\n")
        assert served.type("expect LED on").startswith("done")
        assert served.type("expect GP4.HIGH on").startswith("FAILED")
        served.process.stdin.close()
        assert mpremote("connect", served.url, "ls") == (0, "ls :\n")
        assert served.stop(signal.SIGTERM) == 0
        assert not is_surely_a_pico(served.url)


@chip
@long
def test_binary_data_and_a_watchdog_restart_pass_and_time_does_not_run_ahead():
    data = random.Random(0).randbytes(16384)
    with emulate() as served, plugged_in(served.url) as card:
        assert card.emulated
        began = time.monotonic()
        card.enter()
        card.exec("import time; time.sleep(2)")
        assert time.monotonic() - began > 1.9  # however busy the computer is

        address = ("127.0.0.1", int(served.url.rpartition(":")[2]))
        with socket.create_connection(address) as second:
            assert second.recv(1) == b""

        card.exec("import machine, micropython, sys; block = bytearray(16384)")
        card._repl.exec_raw_no_follow(
            "micropython.kbd_intr(-1); sys.stdout.write('>'); sys.stdin.buffer.readinto(block)\n"
            "sys.stdout.buffer.write(block); machine.WDT(timeout=100)"
        )
        assert card._wire.read(1) == b">"
        card._wire.write(data)
        assert card._wire.read(len(data)) == data
        assert served.type("wait 500ms").startswith("done")
        card.enter()
        assert card.eval("__import__('machine').reset_cause()") == 3  # WDT_RESET


@chip
@long
def test_the_bench_has_that_very_file_and_its_faults_can_be_planted(tmp_path):
    files = image.card_files("mux", {}) | {"mine.txt": b"only in this file"}
    (tmp_path / "mux.uf2").write_bytes(image.card_uf2(runtime.load(), files))
    (tmp_path / "a.txt").write_text("set A3 on\nfail AK open\n")
    with emulate("mux.uf2", "--seat", "bench", "--scenario", "a.txt") as served:
        assert mpremote("connect", served.url, "cat", "mine.txt") == (0, "only in this file")
        test = ("connect", served.url, "exec", "import bench")
        code, said = mpremote(*test)
        assert (code, "AK (GP16" in said, said.splitlines()[-1]) == (1, True, "Result: failed")
        served.type("mend AK")
        code, said = mpremote(*test)
        assert (code, "closed: A3\n" in said) == (0, True)
        assert said.splitlines()[-1].startswith("Result: passed")
        while served.line() != "LEDs lit: SCAN OK":
            pass

        served.type("pull plug")
        result = sparecard("bench", "--port", served.url, "--no-questions", "--record", "a.json")
        assert (result.exit_code, "shows no bench plug" in result.stdout) == (1, True)
        assert json.loads((tmp_path / "a.json").read_text())["emulated"] is True


@chip
@long
def test_a_card_in_a_rack_is_read_stopped_flashed_and_pulled():
    card = "field.demux.control"
    with emulate("--seat", card) as served:
        with _pico_on(served.url) as watched:  # as `panel --port` opens it
            assert watched.report().in_service
        assert sparecard("stop", "--yes", "--port", served.url).exit_code == 0
        assert "stopped from its USB port" in status(served)[1]["cause"]
        result = sparecard("flash", "control", "--set", "window_us=5000", "--port", served.url)
        assert (result.exit_code, "It is running" in result.stdout) == (0, True), result.output
        served.type("set office.mux.0.A3 on")
        assert served.type("expect field.demux.0.A3 on within 1s").startswith("done")
        served.type(f"pull {card}")
        result = sparecard("status", "--port", served.url)
        assert (result.exit_code, "has closed the connection" in result.stderr) == (2, True)
        served.type(f"insert {card}")
        served.type("wait 1s")
        assert status(served)[0] == 0


@chip
@long
@pytest.mark.parametrize(
    ("options", "card"),
    [("genisys --site loop --unit west", "west"), ("e2-central --site e2", "central")],
)
def test_another_systems_image_serves_in_its_place_with_no_other_micropython(
    options, card, monkeypatch
):
    file = made(*options.split())
    monkeypatch.setenv("SPARECARD_RUNTIME", "absent.uf2")
    with emulate(file, "--seat", card) as served:
        code, report = status(served)
        assert (code, report["facts"]["role"]) == (0, options.split()[0])


@chip
@long
def test_an_image_in_the_wrong_place_does_as_a_real_one_would():
    with emulate(made("mux"), "--seat", "field.demux.control") as served:
        assert "needs the role control, and this image has the role mux" in served.line()
        code, report = status(served)
        assert (code, "this is no mux carrier" in report["cause"]) == (1, True)
