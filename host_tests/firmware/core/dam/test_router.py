"""The Line Routeing card, against its table and its rules in docs/craigendoran.md."""

import random

import pytest

from host_tests.support.frames import BLOCK_US, frame_of
from host_tests.support.wrapping import WRAP
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL
from sparecard_core.dam.router import (
    BREAK_LINK1,
    BREAK_LINK2,
    BREAK_RXRR,
    LEDS,
    LOCAL_CONTROL,
    TICK_US,
    Router,
)
from sparecard_core.dam.settings import Settings

ADDRESS, DATA = frame_of(0xC1, odd=False), frame_of(5, odd=False)
ERROR, BREAK = frame_of(5, odd=True), 0
ONWARD, LOOPED = 1, 2

REMOTE_ROUTES = {LINK1: ONWARD, LINK2: ONWARD, FIELD: ONWARD}
LOCAL_ROUTES = {LINK1: LOOPED, LINK2: LOOPED, LOCAL: ONWARD}


class Card:
    """A router and its gates, which check that no change-over joins two messages."""

    def __init__(self, switches=0, **settings):
        self.now = WRAP - 300_000
        self.routes = {}
        self.at_space = set()
        self._closing = set()
        self._rests_until = {"field": 0, "links": 0}
        self.router = Router(self, switches, Settings(settings), self.now)

    def throw(self, source, route):
        if route:
            self.force(source, route)
        else:
            self._closing.add(source)

    def force(self, source, route):
        if route:
            side = side_of(source, route)
            assert source not in self.routes
            assert self.now >= self._rests_until[side]
            self.routes[source] = route
            sharing = {other for other, way in self.routes.items() if side_of(other, way) == side}
            assert sharing in ({source}, {LINK1, LINK2}) and not sharing & self._closing
        else:
            self._closing.remove(source)
            self._rests_until[side_of(source, self.routes.pop(source))] = self.now + 2 * BLOCK_US

    def at_mark(self, source):
        return source not in self.at_space

    @property
    def lit(self):
        return {name for bit, name in enumerate(LEDS) if self.router.leds >> bit & 1}

    def hear(self, source, *frames, each_us=BLOCK_US):
        for frame in frames:
            self.now += each_us
            if self.router.listening >> source & 1:
                self.router.hear(source, frame, 0, self.now % WRAP)

    def prove(self, *links):
        for link in links:
            self.hear(link, *[ADDRESS, DATA] * 5)

    def tick(self, count=1):
        for _ in range(count):
            self.now += TICK_US
            self.router.update(self.now % WRAP)


def side_of(source, route):
    return "links" if source == FIELD or route == LOOPED else "field"


def in_service(*links, **settings):
    card = Card(**settings)
    card.prove(*links)
    card.tick(10)
    return card


def test_the_card_shows_nothing_and_breaks_nothing_until_its_first_update():
    card = Card()
    assert (card.lit, card.router.breaks, card.routes) == (set(), 0, {})


@pytest.mark.parametrize(
    ("good", "lit"),
    [
        ([], {"LED1", "LED2"}),
        ([LINK1], {"RX1", "LED2"}),
        ([LINK2], {"RX2", "LED1"}),
        ([LINK1, LINK2], {"RX1", "RX2"}),
    ],
)
def test_the_field_hears_the_good_links_under_remote_control_and_the_panel_under_local(good, lit):
    card = in_service(*good)
    remote = (dict.fromkeys([*good, FIELD], ONWARD), lit)
    assert (card.routes, card.lit) == remote
    card.router.switches = LOCAL_CONTROL
    card.tick(10)
    assert (card.routes, card.lit) == (LOCAL_ROUTES, {"RX3", "L1", "L2"})
    card.router.switches = 0
    card.tick(10)
    assert (card.routes, card.lit) == remote


def test_a_card_that_starts_under_local_control_never_routes_a_link_to_the_field():
    card = Card(LOCAL_CONTROL)
    card.prove(LINK1)
    for _ in range(10):
        card.tick()
        assert card.routes.items() <= LOCAL_ROUTES.items()
    assert card.routes == LOCAL_ROUTES


@pytest.mark.parametrize(
    ("bad", "good", "frame", "lit"),
    [
        (LINK1, LINK2, ERROR, {"RX2", "LED1"}),
        (LINK2, LINK1, ERROR, {"RX1", "LED2"}),
        (LINK1, LINK2, BREAK, {"RX2"}),
        (LINK2, LINK1, BREAK, {"RX1"}),
    ],
)
def test_a_faulty_link_is_cut_off_at_once_and_the_other_comes_back(bad, good, frame, lit):
    card = in_service(LINK1, LINK2)
    card.hear(bad, frame)
    assert (card.routes, card.lit) == ({FIELD: ONWARD}, lit)
    card.tick()
    assert (card.routes, card.lit) == ({good: ONWARD, FIELD: ONWARD}, lit)
    assert [sum(card.router.link_errors[link].counts) for link in (bad, good)] == [1, 0]


def test_an_error_on_a_link_that_is_already_cut_off_does_not_disturb_the_other():
    card = in_service(LINK1)
    card.hear(LINK2, ERROR)
    assert card.routes == {LINK1: ONWARD, FIELD: ONWARD}


def test_a_link_that_fails_while_it_is_being_released_is_cut_off_at_once():
    card = in_service(LINK1, LINK2)
    card.router.switches = LOCAL_CONTROL
    card.tick(2)
    assert card.routes == REMOTE_ROUTES
    card.hear(LINK1, ERROR)
    assert card.routes == {FIELD: ONWARD}


def test_an_overrun_counts_as_an_error():
    card = in_service(LINK1, LINK2)
    card.router.overrun(LINK2, card.now % WRAP)
    assert (card.routes, card.lit) == ({FIELD: ONWARD}, {"RX1", "LED2"})


def test_the_contact_must_be_steady_for_two_readings_20_ms_apart():
    card = in_service(LINK1, LINK2)
    for switches in (LOCAL_CONTROL, 0, LOCAL_CONTROL):
        card.router.switches = switches
        card.tick()
    card.router.update((card.now + 1000) % WRAP)
    assert card.lit == {"RX1", "RX2"}
    changed_at = card.now
    card.tick()
    assert (card.lit, card.now - changed_at) == (set(), 20_000)


def test_each_switch_forces_its_own_break():
    card = in_service(LINK1, LINK2)
    # `breaks` has link 1, link 2 and RXRR from its lowest bit.
    for switches, breaks in [(BREAK_LINK1, 0b001), (BREAK_LINK2, 0b010), (BREAK_RXRR, 0b100)]:
        card.router.switches = switches
        card.tick(10)
        assert (card.router.breaks, card.routes) == (breaks, REMOTE_ROUTES)


@pytest.mark.parametrize(("source", "switches"), [(LOCAL, LOCAL_CONTROL), (FIELD, 0)])
@pytest.mark.parametrize("comes_into_step", [False, True])
def test_a_source_is_heard_afresh_and_joins_in_step_or_after_250_ms(
    source, switches, comes_into_step
):
    card = Card(switches)
    card.tick(10)
    card.router.switches = switches ^ LOCAL_CONTROL
    card.tick(10)
    assert card.router.listening == 0b11
    card.at_space = {source}
    card.router.switches = switches
    card.tick(12)
    assert (card.router.listening, source in card.routes) == (0b11 | 1 << source, False)
    if comes_into_step:
        card.hear(source, ADDRESS, DATA, ADDRESS, DATA, each_us=1)
    card.tick(1 if comes_into_step else 8)
    assert source in card.routes
    card.tick()
    assert card.router.listening == 0b11


@pytest.mark.parametrize(("link", "other"), [(LINK1, LINK2), (LINK2, LINK1)])
def test_a_link_that_is_out_of_step_is_looped_back_later_than_the_other(link, other):
    card = Card(LOCAL_CONTROL)
    card.at_space = {link}
    card.tick(10)
    assert card.routes == {other: LOOPED, LOCAL: ONWARD}


def talk_together(card, first, second):
    card.hear(first, ADDRESS)
    card.hear(second, ADDRESS, each_us=1000)


@pytest.mark.parametrize("first", [LINK1, LINK2])
@pytest.mark.parametrize(
    ("in_use", "lit"), [(LINK1, {"RX1", "LED2"}), (LINK2, {"RX2", "LED1"})], ids=["1", "2"]
)
@pytest.mark.parametrize(("others_blocks", "own_blocks"), [(0, 1), (200, 18)])
def test_a_link_that_talks_over_the_one_lately_in_use_is_in_error(
    first, in_use, lit, others_blocks, own_blocks
):
    card = in_service(LINK1, LINK2)
    card.hear(1 - in_use, *[ADDRESS] * others_blocks)
    card.hear(in_use, *[ADDRESS] * own_blocks)
    talk_together(card, first, 1 - first)
    assert card.lit == lit


@pytest.mark.parametrize(("good", "lit"), [(LINK1, {"RX1", "LED2"}), (LINK2, {"RX2", "LED1"})])
def test_a_faulty_link_cannot_oust_a_good_one_by_talking_more(good, lit):
    card = in_service(good)
    card.hear(1 - good, *[ADDRESS] * 40)
    card.hear(1 - good, *[ADDRESS, DATA] * 4)
    talk_together(card, good, 1 - good)
    card.hear(1 - good, DATA)
    card.tick()
    assert card.lit == lit


def test_noise_on_the_standby_is_not_held_against_the_link_in_use():
    card = in_service(LINK1, LINK2)
    card.hear(LINK2, *[ADDRESS] * 40)
    card.hear(LINK1, ADDRESS)
    card.hear(LINK2, ERROR, each_us=1000)
    assert card.lit == {"RX1", "LED2"}


def test_two_links_that_are_not_yet_proved_do_not_spoil_each_others_proof():
    card = Card()
    for link in (LINK1, LINK2):
        card.hear(link, *[ADDRESS, DATA] * 4)
    talk_together(card, LINK1, LINK2)
    card.hear(LINK1, DATA)
    card.hear(LINK2, DATA)
    card.tick(3)
    assert card.lit == {"RX1", "RX2"}


@pytest.mark.parametrize("seed", range(15))
def test_after_any_switching_and_noise_the_card_comes_to_its_row_of_the_table(seed):
    rng = random.Random(seed)
    card = Card(rng.randrange(16))
    in_a_row = {LINK1: 0, LINK2: 0}
    for _ in range(10):
        for _ in range(30):
            source = rng.choice([LINK1, LINK2, LOCAL, FIELD])
            if rng.random() < 0.1:
                card.router.switches = rng.randrange(16)
            if rng.random() < 0.1:
                card.hear(source, rng.choice([ERROR, BREAK]))
                in_a_row[source] = 0
            else:
                card.hear(source, ADDRESS, DATA)
                in_a_row[source] = in_a_row.get(source, 0) + 1
            card.tick()
        card.tick(12)
        good = [link for link in (LINK1, LINK2) if in_a_row[link] >= 5]
        is_local = card.router.switches & LOCAL_CONTROL
        assert card.routes == (LOCAL_ROUTES if is_local else dict.fromkeys([*good, FIELD], ONWARD))
        assert card.router.breaks == card.router.switches & 0b111
