"""The background scan: whose turn it is, and how long that turn can wait.

Cards take turns in order of identity, one word a turn, so a scan is two rounds. No card may go
unserved for more than 900 ms, or its far partner would lose SCAN OK; then no word goes unsent for
2 s. Turns were at least a message apart last round and need no more than that this round. So if
the card whose turn it is will be in time, so will all the others, and `slack` looks at it alone.
"""

from sparecard_core.dam.blocks import BLOCK_US, MESSAGE_US
from sparecard_core.native import micropython
from sparecard_core.ticks import after, before, since

NONE = -1

_CARD_US = 900_000
_WORD_US = 2_000_000
# A turn ends as its data block starts. Before that come its address, perhaps the idle block, and
# one block more in case a card is added or the processor is late.
_LEAD_US = 3 * BLOCK_US
_FULL_ROUND_US = 32 * MESSAGE_US


@micropython.native
def following(address: int) -> int:
    """The next address in scan order: 0, 2 ... 62, 1, 3 ... 63, and round again."""
    return address + 2 if address < 62 else 63 - address


class RoundRobin:
    def __init__(self, now: int) -> None:
        self.cursor = 0  # the scan has tried every address before this
        self.turn = NONE  # the word to send next
        self.idles_owed = 1  # so that a far end which starts with us has its framing point
        self._present = bytearray(32)
        self._swapped = bytearray(32)  # 1 where a card's words have traded rounds
        self._served_at = [0] * 32
        self._word_sent_at = [0] * 64
        self._last_served_at = before(now, _FULL_ROUND_US)

    def due_word(self, address: int) -> int:
        """The word that goes when the scan reaches `address`."""
        return address ^ self._swapped[address >> 1]

    def begin_turn(self, reached: int, word: int) -> None:
        """The scan got its next answer at `reached`, and `word` is that card's word to send."""
        while self.cursor != reached:
            self._present[self.cursor >> 1] = 0
            self._advance()
        card = reached >> 1
        if not self._present[card]:
            # A newcomer takes the place in line behind the card before it.
            self._present[card] = 1
            served_at = self._served_at[card] = after(self._last_served_at, MESSAGE_US)
            self._word_sent_at[word] = self._word_sent_at[word ^ 1] = served_at
        self._last_served_at = self._served_at[card]
        self.turn = word

    def nobody_answers(self, now: int) -> None:
        for card in range(32):
            self._present[card] = 0
        self._last_served_at = before(now, _FULL_ROUND_US)

    @micropython.native
    def slack(self, now: int) -> int:
        """How long the turn can be put off, in µs."""
        return _CARD_US - _LEAD_US - since(self._served_at[self.turn >> 1], now)

    @micropython.native
    def can_stand_in(self, now: int) -> bool:
        """Whether the card's other word may take this turn, so that its own waits a round."""
        waited = since(self._word_sent_at[self.turn], now)
        return waited + _FULL_ROUND_US + 2 * _LEAD_US < _WORD_US

    @micropython.native
    def end_turn(self, word: int, now: int) -> None:
        """The data of `word` is going out: the turn's own word, or its stand-in."""
        card = word >> 1
        self._served_at[card] = self._word_sent_at[word] = now
        if word != self.turn:
            self._swapped[card] ^= 1
            waited = since(self._word_sent_at[self.turn], now)
            self._bring_forward(card, waited + _CARD_US - _WORD_US, now)
        self.turn = NONE
        self._advance()

    @micropython.native
    def _bring_forward(self, card: int, age: int, now: int) -> None:
        """Treat a card as served `age` ago, and keep those ahead of it a message apart."""
        for _ in range(32):
            if self._present[card]:
                if since(self._served_at[card], now) >= age:
                    return
                self._served_at[card] = before(now, age)
                age += MESSAGE_US
            card = (card - 1) & 31

    @micropython.native
    def _advance(self) -> None:
        self.cursor = following(self.cursor)
        if not self.cursor:
            self.idles_owed += 1
