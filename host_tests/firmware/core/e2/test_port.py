"""A port sends words as section 4.01 has them, and keys the carrier around them."""

import random

import pytest

from host_tests.support.e2_core import ASSUMED, UNUSUAL, bursts_of, number, spoilt
from sparecard_core.bursts import LAST, LONGEST, NOTHING, RTS, levels_of
from sparecard_core.e2.port import LEVELS_PER_BIT, WordPort
from sparecard_core.e2.profile import BAD, Profile
from sparecard_core.e2.settings import Settings


class End:
    def __init__(self):
        self.heard, self.sent_at = [], []

    def hear(self, word, now):
        self.heard.append((word, now))

    def sent(self, now):
        self.sent_at.append(now)


def half_bits(dialect, word):
    half, *whole = map(int, dialect.given["preparatory"])
    return [half] + [bit for bit in (*whole, 0, *word) for _ in range(2)]


@pytest.mark.parametrize("constant", [0, 1])
@pytest.mark.parametrize("dialect", [ASSUMED, UNUSUAL], ids=["assumed", "unusual"])
@pytest.mark.parametrize(("on", "off"), [(0, 0), (1, 24), (60, 1), (10, 11)])
def test_any_words_go_back_to_back_between_the_keying_delays(dialect, constant, on, off):
    rng, settings = random.Random(on), Settings({"key_on_bits": on, "key_off_bits": off})
    port = WordPort(End(), dialect.core, settings, constant)
    assert (port.baud, LEVELS_PER_BIT) == (dialect.given["bit_rate"], 2)
    for count in (1, 17, rng.randrange(2, 17)):
        words = [dialect.word("data", v=rng.getrandbits(16)) for _ in range(count)]
        for at, word in enumerate(words):
            port.words[at] = number(word[:17])
        port.send(count)
        *keyed, last = bursts_of(port)
        port.finished(0)

        expected = [level for word in words for level in half_bits(dialect, word)]
        if not constant:
            expected = [1] * 2 * on + expected + [1] * 2 * off
        assert [level for burst in keyed for level in levels_of(burst)] == expected
        assert {burst & (RTS | LAST) for burst in keyed} == {RTS}
        assert max(len(levels_of(burst)) for burst in keyed) <= LONGEST
        assert (last & (RTS | LAST), levels_of(last)) == (LAST | RTS * constant, [True])


def test_a_port_has_work_from_send_until_the_transmitter_has_finished():
    end = End()
    port = WordPort(end, ASSUMED.core, Settings({"key_on_bits": 3, "key_off_bits": 3}), 0)
    assert not port.is_ending()
    for now in (100, 200):
        assert port.has_work() is False
        assert port.next_burst(False, now) == NOTHING
        port.send(2)
        while not port.next_burst(False, now) & LAST:
            assert not port.is_ending()
        assert port.is_ending() and port.has_work() and now not in end.sent_at
        port.finished(now)
    assert end.sent_at == [100, 200]


@pytest.mark.parametrize("preparatory", ["111111", "111110", "101010", "100000", "110111"])
def test_a_receiver_takes_in_all_that_follows_the_first_space(preparatory):
    end, word = End(), ASSUMED.word("poll", 9)
    port = WordPort(end, Profile(ASSUMED.given | {"preparatory": preparatory}), Settings(), 0)
    heard = [*(preparatory + "0").partition("0")[2], *word]
    assert port.heard_bits == len(heard)
    port.hear(number(heard), 5)
    assert end.heard == [(number(word[:17]), 5)]


def test_noise_and_an_overrun_reach_the_end_as_bad_words():
    rng, end, expected = random.Random(1), End(), []
    port = WordPort(end, ASSUMED.core, Settings(), 0)
    for now in range(300):
        word = ASSUMED.word("data", v=rng.getrandbits(16))
        places = rng.sample(range(24), rng.randrange(4))
        expected.append((BAD if places else number(word[:17]), now))
        for place in places:
            word = spoilt(word, place)
        assert port.hear(number(word), now) is True
    port.overrun(300)
    assert end.heard == [*expected, (BAD, 300)]
