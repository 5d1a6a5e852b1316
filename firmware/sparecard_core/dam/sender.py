"""Chooses each block that a mux control card sends.

The background scan fills the line, and changes go ahead of it, if need be between an address and
its data. They are paid for from that scan's slack, and the lower ranks must leave some unspent: a
chattering contact can neither starve the scan nor hold up a word that has just changed.
"""

from sparecard_core.dam.blocks import ADDRESS_MARK, BLOCK_US, MESSAGE_US
from sparecard_core.dam.changes import FRESH, Changes
from sparecard_core.dam.round_robin import NONE, RoundRobin
from sparecard_core.native import micropython

IDLE = -1

# The slack that a change needs, by rank: its own message, and those it leaves for higher ranks.
_NEEDS_US = (0, MESSAGE_US, 4 * MESSAGE_US, 13 * MESSAGE_US)


class _Pace:
    """Spreads out a long run of changes that come in quick succession.

    Slack comes back a whole round after it was spent, so to spend it all at once would make the
    next change wait 600 ms. A change every fifth message makes what is left last the round, and
    keeps each wait under 100 ms.
    """

    SHORT_US = 10 * MESSAGE_US
    RUN = 4
    RUN_GAP_BLOCKS = 6  # a change that comes in fewer blocks than this is part of the same run
    PACED_BLOCKS = 10

    def __init__(self) -> None:
        self._blocks = 0  # since the last change that went out of turn
        self._run = 0
        self._holding = False
        self.after_fresh = False  # whether that change was a fresh one

    @micropython.native
    def count_block(self) -> None:
        if self._blocks < self.PACED_BLOCKS:
            self._blocks += 1

    @micropython.native
    def holds(self, slack: int) -> bool:
        if self._run == self.RUN and self._blocks < self.RUN_GAP_BLOCKS and slack < self.SHORT_US:
            self._holding = True
        return self._holding and self._blocks < self.PACED_BLOCKS

    @micropython.native
    def change_sent(self, in_a_crowd: bool, fresh: bool = True) -> None:
        self.after_fresh = fresh
        follows = self._holding or self._blocks < self.RUN_GAP_BLOCKS
        self._run = 0 if in_a_crowd else min(self._run + 1, self.RUN) if follows else 1
        self._blocks = 0
        self._holding = False


class Sender:
    def __init__(self, now: int, inversion: int = 0, twice: bool = False) -> None:
        self.changes = Changes(twice)
        self._rest_us = BLOCK_US * twice  # between the two copies of a change
        self._change_us = (MESSAGE_US << twice) + self._rest_us
        self._last = 0  # the word whose data went last
        self._rested = False  # whether an idle block has gone since
        self.round_robin = RoundRobin(now)
        self.rota = self.round_robin  # its name in earlier releases
        self._inversion = inversion
        self._in_hand = NONE  # the word whose address has just gone
        self._stand_in = NONE
        self._pace = _Pace()

    @micropython.native
    def next_block(self, now: int) -> int:
        """The block to send now, or IDLE."""
        changes, round_robin, word = self.changes, self.round_robin, self._in_hand
        self._pace.count_block()
        if word != NONE and (changes.rank[word] or not changes.count):
            return self._data(word, now)

        change = self._best_change(now) if changes.count and round_robin.idles_owed < 2 else NONE
        if change == self._last and changes.half_sent[change] and not self._rested:
            # With nothing between them, the two copies could be misframed alike.
            self._in_hand = self._stand_in = NONE
            self._rested = True
            return IDLE
        if change != NONE:
            self._in_hand = change
        elif word != NONE:
            return self._data(word, now)
        elif round_robin.idles_owed or round_robin.turn == NONE:
            round_robin.idles_owed = 0
            return IDLE
        else:
            self._in_hand = round_robin.turn
        return ADDRESS_MARK | self._in_hand

    @micropython.native
    def _data(self, word: int, now: int) -> int:
        if word == self.round_robin.turn or word == self._stand_in:
            self.round_robin.end_turn(word, now)
        self._in_hand = self._stand_in = NONE
        self._last, self._rested = word, False
        return self.changes.take(word) ^ self._inversion

    @micropython.native
    def _best_change(self, now: int) -> int:
        changes, round_robin = self.changes, self.round_robin
        ranks, turn = changes.rank, round_robin.turn
        if turn == NONE:
            return NONE

        slack = round_robin.slack(now) - (0 if self._rested else self._rest_us)
        if changes.half_sent[self._last] and slack >= MESSAGE_US:
            return self._last
        if ranks[turn] == FRESH:
            return turn
        # With more fresh words than the slack will pay for, each takes its card's turn if it can.
        crowded = changes.fresh * self._change_us > slack
        if crowded and ranks[turn ^ 1] == FRESH and round_robin.can_stand_in(now):
            self._stand_in = turn ^ 1
            return turn ^ 1
        # The lower ranks have left slack for a fresh word, so it need not wait behind their run.
        pace = self._pace
        if slack < MESSAGE_US or (pace.holds(slack) and (pace.after_fresh or not changes.fresh)):
            return NONE

        # Of fresh words, that whose turn is furthest off goes first; of the rest, the oldest.
        best, best_score = NONE, 0x7FFF
        for place in range(changes.count):
            word = changes.queue[place]
            rank = ranks[word]
            score = ((turn >> 1) - (word >> 1) - 1) & 31 if rank == FRESH else rank << 5
            if score < best_score:
                best, best_score = word, score
        if slack < _NEEDS_US[ranks[best]]:
            return NONE
        pace.change_sent(changes.fresh > 1, ranks[best] == FRESH)
        return best
