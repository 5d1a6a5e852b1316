"""The buffers beside naive models of the rules under "No change is lost" in docs/genisys.md."""

import itertools
import random

import pytest

from sparecard_core.genisys.buffers import Inbox, Outbox, same

MODE = 0xE0
SPANS = [(0, 2), (2, 1), (3, 0), (3, 3)]  # each is a first byte and a count


def flat(pairs):
    return bytearray(byte for pair in pairs for byte in pair)


def byte_mask(number):
    return 0xFF << 8 * number


class Span:
    """One span's queue. A state, or a set of bits, is one number for the whole span."""

    def __init__(self, first, count):
        self.first, self.count = first, count
        self.present = self.sent = self.overflows = 0
        self.valid = self.known = self.unconfirmed = 0
        self.queue = []

    def change(self, state):
        last = self.queue[-1] if self.queue else self.sent
        undone = (self.present ^ last) & (self.present ^ state) & self.known
        steady = undone
        for kept in self.queue:
            steady &= ~(kept ^ last)
        is_whole = self.known == self.valid
        if undone and is_whole and len(self.queue) < (8 if steady else 4):
            self.queue.append(self.present)
        else:
            self.overflows += undone.bit_count()
        self.present = state

    def validate(self, number):
        if not self.valid & byte_mask(number):
            self.valid |= byte_mask(number)
            self.empty()

    def empty(self):
        states = itertools.pairwise([*self.queue, self.present])
        self.overflows += sum((one ^ other).bit_count() for one, other in states)
        self.queue = []

    def forget(self):
        self.empty()
        self.overflows += ((self.sent ^ self.present) & self.unconfirmed).bit_count()
        self.known = self.unconfirmed = 0

    def has_news(self):
        differs = (self.present ^ self.sent | ~self.known) & self.valid
        return bool(self.queue or self.unconfirmed or differs)

    def advance(self):
        if self.unconfirmed:
            return False
        state = self.queue.pop(0) if self.queue else self.present
        for number in range(self.count):
            if (state ^ self.sent | ~self.known) & self.valid & byte_mask(number):
                self.unconfirmed |= byte_mask(number)
        self.sent, self.known = state, self.valid
        return bool(self.unconfirmed)

    def pairs(self, everything):
        wanted = self.known if everything else self.unconfirmed
        values = self.sent.to_bytes(self.count, "little")
        return [(number, value) for number, value in enumerate(values) if wanted >> 8 * number & 1]


def show(outbox, span):
    place = slice(span.first, span.first + span.count)
    outbox.latest[place] = span.present.to_bytes(span.count, "little")
    outbox.valid[place] = bytes(span.valid >> 8 * number & 1 for number in range(span.count))
    outbox.note()


def send(chance, outbox, span):
    """Do one of the things that a port or a pulsed word does, to both the box and the model."""
    place, body, everything = (span.first, span.count), bytearray(8), chance.random() < 0.3
    action = chance.choices(["gather", "advance", "confirm", "forget"], [8, 4, 4, 1])[0]
    if action == "gather":
        span.advance()
        pairs, gathered = span.pairs(everything), span.known if everything else span.unconfirmed
        assert body[: outbox.gather(*place, body, everything)] == flat(pairs)
        span.unconfirmed = 0
        if chance.random() < 0.3:
            outbox.put_back(span.first, flat([*pairs, (MODE, 1), (0, 0)]), 2 * len(pairs) + 2)
            span.unconfirmed = gathered
    elif action == "advance":
        assert outbox.advance(*place) == span.advance()
        assert body[: outbox.write_pairs(*place, body, everything)] == flat(span.pairs(everything))
    elif action == "confirm":
        outbox.confirm(*place)
        span.unconfirmed = 0
    else:
        outbox.forget(*place)
        span.forget()


@pytest.mark.parametrize("seed", range(24))
def test_an_outbox_sends_and_counts_what_the_model_does(seed):
    chance, spans = random.Random(seed), [Span(*span) for span in SPANS]
    outbox = Outbox(6, [3, 2, 3])
    bits, sending = chance.sample(range(8), (1, 2, 4, 8)[seed % 4]), (0.1, 0.25, 0.5)[seed % 3]
    for _ in range(500):
        span = chance.choice(spans)
        if not span.count or chance.random() < sending:
            send(chance, outbox, span)
            continue
        number = chance.randrange(span.count)
        if not span.valid or chance.random() < 0.03:
            span.validate(number)
        else:
            flipped = sum({1 << chance.choice(bits) for _ in range(chance.choice((1, 1, 3)))})
            flipped <<= 8 * number
            flipped |= (chance.random() < 0.2) << bits[0]
            span.change(span.present ^ flipped & span.valid)
        show(outbox, span)
        assert [outbox.has_news(*place) for place in SPANS] == [each.has_news() for each in spans]
        assert list(outbox.errors.counts) == [sum(each.overflows for each in spans)]


def test_a_queue_has_four_places_for_a_flasher_and_four_more_for_bits_that_were_steady():
    outbox, body = Outbox(1, []), bytearray(2)
    outbox.valid[0] = 1
    outbox.gather(0, 1, body, False)
    for state in [1, 0] * 3 + [2, 0, 4, 0, 8, 0, 16, 0, 32, 0]:
        outbox.latest[0] = state
        outbox.note()
    sent = [body[1] for _ in range(12) if outbox.gather(0, 1, body, False)]
    assert sent == [1, 0, 1, 0, 2, 4, 8, 16, 0]
    assert dict(zip(outbox.errors.names, outbox.errors.counts, strict=True)) == {"overflows": 2}


@pytest.mark.parametrize("seed", range(4))
def test_an_inbox_takes_only_the_bytes_of_the_span_and_gives_back_the_last_mode(seed):
    chance, inbox, values = random.Random(seed), Inbox(6), [0] * 6
    assert not inbox.has_fresh and not any(inbox.fresh)
    for _ in range(100):
        (first, count), numbers = chance.choice(SPANS), [*range(5), MODE - 1, MODE, MODE + 1]
        pairs = [(chance.choice(numbers), chance.randrange(256)) for _ in range(5)]
        length = chance.randrange(5)
        mode = inbox.take_pairs(first, count, flat(pairs), 2 * length)
        come = {first + number: value for number, value in pairs[:length] if number < count}
        if chance.random() < 0.2:
            come[first] = chance.randrange(256)
            inbox.put(first, come[first])
        values = [come.get(at, value) for at, value in enumerate(values)]
        assert mode == dict(pairs[:length]).get(MODE, -1)
        assert (list(inbox.values), inbox.has_fresh) == (values, bool(come))
        assert {at for at in range(6) if inbox.fresh[at]} == set(come)
        inbox.fresh[:], inbox.has_fresh = bytes(6), False


def test_bodies_are_the_same_only_as_far_as_their_first_difference():
    assert [same(b"abcd", b"abXd", length) for length in range(5)] == [True] * 3 + [False] * 2
