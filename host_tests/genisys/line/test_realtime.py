"""`sparecard genisys` and `monitor`, as programs of their own, on loopback and pseudo-terminals."""

import os
import pty
import re
import socket
import subprocess
from contextlib import contextmanager

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import Station, message
from host_tests.support.untimed import untimed
from sparecard.files import paths
from sparecard.genisys.line.seeds import SeedWatch
from sparecard_core.genisys.settings import Settings
from testbed.peers.genisys_field import FieldStation
from testbed.peers.genisys_office import Office

END = paths.SITES / "genisys" / "loop_end.gen"


@contextmanager
def running(*arguments):
    command = untimed("sparecard", *arguments)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def says(process, text):
    return any(text in line for line in process.stdout)


def test_a_test_master_works_a_unit_over_tcp():
    with running("genisys", "unit", END, "--port", "listen:0", "--set", "station=4") as unit:
        port = re.match(r"Station 4 is on TCP port (\d+) of 127.0.0.1,", unit.stdout.readline())[1]
        address = f"socket://127.0.0.1:{port}"
        with running(
            "genisys", "master", "--port", address, "--station", 4, "--baud", 9600
        ) as master:
            assert says(master, "station 4 on line")
            master.stdin.write("set 4 9.9 on\nset 4 0.0 on\n")
            assert says(master, "error: '9.9' is not a bit") and says(unit, "CALL.REVERSE on")
            unit.stdin.write("set reverse on\n")
            assert says(master, "station 4 indication 0.1 on")
            master.stdin.write("quit\n")
            assert (says(master, "no errors"), master.wait()) == (True, 0)
        assert says(unit, "the caller has gone")
        with socket.create_connection(("127.0.0.1", int(port))) as caller:
            caller.sendall(message(0xFB, 4))
            assert caller.makefile("rb").read(3) == message(0xF1, 4)


@pytest.fixture
def terminal():
    far, near = pty.openpty()
    with open(far, "r+b", buffering=0) as line, open(near, "rb", buffering=0):
        yield line, os.ttyname(near)


def test_a_unit_on_a_serial_port_until_its_cable_is_pulled(terminal):
    line, name = terminal
    with running("genisys", "unit", END, "--port", name) as unit:
        assert says(unit, "Type")
        line.write(message(0xFC, 1, {0: 0xFF}))
        assert (says(unit, "SIGNAL.Z on"), line.read(1) + line.read(1)) == (True, b"\xf2\x01")
        line.close()
        assert unit.wait() == 2


def test_the_monitor_shows_and_records_a_code_line(terminal, tmp_path):
    line, name = terminal
    options = ("--system", "genisys", "--baud", 2400, "--program", END, "--record", tmp_path / "a")
    with running("monitor", "--port", name, *options) as monitor:
        assert says(monitor, "a GENISYS line at 2400 baud, with no parity")
        line.write(message(0xF2, 3, {0: 4}))
        assert says(monitor, "station 3 indication OCCUPIED.K on")
    assert "indications    00=04" in sparecard("decode", "genisys", tmp_path / "a").stdout


def test_a_station_that_never_answers_is_exit_1(terminal):
    result = sparecard("genisys", "master", "--port", terminal[1], "--for", "50ms")
    assert (result.exit_code, "station 1 has never answered" in result.stdout) == (1, True)


def test_what_cannot_be_run_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for options, cause in (
            (("--port", f"listen:{taken.getsockname()[1]}"), "Address already in use"),
            (("--port", f"socket://127.0.0.1:{deaf.getsockname()[1]}"), "Connection refused"),
            (("--port", "listen:"), "write listen:10001"),
            (("--master-port", "listen:0"), "needs a program with a MASTER section"),
            (("--port", "listen:0", "--set", "staton=2"), "did you mean station?"),
            ((), "give --port"),
        ):
            result = sparecard("genisys", "unit", END, *options)
            assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_a_master_and_a_unit_over_udp():
    with running("genisys", "unit", END, "--port", "listen-udp:0") as unit:
        port = re.match(r"Station 1 is on UDP port (\d+) of 127.0.0.1,", unit.stdout.readline())[1]
        with running("genisys", "master", "--port", f"udp://127.0.0.1:{port}") as master:
            assert says(master, "station 1 on line")
            unit.stdin.write("set reverse on\n")
            assert says(master, "station 1 indication 0.1 on")


def test_a_call_that_drops_is_made_again():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with running("genisys", "unit", END, "--port", address) as unit:
            server.accept()[0].close()
            assert says(unit, "the call has dropped")
            with server.accept()[0] as call:
                call.sendall(message(0xFD, 1))
                assert call.makefile("rb").read(2) == b"\xf2\x01"


def exchange(office, caller):
    caller.write(office.request())
    reply = b""
    while not reply.endswith(b"\xf6"):
        reply += caller.read(1)
    office.reply(reply)


@pytest.mark.parametrize("seed", [0, 0xFFFF])
@pytest.mark.parametrize("acknowledges", [True, False])
def test_an_office_of_any_kind_is_served_with_default_settings(seed, acknowledges):
    office = Office({1: 1}, seed, acknowledges)
    office.recall_every = 0
    with running("genisys", "unit", END, "--port", "listen:0") as unit:
        port = int(re.search(r"TCP port (\d+)", unit.stdout.readline())[1])
        with socket.create_connection(("127.0.0.1", port)) as call:
            caller = call.makefile("rwb", buffering=0)
            exchange(office, caller)
            assert office.on_line[1]
            assert says(unit, f"the master uses the CRC seed 0x{seed:04X}")
            unit.stdin.write("set reverse on\n")
            while not office.indications[1][0] & 2:
                exchange(office, caller)
            for _ in range(8):
                exchange(office, caller)
            office.on_indications = lambda _: pytest.fail("a change is still being repeated")
            exchange(office, caller)


def test_a_master_finds_the_seed_of_a_field_station():
    field = FieldStation(1, 1, 1, seed=0)
    spoilt = b"\xf2\x01\x00\xf6"  # in place of silence, for the master's time-outs are put off
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with running("genisys", "master", "--port", address) as master, server.accept()[0] as call:
            for _ in range(3):
                call.sendall(field.hear(call.recv(100)) or spoilt)
            assert says(master, "station 1 uses the CRC seed 0x0000")


def test_a_unit_whose_seed_is_set_suggests_the_other_when_only_that_fits():
    with running("genisys", "unit", END, "--port", "listen:0", "--set", "crc_seed=0xFFFF") as unit:
        port = int(re.search(r"TCP port (\d+)", unit.stdout.readline())[1])
        with socket.create_connection(("127.0.0.1", port)) as caller:
            caller.sendall(message(0xFD, 1, seed=0) * 2)
            assert says(unit, "fits only the seed 0x0000; try --set crc_seed=0")


@pytest.mark.parametrize(("seed", "suggestions"), [(0, 1), (0xFFFF, 0)])
def test_and_a_master_tries_it_on_a_slave_that_never_answers(seed, suggestions):
    said, slave = [], Station("SLAVE ADDRESS: 247 OUTPUT: K;", crc_seed=seed)
    watch = SeedWatch(Settings(), said.append)
    sent = [watch.to_send(message(0xFD, 247))]
    for _ in range(20):
        for byte in slave.hears(sent[-1]):
            watch.hear(byte)
        sent.append(watch.to_send(message(0xFD, 247)))
    assert (len(said), sent.count(message(0xFD, 247, seed=0))) == (suggestions, 2 * suggestions)


def test_the_port_test_sends_a_square_wave(terminal):
    line, name = terminal
    with running("genisys", "master", "--port", name, "--set", "port_test=alternate"):
        assert b"".join(line.read(1) for _ in range(20)) == b"\x55" * 20
    result = sparecard("genisys", "master", "--port", "listen:0", "--set", "port_test=mark")
    assert "needs a serial port" in result.stderr
