"""Which controls a listener takes to be executed. The rules are those of 6300A, 7.2.2 to 7.2.4."""

import json
import random

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import Station, message, names
from sparecard.capture.blocks import Block
from sparecard.genisys.line.display import CodeLineDisplay
from sparecard.genisys.line.traffic import CodeLineTraffic

ON = "station 2 control 0.1 on"
POLL, NOTHING, EXECUTE = message(0xFB, 2), message(0xF1, 2), message(0xFE, 2)
CONTROL, ECHO = message(0xFC, 2, {0: 2}), message(0xF3, 2, {0: 2})
COMMON = message(0xF9, 0, {0: 2})
OTHER = message(0xFB, 3) + message(0xF1, 3)


def modes(byte, station=2):
    return message(0xFC, station, {0xE0: byte}) + message(0xF1, station)


def spoilt(good):
    return good[:-2] + bytes([good[-2] ^ 1]) + good[-1:]


def by_decode(line, tmp_path):
    (tmp_path / "a").write_bytes(line)
    options = "--changes", "--format", "raw", "--crc-seed", "0xFFFF"
    return sparecard("decode", "genisys", tmp_path / "a", *options).stdout.splitlines()


def by_monitor(line, tmp_path):
    display = CodeLineDisplay(CodeLineTraffic(), 0xFFFF)
    events = [event for byte in line for event in display.take(Block(byte, 1.0))]
    return [event.partition("  ")[2] for event in events + display.tick(2.5)]


LINES = {
    "plain": ([CONTROL, NOTHING], [ON]),
    "plain, and last in the capture": ([CONTROL], [ON]),
    "executed": ([CONTROL, ECHO, EXECUTE, NOTHING], [ON]),
    "never executed": ([CONTROL, ECHO, POLL, NOTHING], []),
    "never executed, in a known mode": ([modes(3), CONTROL, ECHO, POLL, NOTHING], []),
    "never echoed, in a known mode": ([modes(3), CONTROL, POLL, NOTHING], []),
    "executed too late": ([CONTROL, ECHO, POLL, NOTHING, EXECUTE, NOTHING], []),
    "executed after another's turn": ([CONTROL, ECHO, OTHER, EXECUTE, NOTHING], [ON]),
    "a spoilt execute": ([CONTROL, ECHO, spoilt(EXECUTE), EXECUTE, NOTHING], []),
    "a spoilt echo and a retry": ([CONTROL, spoilt(ECHO), CONTROL, ECHO, POLL], []),
    "a common control between": ([CONTROL, ECHO, message(0xF9, 0), EXECUTE], []),
    "the station has lost its mode": ([modes(3), CONTROL, NOTHING], [ON]),
    "the mode was changed unheard": (
        [modes(1), CONTROL, ECHO, POLL],
        [ON, "station 2 control 0.1 off"],
    ),
    "only the master's pair": ([CONTROL, EXECUTE, message(0xFC, 2, {0: 6}), POLL], [ON]),
    "only the master's pair, and checkback ends": (
        [CONTROL, EXECUTE, message(0xFC, 2, {0: 6, 0xE0: 1}), POLL],
        [ON, "station 2 control 0.2 on"],
    ),
    "only the slaves' pair": ([ECHO, NOTHING], []),
    "common to all": ([POLL, NOTHING, OTHER, COMMON], [ON, "station 3 control 0.1 on"]),
    "common to all, and one refuses": ([modes(9), modes(1, station=3), COMMON], [ON]),
    "common to one": ([OTHER, message(0xF9, 2, {0: 2})], [ON]),
    "common of a byte above 1": ([modes(9), message(0xF9, 0, {2: 2})], []),
    "common before any station is heard": ([COMMON], ["station 0 control 0.1 on"]),
}


@pytest.mark.parametrize("heard_by", [by_decode, by_monitor])
@pytest.mark.parametrize(("messages", "changes"), LINES.values(), ids=list(LINES))
def test_a_control_counts_once_its_station_acts_on_it(messages, changes, heard_by, tmp_path):
    said = heard_by(b"".join(messages), tmp_path)
    assert [line for line in said if " control " in line and " mode " not in line] == changes


@pytest.mark.parametrize(
    ("messages", "changes"),
    [
        ([CONTROL, NOTHING], [[ON], []]),
        ([CONTROL, ECHO, EXECUTE, NOTHING], [[], [], [ON], []]),
    ],
)
def test_a_change_belongs_to_the_message_that_makes_it(messages, changes, tmp_path):
    (tmp_path / "a").write_bytes(b"".join(messages))
    rows = sparecard("decode", "genisys", tmp_path / "a", "--json").stdout.splitlines()
    assert [json.loads(row)["changes"] for row in rows] == changes


@pytest.mark.parametrize("seed", range(5))
def test_a_control_that_is_shown_as_live_is_the_one_that_the_station_has(seed):
    """The master says anything in any order, and a tenth of it is spoilt on the way."""
    rng, display = random.Random(seed), CodeLineDisplay(CodeLineTraffic(), 0xFFFF)
    station = Station(f"SLAVE ADDRESS: 2 OUTPUT: K; INPUT: {names('Z', 8)};", crc_seed=0xFFFF)
    requests, compared = [message(0xFC, 2, {0: 0, 0xE0: 1})], 0
    for _ in range(300):
        value, mode = rng.randrange(0xF0), rng.choice([1, 3, 9, 11])
        controls = message(0xFC, 2, {0: value}), message(0xFC, 2, {0: value, 0xE0: mode})
        request = rng.choice([*controls, EXECUTE, EXECUTE, POLL, message(0xF9, 0, {0: value})])
        requests.append(spoilt(request) if rng.random() < 0.1 else request)
    for request in requests:
        for byte in request + station.hears(request):
            display.take(Block(byte, 1.0))
        if display.is_live(2, "control", 0):
            has = sum(1 << bit for bit in range(8) if f"Z{bit}" in station.up())
            assert display.traffic.latest[2, "control"][0] == has
            compared += 1
    assert compared > 150
