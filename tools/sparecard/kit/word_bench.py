"""The bench test of an output word board, an input word board, or one of each wired together.

A *word board* has sixteen relays or sixteen inputs, and is on a cable from a card. Its bits are
numbered from 1, and here bit 0 stands for none of them. A *fault* is a sentence for the
technician, so a check that passes has none.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

from sparecard.errors import InputError
from sparecard.kit.bench import BenchTest, Check, Technician
from sparecard.kit.card import ConnectedCard

_CARD_CHECKS = 3  # the card's own first checks, which end by proving that it is on its bench plug
_BIT_NUMBERS = range(1, 17)
_NO_BIT = 0
_ALL_ON = 0xFFFF
# What may be on the cable: the number of output boards, and of input boards.
_ONE_OF_EACH = (1, 1)
_OUTPUT_BOARD_ALONE = (1, 0)
# This runs on the card, and defines:
#   find()       returns those two numbers for the boards that answer, or None if none do
#   work(value)  writes a word to the output board, and returns the input board's word
#   latcher      a timer that writes the outputs again meanwhile, so that the boards stay READY
_LOAD = """
import machine, time
from sparecard_core import ConfigError
from sparecard_pico import pins
from sparecard_pico.word_boards import WordBoards
bench.keep_fed()
time.sleep_ms(20)
def find():
    global words
    for shape in ((1, 1), (1, 0), (0, 1)):
        try:
            words = WordBoards(*shape)
            keep_ready()
            return shape
        except ConfigError:
            pass
latcher = machine.Timer(-1)
def keep_ready():
    latcher.init(period=200, callback=lambda _: words.write(), hard=False)
def work(value):
    latcher.deinit()
    for word in range(len(words.outputs)):
        words.outputs[word] = value
    words.write()
    time.sleep_ms(30)
    words.scan()
    words.scan()
    keep_ready()
    return sum(words.inputs)
"""
_LOOP_HINT = "its LED on each board shows how far it has got"
_INPUT_HINT = "look at its LED, and then at its register"
_NOT_FOUND = (
    "no chain of one output board, one input board, or those two in that order, answers. Look at"
    " the cable, at the jumper LAST BOARD, and at each board's READY LED"
)


class WithAMeter(Technician, Protocol):
    """A technician who can also try an output board's contacts with a meter."""

    def finds_closed(self, bit: int) -> bool:
        """Ask whether this bit alone has its contact closed and its LED lit.

        With bit 0, ask whether every contact is open and every LED out.
        """


def _bits_on_in(word: int) -> set[int]:
    """Return the numbers of the bits that are on in a word, where the lowest is bit 1."""
    return {bit for bit in _BIT_NUMBERS if (word >> (bit - 1)) & 1}


class WordBenchTest(BenchTest):
    """One run of the bench test of the word boards that are on a card's cable."""

    def __init__(self, card: ConnectedCard, emulated: bool, technician: WithAMeter | None) -> None:
        super().__init__(card, emulated)
        self._technician = technician  # None skips the checks that need a person
        if not card.eval("'WORD_IN' in board.PINS"):
            raise InputError(f"a {self.record.role} card has no word boards", card.name)

    def _checks(self, _: Technician | None) -> Iterator[Check]:
        """Yield the checks that prove the card safe to drive, and if they pass the boards' own."""
        card = self._card
        for _count in range(_CARD_CHECKS):
            check = Check(*card.eval("next(checks)"))
            yield check
            if check.faults:
                return
        card.exec(_LOAD)
        yield from self._board_checks(card.eval("find()"))
        card.exec("latcher.deinit()")

    def _board_checks(self, boards: tuple[int, int] | None) -> Iterator[Check]:
        """Yield the checks for the counts of output and input `boards`, or None if none answer."""
        technician = self._technician
        yield Check("word boards' chain", [] if boards else [_NOT_FOUND])
        if boards == _ONE_OF_EACH:
            yield Check("each output to its input", self._bit_faults(self._drive_bit, _LOOP_HINT))
            yield Check("all sixteen, and ENABLE", self._all_on_faults())
        elif boards == _OUTPUT_BOARD_ALONE:
            yield Check("outputs", self._output_faults(technician) if technician else None)
        elif boards:
            faults = self._bit_faults(self._close_by_hand, _INPUT_HINT) if technician else None
            yield Check("inputs", faults)

    def _drive_word(self, word: int) -> set[int]:
        """Write a word to the outputs, and return the numbers of the inputs that are then on."""
        return _bits_on_in(self._card.eval(f"work({word})"))

    def _drive_bit(self, bit: int) -> set[int]:
        """Turn one output on alone, or none for bit 0, and return the inputs that are then on."""
        word = (1 << (bit - 1)) if bit else 0
        return self._drive_word(word)

    def _close_by_hand(self, bit: int) -> set[int]:
        """Have the technician close one input, or none for bit 0, and return those that are on."""
        assert self._technician
        self._technician.closes(f"input {bit}" if bit else "")
        return self._drive_word(0)  # there is no output board, so this only reads the inputs

    def _bit_faults(self, turn_on: Callable[[int], set[int]], hint: str) -> list[str]:
        """Turn each bit on alone, and return a fault for each input that is stuck, dead or shorted.

        `turn_on` takes a bit's number, and returns the inputs that are then on. `hint` says where
        to look for a dead bit.
        """
        stuck = turn_on(_NO_BIT)
        faults = [f"bit {bit} reads on when it is off" for bit in sorted(stuck)]
        for bit in _BIT_NUMBERS:
            inputs_on = turn_on(bit)
            if bit not in inputs_on:
                faults.append(f"bit {bit} reads off when it is on: {hint}")
            for other in sorted(inputs_on - stuck - {bit}):
                faults.append(f"bit {other} comes on with bit {bit}")
        return faults

    def _all_on_faults(self) -> list[str]:
        """Put all the relays up at once, then turn ENABLE off, and return any faults.

        Every relay should read on at first, and off afterwards.
        """
        not_up = set(_BIT_NUMBERS) - self._drive_word(_ALL_ON)
        self._card.exec("pins.output('WORD_ENABLE')")  # this leaves ENABLE off
        still_up = self._drive_word(_ALL_ON)
        faults = []
        if not_up:
            faults.append(f"with all on, {len(not_up)} read off")
        if still_up:
            faults.append(f"{len(still_up)} relays stay up without ENABLE")
        return faults

    def _output_faults(self, technician: WithAMeter) -> list[str]:
        """Open every contact, then close each alone, and return the faults that a meter finds."""
        self._drive_bit(_NO_BIT)
        if not technician.finds_closed(_NO_BIT):
            return ["a contact is closed, or an LED lit, when none should be"]
        faults = []
        for bit in _BIT_NUMBERS:
            self._drive_bit(bit)
            if not technician.finds_closed(bit):
                faults.append(f"contact {bit} does not close alone, with its LED")
        return faults
