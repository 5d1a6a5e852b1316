"""`decode` says when a line was silent, and when the capture cannot tell."""

import json
import random
import re

import numpy as np
import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import message
from sparecard.capture.edge_recording import recording_edges_to
from testbed import captures

POLL, REPLY = message(0xFB, 1).hex(" ").upper(), message(0xF1, 1, secure=False).hex(" ").upper()


def recording(tmp_path, line, *rows, began="2026-03-01T23:59:50+01:00", version=2):
    header = f"sparecard recording, format {version}, {line}, {began}"
    (tmp_path / "a.rec").write_text("\n".join([header, *rows, ""]))
    return tmp_path / "a.rec"


def notes(text):
    return [line[3:] for line in text.splitlines() if line.startswith("-- ")]


def test_a_silence_and_the_changes_have_the_time_of_day(tmp_path):
    rows = "0.100 C0 00", "1.000 C0 01", "41.000 C0 01", "41.500 C0 00"
    path = recording(tmp_path, "controls", *rows, version=1)
    result = sparecard("decode", "dam", path, "--changes")
    span = "from 2026-03-01 23:59:51.000 to 2026-03-02 00:00:31.000"
    assert [" ".join(line.split()) for line in result.stdout.splitlines()] == [
        "23:59:51.000 0.A 01 0.A0 on",
        f"-- silent for 40.0 s, {span}",
        "-- 2026-03-02",
        "00:00:31.500 0.A 00 0.A0 off",
    ]
    assert f"longest silence between messages: 40.000 s, {span}" in result.stderr
    assert "UTC+01:00" in result.stderr


def test_json_has_only_messages(tmp_path):
    path = recording(tmp_path, "controls", "0.100 C0 00", "5.100 C0 00")
    result = sparecard("decode", "dam", path, "--json")
    assert [json.loads(line) for line in result.stdout.splitlines()] == [
        {"time": time, "address": 0, "data": 0, "card": 0, "word": "A", "on": []}
        for time in (0.1, 5.1)
    ]
    assert notes(result.stderr)[0].startswith("silent for 5.0 s")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("9.000 C0 00", "silent for 9.0 s, from the start of the capture to 9.000 s"),
        ("1.000 C0 00,8.000", "silent for 7.0 s, from 1.000 s to the end of the capture"),
        ("60.000", "silent for 60.0 s, from 0.000 s to the end of the capture"),
        (
            "1.000 C0 00,2.000 break ?05,4.000 C0 00",
            "no good message for 3.0 s, from 1.000 s to 4.000 s, with 2 errors",
        ),
        (
            "1.000 C0 00 C1,1.000 lost,5.000,9.000 back,9.100 05 C0 00",
            "not known for 8.1 s, from 1.000 s to 9.100 s: the capture has a gap there",
        ),
        (
            "1.000 C0 00,1.100 lost,5.000",
            "not known for 4.0 s, from 1.000 s to the end of the capture:"
            " the capture has a gap there",
        ),
    ],
)
def test_each_kind_of_spell(tmp_path, rows, said):
    path = recording(tmp_path, "controls", *rows.split(","), began="some day")
    result = sparecard("decode", "dam", path)
    assert (result.exit_code, notes(result.stdout)) == (0, [said])
    if "lost" in rows:
        assert "errors: none" in result.stderr and "longest silence" not in result.stderr


@pytest.mark.parametrize("seed", range(5))
def test_every_silence_is_found_and_no_other(tmp_path, seed):
    chance, now, rows, wanted = random.Random(seed), 0, ["0.000 C0 00"], []
    for _ in range(200):
        wait = chance.choice([20, 20, 1990, 2010, chance.randrange(2100, 10**8)])
        wanted += [(now / 1000, (now + wait) / 1000)] * (wait > 2000)
        now += wait
        rows.append(f"{now / 1000:.3f} C0 00")
    said = sparecard("decode", "dam", recording(tmp_path, "controls", *rows, began="x")).stdout
    found = re.findall(r"from (\S+) s to (\S+) s", said)
    assert [(float(since), float(until)) for since, until in found] == wanted


@pytest.mark.parametrize("form", ["vcd", "sr", "saleae 2"])
@pytest.mark.parametrize("system", ["dam", "genisys"])
def test_an_analysers_capture(tmp_path, system, form):
    busy = (captures.dam_line if system == "dam" else captures.genisys_line)(0).samples()
    idle = np.ones(4 * captures.RATE, int)
    path = captures.write_levels(tmp_path / "a", form, np.concatenate([busy, idle, busy, idle]))
    middle, end = notes(sparecard("decode", system, path).stdout)
    assert re.match(r"silent for 4\.[01] s", middle) and end.endswith("the end of the capture")


def test_an_e2_network(tmp_path):
    (tmp_path / "site.toml").write_text("network1 = [1, 2, 3]\n")
    (tmp_path / "a.txt").write_text("wait 1s")
    path = tmp_path / "a.vcd"
    sparecard("sim", tmp_path / "site.toml", tmp_path / "a.txt", "--vcd", path)
    path.write_text(path.read_text() + "#31000000\n")
    (said,) = notes(sparecard("decode", "e2", path).stdout)
    assert re.fullmatch(r"silent for 30\.\d s, from 0\.\d+ s to the end of the capture", said)


def test_the_office_is_timed_apart_from_the_field(tmp_path):
    rows = [f"1.000 {POLL}", *(f"{time}.500 {REPLY}" for time in range(1, 7)), f"7.000 {POLL}"]
    result = sparecard("decode", "genisys", recording(tmp_path, "genisys", *rows, began="x"))
    assert notes(result.stdout) == []
    assert "from the office: 6.000 s, from 1.000 s to 7.000 s" in result.stderr
    assert "from the field: 1.000 s" in result.stderr


def test_an_office_that_was_not_heard_is_not_known(tmp_path):
    path = recording(tmp_path, "genisys", f"1.000 {REPLY}", f"9.000 {REPLY}")
    result = sparecard("decode", "genisys", path, "--silence", "10s")
    assert notes(result.stdout) == []
    assert "no message from the office was heard" in result.stderr


def test_a_message_that_is_slow_to_send_is_no_silence(tmp_path):
    sent = 2 * message(0xF2, 1, dict.fromkeys(range(20), 1))
    rows = (f"{place / 5:.3f} {byte:02X}" for place, byte in enumerate(sent))  # at 50 baud
    result = sparecard("decode", "genisys", recording(tmp_path, "genisys", *rows))
    assert ("2 good messages" in result.stderr, notes(result.stdout)) == (True, [])


def test_packets_that_the_capture_lost_are_no_silence(tmp_path):
    packets = [ip for _, ip in captures.packets(captures.genisys_line(0, 5))]
    timed = [(1e9 + time, ip) for time, ip in zip((0, 5, 6, 16, 26), packets, strict=True)]
    del timed[3]
    (tmp_path / "a").write_bytes(captures.pcap(timed))
    result = sparecard("decode", "genisys", tmp_path / "a")
    silent, unknown = notes(result.stdout)
    assert re.fullmatch(r"silent for 5.0 s, from 2001-09-0.*:40.000 to .*:45.000", silent)
    assert unknown.startswith("not known for 20.0 s")
    assert "longest silence between messages: 5.000 s" in result.stderr


def test_a_testers_recording_has_the_time_of_day_and_its_outage(tmp_path):
    bits = [1] * 20 + [*captures.dam_line(1).bits()]
    edges = [(round(place * 1e6 / 1200), bit) for place, bit in enumerate(bits)]
    with recording_edges_to(tmp_path / "a.vcd") as recorded:
        recorded.write([edges, []], 1_000_000)
        recorded.lose(1.0)
        recorded.resume(10.0)
        recorded.write([edges, []], 5_000_000)
    result = sparecard("decode", "dam", tmp_path / "a.vcd", "--channel", "controls")
    outage, end = notes(result.stdout)
    assert re.match(r"not known for 9\.6 s, from \d{4}-\d\d-\d\d \d\d:", outage)
    assert end.startswith("silent for 4.6 s") and "48 messages; errors: none" in result.stderr


@pytest.mark.parametrize(("line", "sent"), [("controls", "C0 00"), ("genisys", POLL)])
def test_a_gap_hides_no_silence_beside_it(tmp_path, line, sent):
    rows = f"1.000 {sent}", "9.000 ?05 F6", "61.000 lost", "62.000 back", f"92.000 {sent}"
    path = recording(tmp_path, line, *rows, began="x")
    result = sparecard("decode", line.replace("controls", "dam"), path)
    assert notes(result.stdout) == [
        "no good message for 60.0 s, from 1.000 s to 61.000 s, with 1 error",
        "not known for 1.0 s, from 61.000 s to 62.000 s: the capture has a gap there",
        "silent for 30.0 s, from 62.000 s to 92.000 s",
    ]
    assert "longest silence between messages: 60.000 s" in result.stderr


@pytest.mark.parametrize(("line", "sent"), [("controls", "C0 00"), ("genisys", POLL)])
def test_a_recording_that_is_cut_short_shows_the_silence_before_the_cut(tmp_path, line, sent):
    path = recording(tmp_path, line, f"1.000 {sent}", "41.000", "42.000", began="x")
    path.write_text(path.read_text()[:-3])
    result = sparecard("decode", line.replace("controls", "dam"), path)
    said = "silent for 40.0 s, from 1.000 s to the end of the capture"
    assert (result.exit_code, notes(result.stdout)) == (2, [said])


def test_errors_long_after_joining_a_line_are_counted(tmp_path):
    path = recording(tmp_path, "controls", "0.010 ?05", "5.000 break", "9.000 break", began="x")
    assert "0 messages; errors: 2 break" in sparecard("decode", "dam", path).stderr
