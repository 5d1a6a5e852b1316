"""The bytes on their way into a unit's logic, and out of it.

Every word, station and port has a span of one inbox and of one outbox: a first byte and a count.
In a message, a byte goes by its number within its span.
"""

from array import array

from sparecard_core.native import const, micropython, ptr8, ptr16
from sparecard_core.tally import Tally

_MODE_BYTE = const(0xE0)
_PLACES = const(8)  # in a span's queue
_SHARED_PLACES = const(4)  # the first of those, which one bit may fill
# What the far end has of a byte: nothing, what was last sent, or perhaps that.
_UNKNOWN = const(0)
_CONFIRMED = const(1)
_UNCONFIRMED = const(2)


@micropython.viper
def same(these: ptr8, those: ptr8, length: int) -> bool:
    for at in range(length):  # noqa: SIM110
        if these[at] != those[at]:
            return False
    return True


class Inbox:
    def __init__(self, size: int) -> None:
        self.values = bytearray(size)
        self.fresh = bytearray(size)  # which have come since the logic last looked
        self.has_fresh = False

    def put(self, index: int, value: int) -> None:
        self.values[index] = value
        self.fresh[index] = self.has_fresh = True

    @micropython.viper
    def take_pairs(self, first: int, count: int, pairs: ptr8, length: int) -> int:
        """Returns the mode byte, or -1 if there is none."""
        values = ptr8(self.values)
        fresh = ptr8(self.fresh)
        mode = -1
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
    press is not lost, a span's state is kept whenever a change in it is about to be undone unsent.
    Kept states go in order, before the latest. The last places in the queue are only for a bit
    that is steady in it, so a flasher leaves room for a button. A dropped change is an overflow.
    """

    def __init__(self, size: int, firsts: "list[int]") -> None:
        """`firsts` has the first byte of each span."""
        self.latest = bytearray(size)  # fill these two, and then call `note`
        self.valid = bytearray(size)
        self.sent = bytearray(size)  # the state that last left the queue
        self.errors = Tally("overflows")
        self._standing = bytearray(size)  # of each byte of `sent`, at the far end
        self._noted = bytearray(size)  # `latest`, as it was
        self._kept = bytearray(_PLACES * size)  # the queues, the oldest state first
        self._kept_count = bytearray(size + 1)  # at the first byte of a span
        self._bounds = array("H", sorted(set(firsts + [0, size])))
        self._size = size

    @micropython.viper
    def note(self) -> object:
        """Take in `latest`, and keep the state before it wherever it undoes an unsent change."""
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        standing = ptr8(self._standing)
        noted = ptr8(self._noted)
        kept = ptr8(self._kept)
        kept_count = ptr8(self._kept_count)
        bounds = ptr16(self._bounds)
        size = int(self._size)
        for span in range(int(len(self._bounds)) - 1):  # noqa: RUF046
            first = bounds[span]
            end = bounds[span + 1]
            count = kept_count[first]
            undone = 0
            newly_valid = 0
            for at in range(first, end):
                if standing[at]:
                    before = kept[(count - 1) * size + at] if count else sent[at]
                    undone |= (noted[at] ^ before) & (noted[at] ^ latest[at])
                else:
                    newly_valid |= valid[at]
            if newly_valid and count:  # no kept state has that byte
                self._drop_kept(first, end)
            if undone:
                self._keep(first, end, newly_valid == 0)
        for at in range(size):
            noted[at] = latest[at]
        return None

    def _keep(self, first: int, end: int, may_keep: bool) -> None:
        """Put a span's state at the back of its queue, or count the changes that are lost."""
        count, size = self._kept_count[first], self._size
        kept, noted, latest = self._kept, self._noted, self.latest
        lost = newcomers = 0
        for at in range(first, end):
            if noted[at] != latest[at] and self._standing[at]:
                before = kept[(count - 1) * size + at] if count else self.sent[at]
                undone = (noted[at] ^ before) & (noted[at] ^ latest[at])
                lost += _ones(undone)
                for place in range(count):
                    undone &= ~(kept[place * size + at] ^ before)
                newcomers |= undone
        if not may_keep or count >= (_PLACES if newcomers else _SHARED_PLACES):
            self._overflow(lost)
            return
        self._kept_count[first] = count + 1
        for at in range(first, end):
            kept[count * size + at] = noted[at]

    @micropython.viper
    def has_news(self, first: int, count: int) -> bool:
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        standing = ptr8(self._standing)
        for at in range(first, first + count):
            if valid[at] and (standing[at] != _CONFIRMED or latest[at] != sent[at]):
                return True
        return count > 0 and ptr8(self._kept_count)[first] > 0

    @micropython.viper
    def advance(self, first: int, count: int) -> bool:
        """Move the next state to `sent` unless the last is unconfirmed. Tell whether it is news."""
        state = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        standing = ptr8(self._standing)
        kept = ptr8(self._kept)
        kept_count = ptr8(self._kept_count)
        size = int(self._size)
        for at in range(first, first + count):
            if standing[at] == _UNCONFIRMED:
                return False
        behind = 0  # how many kept states then move up
        if count and kept_count[first]:
            state = kept
            behind = kept_count[first] - 1
            kept_count[first] = behind
        is_news = False
        for at in range(first, first + count):
            if valid[at] and (not standing[at] or state[at] != sent[at]):
                sent[at] = state[at]
                standing[at] = _UNCONFIRMED
                is_news = True
            for place in range(behind):
                kept[place * size + at] = kept[(place + 1) * size + at]
        return is_news

    @micropython.viper
    def write_pairs(self, first: int, count: int, pairs: ptr8, everything: bool) -> int:
        """Write the unconfirmed bytes of `sent`, or all of them, and return the length."""
        sent = ptr8(self.sent)
        standing = ptr8(self._standing)
        length = 0
        for at in range(first, first + count):
            if standing[at] == _UNCONFIRMED or (everything and standing[at]):
                pairs[length] = at - first
                pairs[length + 1] = sent[at]
                length += 2
        return length

    @micropython.viper
    def confirm(self, first: int, count: int) -> object:
        """Note that the far end has `sent`, so that the next state may follow."""
        standing = ptr8(self._standing)
        for at in range(first, first + count):
            if standing[at]:
                standing[at] = _CONFIRMED
        return None

    def gather(self, first: int, count: int, pairs: bytearray, everything: bool) -> int:
        """Write the next state for a sender that does its own repeats, and return the length."""
        self.advance(first, count)
        length = self.write_pairs(first, count, pairs, everything)
        self.confirm(first, count)
        return length

    def put_back(self, first: int, pairs: bytearray, length: int) -> None:
        """Note that the pairs that were last gathered have not gone after all."""
        for at in range(0, length, 2):
            if pairs[at] != _MODE_BYTE:
                self._standing[first + pairs[at]] = _UNCONFIRMED

    def forget(self, first: int, count: int) -> None:
        """Start afresh for a far end that is away. It will need every byte, and no stale press."""
        if count:
            self._drop_kept(first, first + count)
        for at in range(first, first + count):
            if self._standing[at] == _UNCONFIRMED:
                self._overflow(_ones(self.sent[at] ^ self._noted[at]))
            self._standing[at] = _UNKNOWN

    def _drop_kept(self, first: int, end: int) -> None:
        """Empty a span's queue, and count the changes that only its states would have shown."""
        size, count = self._size, self._kept_count[first]
        self._kept_count[first] = 0
        for at in range(first, end if count else first):
            changes, later = 0, self._noted[at]
            for place in range(count - 1, -1, -1):
                changes += _ones(self._kept[place * size + at] ^ later)
                later = self._kept[place * size + at]
            self._overflow(changes)

    def _overflow(self, changes: int) -> None:
        for _ in range(changes):
            self.errors.add(0)


def _ones(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count
