"""How the Line Routeing card judges a source, against docs/craigendoran.md."""

import random

import pytest

from host_tests.support.frames import BLOCK_US, frame_of
from host_tests.support.wrapping import WRAP
from sparecard_core.dam.monitors import LinkMonitor, SourceMonitor
from sparecard_core.dam.settings import Settings

ADDRESS, DATA, ZERO = (frame_of(byte, odd=False) for byte in (0xC1, 5, 0))
PARITY, FORMAT = frame_of(5, odd=True), frame_of(0x81, odd=False)
FRAMING, BREAK = frame_of(5, odd=False, stop=0), 0
QUIET_US = 3 * BLOCK_US

GREEN, YELLOW, DARK = (True, False), (False, True), (False, False)


class Source:
    def __init__(self, kind=LinkMonitor, **settings):
        self.now = WRAP - 100_000
        self.monitor = kind(Settings(settings), self.now)

    @property
    def leds(self):
        return self.monitor.healthy, self.monitor.yellow

    def hear(self, *frames, idle_us=0):
        for frame in frames:
            self.now += idle_us + BLOCK_US
            self.monitor.hear(frame, idle_us, self.now % WRAP)

    def messages(self, count):
        self.hear(*[ADDRESS, DATA] * count)

    def wait(self, microseconds, at_mark=True):
        self.now += microseconds
        self.monitor.update(self.now % WRAP, at_mark)


def healthy_link(**settings):
    link = Source(**settings)
    link.messages(5)
    assert link.leds == GREEN
    return link


@pytest.mark.parametrize("kind", [SourceMonitor, LinkMonitor])
def test_a_source_is_in_step_after_two_messages_or_three_blocks_at_mark(kind):
    source = Source(kind)
    for in_step in (False, False, True):
        assert source.monitor.in_step == in_step
        source.messages(1)
    source.monitor.begin(source.now % WRAP)
    source.wait(QUIET_US - 1)
    assert not source.monitor.in_step
    source.wait(1, at_mark=False)
    assert not source.monitor.in_step
    source.wait(0)
    assert source.monitor.in_step


def test_a_link_is_yellow_from_power_up_however_long_it_is_quiet():
    link = Source(break_needs_proof=0)
    assert not link.monitor.overlaps(link.now)
    link.wait(60_000_000)
    assert link.leds == YELLOW


def test_a_message_counts_only_within_the_cards_window():
    link = Source(window_us=1000)
    link.hear(*[ADDRESS, DATA] * 5, idle_us=1001)
    assert link.leds == YELLOW
    link.hear(*[ADDRESS, DATA] * 5, idle_us=1000)
    assert link.leds == GREEN


@pytest.mark.parametrize(
    ("frames", "leds"),
    [
        ([PARITY], YELLOW),
        ([FORMAT], YELLOW),
        ([BREAK], DARK),
        ([FRAMING], DARK),
        ([FRAMING, BREAK], DARK),
        ([BREAK, ZERO], DARK),
        ([FRAMING, DATA], YELLOW),
        ([FRAMING, FRAMING], YELLOW),
    ],
)
def test_an_error_lights_the_yellow_unless_it_may_be_a_break(frames, leds):
    link = healthy_link()
    link.hear(*frames)
    assert link.leds == leds


@pytest.mark.parametrize(
    ("at_space_us", "leds"), [(0, YELLOW), (QUIET_US - 1, YELLOW), (QUIET_US, GREEN)]
)
def test_a_framing_error_is_a_break_if_the_line_stays_at_space(at_space_us, leds):
    link = healthy_link(break_needs_proof=0)
    link.hear(FRAMING)
    link.wait(at_space_us, at_mark=False)
    assert link.leds == DARK
    link.wait(0)
    assert link.leds == leds


@pytest.mark.parametrize(("needs_proof", "leds"), [(0, GREEN), (1, DARK)])
def test_the_end_of_a_break_connects_a_link_only_if_it_needs_no_proof(needs_proof, leds):
    link = healthy_link(break_needs_proof=needs_proof)
    link.hear(BREAK)
    link.wait(1_000_000, at_mark=False)
    assert link.leds == DARK
    link.wait(1)
    assert link.leds == leds


def test_a_break_does_not_put_a_yellow_out():
    link = healthy_link(break_needs_proof=0)
    link.hear(PARITY, FRAMING)
    link.wait(QUIET_US, at_mark=False)
    link.wait(1)
    assert link.leds == YELLOW


def test_a_quiet_link_is_healthy_by_default():
    link = healthy_link()
    link.wait(60_000_000)
    assert link.leds == GREEN


@pytest.mark.parametrize("limit_ms", [1, 2000])
def test_a_link_that_is_quiet_for_its_limit_goes_dark_and_must_be_proved_again(limit_ms):
    link = healthy_link(quiet_link_ms=limit_ms)
    link.wait(1000 * limit_ms - 1)
    assert link.leds == GREEN
    link.wait(1)
    link.messages(4)
    assert link.leds == DARK
    link.messages(1)
    assert link.leds == GREEN


def test_a_links_quiet_time_counts_from_the_end_of_a_break():
    link = healthy_link(quiet_link_ms=100, break_needs_proof=0)
    link.hear(BREAK)
    link.wait(1_000_000)
    link.wait(99_999)
    assert link.leds == GREEN
    link.wait(1)
    assert link.leds == DARK


@pytest.mark.parametrize(("frame", "overlaps"), [(ZERO, True), (ADDRESS, True), (PARITY, False)])
def test_only_a_well_formed_block_within_half_a_block_overlaps_another(frame, overlaps):
    link = Source()
    link.hear(frame)
    link.wait(BLOCK_US // 2)
    assert link.monitor.overlaps(link.now) == overlaps
    assert not link.monitor.overlaps(link.now + 1000)


def test_an_old_block_does_not_overlap_when_the_ticks_come_round():
    link = Source()
    link.hear(DATA)
    link.wait(QUIET_US)
    link.wait(WRAP - QUIET_US)
    assert not link.monitor.overlaps(link.now % WRAP)


@pytest.mark.parametrize("seed", range(10))
def test_on_any_line_a_link_is_healthy_after_five_messages_with_no_error(seed):
    rng = random.Random(seed)
    link = Source()
    in_a_row, yellow, errors = 0, True, 0
    for _ in range(150):
        if rng.random() < 0.8:
            link.messages(1)
            in_a_row += 1
        else:
            error = rng.choice([PARITY, FORMAT, FRAMING, BREAK])
            link.hear(error)
            in_a_row, yellow, errors = 0, yellow or error != BREAK, errors + 1
        link.wait(rng.choice([0, 20_000, 1_000_000]))
        yellow = yellow and in_a_row < 5
        assert link.leds == (in_a_row >= 5, yellow)
    assert sum(link.monitor.errors.counts) == errors
