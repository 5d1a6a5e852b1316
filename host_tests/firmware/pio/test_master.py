from host_tests.support.pio import Block, programs

master = programs("master")
HZ = 4_000_000
DATA, STROBE, AK = 6, 14, 16


def reading(cards):
    """Start a reader on a bus, and return its block and a growing list of the addresses tried.

    `cards` has the data of each address that answers, as the pins count.
    """
    block, tried = Block(), []

    def slaves():
        address = block.level(0, 6)
        reading = not block.level(STROBE)
        tried.extend([address] * reading)
        block.drive(DATA, cards.get(address, 0x7F) if reading else 0x7F, 7)
        block.drive(AK, reading and address in cards)

    block.start(0, master.reader(AK, 0), HZ, inputs=DATA, out=0, sideset=STROBE, jmp=AK)
    block.on_change = slaves
    return block, tried


def assert_strobes_keep_time(block):
    strobes = block.edges(STROBE)
    others = [time for gpio in range(14) for time, _ in block.edges(gpio)]
    assert strobes
    for (start, _), (end, _) in zip(strobes[::2], strobes[1::2], strict=True):
        assert end - start == 2000
        assert not [time for time in others if start - 1000 < time < end + 1000]


def test_the_reader_stops_at_the_first_address_that_answers():
    block, tried = reading({3: 0x11, 9: 0x2A, 10: 0x55})
    block.put(0, 63 - 4)
    block.run(300_000)
    assert tried == [4, 5, 6, 7, 8, 9]
    assert block.got(0) == [(63 - 9) << 7 | 0x2A]
    assert_strobes_keep_time(block)


def test_the_reader_tries_all_64_and_says_that_none_answered():
    block, tried = reading({})
    block.put(0, 63)
    block.put(0, 0)
    block.run(300_000)
    assert tried == [*range(64), 63]
    assert [word >> 7 for word in block.got(0)] == [127, 127]
    assert_strobes_keep_time(block)


def test_the_last_address_can_answer():
    block, _ = reading({63: 5})
    block.put(0, 63)
    block.run(300_000)
    assert block.got(0) == [5]


def test_the_reader_waits_for_an_old_ak_to_end():
    block, tried = reading({0: 1})
    block.drive(AK, 1)
    block.put(0, 63)
    block.run(100_000)
    assert tried == []
    block.drive(AK, 0)
    block.run(10_000)
    assert tried == [0]


def test_the_writer_keeps_set_up_and_hold_between_writes_end_to_end():
    block, words = Block(), [0x1FFF, 0x0000, 0x1555, 0x0AAA]
    block.start(0, master.writer(0), HZ, out=0, sideset=STROBE)
    for word in words:
        block.put(0, word)
    block.run(30_000)
    assert [levels & 0x3FFF for _, levels in block.history if not levels >> STROBE & 1] == words
    assert_strobes_keep_time(block)


def test_a_late_reader_credits_an_ak_that_starts_as_rd_ends_to_its_own_address():
    block, tried = Block(), []

    def slaves():
        address, reading = block.level(0, 6), not block.level(STROBE)
        tried.extend([address] * reading)
        block.drive(DATA, 0x2A if reading and address == 5 else 0x7F, 7)
        block.drive(AK, not reading and tried[-1:] == [5])

    block.start(0, master.reader(AK, 0, True), HZ, inputs=DATA, out=0, sideset=STROBE, jmp=AK)
    block.on_change = slaves
    block.put(0, 63 - 3)
    block.run(100_000)
    assert (tried, block.got(0)) == ([3, 4, 5], [(63 - 5) << 7 | 0x2A])
    assert_strobes_keep_time(block)
