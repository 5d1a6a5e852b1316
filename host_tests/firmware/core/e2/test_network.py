"""A central's end of a network takes a reply only from a line on which nothing else is going on."""

import random

import pytest

from host_tests.support.e2_core import ASSUMED, TIME_OUT_US, WORD_US, bursts_of, counts
from sparecard_core.bursts import RTS
from sparecard_core.e2.network import ANY_LENGTH, Network
from sparecard_core.e2.profile import BAD
from sparecard_core.e2.settings import Settings

# The time-out runs to the start of a reply, and a word is heard at its end.
PATIENCE_US = TIME_OUT_US + WORD_US


class Exchange:
    """Each outcome is the words of a whole reply, or None."""

    def __init__(self, carrier_at_start=False, **settings):
        self.network = Network([1], ASSUMED.core, Settings(settings), self._done)
        self.now, self.outcomes, self.carrier_at_start = 0, [], carrier_at_start

    def _done(self, network, whole):
        self.outcomes.append(list(network.reply[: network.length]) if whole else None)

    def ask(self, expected, meanwhile=()):
        self.network.request(0, 1, 1, expected)
        for word in meanwhile:
            self.network.hear(word, self.now)
        assert self.wait(WORD_US, self.carrier_at_start) > 0
        self.bursts = bursts_of(self.network.port)
        self.network.port.finished(self.now)
        return self

    def hear(self, *words, gap=0):
        for word in words:
            self.now += WORD_US + gap
            self.network.hear(word, self.now)
        return self

    def wait(self, microseconds, carrier=False):
        self.now += microseconds
        return self.network.update(self.now, carrier)

    def result(self, carrier=False):
        assert self.wait(PATIENCE_US, carrier) > 0
        return self.outcomes, counts(self.network.errors)


@pytest.mark.parametrize("expected", [0, 1, 2, 4, 17])
def test_an_exchange_ends_as_soon_as_all_its_words_have_come(expected):
    exchange = Exchange().ask(expected).hear(*range(expected))
    assert exchange.outcomes == [list(range(expected))]
    assert exchange.result() == ([list(range(expected))], {})


@pytest.mark.parametrize(("expected", "heard"), [(1, 0), (4, 3), (ANY_LENGTH, 0)])
def test_a_reply_that_is_missing_or_short_fails_after_the_time_out(expected, heard):
    exchange = Exchange().ask(expected).hear(*range(heard))
    assert (exchange.wait(0), exchange.wait(PATIENCE_US - 1)) == (PATIENCE_US, 1)
    assert exchange.outcomes == []
    exchange.wait(1)
    assert exchange.outcomes == [None]
    assert exchange.result() == ([None], {"time-outs": 1})


def test_after_a_bad_word_the_line_must_be_quiet_for_a_time_out():
    exchange = Exchange().ask(1).hear(BAD).hear(5, gap=100_000)
    assert (exchange.wait(PATIENCE_US - 1), exchange.outcomes) == (1, [])
    assert exchange.result() == ([None], {"bad words": 1})


@pytest.mark.parametrize(
    ("strays", "outcome"), [([0], None), ([7, BAD], None), ([BAD, 7], None), ([BAD], [5])]
)
def test_a_word_out_of_turn_spoils_the_reply_unless_it_is_only_noise(strays, outcome):
    exchange = Exchange().ask(1, meanwhile=strays).hear(5)
    assert exchange.result() == ([outcome], {"stray words": len(strays)})


def test_a_tone_that_is_on_as_the_central_starts_spoils_only_the_first_reply():
    exchange = Exchange(carrier_at_start=True).ask(1).hear(5)
    assert exchange.result() == ([None], {})
    assert exchange.ask(1).hear(6).result() == ([None, [6]], {})


def test_a_reply_that_is_rejected_fails_after_a_time_out():
    exchange = Exchange().ask(1).hear(5)
    exchange.network.reject()
    assert exchange.wait(0) == PATIENCE_US
    assert exchange.result() == ([[5], None], {})


@pytest.mark.parametrize("length", [1, 2, 16])
def test_a_short_callup_ends_one_time_out_after_its_tone_stops(length):
    assert Exchange().ask(ANY_LENGTH).hear(*range(length)).result() == ([[*range(length)]], {})
    stuck = Exchange().ask(ANY_LENGTH).hear(*range(length))
    assert stuck.result(carrier=True) == ([None], {"time-outs": 1})


def test_a_callup_may_begin_late_but_may_have_no_gap_that_a_word_would_fit():
    late = Exchange().ask(ANY_LENGTH).hear(1, gap=TIME_OUT_US - 1).hear(2, gap=WORD_US // 2)
    assert late.result() == ([[1, 2]], {})
    holed = Exchange().ask(ANY_LENGTH).hear(1).hear(3, gap=WORD_US)
    assert holed.result() == ([None], {"bad words": 1})


def test_a_reply_of_known_length_may_have_gaps():
    assert Exchange().ask(2).hear(1, 2, gap=2 * WORD_US).result() == ([[1, 2]], {})


def test_a_remote_that_never_stops_does_not_hold_the_network():
    exchange = Exchange().ask(1).hear(BAD)
    for _ in range(30):
        exchange.hear(5).wait(0, carrier=True)
    assert exchange.outcomes == [None]


@pytest.mark.parametrize("constant", [0, 1])
def test_a_constant_carrier_stays_on_after_a_request(constant):
    assert Exchange(constant_carrier=constant).ask(1).bursts[-1] & RTS == RTS * constant


@pytest.mark.parametrize("seed", range(3))
def test_every_request_has_one_outcome_which_is_the_reply_unless_noise_touched_it(seed):
    rng, exchange = random.Random(seed), Exchange()
    for count in range(1, 151):
        expected = rng.choice([1, 2, 4, ANY_LENGTH])
        length = rng.randint(0, expected) if rng.random() < 0.5 else expected
        words = [BAD if rng.random() < 0.05 else rng.getrandbits(17) for _ in range(length)]
        strays = [rng.getrandbits(17)] * (rng.random() < 0.1)
        outcomes, _ = exchange.ask(expected, strays).hear(*words).result()
        is_complete = length == expected or (expected == ANY_LENGTH and length > 0)
        is_whole = is_complete and BAD not in words and not strays
        assert (len(outcomes), outcomes[-1]) == (count, words if is_whole else None)
