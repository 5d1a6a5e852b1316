import pytest

from host_tests.support.frames import bits_of, frame_of
from host_tests.support.links import BIT, BLOCK
from host_tests.support.pio import Block, programs

routes, uart = programs("routes"), programs("uart")
SOURCE, WANTED, GATES = 0, 1, 3


class Card(Block):
    def __init__(self):
        super().__init__()
        self.heard = []
        self.drive(SOURCE, 1)
        hz = 1200 * uart.CYCLES_PER_BIT
        self.start(0, routes.gatekeeper(2, True), hz, inputs=SOURCE, jmp=SOURCE, out=GATES)
        self.start(1, routes.follower(2), inputs=SOURCE, set=GATES, sideset=GATES)

    def route(self):
        return self.directions() >> GATES & 3

    def play(self, bits, bit_time=BIT):
        """Send bits to the card, and return its route in the middle of each bit."""
        seen = []
        for bit in bits:
            self.drive(SOURCE, bit)
            self.run(bit_time / 2)
            seen.append(self.route())
            self.run(bit_time / 2)
            self.heard += self.got(0)
        return seen


def stream(*blocks):
    return [bit for block in blocks for bit in bits_of(block, odd=False)]


def test_both_gates_follow_the_source_within_three_cycles():
    card = Card()
    for level in (0, 1, 0, 1):
        card.drive(SOURCE, level)
        card.run(24)
        assert card.level(GATES, 2) == 3 * level


@pytest.mark.parametrize("asked_in", range(44))
def test_a_gate_is_thrown_only_in_the_stop_bit_of_a_data_block(asked_in):
    card, bits = Card(), stream(0xC1, 0xFF, 0x7F, 0xC2, 0x00, 0xC3)
    seen = card.play(bits[:asked_in])
    card.drive(WANTED, 2, 2)
    seen += card.play(bits[asked_in:])
    thrown = seen.index(2)
    assert thrown in ((32, 33) if asked_in <= 32 else (54, 55))
    assert set(seen[thrown:]) == {2}


def test_a_quiet_sources_gate_is_thrown_at_once_but_not_within_a_window():
    card = Card()
    card.play(stream(0xC1))
    card.drive(WANTED, 1, 2)
    assert card.play([1] * 18)[11::6] == [0, 1]
    card.drive(WANTED, 0, 2)
    assert card.play([1]) == [0]


def test_a_forced_route_needs_no_end_of_block():
    card = Card()
    card.drive(WANTED, 1, 2)
    card.run(2 * BLOCK)
    card.play([0] * 30)
    card.drive(WANTED, 0, 2)
    assert card.play([0] * 5) == [1] * 5
    card.force(1, routes.forcings(2, 0).words()[0])
    assert (card.route(), card.level(GATES, 2)) == (0, 0)
    card.play([1])
    assert card.level(GATES, 2) == 3


@pytest.mark.parametrize("speed", [0.98, 1, 1.02])
@pytest.mark.parametrize("idle", [0, 40.3, 40.45])
def test_it_receives_as_the_plain_receiver_does(speed, idle):
    card, sent = Card(), [0xC0, 0x00, 0xFF, 0x7F, 0xAA, 0x55]
    card.run(idle * BIT)
    card.play([*stream(*sent), 1], BIT / speed)
    assert [word >> 22 << 1 for word in card.heard] == [frame_of(b, odd=False) for b in sent]


@pytest.mark.parametrize("idle", [0, 5, 11])
def test_it_measures_idle_time_as_the_plain_receiver_does(idle):
    card = Card()
    card.play(stream(0xC0) + [1] * idle + stream(1) + [1] * idle + stream(0xC0))
    for word in card.heard[1:]:
        cycles = 2 * (uart.IDLE_COUNT - (word >> 14 & 0xFF)) - uart.IDLE_LEAD_CYCLES
        assert cycles / uart.CYCLES_PER_BIT == pytest.approx(idle, abs=0.1)


@pytest.mark.parametrize("into_the_stop_bit", range(0, 32))
def test_a_break_is_heard_wherever_it_begins(into_the_stop_bit):
    card = Card()
    card.play(stream(0x55)[:-1])
    card.play([1], BIT * into_the_stop_bit / 32)
    card.play([0] * 40)
    assert [word >> 31 for word in card.heard] in ([0], [0, 0], [1, 0])
