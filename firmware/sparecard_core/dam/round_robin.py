"""The background scan: whose turn it is, and how long that turn can wait.

Cards take turns in order of identity, one word a turn, so a scan is two rounds. No card may go
unserved for more than 900 ms, or the demux card at the far end would lose SCAN OK. No word may go
unsent for more than 2 s.

`slack` need look only at the card whose turn it is. Turns were at least a message apart last round,
and need no more than that this round. So if that card will be in time, so will all the others.

A *word* is known by its address: `word >> 1` is its card, and `word ^ 1` is that card's other word.
A word that has changed may *stand in* for that other word, and take its turn. The two have then
traded rounds. `now` is a tick, in µs.
"""

from sparecard_core.dam.blocks import BLOCK_US, MESSAGE_US
from sparecard_core.native import micropython
from sparecard_core.ticks import after, before, since

NONE = -1  # in place of an address

_CARDS = 32
_LAST_EVEN = 62  # the address that ends the first round
_LAST_ODD = 63  # the address that ends the second round
_CARD_US = 900_000  # the longest that a card may go unserved; SCAN OK lasts for 1 s
_WORD_US = 2_000_000  # the longest that a word may go unsent
# A turn ends as its data block starts. Before that come its address, perhaps the idle block, and
# one block more in case a card is added or the processor is late.
_LEAD_US = 3 * BLOCK_US
_FULL_ROUND_US = _CARDS * MESSAGE_US  # a round of a full bus, with no changes


@micropython.native
def following(address: int) -> int:
    """Return the next address in scan order: 0, 2 ... 62, 1, 3 ... 63, and round again."""
    if address < _LAST_EVEN:
        return address + 2
    return _LAST_ODD - address  # 1 follows 62, and 0 follows 63


class RoundRobin:
    """The scan's place on the bus, and the deadlines of the cards that it has found.

    The control card finds the next card and calls `begin_turn`. The sender calls `end_turn`.
    """

    def __init__(self, now: int) -> None:
        self.cursor = 0  # the scan has tried every address before this
        self.turn = NONE  # the word to send next; NONE from `end_turn` until `begin_turn`
        # Each scan owes the line an idle block, from which the far receiver can find its framing.
        # One is owed at the start too, for a far end that starts with us.
        self.idles_owed = 1
        self._present = bytearray(_CARDS)  # by card: 1 if it answered when it was last tried
        self._swapped = bytearray(_CARDS)  # by card: 1 if its words have traded rounds
        # The ticks from which the deadlines run, which are valid while the card is present.
        self._served_at = [0] * _CARDS  # by card: its last turn, or earlier to hasten its next
        self._word_sent_at = [0] * (2 * _CARDS)  # by word: the last turn in which it went
        # What `_served_at` had for the latest card to begin a turn. A newcomer is timed from it.
        self._last_served_at = before(now, _FULL_ROUND_US)

    def due_word(self, address: int) -> int:
        """Return the word to send when the scan reaches `address`: that, or its card's other."""
        return address ^ self._swapped[address >> 1]

    def begin_turn(self, reached: int, word: int) -> None:
        """Give the turn to `word`, whose card was the next to answer, at the address `reached`.

        The cards that the scan passed on its way there are noted as absent.
        """
        while self.cursor != reached:
            self._present[self.cursor >> 1] = 0
            self._advance()
        card = reached >> 1
        if not self._present[card]:
            # A newcomer takes the place in line behind the card before it.
            self._present[card] = 1
            served_at = after(self._last_served_at, MESSAGE_US)
            self._served_at[card] = served_at
            self._word_sent_at[word] = served_at
            self._word_sent_at[word ^ 1] = served_at
        self._last_served_at = self._served_at[card]
        self.turn = word

    def nobody_answers(self, now: int) -> None:
        """Note that the bus is empty, so that each card that answers later is a newcomer."""
        for card in range(_CARDS):
            self._present[card] = 0
        self._last_served_at = before(now, _FULL_ROUND_US)

    @micropython.native
    def slack(self, now: int) -> int:
        """Return how long the turn can be put off, in µs. Call it only while there is a turn."""
        return _CARD_US - _LEAD_US - since(self._served_at[self.turn >> 1], now)

    @micropython.native
    def can_stand_in(self, now: int) -> bool:
        """Say whether the turn's word can wait a round, so that its card's other word may go."""
        waited = since(self._word_sent_at[self.turn], now)
        return waited + _FULL_ROUND_US + 2 * _LEAD_US < _WORD_US

    @micropython.native
    def end_turn(self, word: int, now: int) -> None:
        """End the turn, as the data of `word` goes out: the turn's own word, or its stand-in."""
        card = word >> 1
        self._served_at[card] = now
        self._word_sent_at[word] = now
        if word != self.turn:
            self._swapped[card] ^= 1
            # The word that gave way goes at the card's next turn, and has `_WORD_US - waited` left.
            # Age the card until no more than that is left of its own _CARD_US.
            waited = since(self._word_sent_at[self.turn], now)
            self._bring_forward(card, waited + _CARD_US - _WORD_US, now)
        self.turn = NONE
        self._advance()

    @micropython.native
    def _bring_forward(self, card: int, age: int, now: int) -> None:
        """Hasten a card's next turn, by treating it as served at least `age` µs ago.

        The cards ahead of it in the round are hastened too, as need be, to keep them a message
        apart. `slack` relies on that.
        """
        for _ in range(_CARDS):
            if self._present[card]:
                if since(self._served_at[card], now) >= age:
                    return
                self._served_at[card] = before(now, age)
                age += MESSAGE_US
            card = (card - 1) & (_CARDS - 1)

    @micropython.native
    def _advance(self) -> None:
        """Move the cursor to the next address, and owe an idle block if that begins a scan."""
        self.cursor = following(self.cursor)
        if self.cursor == 0:
            self.idles_owed += 1
