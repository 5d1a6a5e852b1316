"""Which ports claim to check parity. A pseudo-terminal stands in for each adapter."""

import os
import pty
import termios
import types

import pytest
from serial.tools import list_ports

from sparecard.capture import adapters
from sparecard.capture.port import listening


@pytest.fixture
def device(tmp_path, monkeypatch):
    """Yield the name of a pseudo-terminal that takes a parity setting, as an adapter does."""
    get, put = termios.tcgetattr, termios.tcsetattr

    def with_parity(descriptor):
        settings = get(descriptor)
        settings[2] |= termios.PARENB
        return settings

    def without_parity(descriptor, when, settings):
        put(descriptor, when, [*settings[:2], settings[2] & ~termios.PARENB, *settings[3:]])

    monkeypatch.setattr(termios, "tcgetattr", with_parity)
    monkeypatch.setattr(termios, "tcsetattr", without_parity)
    monkeypatch.setattr(adapters, "_CHARACTER_DEVICES", tmp_path)
    monkeypatch.setattr(list_ports, "comports", list)
    far, near = pty.openpty()
    yield os.ttyname(near)
    os.close(far)
    os.close(near)


def checks_parity(name):
    with listening(name, odd=True) as port:
        return port.checks_parity


@pytest.mark.parametrize("name", ["{device}", "{link}", "alt://{link}?class=PosixPollSerial"])
@pytest.mark.parametrize(("vendor", "checks"), [(0x1A86, False), (0x4348, False), (0x0403, True)])
def test_a_ch340_is_known_by_its_maker_under_any_name(
    device, name, vendor, checks, tmp_path, monkeypatch
):
    (link := tmp_path / "by-id").symlink_to(device)
    listed = [types.SimpleNamespace(device=device, vid=vendor)]
    listed.append(types.SimpleNamespace(device=os.devnull, vid=0x1A86))  # another, not in use
    monkeypatch.setattr(list_ports, "comports", lambda: listed)
    assert checks_parity(name.format(device=device, link=link)) == checks


@pytest.mark.parametrize(
    ("driver", "checks"), [("ch341-uart", False), ("cdc_acm", False), ("ftdi_sio", True)]
)
def test_on_linux_an_adapter_is_known_by_its_driver(device, driver, checks, tmp_path):
    number = os.stat(device).st_rdev
    folder = tmp_path / f"{os.major(number)}:{os.minor(number)}" / "device"
    folder.mkdir(parents=True)
    (tmp_path / driver).mkdir()
    (folder / "driver").symlink_to(tmp_path / driver)
    assert checks_parity(device) == checks
