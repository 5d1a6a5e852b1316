"""The steps that work a far end. Each is read and checked before anything is transmitted.

A *far end* is an imitation of the mux bus that sends on a line. A *step* is a line of text such as
`set 0.A3 on`; docs/tester.md lists them. Each `_read_` method checks the words of one kind of step,
and returns the action that will carry it out.
"""

import math
import re
from collections.abc import Sequence
from functools import partial

from sparecard.dam.book import Book
from sparecard.dam.send.sender import FarEndSender
from sparecard.dam.send.through_tester import TesterSender
from sparecard.dam.site import BITS, LINES
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.scenario.steps import Step, StepReader, Wait
from sparecard.scenario.words import StepWords, show_time
from sparecard.sim.clock import SECOND, US, Action
from sparecard_core.dam import far_end
from sparecard_core.dam.blocks import MESSAGE_US
from sparecard_core.tester_orders import LONGEST_GAP_US

# The ways to spoil a block, by the word for each in a step.
_SPOILINGS = {
    "parity": far_end.WRONG_PARITY,
    "framing": far_end.NO_STOP_BIT,
    "break": far_end.ALL_SPACE,
    "lost": far_end.LEFT_OUT,
}
_MOST_SPOILT = 1_000_000  # blocks, for one step
# The most messages' time that each spoilt block takes, with its break and the idle blocks between.
_MESSAGES_PER_SPOILT_BLOCK = 3
_SPARE_MESSAGES = 8  # beyond a scan, for a sender that has only just begun


class FarEndSteps(StepReader):
    """The steps for one line of a site. They act on the sender that is given to `begin`."""

    def __init__(self, line: str, cards: Sequence[int], book: Book, has_tester: bool) -> None:
        super().__init__()
        self._line = line  # "controls" or "indications"
        self._has_tester = has_tester  # a serial adapter cannot spoil a block or time a gap
        self._inputs = dict.fromkeys(cards, 0)  # each card's contacts, by its identity
        self._sender: FarEndSender | None = None  # None until `begin`
        self._time_limit = math.inf  # the seconds for which it may send
        self._gap_us = 0  # between each address and its data
        # The sender's `elapsed` by which each spoiling will be over. The key is the way, and
        # whether it is addresses that are spoilt.
        self._spoiling_until: dict[tuple[int, bool], float] = {}
        self._bits = _bits_by_name(line, cards, book)
        # The book's names on this line, and in lower case those on the other, for hints.
        self._names = [entry.name for entry in book.entries if entry.line == line]
        self._other_names = {entry.name.lower() for entry in book.entries if entry.line != line}
        self._verbs |= {
            "set": ("set BIT on|off", self._read_set),
            "pull": ("pull CARD", partial(self._read_fit, fitted=False)),
            "insert": ("insert CARD", partial(self._read_fit, fitted=True)),
            "spoil": (f"spoil address|data {'|'.join(_SPOILINGS)} [COUNT]", self._read_spoil),
            "gap": ("gap DURATION|off", self._read_gap),
        }

    @property
    def is_over(self) -> bool:
        """True once the sender has had all the time that it was given."""
        assert self._sender
        return self._sender.elapsed >= self._time_limit

    @property
    def _message_seconds(self) -> float:
        """The time that one message takes, with any gap in it."""
        return (MESSAGE_US + self._gap_us) / 1e6

    def finish(self, scans: int) -> None:
        """Send for long enough to spoil all that was asked, and then for `scans` scans."""
        assert self._sender
        now = self._sender.elapsed
        # A block is spoilt in only one way, so the spoilings take turns and their times add up.
        self.wait(sum(max(0, until - now) for until in self._spoiling_until.values()))
        messages_per_scan = 2 * len(self._inputs) + _SPARE_MESSAGES
        self.wait(scans * messages_per_scan * self._message_seconds)

    def begin(self, sender: FarEndSender, seconds: float = math.inf) -> None:
        """Fit the site's cards to a sender, with every contact open, and limit its time."""
        self._sender = sender
        self._time_limit = seconds
        for identity in self._inputs:
            sender.fit(identity, True)

    def play(self, step: Step) -> None:
        """Carry out one step. Only a `wait` takes any time."""
        if isinstance(step.deed, Wait):
            self.wait(step.deed.duration / SECOND)
        else:
            assert callable(step.deed)
            step.deed()

    def wait(self, seconds: float) -> None:
        """Go on sending for this long, or until the time limit if that comes first."""
        assert self._sender
        seconds = min(seconds, self._time_limit - self._sender.elapsed)
        if seconds > 0:
            self._sender.run_for(seconds)

    def _read_set(self, words: StepWords) -> Action:
        name = words.take("the bit")
        if name.lower() not in self._bits:
            raise InputError(f"{quoted(name)} is not a bit of the {self._line}{self._hint(name)}")
        identity, index = self._bits[name.lower()]
        return partial(self._set, identity, index, words.state())

    def _hint(self, name: str) -> str:
        """Return the advice that ends the error for a name that is no bit of this line."""
        if name.lower() in self._other_names:
            return "; it is on the other line, which --line chooses"
        first_card = next(iter(self._inputs))
        example = f"; write a name from the book, or a place like {first_card}.A3"
        looks_like_a_place = re.search(r"[0-9]\.[ab][0-6]$", name.lower())
        if looks_like_a_place:
            return f"{example}. {self._cards_sent()}"
        return did_you_mean(name, self._names) or example

    def _cards_sent(self) -> str:
        """Return a sentence for an error, which lists the cards."""
        return f"The cards that are sent are {', '.join(map(str, self._inputs))}"

    def _set(self, identity: int, index: int, closed: bool) -> None:
        """Close or open one contact of a card, given its index in BITS."""
        assert self._sender
        if closed:
            self._inputs[identity] |= 1 << index
        else:
            self._inputs[identity] &= ~(1 << index)
        self._sender.set_inputs(identity, self._inputs[identity])

    def _read_fit(self, words: StepWords, fitted: bool) -> Action:
        """Read the card of an `insert` step if `fitted`, or else of a `pull` step."""
        name = words.take("the card")
        mux, _ = LINES[self._line]
        number = name.lower().removeprefix(f"{mux}.")
        if number not in map(str, self._inputs):
            cause = f"{quoted(name)} is not a card of the {self._line}"
            raise InputError(f"{cause}. {self._cards_sent()}")
        return partial(self._fit, int(number), fitted)

    def _fit(self, identity: int, fitted: bool) -> None:
        assert self._sender
        self._sender.fit(identity, fitted)

    def _read_spoil(self, words: StepWords) -> Action:
        self._need_a_tester("spoil a block")
        addresses = words.one_of(("address", "data")) == "address"
        how = _SPOILINGS[words.one_of(_SPOILINGS)]
        count = words.number("count", 0, _MOST_SPOILT) if words else 1
        return partial(self._spoil, how, addresses, count)

    def _spoil(self, how: int, addresses: bool, count: int) -> None:
        """Have the tester spoil some blocks, and note for `finish` how long that can take."""
        tester = self._tester()
        tester.spoil(how, addresses, count)
        longest = _MESSAGES_PER_SPOILT_BLOCK * count * self._message_seconds
        self._spoiling_until[how, addresses] = tester.elapsed + longest

    def _read_gap(self, words: StepWords) -> Action:
        self._need_a_tester("time a gap")
        gap = 0 if words.accept("off") else words.duration()
        if gap > LONGEST_GAP_US * US:
            raise InputError(f"the gap can be at most {show_time(LONGEST_GAP_US * US)}")
        return partial(self._set_gap, gap // US)

    def _set_gap(self, microseconds: int) -> None:
        self._gap_us = microseconds
        self._tester().set_gap(microseconds)

    def _need_a_tester(self, task: str) -> None:
        if not self._has_tester:
            raise InputError(f"a serial adapter cannot {task}; this step needs a tester")

    def _tester(self) -> TesterSender:
        assert isinstance(self._sender, TesterSender)
        return self._sender


def _bits_by_name(line: str, cards: Sequence[int], book: Book) -> dict[str, tuple[int, int]]:
    """Return each bit's card and index in BITS, by each name that a scenario takes, lower-cased."""
    bus, _ = LINES[line]
    station = bus.partition(".")[0]
    bits = {}
    for entry in book.entries:
        if entry.line == line and entry.card in cards:
            for name in (entry.name, f"{station}.{entry.name}"):
                bits[name.lower()] = entry.card, BITS.index(entry.bit)
    for card in cards:  # these come last, so that no name in the book can hide a bit's place
        for index, bit in enumerate(BITS):
            for name in (f"{card}.{bit}", f"{bus}.{card}.{bit}"):
                bits[name.lower()] = card, index
    return bits
