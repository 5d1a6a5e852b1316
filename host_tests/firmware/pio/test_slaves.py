import pytest

from host_tests.support.pio import Block, programs

slave, timers = programs("slave"), programs("timers")
WORD, DATA, FLAG, STROBE, SELECTED, AK, COS = 5, 6, 13, 14, 15, 16, 17
IDENTITY = 21


class Mux(Block):
    """Every signal is high for on."""

    def __init__(self):
        super().__init__()
        responder = slave.responder(1, 1)
        origin = self.load(responder)
        for word in range(2):
            self.start(word, responder, origin=origin, out=DATA, set=FLAG, sideset=COS + word)
            self.put(word, 0)
        self.start(2, slave.selector(STROBE, 1), inputs=0, jmp=WORD, sideset=SELECTED)
        self.put(2, IDENTITY)
        self.run(200)

    def offer(self, word, value):
        self.put(word, value)
        self.force(word, slave.offers(1).words()[True])

    def read(self, card, word, during=lambda: None, after=0):
        """Return the data lines 150 ns into a 400 ns strobe, or None if they are not driven."""
        self.drive(0, card | word << 5, 6)
        self.drive(STROBE, 1)
        self.run(after)
        during()
        self.run(150 - after)
        seen = self.level(DATA, 8) if self.level(SELECTED) else None
        self.run(250)
        assert seen in (None, self.level(DATA, 8))
        self.drive(STROBE, 0)
        self.run(48)
        assert not self.level(SELECTED)
        return seen


def test_a_mux_card_answers_its_own_two_addresses_and_no_other():
    card = Mux()
    card.offer(0, 0x2A)
    card.offer(1, 0x55)
    answers = {(n, word): card.read(n, word) for n in range(32) for word in range(2)}
    assert {k: v for k, v in answers.items() if v is not None} == {
        (IDENTITY, 0): 0xAA,
        (IDENTITY, 1): 0xD5,
    }
    assert (card.got(0), card.got(1)) == ([0x2A], [0x55])


def test_a_read_clears_the_flag_and_cos_of_that_word_alone():
    card = Mux()
    card.offer(0, 1)
    card.offer(1, 2)
    assert card.level(COS, 2) == 0b11
    assert [card.read(IDENTITY, 1), card.read(IDENTITY, 1)] == [0x82, 0x02]
    assert card.level(COS, 2) == 0b01


@pytest.mark.parametrize("after", range(0, 150, 8))
def test_a_change_at_any_cycle_of_a_read_is_not_lost(after):
    card = Mux()
    first = card.read(IDENTITY, 0, lambda: card.offer(0, 0x7F), after)
    cos = card.level(COS)
    assert (first, cos, card.read(IDENTITY, 0)) in [(0xFF, 0, 0x7F), (0x00, 1, 0xFF)]


def demux():
    block = Block()
    block.start(0, slave.listener(STROBE, 1), inputs=0, jmp=STROBE, sideset=SELECTED)
    block.put(0, IDENTITY)
    block.run(200)
    return block


def write(block, card, data, strobe=400, data_late=0):
    block.drive(0, card | 1 << WORD, 6)
    block.drive(STROBE, 1)
    block.run(data_late)
    block.drive(DATA, data, 7)
    block.run(strobe - data_late)
    block.drive(STROBE, 0)
    block.drive(0, ~(card | data << DATA), 13)  # no hold at all
    block.run(200)
    return block.got(0)


def test_a_demux_card_takes_writes_to_its_own_identity_alone():
    block = demux()
    taken = {card: write(block, card, 0x5A) for card in range(32)}
    assert {k: v for k, v in taken.items() if v} == {IDENTITY: [0x5A << 6 | 32 | IDENTITY]}


@pytest.mark.parametrize("strobe", [400, 408, 416, 2000])
def test_data_may_come_late_in_the_strobe_and_go_with_it(strobe):
    taken = write(demux(), IDENTITY, 0x33, strobe, data_late=strobe - 64)
    assert [word >> DATA for word in taken] == [0x33]


def test_a_spike_on_wr_writes_nothing():
    assert write(demux(), IDENTITY, 0x7F, strobe=80) == []


def test_ak_lasts_its_time_after_the_last_of_several_strobes():
    block = Block()
    block.start(0, timers.stretcher(SELECTED, 1), jmp=SELECTED, sideset=AK)
    block.put(0, 40 * 125 // timers.STRETCH_CYCLES)
    for level, time in [(0, 1000), (1, 304), (0, 30_000), (1, 304), (0, 60_000)]:
        block.drive(SELECTED, level)
        block.run(time)
    (on, _), (off, _) = block.edges(AK)
    assert on < 1050
    assert 40_000 <= off - 31_608 < 40_500
