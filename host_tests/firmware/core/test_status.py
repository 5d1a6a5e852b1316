"""The journal and the console, with the host's reader of their report."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparecard.api.roles import describe
from sparecard.errors import InputError
from sparecard.kit.report import Event, parse
from sparecard_core import Stopped
from sparecard_core.console import Console
from sparecard_core.journal import IN_SERVICE, Journal
from sparecard_core.tally import Tally

FACTS = {"role": "mux", "pico": "01", "firmware": "1", "reset": "power", "identity": 9}
MPREMOTE = b"\r\x03\r\x01"


class Card:
    def __init__(self, signals=IN_SERVICE):
        self.tally = Tally("slips", "falls")
        self.journal = Journal(FACTS, ("SCAN_OK",), [("", self.tally)], bytearray(2))
        self.console = Console(self.journal)
        self.time = 0
        self.pass_time(0.05, signals)

    def pass_time(self, seconds, signals=IN_SERVICE):
        self.time += round(seconds * 1e6)
        self.journal.note(self.time % 2**30, signals)
        self.console.tick()

    def answer(self, data):
        for byte in data:
            self.console.hear(byte)
        said = bytearray()
        while self.console.talking:
            said.append(self.console.next_byte())
        return bytes(said)

    def report(self):
        said = self.answer(b"#sparecard status TAG45678\r")
        assert said[:8] == said[-8:] == b"TAG45678"
        return parse(said[8:-8])


def test_a_report_has_the_state_and_the_events_with_their_times():
    card = Card()
    card.pass_time(2, IN_SERVICE | 4)
    card.journal.set_word(1, 0b101)
    card.tally.add(1)
    card.tally.add(1)
    card.pass_time(61, IN_SERVICE)
    report = card.report()
    assert (report.uptime, report.words) == (63.05, b"\0\5")
    assert report.counters == {"slips": 0, "falls": 2}
    assert report.events[1:] == [
        Event(2.05, "signal", "SCAN_OK", 1, 0),
        Event(2.05, "word", "1", 5, 0),
        Event(63.05, "signal", "SCAN_OK", 0, 1),
        Event(63.05, "counter", "falls"),
    ]
    text = "\n".join(describe(report))
    for part in ("shows a fault", "card 9  B0 B2", "falls: 2", "1 min 1 s ago  B0 on, B2 on"):
        assert part in text


def test_chatter_does_not_push_out_an_alarm_and_uptime_outlasts_the_ticks():
    card = Card()
    card.pass_time(1, IN_SERVICE | 4)
    for turn in range(3000):
        card.pass_time(600, IN_SERVICE | 4)
        card.journal.set_word(0, turn % 2)
    report = card.report()
    assert report.uptime == 3000 * 600 + 1.05
    assert [event.name for event in report.events] == ["IN_SERVICE", "SCAN_OK", *"0" * 16]


@given(st.binary(max_size=300), st.sampled_from([b"", MPREMOTE, b"#sparecard sto", b"stop\r"]))
def test_nothing_but_the_request_stops_a_card_in_service(junk, near_miss):
    card = Card()
    card.answer(near_miss + b"\0" + junk)
    assert card.report().in_service
    with pytest.raises(Stopped):
        card.answer(junk + b"#sparecard stop\n")


def test_mpremote_stops_only_a_card_that_has_not_met_its_rack():
    assert b"`sparecard stop`" in Card().answer(MPREMOTE)
    card = Card(signals=0)
    assert b"`sparecard stop`" in card.answer(b"\x03junk" + MPREMOTE)
    for _ in range(5):
        card.pass_time(0.05, 0)
    with pytest.raises(Stopped):
        card.answer(MPREMOTE[:3])


def test_a_report_that_is_cut_short_or_too_new_is_not_misread():
    whole = bytes(Card().journal.report())
    assert all(parse(whole[:length]) is None for length in range(len(whole)))
    with pytest.raises(InputError, match="newer"):
        parse(whole.replace(b'"format":1', b'"format":2'))
