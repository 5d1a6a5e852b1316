"""The serial line in a capture: which channel it is, and which of its messages can be relied on.

- A *block* is one character on the line. A *message* is an address block and then a data block.
- A *word* is half of a card. Its *address* is the card's identity, and then a bit for the half.
- The *scan* sends every word in turn. A word that changes is found by a *rapid scan*, and is sent
  out of its turn.
- A *plain* message is one of the scan's, in its turn and with nothing unusual near it. Only for
  such a message is it known what the bus was doing.

Times are in seconds.
"""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from sparecard.capture.blocks import Block
from sparecard.capture.traces import Capture, Trace
from sparecard.dam.line.framing import Reading, blocks_in, score
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.arrays import bit_of, varies
from sparecard_core.dam.blocks import ADDRESS_MARK, BAUD, FRAME_BITS

BIT = 1 / BAUD  # how long one bit lasts on the line
BLOCK = FRAME_BITS * BIT  # how long one block lasts

_LONGEST_GLITCH = 2e-6  # a pulse on the line that is no longer than this is ignored
_FEWEST_EDGES = 40  # of a channel that could be the line
_EDGES_SCORED = 1000  # so many of a channel's first edges are tried as the line
_LEAST_GOOD_SHARE = 0.5  # of a line's edges and blocks, that must look like DAM's

_FEWEST_CLOCK_PERIODS = 100
_LONGEST_CLOCK_PERIOD = 0.017  # just under the time of a message, which is a strobe's period
_FAST_CLOCK_PERIOD = 1e-3  # a clock that is faster than this may have pulses of any width

_LARGEST_DATA = 0x7F  # the top bit of a data block is 0
_ADDRESS_MASK = 0x3F
_SEVERAL_SCANS = 12  # counted in the messages of one card
_SPOILT_EITHER_SIDE = 2  # so many messages before and after an unusual one are not plain

_Addresses = TypeVar("_Addresses", int, np.ndarray)


def card_of(address: _Addresses) -> _Addresses:
    """Return the identity of the card that has a word's address, or an array of them."""
    return address >> 1


def is_a_clock(trace: Trace) -> bool:
    """Say whether a channel is a free-running clock.

    A clock that is divided from the bit rate keeps step with the messages, and so could otherwise
    pass for a strobe.
    """
    periods = trace.times[2:] - trace.times[:-2]
    if len(periods) < _FEWEST_CLOCK_PERIODS:
        return False
    usual = np.median(periods)
    has_wide_pulses = np.diff(trace.times).min() > usual / 20
    is_unlike_a_strobe = has_wide_pulses or usual < _FAST_CLOCK_PERIOD
    is_regular = np.mean(abs(periods - usual) < usual / 20) > 0.98
    return bool(usual < _LONGEST_CLOCK_PERIOD and is_unlike_a_strobe and is_regular)


def readings(capture: Capture, clocks: Collection[str] = ()) -> list[Reading]:
    """Return the mark level and the parity of each channel that has a DAM line on it.

    The channels that are named in `clocks` are not tried.
    """
    lines = []
    for name, raw in capture.traces.items():
        trace = raw.steadied(_LONGEST_GLITCH)
        if len(trace.times) < _FEWEST_EDGES or name in clocks or not _keeps_the_bit_rate(trace):
            continue
        edges = list(itertools.islice(trace.edges(capture.end), _EDGES_SCORED))
        scores = {(mark, odd): score(edges, mark, odd) for mark in (0, 1) for odd in (False, True)}
        (best, best_score), (_, second_score) = Counter(scores).most_common(2)
        if best_score > _LEAST_GOOD_SHARE and best_score > second_score:  # a tie settles nothing
            lines.append(Reading(name, *best))
    return lines


def _keeps_the_bit_rate(trace: Trace) -> bool:
    """Say whether most of a channel's edges are from half a bit to a block apart."""
    gaps = np.diff(trace.times)
    fitting = np.count_nonzero((gaps > BIT / 2) & (gaps < BLOCK))
    return bool(fitting > _LEAST_GOOD_SHARE * len(gaps))


@dataclass
class Messages:
    """The good messages of a capture. Every array is indexed by message, in order of time."""

    starts: np.ndarray  # when its address block starts
    data_starts: np.ndarray  # when its data block starts
    addresses: np.ndarray  # the address of its word
    data: np.ndarray  # its seven bits of data
    changed: np.ndarray  # a mask of the bits in which it differs from its word's last message
    plain: np.ndarray  # whether it is a plain message

    def cards(self) -> frozenset[int]:
        """Return the identities of the cards that are heard.

        A card that is heard only once in several scans was noise, and is left out.
        """
        cards, counts = np.unique(card_of(self.addresses), return_counts=True)
        is_a_short_capture = counts.max() < _SEVERAL_SCANS
        return frozenset(cards[(counts > 1) | is_a_short_capture].tolist())

    def steady_signals(self) -> set[str]:
        """Return the address and data lines whose bit is the same in every plain message.

        DATA7, which flags a change, is always among them, for no message carries it.
        """
        fields = (ADDRESS_LINES, self.addresses[self.plain]), (DATA_LINES, self.data[self.plain])
        return {
            line
            for lines, values in fields
            for bit, line in enumerate(lines)
            if not varies(bit_of(values, bit))
        }

    @classmethod
    def on(cls, capture: Capture, reading: Reading) -> "Messages":
        """Read the messages on the channel that `reading` names."""
        edges = capture.traces[reading.channel].steadied(_LONGEST_GLITCH).edges(capture.end)
        messages = _messages_in(blocks_in(edges, reading.mark, reading.odd))
        return cls(
            starts=np.array([message.start for message in messages], float),
            data_starts=np.array([message.data_start for message in messages], float),
            addresses=np.array([message.address for message in messages], int),
            data=np.array([message.data for message in messages], int),
            changed=np.array([message.changed for message in messages], int),
            plain=_which_are_plain(messages),
        )


class _Message(NamedTuple):
    """One good message, with what shows whether it is plain."""

    start: float | None
    data_start: float | None
    address: int
    data: int
    changed: int  # a mask of the bits in which it differs from its word's last message
    is_next: bool  # it follows the last good message, with no bad block or long pause between
    is_first: bool  # its word has not been heard before


def _messages_in(blocks: Iterable[Block]) -> list[_Message]:
    """Pair each good address block with the good data block that comes straight after it."""
    messages = []
    last_data: dict[int, int] = {}  # by address
    next_place = None  # among the blocks, of the one after the last good message
    for place, (first, second) in enumerate(itertools.pairwise(blocks)):
        is_address_then_data = first.byte >= ADDRESS_MARK and second.byte <= _LARGEST_DATA
        is_one_message = is_address_then_data and (second.idle or 0) < BLOCK
        if not is_one_message or first.error or second.error:
            continue
        address = first.byte & _ADDRESS_MASK
        message = _Message(
            start=first.time,
            data_start=second.time,
            address=address,
            data=second.byte,
            changed=second.byte ^ last_data.get(address, second.byte),
            is_next=place == next_place and (first.idle or 0) < 4 * BLOCK,
            is_first=address not in last_data,
        )
        messages.append(message)
        last_data[address] = second.byte
        next_place = place + 2
    return messages


def _which_are_plain(messages: list[_Message]) -> np.ndarray:
    """Say of each message whether it is plain.

    A routine message comes in its turn, with the same data as its word had before. A plain one is
    routine, and so are _SPOILT_EITHER_SIDE messages on each side of it.
    """
    successors = _usual_successors([message.address for message in messages])
    is_routine = np.zeros(len(messages), bool)
    for place, (previous, message) in enumerate(itertools.pairwise(messages), 1):
        is_in_turn = successors[previous.address] == message.address and message.is_next
        # A word that is heard for the first time may be a change, and have had a rapid scan.
        is_routine[place] = is_in_turn and not message.is_first and not message.changed
    padded = np.pad(is_routine, _SPOILT_EITHER_SIDE)  # what is beyond the capture is not routine
    is_plain = np.ones(len(messages), bool)
    for shift in range(2 * _SPOILT_EITHER_SIDE + 1):
        is_plain &= padded[shift : shift + len(messages)]
    return is_plain


def _usual_successors(addresses: list[int]) -> dict[int, int | None]:
    """Return the address that most often comes after each, or None if none does so twice."""
    successors: dict[int, int | None] = {}
    for (address, successor), count in Counter(itertools.pairwise(addresses)).most_common():
        successors.setdefault(address, successor if count > 1 else None)
    return successors
