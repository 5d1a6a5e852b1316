"""The parts of the instrument that run on the laptop, and the far end that both share."""

import itertools
import random
import re
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.support.cli import sparecard
from host_tests.support.frames import frame_of
from sparecard.capture.blocks import GAP, Block
from sparecard.capture.edge_recording import UNKNOWN, recording_edges_to
from sparecard.capture.uart import CharacterFramer
from sparecard.commands.tester import is_a_picos_port
from sparecard.dam.line.messages import Listener
from sparecard.e2.line.display import NetworkDisplay
from sparecard.e2.profiles import load_profile
from sparecard_core.dam import far_end
from sparecard_core.dam.blocks import BLOCK_US, IDLE_FRAME
from sparecard_core.dam.far_end import FarEnd
from sparecard_core.dam.settings import Settings


@given(st.lists(st.integers(1, 3000), max_size=80), st.sets(st.integers(0, 80)))
def test_the_framer_finds_the_same_however_its_edges_are_batched(lengths, cuts):
    edges = [(time / 1e6, 1 - n % 2) for n, time in enumerate(itertools.accumulate(lengths))]
    framer, in_batches = CharacterFramer(1, True, 1200), []
    for first, last in itertools.pairwise([0, *sorted(cuts), len(edges) + 80]):
        in_batches += framer.take(edges[first:last])
        if first < last < len(edges):  # a look at the line, just before its next edge
            in_batches += framer.take([(edges[last][0] - 1e-7, edges[last - 1][1])])
    assert in_batches == list(CharacterFramer(1, True, 1200).take(edges))


def frames_of(end, count, first=0):
    for block in range(first, first + count):
        end.prepare(block * BLOCK_US)
        yield end.next_frame(block * BLOCK_US)


@given(st.dictionaries(st.integers(0, 31), st.integers(0, 0x3FFF), min_size=1), st.booleans())
def test_a_far_end_sends_each_word_of_each_fitted_card_and_no_other(cards, odd):
    end = FarEnd(odd, Settings(), 0)
    end.set_inputs(min({*range(33)} - cards.keys()) % 32, 0x155, 0)
    for identity, inputs in cards.items():
        end.bus.fit(identity, True)
        end.set_inputs(identity, inputs, 0)
    frames = [frame for frame in frames_of(end, 300) if frame != IDLE_FRAME]
    blocks = [frame >> 1 & 0xFF for frame in frames]
    assert frames == [frame_of(block, odd) for block in blocks]
    words = {one & 0x3F: two for one, two in itertools.pairwise(blocks) if one >= 0xC0 > two}
    assert words == {2 * n + b: bits >> 7 * b & 0x7F for n, bits in cards.items() for b in (0, 1)}
    assert not end.bus.cos


@pytest.mark.parametrize("odd", [True, False])
def test_a_block_with_no_stop_bit_is_never_a_break(odd):
    end = FarEnd(odd, Settings(), 0)
    end.bus.fit(0, True)
    end.spoil(far_end.NO_STOP_BIT, False, 1)
    _, address, data, rest, _ = frames_of(end, 5)
    assert (address, rest) == (frame_of(0xC0, odd), IDLE_FRAME)
    assert data and not data >> 10


def test_two_ways_of_spoiling_are_both_carried_out():
    end = FarEnd(True, Settings(), 0)
    end.bus.fit(0, True)
    end.spoil(far_end.WRONG_PARITY, False, 3)
    end.spoil(far_end.ALL_SPACE, True, 2)
    frames = list(frames_of(end, 30))
    assert (frames.count(frame_of(0, False)), frames.count(0)) == (3, 2 * 2)


@pytest.mark.parametrize("seed", range(5))
def test_a_gap_that_ends_at_any_bit_is_no_error_and_no_long_wait(seed):
    end, rng = FarEnd(True, Settings(), 0), random.Random(seed)
    for identity in range(4):
        end.bus.fit(identity, True)
        end.set_inputs(identity, rng.getrandbits(14) * (seed > 0), 0)
    bits = [frame >> bit & 1 for frame in frames_of(end, 120) for bit in range(11)]
    edges = [(count / 1200, level) for count, level in enumerate([1, *bits])]
    for resumes in range(600, 790):
        listener = Listener()
        for part in (edges[:400], edges[resumes:]):
            for block in CharacterFramer(1, True, 1200).take(part):
                listener.hear(block)
            listener.hear(GAP)
        assert not listener.errors
        assert "longest that a card waited: 83 ms" in listener.report()


def test_decode_says_that_a_recording_has_a_gap(tmp_path):
    with recording_edges_to(tmp_path / "a.vcd") as recording:
        recording.write([[(0, 1), (10, UNKNOWN), (20, 1)], [(5, 1)]], 30)
    options = "--channel", "controls", "--mark", "high", "--parity", "odd"
    said = sparecard("decode", "dam", tmp_path / "a.vcd", *options).stderr
    assert re.findall(r"channel (\w+) is missing", said) == ["controls"]


def test_an_e2_remotes_alarms_are_not_known_after_a_gap_until_it_replies_again():
    profile = load_profile().core
    display = NetworkDisplay(profile)

    def poll(alarms):
        words = profile.to(profile.poll, 7), profile.alarms.put("a", alarms)
        blocks = (Block(profile.encode(word), 1.0) for word in words)
        return [event for heard in enumerate(blocks) for event in display.take_from(*heard)]

    assert (poll(0), display.alarms_of(7, 1)) == ([], 0)
    display.take_from(1, GAP)
    assert display.alarms_of(7, 1) is None
    assert poll(0b100)[0].endswith("station 7 ALARM3 on")
    assert (display.alarms_of(7, 1), display.alarms_of(7, 20)) == (0b100, None)


def test_only_a_picos_port_is_taken_for_a_tester():
    ports = [
        mock.Mock(device="/dev/pico", vid=0x2E8A, pid=0x0005),
        mock.Mock(device="/dev/adapter", vid=0x1A86, pid=0x7523),
    ]
    names = "/dev/pico", "auto", "port:socket://127.0.0.1:9", "/dev/adapter", "socket://127.0.0.1:9"
    with mock.patch("serial.tools.list_ports.comports", return_value=ports):
        assert [is_a_picos_port(name) for name in names] == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--system e2", "its port must be a tester"),
        ("--system e2 --parity odd", "mean nothing for E2"),
        ("--profile a.toml", "only for an E2 line"),
    ],
)
def test_options_that_do_not_suit_the_line_are_refused(options, said):
    result = sparecard("monitor", "--port", "loop://", *options.split())
    assert (result.exit_code, said in result.stderr) == (2, True)
