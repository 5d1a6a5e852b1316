"""Pairs a DAM line's blocks into messages, and keeps count of how the line behaves.

A *block* is one character on the line. A *message* is an address block, 11aaaaaa, and then a data
block, 0ddddddd. The address has a card's identity in bits 1 to 5, and bit 0 picks one of its two
*words*. A *scan* is one round of all the words.

This is not the card's receiver. That acts on nothing doubtful, and this shows everything.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import GAP, JOINED, Block
from sparecard_core.dam.blocks import ADDRESS_MARK, BLOCK_US

_ADDRESS_BITS = 0x3F  # of an address block
_TOP_BIT = 0x80  # which is clear in a data block

_BLOCK_SECONDS = BLOCK_US / 1e6
# Data that follows this many seconds of idle has lost its address. It is more than a card allows,
# so that the gap which a real sender leaves can be measured.
_LOST_BLOCK = 0.9 * _BLOCK_SECONDS
# Blocks that are more seconds apart than this have a real pause between them, even if their times
# are only those at which a serial port gave them.
_PAUSE = 0.25
_LONGEST_SCAN_MS = 10_000  # a longer one is counted as this, so that the tally stays small
_BLOCKS_TO_SYNCHRONISE = 8  # for a UART that has begun in the middle of one


class Message(NamedTuple):
    """A good message, or an error with as much of its message as was heard."""

    time: float | None  # in seconds, of its last block, or None if the capture has no times
    address: int | None  # 0 to 63
    data: int | None
    error: str | None = None


class Listener:
    """Takes a line's blocks one by one, and gives its messages and its statistics.

    It is either in step with the blocks, or *synchronising*, when an error may be its own
    misreading and so is neither counted nor given.

    | from          | on                                            | to            |
    |---------------|-----------------------------------------------|---------------|
    | either        | `join`, GAP or JOINED                         | synchronising |
    | synchronising | a good message, the eighth block, or a pause  | in step       |
    """

    def __init__(self) -> None:
        self.messages = 0  # how many good ones there have been
        self.errors: Counter[str] = Counter()  # by kind
        self.interruptions = 0  # how many addresses another has replaced, before any data came
        self.addresses: set[int] = set()  # of all the good messages
        self.waiting: Block | None = None  # an address with no data yet
        self.heard_at: float | None = None  # the time of the latest good message, in seconds
        self._scan_orders: Counter[str] = Counter()  # how many steps of address suggest each order
        self._scan_times: Counter[int] = Counter()  # a tally of the ms between a word's messages
        # The next three go back only as far as the last `join`.
        self._last_address: int | None = None  # of the latest good message
        self._word_heard_at: dict[int, float] = {}  # in seconds, by address
        self._card_heard_at: dict[int, float] = {}  # in seconds, by identity
        # In seconds: the most idle before data and before an address, and a card's longest wait.
        self._longest = {"data": 0.0, "address": 0.0, "card": 0.0}
        self._bit_time_count = 0  # how many blocks have come with a measured bit time
        self._bit_time_sum = 0.0  # in seconds
        self._blocks_to_synchronise = 0  # how many more may be misread; 0 when it is in step
        self._joined_at: float | None = None  # the time of the first block since `join`

    def join(self) -> None:
        """Note that the line is being joined afresh, perhaps in the middle of a block.

        Nothing is timed across the join.
        """
        self._blocks_to_synchronise = _BLOCKS_TO_SYNCHRONISE
        self._joined_at = None
        self._last_address = None
        self._word_heard_at.clear()
        self._card_heard_at.clear()

    def hear(self, block: Block) -> Message | None:
        """Take the next block, and return the message or the error that it completes, if any."""
        # This runs for every block of a long capture, so it is one function with few calls.
        address_block = self.waiting
        self.waiting = None
        address = (address_block.byte & _ADDRESS_BITS) if address_block else None
        if block is GAP or block is JOINED:
            self.join()
            return None
        if self._blocks_to_synchronise:
            self._synchronise(block.time or 0)
        if block.error:
            return self._count_error(Message(block.time, address, None, block.error))
        if block.bit_time:
            self._bit_time_count += 1
            self._bit_time_sum += block.bit_time

        if block.byte >= ADDRESS_MARK:
            self.waiting = block
            if address_block:
                self.interruptions += 1
            if self._last_address is not None:  # idle before the first message is not between two
                self._note_longest("address", block.idle)
            return None
        if block.byte & _TOP_BIT:
            return self._count_error(Message(block.time, address, None, "format"))

        is_late = (block.idle or 0) >= _LOST_BLOCK
        if address_block and not block.is_roughly_timed:
            since_address = (block.time or 0) - (address_block.time or 0)
            is_late = is_late or since_address > _PAUSE
        if address is None or is_late:
            return self._count_error(Message(block.time, None, block.byte, "no address"))
        self._count_message(address, block)
        return Message(block.time, address, block.byte)

    def scan_ms(self) -> int | None:
        """Return the median time in ms between two messages for one word, or None if unknown."""
        half = self._scan_times.total() / 2
        counted = 0
        for milliseconds in sorted(self._scan_times):
            counted += self._scan_times[milliseconds]
            if counted >= half:
                return milliseconds
        return None

    def counts(self) -> str:
        """Return a line of text with the number of messages, and of each kind of error."""
        kinds = ", ".join(f"{count} {error}" for error, count in self.errors.most_common())
        return f"{self.messages} messages; errors: {kinds or 'none'}"

    def report(self) -> Iterator[str]:
        """Yield the lines of the closing report, leaving out what the capture could not show."""
        yield self.counts()
        if self.addresses:
            cards = sorted({address >> 1 for address in self.addresses})
            yield f"words: {len(self.addresses)}, on cards {', '.join(map(str, cards))}"
            yield f"addresses replaced by a change of state: {self.interruptions}"
        if self.heard_at is not None:
            yield f"last good message: at {self.heard_at:.3f} s"
        if len(self.addresses) > 2 and self._scan_orders:  # one card's words fit either order
            commonest, _ = self._scan_orders.most_common(1)[0]
            yield f"scan order: {commonest}"
        scan_ms = self.scan_ms()
        if scan_ms is not None:
            yield f"scan time: {scan_ms} ms"
            yield f"longest that a card waited: {self._longest['card'] * 1000:.0f} ms"
        if self._bit_time_count:  # only edges give bit times, and only they show idle exactly
            yield f"bit rate: {self._bit_time_count / self._bit_time_sum:.1f} baud"
            yield f"longest idle from address to data: {self._longest['data'] * 1e6:.0f} µs"
            yield f"longest idle between messages: {self._longest['address'] * 1e6:.0f} µs"

    def _synchronise(self, time: float) -> None:
        """Count a block towards being in step, or be in step at once if the line has paused."""
        if self._joined_at is None:
            self._joined_at = time
        if time - self._joined_at > _PAUSE:
            self._blocks_to_synchronise = 0
        else:
            self._blocks_to_synchronise -= 1

    def _count_error(self, message: Message) -> Message | None:
        """Count an error and return it, or return None if the listener is still synchronising."""
        if self._blocks_to_synchronise:
            return None
        self.errors[str(message.error)] += 1
        return message

    def _note_longest(self, kind: str, seconds: float | None) -> None:
        """Keep a time in `_longest`, if it is known and is the longest yet of its kind."""
        if seconds and seconds > self._longest[kind]:
            self._longest[kind] = seconds

    def _count_message(self, address: int, block: Block) -> None:
        """Add a good message to the statistics, given its address and its data block."""
        self.messages += 1
        self._blocks_to_synchronise = 0
        self.addresses.add(address)
        self._note_longest("data", block.idle)

        previous = self._last_address
        self._last_address = address
        if previous is not None and address > previous:  # a step down shows nothing of the order
            # An original card goes A, B, A, B. Ours sends every A, and then every B.
            same_letter = (address & 1) == (previous & 1)
            order = "one word of each card, then the other" if same_letter else "by address"
            self._scan_orders[order] += 1

        now = block.time
        if block.is_roughly_timed:  # which is not good enough to time a scan by
            self.heard_at = now
        elif now is not None:
            card = address >> 1
            if address in self._word_heard_at:
                scan_ms = round((now - self._word_heard_at[address]) * 1000)
                self._scan_times[min(scan_ms, _LONGEST_SCAN_MS)] += 1
            self._note_longest("card", now - self._card_heard_at.get(card, now))
            self._word_heard_at[address] = now
            self._card_heard_at[card] = now
            self.heard_at = now


def bytes_in_messages(blocks: Iterable[Block]) -> int:
    """Return how many of these blocks belong to good messages."""
    listener = Listener()
    for block in blocks:
        listener.hear(block)
    return 2 * listener.messages
