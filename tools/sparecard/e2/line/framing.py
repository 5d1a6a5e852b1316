"""Finds E2 words in a logic analyser's edges, and says what they mean."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge
from sparecard.capture.framer import Framer
from sparecard.capture.logic import Change
from sparecard.capture.silences import USUAL_SILENCE
from sparecard.e2.profiles import spell_bits
from sparecard_core.e2.profile import BAD, COMMANDS, INFORMATION_BITS, PARITY_BITS, Layout, Profile

_FIELDS = {"s": "station", "d": "display", "k": "switch", "p": "pattern", "a": "alarms"}
_FIELDS |= {"r": "request", "c": "continue", "i": "immediate", "o": "device", "v": "value"}
_IDLE_BITS = 5  # of mark, that must come before the first word of a capture


class Frame(NamedTuple):
    time: float  # of its first space
    channel: str
    bits: int | None  # those after that, the first lowest. None if the capture ends among them.


def _framer(mark: int, bit_rate: float, bits: int) -> Framer:
    """Make a framer for words that have so many bits after their first space."""
    return Framer(mark, 1 + bits, bit_rate, _IDLE_BITS)


def frames_in(
    changes: Iterable[Change], marks: dict[str, int], bit_rate: float, bits: int
) -> Iterator[Frame]:
    """Give the words on several channels, in the order that they end.

    `marks` has the level of mark on each channel that is to be read. A change that has no channel
    only says that time has passed.
    """
    framers = {channel: _framer(mark, bit_rate, bits) for channel, mark in marks.items()}
    next_due = math.inf  # no word ends before this
    for time, channel, level in changes:
        if channel and channel not in framers:
            continue
        if time >= next_due:
            yield from _ended_by(time, framers)
            next_due = min(framer.due for framer in framers.values())
        if framer := framers.get(channel):
            for start, word, _, _ in framer.take([(time, level)]):
                yield Frame(start, channel, word >> 1)
            if framer.due < next_due:
                next_due = framer.due
    for channel, framer in framers.items():
        if framer.start is not None:
            yield Frame(framer.start, channel, None)


def _ended_by(time: float, framers: dict[str, Framer]) -> Iterator[Frame]:
    """Give the words in progress that have ended by this time, the earliest first."""
    for channel in sorted(framers, key=lambda channel: framers[channel].due):
        for start, word, _, _ in framers[channel].run_to(time):
            yield Frame(start, channel, word >> 1)


def longest_poll(profile: Profile) -> float:
    """Give the seconds that a poll and its reply can take, with their keying."""
    return 3 * profile.word_us / 1e6 + profile.reply_ms / 1000


def least_silence(profile: Profile) -> float:
    """Give the seconds with no word after which a network is called silent."""
    return max(USUAL_SILENCE, math.ceil(3 * longest_poll(profile)))


class WordFramer:
    """Finds the words on one live pair, whose edges come in batches. Mark is 1."""

    def __init__(self, profile: Profile) -> None:
        bits = profile.lead_bits + INFORMATION_BITS + PARITY_BITS
        self._framer = _framer(1, profile.bit_rate, bits)

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Give each word that has ended as a block, whose `byte` is all that follows its space."""
        for start, word, _, _ in self._framer.take(edges):
            yield Block(word >> 1, start)


class Word(NamedTuple):
    kind: str
    fields: dict[str, int]

    def __str__(self) -> str:
        spelt: dict[str, Callable[[int], str]] = {
            "value": "0x{:04X}".format,
            "pattern": "0x{:04X}".format,
            "alarms": lambda v: spell_bits(v, 6),
        }
        values = (f"{name} {spelt.get(name, str)(value)}" for name, value in self.fields.items())
        return f"{self.kind:16}{', '.join(values)}"


class Conversation:
    """A remote's word means nothing by itself, and is read by the command that came before it."""

    def __init__(self, profile: Profile, is_lone: bool = False) -> None:
        """`is_lone` if there is one channel, which may have both directions on it."""
        self._profile, self.is_lone = profile, is_lone
        self._second: Layout | None = None
        self._replies: list[Layout] = []
        self._asked_on = ""
        self._passing = False  # the central is passing on a callup

    def read(self, word: int, channel: str) -> Word:
        profile = self._profile
        second, self._second = self._second, None
        for place, command in enumerate(profile.commands):
            if command.fits(word):
                self._second, self._replies = self._expected(place)
                self._asked_on, self._passing = channel, False
                return self._word(command, word)
        if second:
            layout: Layout | None = second
        elif channel != self._asked_on or (self.is_lone and self._replies):
            layout = self._replies.pop(0) if self._replies else None
        else:
            layout, self._passing = profile.data if self._passing else profile.address, True
        if word == BAD or not layout or not layout.fits(word):
            return Word("unknown", {})
        return self._word(layout, word)

    def _expected(self, place: int) -> tuple[Layout | None, list[Layout]]:
        p = self._profile
        expected: list[tuple[Layout | None, list[Layout]]] = [
            (None, [p.alarms]),
            (p.which_display, [p.statuses] * 4),
            (p.which_switch, [p.acknowledgement]),
            (None, [p.address] + [p.data] * 16),
            (p.pattern, [p.address, p.data]),
        ]
        assert len(expected) == COMMANDS
        return expected[place]

    def _word(self, layout: Layout, word: int) -> Word:
        fields = {_FIELDS[letter]: layout.get(letter, word) for letter in layout.fields}
        if "station" in fields:
            fields["station"] = self._profile.station(layout, word)
        return Word(layout.name, fields)
