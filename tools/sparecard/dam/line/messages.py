"""Pairs a DAM line's blocks into messages, and keeps count of how the line behaves.

This is not the card's receiver. That acts on nothing doubtful, and this shows everything.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import GAP, JOINED, Block
from sparecard_core.dam.blocks import ADDRESS_MARK, BLOCK_US

_BLOCK = BLOCK_US / 1e6
_LOST_BLOCK = 0.9 * _BLOCK  # of idle. The window is to be measured, so anything less is let pass.
_LOST_MESSAGES = 0.25  # where times are only those at which a serial port gave its bytes
_LONGEST_SCAN_MS = 10_000
_COMING_INTO_STEP = 8  # blocks, for a UART that has begun in the middle of one


class Message(NamedTuple):
    time: float | None
    address: int | None
    data: int | None
    error: str | None = None


class Listener:
    def __init__(self) -> None:
        self.messages = 0
        self.errors: Counter[str] = Counter()
        self.interruptions = 0  # addresses that another replaced
        self.addresses: set[int] = set()
        self.waiting: Block | None = None  # an address with no data yet
        self.heard_at: float | None = None  # the latest good message
        self._orders: Counter[str] = Counter()
        self._scans: Counter[int] = Counter()  # in ms, between two messages for one word
        self._last_address: int | None = None
        self._word_at: dict[int, float] = {}
        self._card_at: dict[int, float] = {}
        self._longest = {"data": 0.0, "address": 0.0, "card": 0.0}
        self._bit_times = [0, 0.0]  # how many, and their sum
        self._doubtful = 0  # how many more blocks may be misread, unless a good message comes
        self._joined_at: float | None = None  # the time of the first of those

    def join(self) -> None:
        """What comes next may begin anywhere in a block, and nothing is to be timed from before."""
        self._doubtful, self._joined_at = _COMING_INTO_STEP, None
        self._last_address = None
        self._word_at.clear()
        self._card_at.clear()

    def hear(self, block: Block) -> Message | None:
        before, self.waiting = self.waiting, None
        address = before.byte & 0x3F if before else None
        if block is GAP or block is JOINED:
            self.join()
            return None
        if self._doubtful:
            self._come_into_step(block.time or 0)
        if block.error:
            return self._bad(Message(block.time, address, None, block.error))
        if block.bit_time:
            self._bit_times[0] += 1
            self._bit_times[1] += block.bit_time
        if block.byte >= ADDRESS_MARK:
            self.waiting = block
            self.interruptions += before is not None
            self._note("address", None if self._last_address is None else block.idle)
            return None
        if block.byte & 0x80:
            return self._bad(Message(block.time, address, None, "format"))
        late = before and (block.time or 0) - (before.time or 0) > _LOST_MESSAGES
        late = late and not block.is_roughly_timed
        if address is None or late or (block.idle or 0) >= _LOST_BLOCK:
            return self._bad(Message(block.time, None, block.byte, "no address"))
        self._count(address, block)
        return Message(block.time, address, block.byte)

    def scan_ms(self) -> int | None:
        """The usual time between two messages for one word."""
        middle = self._scans.total() / 2
        for milliseconds in sorted(self._scans):
            if (middle := middle - self._scans[milliseconds]) <= 0:
                return milliseconds
        return None

    def counts(self) -> str:
        kinds = ", ".join(f"{count} {error}" for error, count in self.errors.most_common())
        return f"{self.messages} messages; errors: {kinds or 'none'}"

    def report(self) -> Iterator[str]:
        yield self.counts()
        if self.addresses:
            cards = {address >> 1 for address in self.addresses}
            yield f"words: {len(self.addresses)}, on cards {str(sorted(cards))[1:-1]}"
            yield f"addresses replaced by a change of state: {self.interruptions}"
        if self.heard_at is not None:
            yield f"last good message: at {self.heard_at:.3f} s"
        if len(self.addresses) > 2 and self._orders:
            yield f"scan order: {self._orders.most_common(1)[0][0]}"
        if (scan := self.scan_ms()) is not None:
            yield f"scan time: {scan} ms"
            yield f"longest that a card waited: {self._longest['card'] * 1000:.0f} ms"
        if self._bit_times[0]:
            yield f"bit rate: {self._bit_times[0] / self._bit_times[1]:.1f} baud"
            for before, what in (("data", "from address to data"), ("address", "between messages")):
                yield f"longest idle {what}: {self._longest[before] * 1e6:.0f} µs"

    def _come_into_step(self, time: float) -> None:
        """A UART is in step once enough blocks have passed, or once the line has paused."""
        if self._joined_at is None:
            self._joined_at = time
        self._doubtful = 0 if time - self._joined_at > _LOST_MESSAGES else self._doubtful - 1

    def _bad(self, message: Message) -> Message | None:
        if self._doubtful:
            return None
        self.errors[str(message.error)] += 1
        return message

    def _note(self, what: str, seconds: float | None) -> None:
        if seconds and seconds > self._longest[what]:
            self._longest[what] = seconds

    def _count(self, address: int, block: Block) -> None:
        self.messages += 1
        self._doubtful = 0
        self.addresses.add(address)
        self._note("data", block.idle)
        last, self._last_address = self._last_address, address
        if last is not None and address > last:
            one_word = not (address ^ last) & 1
            self._orders["one word of each card, then the other" if one_word else "by address"] += 1
        if block.is_roughly_timed:
            self.heard_at = block.time
        elif (now := block.time) is not None:
            if address in self._word_at:
                self._scans[
                    min(round((now - self._word_at[address]) * 1000), _LONGEST_SCAN_MS)
                ] += 1
            self._note("card", now - self._card_at.get(address >> 1, now))
            self._word_at[address] = self._card_at[address >> 1] = self.heard_at = now


def bytes_in_messages(blocks: Iterable[Block]) -> int:
    listener = Listener()
    for block in blocks:
        listener.hear(block)
    return 2 * listener.messages
