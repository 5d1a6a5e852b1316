"""Finds E2 words in a logic analyser's edges, and says what they mean."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge
from sparecard.capture.logic import Change
from sparecard.capture.silences import USUAL_SILENCE
from sparecard.e2.profiles import spell_bits
from sparecard_core.e2.profile import BAD, COMMANDS, INFORMATION_BITS, PARITY_BITS, Layout, Profile

_FIELDS = {"s": "station", "d": "display", "k": "switch", "p": "pattern", "a": "alarms"}
_FIELDS |= {"r": "request", "c": "continue", "i": "immediate", "o": "device", "v": "value"}


class Frame(NamedTuple):
    time: float  # of its first space
    channel: str
    bits: int | None  # those after that, the first lowest. None if the capture ends among them.


class _Framer:
    """As a card's receiver does, but it waits for five bits of mark before its first word."""

    def __init__(self, channel: str, bit_time: float, bits: int) -> None:
        self.start: float | None = None
        self._channel, self._bit_time, self._bits = channel, bit_time, bits
        self._at_mark, self._in_step = False, False
        self._frame = 0
        self._mark_from = math.inf

    def due(self) -> float:
        return math.inf if self.start is None else self.start + (self._bits + 0.5) * self._bit_time

    def take(self, whole: bool = True) -> Frame:
        assert self.start is not None
        frame = Frame(
            self.start, self._channel, self._frame >> 1 & (1 << self._bits) - 1 if whole else None
        )
        self.start = None
        return frame

    def edge(self, time: float, at_mark: bool) -> None:
        if at_mark == self._at_mark:
            return
        if self.start is not None:
            to_come = -1 << round((time - self.start) / self._bit_time)
            self._frame = self._frame | to_come if at_mark else self._frame & ~to_come
            self.start = None if self._frame & 1 else self.start  # too short a space is no start
        elif not at_mark:
            # A run of marks inside a word can mislead it, until the line next idles.
            self._in_step |= time - self._mark_from > 5 * self._bit_time
            self.start, self._frame = time if self._in_step else None, 0
        self._at_mark, self._mark_from = at_mark, time


def frames_in(
    changes: Iterable[Change], marks: dict[str, int], bit_rate: float, bits: int
) -> Iterator[Frame]:
    """`marks` has the level of mark on each channel that is to be read."""
    framers = {channel: _Framer(channel, 1 / bit_rate, bits) for channel in marks}
    for time, channel, level in changes:
        if channel in framers or not channel:
            for framer in sorted(framers.values(), key=_Framer.due):
                if framer.due() <= time:
                    yield framer.take()
        if channel in framers:
            framers[channel].edge(time, level == marks[channel])
    yield from (framer.take(False) for framer in framers.values() if framer.start is not None)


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
        self._framer = _Framer("", 1 / profile.bit_rate, bits)

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Give each word that has ended as a block, whose `byte` is all that follows its space."""
        for time, level in edges:
            if self._framer.due() <= time:
                frame = self._framer.take()
                assert frame.bits is not None
                yield Block(frame.bits, frame.time)
            self._framer.edge(time, level == 1)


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
