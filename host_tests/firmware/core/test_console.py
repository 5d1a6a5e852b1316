"""What a running card makes of the bytes on its USB port."""

import random
import re

import pytest

from sparecard_core import Stopped
from sparecard_core.console import Console

HINT = b"\r\nsparecard: this card is running. `sparecard stop` takes it out of service.\r\n"
STATUS, STOP = b"#sparecard status TAG45678\r", b"#sparecard stop\r"
MPREMOTE = b"\r\x03\r"


class Card:
    """A console, and a journal whose report is the number of times that it has been asked."""

    def __init__(self, in_service=True, takes_orders=True):
        self.signals = int(in_service)
        self.orders = []
        self._report = bytearray(b"<0>")
        self.console = Console(self, self.orders.append if takes_orders else None)
        self._report[:] = b"<0>"

    def report(self):
        self._report[1] += 1
        return self._report

    def hear(self, data):
        for byte in data:
            self.console.hear(byte)

    def answer(self, data):
        self.hear(data)
        said = bytearray()
        while self.console.talking:
            said.append(self.console.next_byte())
        return bytes(said)

    def pause(self, ticks):
        for _ in range(ticks):
            self.console.tick()


def test_each_status_is_a_new_report_between_two_copies_of_its_tag():
    card = Card()
    assert card.answer(STATUS) == b"TAG45678<1>TAG45678"
    assert card.answer(b"#sparecard status abcdefgh\n") == b"abcdefgh<2>abcdefgh"


def test_a_new_status_cuts_short_whatever_is_being_said():
    card = Card()
    card.hear(b"\x03")
    card.console.next_byte()
    assert card.answer(STATUS) == b"TAG45678<1>TAG45678"


def test_ctrl_c_gets_a_hint_but_does_not_break_into_a_report():
    card = Card()
    assert card.answer(b"\x03") == HINT
    assert card.answer(STATUS + b"\x03") == b"TAG45678<1>TAG45678"


def test_the_request_stops_a_card_and_says_why():
    with pytest.raises(Stopped, match=r"^it was stopped from its USB port$"):
        Card().hear(STOP)


def test_an_order_is_seven_digits_of_lower_case_hex():
    card = Card()
    for order in (b"0123456", b"789abcd", b"fffffef", b"000000A", b"000000X", b"123456", b"1" * 8):
        card.hear(b"#sparecard do " + order + b"\r")
    assert card.orders == [0x0123456, 0x789ABCD, 0xFFFFFEF]


def test_a_role_that_takes_no_orders_ignores_one():
    assert Card(takes_orders=False).answer(b"#sparecard do 0123456\r") == b""


def test_mpremote_stops_a_card_that_has_not_met_its_rack_and_no_other():
    card = Card()
    assert card.answer(MPREMOTE * 2) == HINT
    with pytest.raises(Stopped, match=r"^mpremote stopped it$"):
        Card(in_service=False).hear(MPREMOTE)


@pytest.mark.parametrize("before", [b"x", b"\r\r", b"\rx", b"x\x03"])
def test_mpremotes_opening_counts_only_after_a_pause_of_a_quarter_of_a_second(before):
    card = Card(in_service=False)
    card.hear(before)
    card.pause(4)
    assert card.answer(MPREMOTE[1:] + MPREMOTE) == HINT
    card.pause(4)
    assert card.answer(MPREMOTE) == HINT
    card.pause(5)
    with pytest.raises(Stopped):
        card.hear(MPREMOTE)


def any_line(rng):
    """Make a request that may be damaged, or else noise, and give it some ending."""
    requests = [STATUS[:-1], STOP[:-1], b"#sparecard do %07x" % rng.getrandbits(28)]
    line = bytearray(rng.choice([*requests, rng.randbytes(rng.randrange(1, 40))]))
    if rng.random() < 0.5:
        at = rng.choice([rng.randrange(len(line)), len(line)])
        line[at : at + rng.randrange(2)] = rng.randbytes(rng.randrange(3))
    return bytes(line) + rng.choice([b"\r", b"\n", b"\r\n", b"\x03", b""])


@pytest.mark.parametrize("seed", range(5))
def test_of_any_bytes_only_whole_requests_count(seed):
    rng = random.Random(seed)
    card = Card()
    stream = b"".join(any_line(rng) for _ in range(200))
    said, stops = b"", 0
    for byte in stream:
        try:
            said += card.answer([byte])
        except Stopped:
            stops += 1
            card.hear(b"#")
    tags = re.findall(rb"#sparecard status ([^#\r\n\x03]{8})[\r\n]", stream)
    orders = re.findall(rb"#sparecard do ([0-9a-f]{7})[\r\n]", stream)
    reports = [b"%s<%c>%s" % (tag, ord("1") + n, tag) for n, tag in enumerate(tags)]
    assert said.replace(HINT, b"") == b"".join(reports)
    assert said.count(HINT) == stream.count(b"\x03")
    assert card.orders == [int(order, 16) for order in orders]
    assert stops == len(re.findall(rb"#sparecard stop[\r\n]", stream))
