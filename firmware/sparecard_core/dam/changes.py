"""The sender's memory of every word: what it last read, and which changes wait to be sent.

A read clears a word's flag on its card, so from then on this is the only record of the change.
A contact that closes and opens again before its message goes is sent closed, then open: a brief
button press is not lost. Only states that the word really had are ever sent.

A *word* is seven contacts, and is known by its address on the bus. It is *flagged* if its card says
that it has changed. A word that waits has a *rank*, which is its priority. `now` is a tick, in µs.
"""

from sparecard_core.native import micropython
from sparecard_core.ticks import since

# A waiting word's rank. The lower goes first.
FRESH = 1  # it had not changed for a second
REPEAT = 2  # it had changed within the last second
CHATTER = 3  # it changes faster than it is sent

_NOT_WAITING = 0  # in place of a rank, so that a rank is true only for a word that waits

UNREAD = 0xFF  # in place of a word's value, until there is one

_ADDRESSES = 64
_FRESH_US = 1_000_000  # a word this long at rest is FRESH at its next change
_SETTLED_US = 100_000  # a word this long at rest has stopped chattering


class Changes:
    """The value of every word on a mux bus, and the queue of those that have changed."""

    def __init__(self, twice: bool = False) -> None:
        """Start with no word read. With `twice`, a change waits until it has been sent twice."""
        self._twice = twice
        self.queue = bytearray(_ADDRESSES)  # the first `count` are the waiting words, oldest first
        self.count = 0  # how many words wait
        self.fresh = 0  # how many of those are FRESH

        # The rest are by address.
        self.rank = bytearray(_ADDRESSES)  # _NOT_WAITING, or the rank with which it waits
        self.half_sent = bytearray(_ADDRESSES)  # 1 between the two copies of a change
        self.latest = bytearray([UNREAD] * _ADDRESSES)  # the value that was last read
        self._to_send = bytearray(_ADDRESSES)  # the next new value to go; it may lag `latest`
        self._sent = bytearray(_ADDRESSES)  # the value that went last
        self._next_rank = bytearray([FRESH] * _ADDRESSES)  # its rank when it next joins the queue
        self._changed_at = [0] * _ADDRESSES  # a tick; valid unless `_next_rank` is FRESH

    @micropython.native
    def read(self, address: int, value: int, flagged: bool, now: int) -> None:
        """Take a word's value from the bus, and queue the word if it has changed.

        The first sight of a word counts as a change only if it is `flagged`.
        """
        previous = self.latest[address]
        self.latest[address] = value
        if previous == UNREAD and not flagged:
            self._to_send[address] = value
            self._sent[address] = value
            return
        self._restore_rank(address, now)
        if value == previous:
            return
        self._changed_at[address] = now
        if not self.rank[address]:  # it is not waiting yet
            self._to_send[address] = value
            self._enqueue(address)
            return

        # The word has changed again while it waits. Replace the waiting value, unless that would
        # hide a brief press by undoing a change that is unsent. In that case the new value stays in
        # `latest`, and `take` sends it after the waiting one.
        self._next_rank[address] = CHATTER
        sent = self._sent[address]
        unsent_bits = self._to_send[address] ^ sent
        undone_bits = unsent_bits & ~(value ^ sent)
        if not undone_bits:
            self._to_send[address] = value

    @micropython.native
    def take(self, address: int) -> int:
        """Return the value to send now for a word, whether or not it waits, and note it as sent.

        A waiting word leaves the queue with its last copy, but joins it again at the back if it has
        a later value to send.
        """
        if not self.half_sent[address]:  # a second copy must be the same as the first
            self._sent[address] = self._to_send[address]
            self._to_send[address] = self.latest[address]
        value = self._sent[address]
        if not self.rank[address]:  # it was not waiting, so the queue is unaffected
            return value
        if self._twice and not self.half_sent[address]:
            self.half_sent[address] = 1
            return value
        self.half_sent[address] = 0
        self._dequeue(address)
        if value != self._to_send[address]:
            self._enqueue(address)
        return value

    @micropython.native
    def _restore_rank(self, address: int, now: int) -> None:
        """Give a word a better rank for its next change, if it has been at rest for long enough."""
        # The scan reads every word within two seconds, long before its tick could wrap.
        if self._next_rank[address] != FRESH:
            at_rest_us = since(self._changed_at[address], now)
            if at_rest_us >= _SETTLED_US:
                self._next_rank[address] = FRESH if at_rest_us >= _FRESH_US else REPEAT

    @micropython.native
    def _enqueue(self, address: int) -> None:
        """Put a word that is not waiting at the back of the queue, and give it its rank."""
        rank = self._next_rank[address]
        self.rank[address] = rank
        self.queue[self.count] = address
        self.count += 1
        if rank == FRESH:
            self.fresh += 1
            self._next_rank[address] = REPEAT

    @micropython.native
    def _dequeue(self, address: int) -> None:
        """Take a waiting word out of the queue, wherever it is, and close the gap."""
        if self.rank[address] == FRESH:
            self.fresh -= 1
        self.rank[address] = _NOT_WAITING
        self.count -= 1
        # Work from the back of the queue. Each entry moves one place forward and displaces the one
        # ahead of it, until the one that is displaced is `address`.
        queue = self.queue
        place = self.count
        moving = queue[place]
        while moving != address:
            place -= 1
            displaced = queue[place]
            queue[place] = moving
            moving = displaced
