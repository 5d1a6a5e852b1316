"""A tester's orders. A laptop and a tester of different releases must agree on format 1."""

import random

from sparecard_core import tester_orders as orders


def test_any_order_is_one_hex_digit_of_verb_and_six_of_argument():
    rng = random.Random(0)
    for verb in range(16):
        for argument in (0, 0xFFFFFF, rng.getrandbits(24)):
            order = int(f"{verb:x}{argument:06x}", 16)
            assert orders.order(verb, argument) == order
            assert (orders.verb_of(order), orders.argument_of(order)) == (verb, argument)


def test_format_1_keeps_its_verbs_and_their_arguments():
    verbs = "BE_A_LINK LISTEN PREPARE REPLY STALL FETCH FIT SET_INPUTS SPOIL GAP TRANSMIT"
    assert orders.FORMAT == 1
    assert [getattr(orders, verb) for verb in verbs.split()] == list(range(11))
    assert (orders.ODD, orders.INPUT_BITS) == (1, 14)
    assert orders.SENT_SETTINGS == ("word_a_bit", "closed_bit", "confirm")


def test_format_1_keeps_the_head_of_its_reply():
    head = ["mark", "state", "clock", *["first edge", "edges"] * 2]
    assert orders.MARK.to_bytes(4, "little") == b"\x01\x5a\xa5\x02"
    assert (orders.PAIRS, len(head)) == (2, orders.HEAD_WORDS)
    assert tuple(map(head.index, head[1:4])) == (orders.STATE_AT, orders.CLOCK_AT, orders.SPANS_AT)
    assert (orders.LINK, orders.LISTENING, orders.PREPARED, orders.SENDING) == (0, 1, 2, 3)


def test_a_tester_may_send_for_2_s_after_its_last_order():
    assert orders.LEASE_US == 2_000_000
