"""The journal's report, read by the layout of format 1 with nothing from the product."""

import json
import random
import struct

import pytest

from host_tests.support.wrapping import SECOND, WRAP, near_the_wrap
from sparecard_core.journal import IN_SERVICE, SUSPECT, Journal
from sparecard_core.tally import Tally

SIGNALS, COUNTER, WORD = 1, 2, 3
HEADING = {
    "format": 1,
    "facts": {"role": "mux"},
    "signals": ["IN_SERVICE", "SUSPECT", "SCAN_OK"],
    "counters": ["near slips", "near falls", "mid slips", "far slips", "far falls"],
    "words": 3,
    "events": 32,
}


def new_journal(**began):
    tallies = {
        "near ": Tally("slips", "falls"),
        "mid ": Tally("slips"),
        "far ": Tally("slips", "falls"),
    }
    journal = Journal({"role": "mux"}, ("SCAN_OK",), list(tallies.items()), bytearray(3), **began)
    return journal, [(tally, n) for tally in tallies.values() for n in range(len(tally.names))]


def read(report):
    """Give a report's time, signals, counters and words, and the events in each of its rings."""
    body = bytes(report).partition(b"\n")[2]
    seconds, ms, signals, *counts, words, alarms, traffic = struct.unpack("<IHH5I3s176s176s", body)
    rings = [[e for e in struct.iter_unpack("<IHBHH", ring) if e[2]] for ring in (alarms, traffic)]
    return (seconds, ms), signals, counts, list(words), *map(sorted, rings)


def test_a_report_opens_with_a_line_of_compact_json_that_describes_it():
    journal, _ = new_journal()
    line = bytes(journal.report()).partition(b"\n")[0]
    assert line.decode() == json.dumps(HEADING, separators=(",", ":"))
    assert (IN_SERVICE, SUSPECT) == (0b01, 0b10)


def test_uptime_counts_from_tick_0_in_whole_milliseconds():
    journal, _ = new_journal()
    for now, uptime in [(999, (0, 0)), (999_999, (0, 999)), (SECOND, (1, 0)), (3 * SECOND, (3, 0))]:
        journal.note(now, 0)
        assert read(journal.report())[0] == uptime


def test_a_report_stays_as_it_is_until_the_next():
    journal, counters = new_journal()
    report = journal.report()
    before = bytes(report)
    journal.set_word(0, 1)
    counters[0][0].add(0)
    journal.note(SECOND, 1)
    assert report == before
    assert journal.report() is report
    assert report != before


@pytest.mark.parametrize("seed", range(6))
def test_after_anything_a_report_has_the_state_and_the_last_16_events_of_each_ring(seed):
    rng = random.Random(seed)
    began = now = near_the_wrap(rng)
    journal, counters = new_journal(began=began)
    signals, counts, words = 0, [0] * 5, [0] * 3
    alarms, traffic = [], []
    for _ in range(100):
        now += rng.choice([1, 50_000, 999_999, 600 * SECOND])
        time = divmod((now - began) // 1000, 1000)
        was, signals = signals, rng.choice([signals, rng.randrange(8)])
        if signals != was:
            alarms.append((*time, SIGNALS, signals ^ was, signals))
        for counter in sorted(rng.sample(range(5), rng.randrange(3))):
            tally, index = counters[counter]
            tally.add(index)
            counts[counter] += 1
            traffic.append((*time, COUNTER, counter, 0))
        journal.note(now % WRAP, signals)

        index, value = rng.randrange(3), rng.choice([0, 1, 255])
        if value != words[index]:
            traffic.append((*time, WORD, index, 256 * words[index] + value))
        words[index] = value
        journal.set_word(index, value)
        rings = sorted(alarms[-16:]), sorted(traffic[-16:])
        assert read(journal.report()) == (time, signals, counts, words, *rings)
