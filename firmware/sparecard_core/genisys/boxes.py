"""The bytes on their way into a unit's logic, and out of it.

Every word, station and port has a span of one inbox and of one outbox: a first byte and a count.
In a message, a byte goes by its number within its span.
"""

from array import array

from sparecard_core.native import const, micropython, ptr8, ptr16

_MODE_BYTE = const(0xE0)
_KEPT = const(3)
_KNOWN = const(1)  # the far end is thought to have the byte that was sent
_RESEND = const(2)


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
    """Every state that it gives of a span is one that the logic has had, at rest.

    So that a brief press is not lost, a span's state is kept whenever a change in it is about to be
    undone unsent. Up to _KEPT such states are sent, in order, before the latest. Each bit gets only
    one of them, so a flasher leaves room for a button.
    """

    def __init__(self, size: int, firsts: "list[int]") -> None:
        """`firsts` has the first byte of each span."""
        self.latest = bytearray(size)  # fill these two, and then call `note`
        self.valid = bytearray(size)
        self.sent = bytearray(size)
        self._known = bytearray(size)  # 0, _KNOWN or _RESEND
        self._noted = bytearray(size)  # `latest`, as it was
        self._kept = bytearray(_KEPT * size)
        self._kept_for = bytearray(size)  # the bits for whose sake those were kept
        self._kept_count = bytearray(size + 1)  # at the first byte of a span
        self._bounds = array("H", sorted(set(firsts + [0, size])))
        self._size = size

    @micropython.viper
    def note(self) -> object:
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        known = ptr8(self._known)
        noted = ptr8(self._noted)
        kept = ptr8(self._kept)
        kept_count = ptr8(self._kept_count)
        kept_for = ptr8(self._kept_for)
        bounds = ptr16(self._bounds)
        size = int(self._size)
        for span in range(int(len(self._bounds)) - 1):  # noqa: RUF046
            first = bounds[span]
            count = kept_count[first]
            undone = 0
            is_new = 0
            for at in range(first, bounds[span + 1]):
                if not count:
                    kept_for[at] = 0
                if known[at]:
                    before = kept[(count - 1) * size + at] if count else sent[at]
                    undone |= (
                        (noted[at] ^ before) & (noted[at] ^ latest[at]) & (kept_for[at] ^ 0xFF)
                    )
                else:
                    is_new |= valid[at]
            if is_new:  # no earlier state had that byte
                kept_count[first] = 0
            elif undone and count < _KEPT:
                kept_count[first] = count + 1
                for at in range(first, bounds[span + 1]):
                    kept[count * size + at] = noted[at]
                    kept_for[at] = kept_for[at] | noted[at] ^ latest[at]
        for at in range(size):
            noted[at] = latest[at]
        return None

    @micropython.viper
    def has_news(self, first: int, count: int) -> bool:
        latest = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        known = ptr8(self._known)
        for at in range(first, first + count):
            if valid[at] and (known[at] != _KNOWN or latest[at] != sent[at]):
                return True
        return count > 0 and ptr8(self._kept_count)[first] > 0

    @micropython.viper
    def gather(self, first: int, count: int, pairs: ptr8, everything: bool) -> int:
        """Write pairs for the next state's changes, or all its valid bytes. Returns the length."""
        state = ptr8(self.latest)
        valid = ptr8(self.valid)
        sent = ptr8(self.sent)
        known = ptr8(self._known)
        kept = ptr8(self._kept)
        kept_count = ptr8(self._kept_count)
        size = int(self._size)
        resending = 0
        for at in range(first, first + count):
            resending |= known[at] & _RESEND
        from_kept = 0
        if resending:
            state = sent
        elif count and kept_count[first]:
            state = kept
            from_kept = 1
            kept_count[first] = kept_count[first] - 1
        length = 0
        for at in range(first, first + count):
            is_news = 1 if everything or known[at] != _KNOWN or state[at] != sent[at] else 0
            if valid[at] and is_news and (known[at] or not resending):
                sent[at] = state[at]
                known[at] = _KNOWN
                pairs[length] = at - first
                pairs[length + 1] = state[at]
                length += 2
            for place in range(from_kept * (_KEPT - 1)):
                kept[place * size + at] = kept[(place + 1) * size + at]
        return length

    @micropython.viper
    def put_back(self, first: int, pairs: ptr8, length: int) -> object:
        """The pairs that were last gathered have not gone after all."""
        known = ptr8(self._known)
        for pair in range(length >> 1):
            if pairs[2 * pair] != _MODE_BYTE:
                known[first + pairs[2 * pair]] = _RESEND
        return None

    @micropython.viper
    def forget(self, first: int, count: int) -> object:
        """The far end has been away. It needs every byte as it is, and no stale button press."""
        known = ptr8(self._known)
        for at in range(first, first + count):
            known[at] = 0
            ptr8(self._kept_count)[first] = 0
        return None
