"""The bench test of an output word board, an input word board, or one of each wired together."""

from collections.abc import Callable, Iterator
from typing import Protocol

from sparecard.errors import InputError
from sparecard.kit.bench import BenchTest, Check, Technician
from sparecard.kit.card import ConnectedCard

_CARRIERS_CHECKS = 3  # which end with the proof that it is on its bench plug
_BITS = range(1, 17)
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
_IN_A_LOOP = "its LED on each board shows how far it has got"
_NOT_FOUND = (
    "no chain of one output board, one input board, or those two in that order, answers. Look at"
    " the cable, at the jumper LAST BOARD, and at each board's READY LED"
)


class WithAMeter(Technician, Protocol):
    def finds_closed(self, bit: int) -> bool:
        """Whether that contact alone is closed, and its LED alone lit. With 0, whether none is."""


def _named(word: int) -> set[int]:
    return {bit for bit in _BITS if word >> bit - 1 & 1}


class WordBenchTest(BenchTest):
    def __init__(self, card: ConnectedCard, emulated: bool, technician: WithAMeter | None) -> None:
        super().__init__(card, emulated)
        self._technician = technician
        if not card.eval("'WORD_IN' in board.PINS"):
            raise InputError(f"a {self.record.role} card has no word boards", card.name)

    def _checks(self, _: Technician | None) -> Iterator[Check]:
        card = self._card
        for _count in range(_CARRIERS_CHECKS):
            yield (check := Check(*card.eval("next(checks)")))
            if check.faults:
                return
        card.exec(_LOAD)
        yield from self._of_boards(card.eval("find()"))
        card.exec("latcher.deinit()")

    def _of_boards(self, shape: tuple[int, int] | None) -> Iterator[Check]:
        technician = self._technician
        yield Check("word boards' chain", [] if shape else [_NOT_FOUND])
        if shape == (1, 1):
            yield Check("each output to its input", self._bit_by_bit(self._looped, _IN_A_LOOP))
            yield Check("all sixteen, and ENABLE", self._all_at_once())
        elif shape == (1, 0):
            yield Check("outputs", self._outputs(technician) if technician else None)
        elif shape:
            cure = "look at its LED, and then at its register"
            yield Check("inputs", self._bit_by_bit(self._by_hand, cure) if technician else None)

    def _work(self, word: int) -> set[int]:
        return _named(self._card.eval(f"work({word})"))

    def _looped(self, bit: int) -> set[int]:
        return self._work(1 << bit >> 1)

    def _by_hand(self, bit: int) -> set[int]:
        assert self._technician
        self._technician.closes(f"input {bit}" if bit else "")
        return self._work(0)

    def _bit_by_bit(self, close: Callable[[int], set[int]], cure: str) -> list[str]:
        stuck = close(0)
        faults = [f"bit {bit} reads on when it is off" for bit in sorted(stuck)]
        for bit in _BITS:
            found = close(bit)
            faults += [f"bit {bit} reads off when it is on: {cure}"] * (bit not in found)
            faults += [
                f"bit {other} comes on with bit {bit}" for other in sorted(found - stuck - {bit})
            ]
        return faults

    def _all_at_once(self) -> list[str]:
        lacking = set(_BITS) - self._work(0xFFFF)
        self._card.exec("pins.output('WORD_ENABLE')")
        staying = self._work(0xFFFF)
        faults = [f"with all on, {len(lacking)} read off"] * bool(lacking)
        return faults + [f"{len(staying)} relays stay up without ENABLE"] * bool(staying)

    def _outputs(self, technician: WithAMeter) -> list[str]:
        faults = []
        for bit in (0, *_BITS):
            self._looped(bit)
            if not technician.finds_closed(bit):
                if not bit:
                    return ["a contact is closed, or an LED lit, when none should be"]
                faults.append(f"contact {bit} does not close alone, with its LED")
        return faults
