"""The scenarios of a DAM link, whose parts can be made to fail."""

from functools import cached_property

from sparecard.dam.book import Book
from sparecard.dam.rack.link import Link
from sparecard.dam.steps import faults
from sparecard.dam.steps.names import DamNames, Directory
from sparecard.scenario.steps import FORMAT, LIMIT, Expect, Language, Step, StepBody, Wait
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import Action

# All but `Script` are kept here for programs that import them from this module.
__all__ = ["FORMAT", "LIMIT", "Deed", "Expect", "Script", "Step", "Wait"]
Deed = StepBody


class Script(Language):
    """The scenario language of one link: the steps that every system has, and `fail` and `mend`."""

    link: Link
    names: DamNames

    def __init__(self, link: Link, book: Book | None = None) -> None:
        super().__init__(link, DamNames(link, book))
        self._verbs |= {
            "fail": ("fail PART HOW", self._fail),
            "mend": ("mend PART", self._mend),
        }

    @cached_property
    def _parts(self) -> Directory[faults.FailablePart]:
        """The parts that can fail, which are listed only once a step needs them."""
        return faults.parts(self.link)

    def _fail(self, words: StepWords) -> Action:
        """Read the rest of a `fail` step, and return the action that plants its fault."""
        failures = self._parts[words.take("the part")].failures
        read_failure = failures[words.one_of(failures)]
        return read_failure(words)

    def _mend(self, words: StepWords) -> Action:
        """Read the rest of a `mend` step, and return the action that clears the part's faults."""
        return self._parts[words.take("the part")].mend
