"""The scenarios of a DAM link, whose parts can be made to fail."""

from functools import cached_property

from sparecard.dam.book import Book
from sparecard.dam.rack.link import Link
from sparecard.dam.steps import faults
from sparecard.dam.steps.names import DamNames, Directory
from sparecard.scenario.steps import FORMAT, LIMIT, Deed, Expect, Language, Step, Wait
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import Action

__all__ = ["FORMAT", "LIMIT", "Deed", "Expect", "Script", "Step", "Wait"]


class Script(Language):
    link: Link
    names: DamNames

    def __init__(self, link: Link, book: Book | None = None) -> None:
        super().__init__(link, DamNames(link, book))
        self._verbs |= {
            "fail": ("fail PART HOW", self._fail),
            "mend": ("mend PART", lambda words: self._parts[words.take("the part")].mend),
        }

    @cached_property
    def _parts(self) -> Directory[faults.FailablePart]:
        return faults.parts(self.link)

    def _fail(self, words: StepWords) -> Action:
        failures = self._parts[words.take("the part")].failures
        return failures[words.one_of(failures)](words)
