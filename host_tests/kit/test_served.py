"""How a command knows `sparecard emulate` from any other socket, and keeps its time."""

import os
import time
import types

import pytest

from host_tests.support.fake_wires import Silent
from sparecard.kit import emulator_notice
from sparecard.kit.card import is_surely_a_pico

URL = "socket://127.0.0.1:4040"


@pytest.fixture
def notice(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "sparecard").mkdir()
    return tmp_path / "sparecard" / "emulate-4040.txt"


def test_only_the_announced_port_of_this_computer_is_known(notice):
    others = ["socket://127.0.0.1:4041", "socket://192.0.2.1:4040", "rfc2217://127.0.0.1:4040"]
    others += ["socket://127.0.0.1", "socket://127.0.0.1:x", "socket://[", "COM3"]
    with emulator_notice.announcing(4040, lambda: 1.5):
        assert is_surely_a_pico(URL) and is_surely_a_pico("SOCKET://LocalHost:4040")
        assert [url for url in others if emulator_notice.is_served_emulator(url)] == []
        assert float(notice.read_text()) == 1.5
    assert (is_surely_a_pico(URL), notice.exists()) == (False, False)


def test_the_notice_of_a_server_that_was_killed_counts_for_nothing(notice):
    notice.write_text("1.5")
    os.utime(notice, (time.time() - 60,) * 2)
    assert not is_surely_a_pico(URL)


def test_deadlines_follow_emulated_time_and_end_though_the_server_hangs_or_dies(
    notice, monkeypatch
):
    real = types.SimpleNamespace(now=0.0, time=lambda: notice.stat().st_mtime)
    real.monotonic = lambda: real.now
    monkeypatch.setattr(emulator_notice, "time", real)
    notice.write_text("100")
    wire = emulator_notice.ServedWire(URL, Silent())

    notice.write_text("102")
    real.now += 30
    assert wire.monotonic() == 2
    real.now += 60  # in which the emulator gets no further
    assert wire.monotonic() == 3
    notice.unlink()
    real.now += 5
    assert wire.monotonic() == 8
