"""The bytes on their way into a unit's logic, and out of it.

Every word, station and port has a span of one inbox and of one outbox: a first byte and a count.
In a message, a byte goes by its number within its span.
"""

from sparecard_core.native import const, micropython, ptr8

_MODE_BYTE = const(0xE0)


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
    """A bit that changes is sent changed, even if it has changed back by then."""

    def __init__(self, size: int) -> None:
        self.latest = bytearray(size)  # fill these two, and then call `note`
        self.valid = bytearray(size)
        self.sent = bytearray(size)
        self._before = bytearray(size)  # what was sent before that
        self._known = bytearray(size)  # whether the far end is thought to have `sent`
        self._toggled = bytearray(size)  # the bits that have differed from it since

    @micropython.viper
    def note(self) -> object:
        latest = ptr8(self.latest)
        sent = ptr8(self.sent)
        toggled = ptr8(self._toggled)
        for at in range(int(len(self.latest))):  # noqa: RUF046
            toggled[at] = toggled[at] | latest[at] ^ sent[at]
        return None

    @micropython.viper
    def has_news(self, first: int, count: int) -> bool:
        valid = ptr8(self.valid)
        known = ptr8(self._known)
        toggled = ptr8(self._toggled)
        for at in range(first, first + count):
            if valid[at] and (toggled[at] or not known[at]):
                return True
        return False

    @micropython.viper
    def gather(self, first: int, count: int, pairs: ptr8, everything: bool) -> int:
        """Write pairs for the changes, or for every valid byte as it is now. Returns the length."""
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        before = ptr8(self._before)
        known = ptr8(self._known)
        toggled = ptr8(self._toggled)
        length = 0
        for at in range(first, first + count):
            if valid[at] and (everything or toggled[at] or not known[at]):
                value = latest[at]
                if not known[at]:
                    toggled[at] = 0
                elif everything:
                    toggled[at] = toggled[at] & (value ^ sent[at] ^ 0xFF)
                else:
                    value = sent[at] ^ toggled[at]
                    toggled[at] = value ^ latest[at]
                before[at] = sent[at]
                sent[at] = value
                known[at] = 1
                pairs[length] = at - first
                pairs[length + 1] = value
                length += 2
        return length

    @micropython.viper
    def put_back(self, first: int, pairs: ptr8, length: int) -> object:
        """The pairs that were last gathered have not gone after all."""
        sent = ptr8(self.sent)
        before = ptr8(self._before)
        known = ptr8(self._known)
        toggled = ptr8(self._toggled)
        for pair in range(length >> 1):
            if pairs[2 * pair] != _MODE_BYTE:
                at = first + pairs[2 * pair]
                toggled[at] = toggled[at] | sent[at] ^ before[at]
                sent[at] = before[at]
                if not toggled[at]:
                    known[at] = 0
        return None

    @micropython.viper
    def forget(self, first: int, count: int) -> object:
        """The far end has been away. It needs every byte as it is, and no stale button press."""
        known = ptr8(self._known)
        for at in range(first, first + count):
            known[at] = 0
        return None
