"""Chooses each block that a mux control card sends.

The background scan fills the line, and changes go ahead of it, if need be between an address and
its data. They are paid for from the rota's slack, and the lower ranks must leave some unspent: a
chattering contact can neither starve the scan nor hold up a word that has just changed.
"""

from sparecard_core.dam.blocks import ADDRESS_MARK, MESSAGE_US
from sparecard_core.dam.changes import FRESH, Changes
from sparecard_core.dam.rota import NONE, Rota

IDLE = -1

# The slack that a change needs, by rank: its own message, and those it leaves for higher ranks.
_NEEDS_US = (0, MESSAGE_US, 4 * MESSAGE_US, 13 * MESSAGE_US)


class Sender:
    def __init__(self, now: int, inversion: int = 0) -> None:
        self.changes = Changes()
        self.rota = Rota(now)
        self._inversion = inversion
        self._in_hand = NONE  # the word whose address has just gone
        self._stand_in = NONE

    def next_block(self, now: int) -> int:
        """The block to send now, or IDLE."""
        changes, rota, word = self.changes, self.rota, self._in_hand
        if word != NONE and (changes.rank[word] or not changes.count):
            return self._data(word, now)

        change = self._best_change(now) if changes.count and rota.idles_owed < 2 else NONE
        if change != NONE:
            self._in_hand = change
        elif word != NONE:
            return self._data(word, now)
        elif rota.idles_owed or rota.turn == NONE:
            rota.idles_owed = 0
            return IDLE
        else:
            self._in_hand = rota.turn
        return ADDRESS_MARK | self._in_hand

    def _data(self, word: int, now: int) -> int:
        if word == self.rota.turn or word == self._stand_in:
            self.rota.end_turn(word, now)
        self._in_hand = self._stand_in = NONE
        return self.changes.take(word) ^ self._inversion

    def _best_change(self, now: int) -> int:
        changes, rota = self.changes, self.rota
        ranks, turn = changes.rank, rota.turn
        if turn == NONE:
            return NONE

        # In a crowd of fresh words, one that can use its card's turn costs no slack.
        if ranks[turn] == FRESH:
            return turn
        if ranks[turn ^ 1] == FRESH and changes.count > 1 and rota.can_stand_in(now):
            self._stand_in = turn ^ 1
            return turn ^ 1

        slack = rota.slack(now)
        if slack < MESSAGE_US:
            return NONE
        # Of fresh words, that whose turn is furthest off goes first; of the rest, the oldest.
        best, best_score = NONE, 0x7FFF
        for place in range(changes.count):
            word = changes.queue[place]
            rank = ranks[word]
            score = ((turn >> 1) - (word >> 1) - 1) & 31 if rank == FRESH else rank << 5
            if score < best_score:
                best, best_score = word, score
        return best if slack >= _NEEDS_US[ranks[best]] else NONE
