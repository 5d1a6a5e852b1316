"""No name for a port that is not a Pico's gets it opened. Pseudo-terminals stand for the ports."""

import os
import pty
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from host_tests.support.cli import sparecard
from sparecard.errors import InputError
from sparecard.kit import serial_port
from sparecard.kit.card import is_surely_a_pico
from sparecard.kit.serial_port import pico_port

PICO = (0x2E8A, 0x0005)
OTHERS = {"adapter": (0x0403, 0x6001), "debug probe": (0x2E8A, 0x000C), "built in": (None, None)}
NAMES = [
    "{device}",
    "{folder}/by-id",
    "by-id",
    "./link-to-link",
    "/dev/..{device}",
    "/{device}",
    "id:A1",
    "spy://{device}",
    "SPY://{folder}/by-id?file=log",
    "alt://{device}?class=PosixPollSerial",
    "hwgrep://{device}",
    "hwgrep://{device}&skip_busy",
]
ALIASES = [
    *(("COM3", name) for name in ("com3", "Com3:", "c3", r"\\.\COM3", r"\\?\com3", "//./COM3")),
    ("COM12", r"spy://\\.\com12"),
    ("/dev/cu.usbserial-A1", "/dev/tty.usbserial-A1"),
]


@pytest.fixture
def plug_in(monkeypatch):
    def plug_in(device, ids, serial_number="A1"):
        listed.append(found := ListPortInfo(device, skip_link_detection=True))
        found.vid, found.pid, found.serial_number = *ids, serial_number

    listed = []
    monkeypatch.setattr(list_ports, "comports", lambda *_: listed)
    return plug_in


@pytest.fixture
def opened(monkeypatch):
    """Return a list that grows with the name of each port opened, though none really opens."""
    names = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: names.append(port.port))
    return names


@pytest.fixture
def places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        for descriptor in (ends := pty.openpty()):
            stack.callback(os.close, descriptor)
        os.symlink(device := os.ttyname(ends[1]), "by-id")
        os.symlink("by-id", "link-to-link")
        yield {"device": device, "folder": tmp_path}


@pytest.mark.parametrize("kind", OTHERS)
@pytest.mark.parametrize("name", NAMES)
def test_another_port_is_refused_under_any_name(name, kind, places, plug_in, opened):
    plug_in(places["device"], OTHERS[kind])
    result = sparecard("status", "--port", name.format(**places))
    assert (result.exit_code, opened) == (2, [])
    assert "not a Pico's; if it is on no line, and you mean it, write port:" in result.stderr


@pytest.mark.parametrize("command", ["flash mux", "bench", "stop", "e2 alarms", "panel"])
def test_every_command_that_transmits_is_guarded(command, places, plug_in, opened):
    plug_in(places["device"], OTHERS["debug probe"])
    result = sparecard(*command.split(), "--port", "by-id")
    assert (result.exit_code, opened, "write port:by-id" in result.stderr) == (2, [], True)


@pytest.mark.parametrize("name", ["auto", *NAMES])
def test_a_pico_is_known_under_any_name(name, places, plug_in):
    plug_in(places["device"], PICO)
    plug_in("/dev/ttyUSB99", OTHERS["adapter"], "B2")
    assert is_surely_a_pico(name.format(**places))


@pytest.mark.parametrize(("device", "name"), ALIASES)
def test_the_names_of_windows_and_macos(device, name, plug_in):
    plug_in(device, PICO)
    assert is_surely_a_pico(name)
    list_ports.comports().clear()
    plug_in(device, OTHERS["adapter"])
    with pytest.raises(InputError, match="this USB port is not a Pico's"):
        pico_port(name)


def test_a_device_that_pyserial_does_not_list_is_refused(plug_in):
    with pytest.raises(InputError, match="no Pico is plugged in under this name"):
        pico_port(os.devnull)


@pytest.mark.parametrize("name", ["AUX", "COM30", r"\\?\USB#VID_0403&PID_6001#A1"])
def test_on_windows_so_is_any_name_that_it_does_not_list(name, plug_in, monkeypatch):
    monkeypatch.setattr(serial_port, "sys", SimpleNamespace(platform="win32"))
    plug_in("COM3", PICO)
    with pytest.raises(InputError, match="under this name: the ports are COM3"):
        pico_port(name)
    assert pico_port("com3") == "com3"


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("cp2110://0001:0004:00", "does not lead to a Pico"),
        ("hwgrep://(", "cannot open it"),
        ("hwgrep://absent", "no ports found"),
        ("hwgrep://x&n", "cannot open it"),
        ("spy://[", "cannot open it"),
        ("a\0b", "cannot open it"),
    ],
)
def test_a_url_that_leads_to_no_pico(url, said, plug_in):
    with pytest.raises(InputError, match=said):
        pico_port(url)


@pytest.mark.parametrize("name", ["{device}", "by-id", "socket://127.0.0.1:1", "loop://"])
def test_a_pseudo_terminal_or_a_socket_is_allowed_but_is_not_surely_a_pico(name, places, plug_in):
    plug_in("/dev/ttyUSB99", OTHERS["adapter"])
    name = name.format(**places)
    assert (pico_port(name), is_surely_a_pico(name)) == (name, False)


def test_the_user_may_insist(places, plug_in):
    plug_in(places["device"], OTHERS["adapter"])
    assert (pico_port("port:by-id"), is_surely_a_pico("port:by-id")) == ("by-id", True)
