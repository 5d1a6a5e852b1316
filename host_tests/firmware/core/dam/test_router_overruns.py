"""An overrun on a link is an error like any other (docs/craigendoran.md), and passes like one."""

import pytest

from host_tests.support.frames import BLOCK_US, frame_of
from sparecard_core.dam.outlets import LINK1, LINK2
from sparecard_core.dam.router import LEDS, TICK_US, Router
from sparecard_core.dam.settings import Settings

MESSAGE = frame_of(0xC1, odd=False), frame_of(5, odd=False)


class Card:
    """A router whose lines are all at mark between messages, and whose gates do nothing."""

    def __init__(self):
        self.now = 0
        self.router = Router(self, 0, Settings(), self.now)

    def throw(self, source, route):
        pass

    force = throw

    def at_mark(self, source):
        return True

    def hear(self, link, messages):
        for frame in MESSAGE * messages:
            self.now += BLOCK_US
            self.router.hear(link, frame, 0, self.now)

    def settled_leds(self):
        for _ in range(20):
            self.now += TICK_US
            self.router.update(self.now)
        return {name for bit, name in enumerate(LEDS) if self.router.leds >> bit & 1}


@pytest.mark.parametrize(("link", "lit"), [(LINK1, {"RX2", "LED1"}), (LINK2, {"RX1", "LED2"})])
def test_after_an_overrun_a_link_stays_out_until_it_has_had_five_correct_messages(link, lit):
    card = Card()
    card.hear(LINK1, 5)
    card.hear(LINK2, 5)
    assert card.settled_leds() == {"RX1", "RX2"}
    card.router.overrun(link, card.now)
    assert card.settled_leds() == lit
    card.hear(link, 4)
    assert card.settled_leds() == lit
    card.hear(link, 1)
    assert card.settled_leds() == {"RX1", "RX2"}
