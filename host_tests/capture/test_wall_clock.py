"""Logs and tables that have the time of day show it, and claim no more than their times can."""

import datetime
import json

import pytest

from host_tests.capture.test_tables import LEVELS, RATE
from host_tests.support.cli import sparecard

START = datetime.datetime(2026, 1, 25, 23, 59, 50)
SCAN = "C0 05 C1 0A"


def decode(tmp_path, rows, *options, system="dam"):
    path = tmp_path / "a"
    path.write_text("\n".join(rows) + "\n")
    result = sparecard("decode", system, path, *options)
    assert result.exit_code == 0, result.stderr
    return result


def at(seconds, form):
    moment = START + datetime.timedelta(seconds=seconds)
    return form.format(moment, unix=moment.timestamp(), ms=moment.timestamp() * 1000)


@pytest.mark.parametrize(
    ("form", "is_dated"),
    [
        ("{:%Y-%m-%d %H:%M:%S.%f} ", True),
        ("[{:%H:%M:%S}] ", False),
        ("{:%I:%M:%S %p}: ", False),
        ("{:%H:%M:%S}:000 ", False),
        ("{:%d/%m/%Y %H:%M:%S},", True),
        ("{:%m/%d/%Y %H:%M:%S},", True),
        ("{:%d-%b-%Y %H:%M:%S} ", True),
        ("{:%d.%m.%y %H:%M:%S} ", False),  # 25.01.26 may have its year first
        ("{unix:.0f},", True),
        ("{unix:.3f} ", True),
        ("{ms:.0f} ", True),
    ],
)
def test_a_log_of_hex_shows_its_silence_in_time_of_day(tmp_path, form, is_dated):
    rows = [f"{at(n, form)}{SCAN} C2 {n:02X}" for n in (0, 1, 2, 42, 43)]
    result = decode(tmp_path, rows, "--changes")
    days = ("2026-01-25 ", "2026-01-26 ") if is_dated else ("", "")
    silence = "-- silent for 40.0 s, from {}23:59:52.000 to {}00:00:32.000".format(*days)
    assert [line for line in result.stdout.splitlines() if "silent" in line] == [silence]
    assert result.stdout.startswith("23:59:51.000 ")
    assert "scan time" not in result.stderr


def test_a_log_of_genisys_shows_it_too(tmp_path):
    rows = [f"10:00:{n:02} FB 03 F6" for n in (0, 1, 31)]
    said = decode(tmp_path, rows, system="genisys").stdout
    assert "silent for 30.0 s, from 10:00:01.000 to 10:00:31.000" in said


def test_a_message_may_run_over_two_lines_of_a_log(tmp_path):
    rows = ["10:00:00 C0 05 C1", "10:00:01 0A C0 05"]
    assert "3 messages; errors: none" in decode(tmp_path, rows).stderr


def test_the_time_that_a_long_line_takes_is_no_silence(tmp_path):
    rows = [f"10:00:{n:02}.000 " + " ".join([SCAN] * 136) for n in (0, 5, 10)]  # 5 s at 1200 baud
    result = decode(tmp_path, rows, "--changes")
    assert "silent" not in result.stdout
    assert "s or more" not in result.stderr


@pytest.mark.parametrize(
    ("stamps", "hours"),
    [
        (["10:00:00", "21:00:00", "08:00:00", "19:00:00", "06:00:00"], 44),
        (["01/02/2026 10:00:00", "04/02/2026 10:00:00"], 72),
        (["2026-03-29T00:30:00+00:00", "2026-03-29T02:30:00+01:00"], 1),
    ],
)
def test_a_log_may_run_for_days(tmp_path, stamps, hours):
    said = decode(tmp_path, [f"{stamp} {SCAN}" for stamp in stamps]).stderr
    assert f"last good message: at {hours * 3600}.000 s" in said


@pytest.mark.parametrize(
    ("form", "day"),
    [("{:%Y-%m-%dT%H:%M:%S.%f}", "2026-01-25 "), ("{:%T.%f}", ""), ("{unix:.4f}", "2026-01-25 ")],
)
def test_a_table_of_samples_shows_its_silence_in_time_of_day(tmp_path, form, day):
    changes = [n for n, level in enumerate(LEVELS) if not n or level != LEVELS[n - 1]]
    rows = [f"{at(s + n / RATE, form)},{LEVELS[n]}" for s in (0, 5) for n in changes]
    said = decode(tmp_path, ["Time,RX", *rows], "--changes").stdout
    assert f"s, from {day}23:59:50." in said
    assert f" to {day}23:59:55.0" in said


def test_json_keeps_the_unix_times_of_a_table(tmp_path):
    changes = [n for n, level in enumerate(LEVELS) if not n or level != LEVELS[n - 1]]
    rows = [f"{at(n / RATE, '{unix:.4f}')},{LEVELS[n]}" for n in changes]
    first = decode(tmp_path, ["Time,RX", *rows], "--json").stdout.splitlines()[0]
    assert 0 < json.loads(first)["time"] - START.timestamp() < 0.1


def test_a_table_of_characters_shows_it_too(tmp_path):
    timed = zip((0, 0.00917, 9, 9.00917), SCAN.split(), strict=True)
    rows = [f"A,data,{at(n, '{:%Y-%m-%dT%T.%f}+01:00')},0.008,0x{byte}" for n, byte in timed]
    result = decode(tmp_path, ["name,type,start_time,duration,data", *rows])
    assert "from 2026-01-25 23:59:50.009 to 2026-01-25 23:59:59.009" in result.stdout
    assert "in UTC+01:00" in result.stderr
