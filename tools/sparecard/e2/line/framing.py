"""Finds E2 words in a logic analyser's edges, and says what they mean.

- *Mark* is the level of an idle line, and is a 1. *Space* is the other level, and is a 0.
- A *frame* is a word as it is heard, from its first space to its last parity bit. A `Framer` gives
  that space as the lowest bit, and it is shifted away here.
- A *layout* says what the 17 information bits are in one kind of word. The *profile* has them all.
- A *command* is a word with which the central begins an operation.
- A *callup* is a message from one remote to another, which the central takes in and passes on.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge
from sparecard.capture.framer import Framer
from sparecard.capture.logic import Change
from sparecard.capture.silences import USUAL_SILENCE
from sparecard.e2.profiles import spell_bits
from sparecard_core.e2.port import TRANSFER_WORDS
from sparecard_core.e2.profile import BAD, INFORMATION_BITS, PARITY_BITS, Layout, Profile

# The name of each field, by its letter in a layout.
_FIELDS = {
    "s": "station",
    "d": "display",
    "k": "switch",
    "p": "pattern",
    "a": "alarms",
    "r": "request",
    "c": "continue",
    "i": "immediate",
    "o": "device",
    "v": "value",
}
_IDLE_BITS = 5  # of mark, that must come before the first word of a capture
_ALARM_GROUPS = 6
_DISPLAY_WORDS = 4  # in the reply to a status display


class Frame(NamedTuple):
    """One word as it was heard, before its parity is checked."""

    time: float  # of its first space, in seconds
    channel: str
    bits: int | None  # those after that space, the first lowest; None if the capture ends in them


def _framer(mark: int, bit_rate: float, bits: int) -> Framer:
    """Make a framer for words that have `bits` bits after their first space."""
    return Framer(mark, 1 + bits, bit_rate, _IDLE_BITS)


def frames_in(
    changes: Iterable[Change], marks: dict[str, int], bit_rate: float, bits: int
) -> Iterator[Frame]:
    """Yield the words on several channels, in the order that they end.

    `marks` has the level of mark on each channel that is to be read, and `bits` is how many follow
    a word's first space. A change that has no channel only says that time has passed.
    """
    framers = {channel: _framer(mark, bit_rate, bits) for channel, mark in marks.items()}
    next_due = math.inf  # no word ends before this
    # This runs for every edge of a capture, so the other channels wait until a word is due.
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
        if framer.start is not None:  # the capture has ended in a word
            yield Frame(framer.start, channel, None)


def _ended_by(time: float, framers: dict[str, Framer]) -> Iterator[Frame]:
    """Yield the words in progress that have ended by `time`, the earliest first."""
    for channel in sorted(framers, key=lambda channel: framers[channel].due):
        for start, word, _, _ in framers[channel].run_to(time):
            yield Frame(start, channel, word >> 1)


def longest_poll(profile: Profile) -> float:
    """Return the seconds that a poll and its reply can take, with their keying."""
    return 3 * profile.word_us / 1e6 + profile.reply_ms / 1000


def least_silence(profile: Profile) -> float:
    """Return the seconds with no word after which a network is called silent."""
    return max(USUAL_SILENCE, math.ceil(3 * longest_poll(profile)))


class WordFramer:
    """A finder of the words on one live pair of wires, whose edges come in batches. Mark is 1."""

    def __init__(self, profile: Profile) -> None:
        bits = profile.lead_bits + INFORMATION_BITS + PARITY_BITS
        self._framer = _framer(mark=1, bit_rate=profile.bit_rate, bits=bits)

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Yield each word that has ended, as a block whose `byte` is all after its first space."""
        for start, word, _, _ in self._framer.take(edges):
            yield Block(word >> 1, start)


class Word(NamedTuple):
    """What one word means."""

    kind: str  # the name of its layout, or "unknown"
    fields: dict[str, int]  # by name

    def __str__(self) -> str:
        """Spell the word for a listing, with its kind padded to make a column."""
        spellers: dict[str, Callable[[int], str]] = {
            "value": "0x{:04X}".format,
            "pattern": "0x{:04X}".format,
            "alarms": lambda alarms: spell_bits(alarms, _ALARM_GROUPS),
        }
        fields = (f"{name} {spellers.get(name, str)(value)}" for name, value in self.fields.items())
        return f"{self.kind:16}{', '.join(fields)}"

    def in_brief(self) -> str:
        """Spell the word with no padding, for a line of a log."""
        return " ".join(str(self).split())


class Conversation:
    """The words of one network, each read in the light of the command that came before it.

    Only a command can be told by its own bits. Any other word is read by the first row that holds:

        when                                        the word is
        the last word was a command of two words    that command's second word
        it comes from the remotes' side             the next of the replies that are expected
        no callup is being passed on                the address word of one that now is
        a callup is being passed on                 one of its data words

    A command starts afresh, with no callup and with its own replies expected.
    """

    def __init__(self, profile: Profile, is_lone: bool = False) -> None:
        self._profile = profile
        self.is_lone = is_lone  # there is one channel, which may have both directions on it
        self._second_word: Layout | None = None  # of the command just heard, if it has one
        self._replies: list[Layout] = []  # those still expected, the next first
        self._command_channel = ""  # where the last command was heard, and so the central's side
        self._is_passing_on = False  # the central has sent a callup's address word

    def read(self, word: int, channel: str) -> Word:
        """Return the meaning of the next word, given its information bits or BAD."""
        second_word = self._second_word
        self._second_word = None
        for command in self._profile.commands:
            if command.fits(word):
                self._second_word, self._replies = self._what_follows(command)
                self._command_channel = channel
                self._is_passing_on = False
                return self._meaning(command, word)
        # On a lone channel, a word is taken for a remote's while any reply is expected.
        is_from_a_remote = channel != self._command_channel or (self.is_lone and self._replies)
        layout: Layout | None
        if second_word:
            layout = second_word
        elif is_from_a_remote:
            layout = self._replies.pop(0) if self._replies else None
        elif not self._is_passing_on:
            layout = self._profile.address
            self._is_passing_on = True
        else:
            layout = self._profile.data
        if word == BAD or not layout or not layout.fits(word):
            return Word("unknown", {})
        return self._meaning(layout, word)

    def _what_follows(self, command: Layout) -> tuple[Layout | None, list[Layout]]:
        """Return the layout of a command's second word or None, and those of its longest reply."""
        profile = self._profile
        if command is profile.poll:
            return None, [profile.alarms]
        if command is profile.display:
            return profile.which_display, [profile.statuses] * _DISPLAY_WORDS
        if command is profile.switch:
            return profile.which_switch, [profile.acknowledgement]
        if command is profile.transmit:
            return None, [profile.address] + [profile.data] * TRANSFER_WORDS
        assert command is profile.turnaround
        return profile.pattern, [profile.address, profile.data]

    def _meaning(self, layout: Layout, word: int) -> Word:
        """Pick a word's fields out by its layout, with any address as a station's number."""
        fields = {_FIELDS[letter]: layout.get(letter, word) for letter in layout.fields}
        if "station" in fields:
            fields["station"] = self._profile.station(layout, word)
        return Word(layout.name, fields)
