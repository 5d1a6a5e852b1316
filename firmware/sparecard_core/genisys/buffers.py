"""The bytes on their way into a unit's logic, and out of it.

    span       the bytes of an inbox or an outbox that belong to one local word or one station;
               methods take it as its `first` byte and a `count`
    pairs      a message's body: a byte's number within its span, its value, and so on;
               a `length` of pairs is in bytes
    state      the values of all a span's bytes at one time
    far end    whatever a span of the outbox is sent to

The outbox knows how far each byte's delivery has got.

    delivery       event                                       next
    UNKNOWN        `advance`, once the byte is valid           UNCONFIRMED
    UNCONFIRMED    `confirm`                                   CONFIRMED
    CONFIRMED      `advance` to a new value, or `put_back`     UNCONFIRMED
    any            `forget`                                    UNKNOWN

The viper routines are machine code on a Pico. Each begins by taking pointers to its buffers, and
nothing checks an index into those. One that returns `object` returns only None.
"""

from array import array

from sparecard_core.native import const, micropython, ptr8, ptr16
from sparecard_core.tally import Tally

_MODE_BYTE = const(0xE0)  # as in `messages`; a viper routine needs a constant of its own module
_PLACES = const(8)  # in a span's queue
_SHARED_PLACES = const(4)  # how many of those a bit that keeps changing may fill
_NO_MODE = const(-1)  # in place of a mode byte
_OVERFLOW = const(0)  # the only counter in an outbox's `errors`

# A byte's delivery.
_UNKNOWN = const(0)  # the far end has no value for it
_CONFIRMED = const(1)  # the far end has its value in `sent`
_UNCONFIRMED = const(2)  # that value is on its way, and may have arrived


@micropython.viper
def same(these: ptr8, those: ptr8, length: int) -> bool:
    """Say whether two buffers agree in their first `length` bytes. Slices would allocate."""
    for at in range(length):  # noqa: SIM110
        if these[at] != those[at]:
            return False
    return True


class Inbox:
    """The latest value of each input byte, local or serial, for the logic to read."""

    def __init__(self, size: int) -> None:
        self.values = bytearray(size)
        self.fresh = bytearray(size)  # 1 for each byte that has come since the logic last read it
        self.has_fresh = False  # whether any has

    def put(self, index: int, value: int) -> None:
        """Store one byte, and mark it for the logic to read."""
        self.values[index] = value
        self.fresh[index] = 1
        self.has_fresh = True

    @micropython.viper
    def take_pairs(self, first: int, count: int, pairs: ptr8, length: int) -> int:
        """Store a message's bytes in a span, and return its mode byte, or -1 if it has none.

        A byte whose number is beyond the span is ignored.
        """
        values = ptr8(self.values)
        fresh = ptr8(self.fresh)
        mode = _NO_MODE
        at = 0
        while at < length:
            number = pairs[at]
            if number < count:
                values[first + number] = pairs[at + 1]
                fresh[first + number] = 1
                self.has_fresh = True
            elif number == _MODE_BYTE:
                mode = pairs[at + 1]
            at += 2
        return mode


class Outbox:
    """The changes that wait to be sent, as a queue of states for each span.

    Every state that it gives of a span is one that the logic has had, at rest. So that a brief
    press is not lost, a span's state is queued whenever a change in it is about to be undone
    unsent. Queued states go in order, before the latest.

    A flashing indication must not fill the queue and crowd out a button's press. So the places
    beyond _SHARED_PLACES are only for a change of a *steady* bit, which is one that has the same
    value all through the queue. A change that finds no place is counted as an overflow.
    """

    def __init__(self, size: int, firsts: "list[int]") -> None:
        """Make an outbox of `size` bytes, with a span that begins at each of `firsts`."""
        self.latest = bytearray(size)  # the logic's outputs; fill this and `valid`, then `note`
        self.valid = bytearray(size)  # 1 for each byte of `latest` that may be sent
        self.sent = bytearray(size)  # the state that `advance` last gave each span
        self.errors = Tally("overflows")
        self._delivery = bytearray(size)  # of each byte of `sent`
        self._previous = bytearray(size)  # `latest`, as it was at the last `note`
        self._queued = bytearray(_PLACES * size)  # at place * size + byte; place 0 is the oldest
        self._depths = bytearray(size + 1)  # at a span's first byte, how many states are queued
        self._bounds = array("H", sorted(set(firsts + [0, size])))  # of the spans, in order
        self._size = size

    @micropython.viper
    def note(self) -> object:
        """Take in `latest`, and queue the state before it wherever it undoes an unsent change."""
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        delivery = ptr8(self._delivery)
        previous = ptr8(self._previous)
        queued = ptr8(self._queued)
        depths = ptr8(self._depths)
        bounds = ptr16(self._bounds)
        size = int(self._size)
        for span in range(int(len(self._bounds)) - 1):  # noqa: RUF046
            first = bounds[span]
            end = bounds[span + 1]
            depth = depths[first]
            undone = 0  # bits that changed, were neither sent nor queued, and have changed back
            newly_valid = 0  # whether the span has a valid byte that has never been sent
            for at in range(first, end):
                if delivery[at] != _UNKNOWN:
                    last_kept = queued[(depth - 1) * size + at] if depth else sent[at]
                    undone |= (previous[at] ^ last_kept) & (previous[at] ^ latest[at])
                else:
                    newly_valid |= valid[at]
            # A state from before a byte became valid has no true value for it, and must not be
            # sent. So drop those that are queued, and do not allow the previous one to join them.
            if newly_valid and depth:
                self._empty_queue(first, end)
            if undone:
                self._enqueue(first, end, newly_valid == 0)
        for at in range(size):
            previous[at] = latest[at]
        return None

    def _enqueue(self, first: int, end: int, is_allowed: bool) -> None:
        """Put the previous state of a span at the back of its queue.

        If that is not allowed, or there is no room, count the changes that are lost instead.
        """
        depth = self._depths[first]
        size = self._size
        queued = self._queued
        previous = self._previous
        latest = self.latest
        changes = 0  # how many would be lost
        steady = 0  # the undone bits that have one value all through the queue
        for at in range(first, end):
            if previous[at] != latest[at] and self._delivery[at] != _UNKNOWN:
                last_kept = queued[(depth - 1) * size + at] if depth else self.sent[at]
                undone = (previous[at] ^ last_kept) & (previous[at] ^ latest[at])
                changes += _count_ones(undone)
                for place in range(depth):
                    undone &= ~(queued[place * size + at] ^ last_kept)
                steady |= undone
        places = _PLACES if steady else _SHARED_PLACES
        if not is_allowed or depth >= places:
            self._count_overflows(changes)
            return
        self._depths[first] = depth + 1
        for at in range(first, end):
            queued[depth * size + at] = previous[at]

    @micropython.viper
    def has_news(self, first: int, count: int) -> bool:
        """Say whether a span has a valid byte or a queued state that the far end may lack."""
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        delivery = ptr8(self._delivery)
        for at in range(first, first + count):
            if valid[at] and (delivery[at] != _CONFIRMED or latest[at] != sent[at]):
                return True
        # An empty span has the same first byte as the next, whose queue is not its own.
        return count > 0 and ptr8(self._depths)[first] > 0

    @micropython.viper
    def advance(self, first: int, count: int) -> bool:
        """Move a span's next state to `sent`, and say whether that changed anything.

        The next state is the oldest that is queued, or else the latest. Nothing moves while any
        byte of the span is unconfirmed.
        """
        state = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        delivery = ptr8(self._delivery)
        queued = ptr8(self._queued)
        depths = ptr8(self._depths)
        size = int(self._size)
        for at in range(first, first + count):
            if delivery[at] == _UNCONFIRMED:
                return False
        remaining = 0  # how many states stay in the queue, and move up a place
        if count and depths[first]:
            state = queued  # the oldest is at place 0, so it is indexed just as `latest` is
            remaining = depths[first] - 1
            depths[first] = remaining
        is_news = False
        for at in range(first, first + count):
            if valid[at] and (delivery[at] == _UNKNOWN or state[at] != sent[at]):
                sent[at] = state[at]
                delivery[at] = _UNCONFIRMED
                is_news = True
            for place in range(remaining):
                queued[place * size + at] = queued[(place + 1) * size + at]
        return is_news

    @micropython.viper
    def write_pairs(self, first: int, count: int, pairs: ptr8, everything: bool) -> int:
        """Write a span's unconfirmed bytes of `sent` into `pairs`, and return their length.

        With `everything`, write its confirmed bytes too.
        """
        sent = ptr8(self.sent)
        delivery = ptr8(self._delivery)
        length = 0
        for at in range(first, first + count):
            if delivery[at] == _UNCONFIRMED or (everything and delivery[at] == _CONFIRMED):
                pairs[length] = at - first
                pairs[length + 1] = sent[at]
                length += 2
        return length

    @micropython.viper
    def confirm(self, first: int, count: int) -> object:
        """Note that the far end has a span's bytes of `sent`, so that its next state may follow."""
        delivery = ptr8(self._delivery)
        for at in range(first, first + count):
            if delivery[at] == _UNCONFIRMED:
                delivery[at] = _CONFIRMED
        return None

    def gather(self, first: int, count: int, pairs: bytearray, everything: bool) -> int:
        """Write a span's next state into `pairs`, confirm it at once, and return the length.

        This is for a sender that does its own repeats. Without `everything`, only changes go.
        """
        self.advance(first, count)
        length = self.write_pairs(first, count, pairs, everything)
        self.confirm(first, count)
        return length

    def forget(self, first: int, count: int) -> None:
        """Empty a span's queue and mark every byte as unsent, because its far end has been away.

        That end then gets the whole of the latest state, and no press from long ago. The changes
        that it will never see are counted as overflows.
        """
        if count > 0:  # an empty span has no queue of its own
            self._empty_queue(first, first + count)
        for at in range(first, first + count):
            if self._delivery[at] == _UNCONFIRMED:
                self._count_overflows(_count_ones(self.sent[at] ^ self._previous[at]))
            self._delivery[at] = _UNKNOWN

    def _empty_queue(self, first: int, end: int) -> None:
        """Empty a span's queue, and count the changes that only its states would have shown."""
        depth = self._depths[first]
        if not depth:
            return
        self._depths[first] = 0
        for at in range(first, end):
            later = self._previous[at]
            for place in range(depth - 1, -1, -1):
                earlier = self._queued[place * self._size + at]
                self._count_overflows(_count_ones(earlier ^ later))
                later = earlier

    def _count_overflows(self, changes: int) -> None:
        for _ in range(changes):
            self.errors.add(_OVERFLOW)

    # Kept for programs written for earlier releases. No firmware calls this.

    def put_back(self, first: int, pairs: bytearray, length: int) -> None:
        """Mark the pairs that were last gathered as unconfirmed, for they have not gone."""
        for at in range(0, length, 2):
            if pairs[at] != _MODE_BYTE:
                self._delivery[first + pairs[at]] = _UNCONFIRMED


def _count_ones(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1  # clears the lowest 1
        count += 1
    return count
