"""Chooses each block that a mux control card sends.

The background scan fills the line, and changes go ahead of it, if need be between an address and
its data. They are paid for from that scan's slack, and the lower ranks must leave some unspent: a
chattering contact can neither starve the scan nor hold up a word that has just changed.

    word       seven contacts, known by their address; `word >> 1` is its card, and `word ^ 1` is
               that card's other word
    message    a word's address block, and then its data block
    turn       the word that the background scan is to send next; see `round_robin`
    slack      how long that turn can be put off, in µs
    rank       a changed word's priority: FRESH if it had been still for a second; see `changes`
    stand-in   a changed word that takes the turn of its card's other word, and so costs no slack
    copy       one of the two messages that carry a change, with the setting `confirm`

`next_block` is on the path from a contact to its relay, and the control card has 0.33 ms to choose
a block (docs/figures.md). So the methods here are long, to save calls. `now` is a tick, in µs.
"""

from sparecard_core.dam.blocks import ADDRESS_MARK, BLOCK_US, MESSAGE_US
from sparecard_core.dam.changes import FRESH, Changes
from sparecard_core.dam.round_robin import NONE, RoundRobin
from sparecard_core.native import micropython

IDLE = -1  # in place of a block: leave the line at mark for a block's time

# The slack that a change needs, by rank: its own message, and those it leaves for higher ranks.
_NEEDS_US = (0, MESSAGE_US, 4 * MESSAGE_US, 13 * MESSAGE_US)
_MAX_IDLES_OWED = 2  # a whole scan has then gone by with no idle block, and changes wait for one
_CARDS = 32
_WORST_SCORE = 0x7FFF  # more than any waiting word has

# The figures of `_Pace`.
_LOW_SLACK_US = 10 * MESSAGE_US  # a run is paced only while the slack is less than this
_LONG_RUN = 4  # changes that go unpaced at the start of a run
_RUN_GAP_BLOCKS = 6  # a change that comes in fewer blocks than this is part of the same run
_PACED_BLOCKS = 10  # from one paced change to the next


class _Pace:
    """Spreads out a long run of changes that come in quick succession.

    Slack comes back a whole round after it was spent, so to spend it all at once would make the
    next change wait 600 ms. A change every fifth message makes what is left last the round, and
    keeps each wait under 100 ms.
    """

    def __init__(self) -> None:
        self._blocks = 0  # since the last change that went out of turn, up to _PACED_BLOCKS
        self._run = 0  # changes in the present run, up to _LONG_RUN
        self._holding = False  # whether the next change has been held back
        self.after_fresh = False  # whether the last change that went out of turn was FRESH

    @micropython.native
    def count_block(self) -> None:
        """Note that one more block's time has gone by."""
        if self._blocks < _PACED_BLOCKS:
            self._blocks += 1

    @micropython.native
    def hold_back(self, slack: int) -> bool:
        """Begin a wait if the run is long and the slack low, and say whether a change must wait.

        A wait that has begun runs its full time, even if the slack recovers.
        """
        if self._run == _LONG_RUN and self._blocks < _RUN_GAP_BLOCKS and slack < _LOW_SLACK_US:
            self._holding = True
        return self._holding and self._blocks < _PACED_BLOCKS

    @micropython.native
    def change_sent(self, several_fresh: bool, is_fresh: bool) -> None:
        """Note that a change is going out of turn.

        `several_fresh` is whether several FRESH words wait. Words that have changed together
        are not counted as a run.
        """
        self.after_fresh = is_fresh
        if several_fresh:
            self._run = 0
        elif self._holding or self._blocks < _RUN_GAP_BLOCKS:
            self._run = min(self._run + 1, _LONG_RUN)
        else:
            self._run = 1
        self._blocks = 0
        self._holding = False


class Sender:
    """The chooser of blocks. The caller feeds `changes` and `round_robin` from the bus."""

    def __init__(self, now: int, inversion: int = 0, twice: bool = False) -> None:
        """Start with nothing to send. With `twice`, each change goes as two copies."""
        self.changes = Changes(twice)
        self.round_robin = RoundRobin(now)
        self._inversion = inversion  # what each data block is exclusive-ored with
        # The line time of the idle block between two copies, and of the whole of one change.
        self._gap_us = BLOCK_US if twice else 0
        self._change_us = 2 * MESSAGE_US + BLOCK_US if twice else MESSAGE_US
        self._last_word = 0  # the word whose data went last
        self._gap_sent = False  # whether the idle block between that word's copies has gone
        self._addressed = NONE  # the word whose address was the last block, if it was one
        self._stand_in = NONE  # the word that has been chosen as a stand-in, until data next goes
        self._pace = _Pace()

        # Kept for programs written for earlier releases.
        self.rota = self.round_robin

    @micropython.native
    def next_block(self, now: int) -> int:
        """Return the block to send now, or IDLE. Call it once in each block's time.

        The first of these that applies is chosen:

        1. the data of a change whose address has just gone
        2. the address of a change that can be afforded, or the idle block between its copies
        3. the data of the scan's word, whose address has just gone
        4. an idle block, if one is owed or the scan has found no card
        5. the address of the scan's next word
        """
        changes = self.changes
        round_robin = self.round_robin
        addressed = self._addressed
        self._pace.count_block()
        # Follow an address with its data at once if the word is itself a change, which nothing may
        # break in on, or if no change is waiting.
        if addressed != NONE and (changes.rank[addressed] or not changes.count):
            return self._end_message(addressed, now)

        change = NONE
        if changes.count and round_robin.idles_owed < _MAX_IDLES_OWED:
            change = self._choose_change(now)
        if change == self._last_word and changes.half_sent[change] and not self._gap_sent:
            # Put an idle block between the two copies, or a receiver could misframe both alike.
            self._addressed = NONE
            self._stand_in = NONE
            self._gap_sent = True
            return IDLE
        if change != NONE:
            self._addressed = change
        elif addressed != NONE:
            return self._end_message(addressed, now)
        elif round_robin.idles_owed or round_robin.turn == NONE:
            round_robin.idles_owed = 0
            return IDLE
        else:
            self._addressed = round_robin.turn
        return ADDRESS_MARK | self._addressed

    @micropython.native
    def _end_message(self, word: int, now: int) -> int:
        """Return the data block of `word`, and end the scan's turn if that word serves for it."""
        if word == self.round_robin.turn or word == self._stand_in:
            self.round_robin.end_turn(word, now)
        self._addressed = NONE
        self._stand_in = NONE
        self._last_word = word
        self._gap_sent = False
        return self.changes.take(word) ^ self._inversion

    @micropython.native
    def _choose_change(self, now: int) -> int:
        """Choose the changed word to send next, or return NONE if every change must wait.

        Some word must be waiting. The choice is noted in `_stand_in` or `_pace`, as need be.
        """
        changes = self.changes
        round_robin = self.round_robin
        ranks = changes.rank
        turn = round_robin.turn
        if turn == NONE:  # there is no slack to judge by
            return NONE

        slack = round_robin.slack(now)
        if not self._gap_sent:  # allow for the idle block between two copies, if there are two
            slack -= self._gap_us
        if changes.half_sent[self._last_word] and slack >= MESSAGE_US:
            return self._last_word  # for its second copy
        if ranks[turn] == FRESH:
            return turn  # which costs no slack
        # With more fresh words than the slack will pay for, each takes its card's turn if it can.
        too_many_fresh = changes.fresh * self._change_us > slack
        if too_many_fresh and ranks[turn ^ 1] == FRESH and round_robin.can_stand_in(now):
            self._stand_in = turn ^ 1
            return turn ^ 1
        if slack < MESSAGE_US:
            return NONE
        # Pace a long run of changes. A fresh word is exempt if the last change was of a lower rank,
        # because the lower ranks have left slack for it.
        pace = self._pace
        if pace.hold_back(slack) and (pace.after_fresh or not changes.fresh):
            return NONE

        # The lowest score wins, and the oldest wins a tie. Fresh words score below all the rest,
        # and of them, that whose turn is furthest off scores lowest.
        best = NONE
        best_score = _WORST_SCORE
        for place in range(changes.count):
            word = changes.queue[place]
            rank = ranks[word]
            if rank == FRESH:
                cards_since_its_turn = (turn >> 1) - (word >> 1) - 1
                score = cards_since_its_turn & (_CARDS - 1)
            else:
                score = rank * _CARDS
            if score < best_score:
                best = word
                best_score = score
        if slack < _NEEDS_US[ranks[best]]:
            return NONE
        several_fresh = changes.fresh > 1
        is_fresh = ranks[best] == FRESH
        pace.change_sent(several_fresh, is_fresh)
        return best
