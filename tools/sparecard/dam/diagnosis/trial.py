"""Tries the fault finder on the simulator: plant a fault, look, answer its questions."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sparecard.dam.diagnosis import tester
from sparecard.dam.diagnosis.book_names import Bit, line_of
from sparecard.dam.diagnosis.finder import Finder, Verdict
from sparecard.dam.diagnosis.guide import REPORT, Guide, Prompt
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.looks import SWAP
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.observer import observe
from sparecard.dam.diagnosis.questions import OFF, Answer, Answers, WhichBits, show
from sparecard.dam.diagnosis.suspects import special_bits
from sparecard.dam.rack.link import Link
from sparecard.dam.site import BITS, LINES, Site
from sparecard.dam.steps.faults import every_fault
from sparecard.dam.steps.script import Script
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS


@dataclass(frozen=True)
class Result:
    step: str
    seen: Answers  # all that could be seen
    asked: int  # how much of that the dialogue asked for
    verdict: Verdict  # on those answers alone
    keys: tuple[str, ...] = ()  # of those answers, in order
    prompts: tuple[tuple[Prompt, str], ...] = ()  # of a guided search, each with its reply
    answers: Answers | None = None  # and all that it was told, the tests' results too

    @property
    def place(self) -> int | None:
        """How many units come before the true one or tie with it. None if it is not listed."""
        before = -1
        for finding in self.verdict.findings if self.verdict.one_fault_fits else ():
            before += len(finding.units)
            if any(suspect.covers(self.step) for suspect in finding.suspects):
                return before
        return None


def consult(finder: Finder, step: str, seen: Answers) -> Result:
    """Go through the dialogue lamp by lamp. The finder learns only what it asks for."""
    answers: Answers = {}
    while question := finder.next_question(answers):
        answers[question.key] = seen[question.key]
    return Result(step, seen, len(answers), finder.verdict(answers), tuple(answers))


def guided(
    chooser: Chooser,
    step: str,
    seen: Answers,
    test: Callable[[str], Answer],
    report: str | None = None,
    at: str | None = None,
) -> Result:
    """Go through the guided search, replying in words. The technician begins at the office.

    The verdict leaves out any swap, since one that cures the fault would prove any guess right.
    """
    guide, finder, said = Guide(chooser, report, at), chooser.finder, []
    while prompt := guide.prompt:
        if look := prompt.look:
            found = [
                (item, seen[item.key] if item.key in seen else test(item.key))
                for item in look.items
            ]
            odd = [
                f"{item.label} {show(answer)}" for item, answer in found if answer != item.normal
            ]
            reply = ", ".join(odd) or "all normal"
            reply = ("yes" if odd else "no") if look.effort == SWAP else reply
        else:
            reply = complaint(finder, seen) if prompt.name == REPORT else "office"
        said.append((prompt, reply))
        guide.reply(reply)
    told = {key: said for key, said in guide.answers.items() if not key.endswith(SWAPPED)}
    return Result(step, seen, guide.asked, finder.verdict(told), tuple(told), tuple(said), told)


def complaint(finder: Finder, seen: Answers) -> str:
    """What the signaller would report."""
    signs = {"alarm": "office.SYSTEM_OK", "link 1": "yoker.LINK1_OK", "link 2": "yoker.LINK2_OK"}
    if shown := [said for said, key in signs.items() if seen.get(key) == OFF]:
        return shown[0]
    for key in (key for key, one in finder.questions.items() if isinstance(one, WhichBits)):
        for place in sorted(seen[key]):
            bit = Bit(line_of(key), place)
            return f"{bit.line[:-1]} {finder.names.name(bit) or place}"
    return "nothing"


def contacts_of(site: Site, local: bool = False) -> dict[str, str]:
    """Each contact that can be worked, by the name of a bit that it feeds."""
    contacts = {}
    for mux, demux in LINES.values():
        remote = site.yoker and mux == "office.mux" and not local
        special = special_bits(site, "field.demux" if mux == "office.mux" else mux)
        for bit in (f"{card}.{bit}" for card in site.cards_on(mux) for bit in BITS):
            if bit not in special:
                contacts[f"{mux}.{bit}"] = f"{mux}.{bit}"
                contacts[f"{demux}.{bit}"] = f"{'yoker.controls' if remote else mux}.{bit}"
    return contacts


class Trial:
    """A healthy link at work, with half of its contacts closed. It is good for one fault."""

    def __init__(self, site: Site, local: bool = False, seed: int = 0) -> None:
        self._script = Script(Link(site, seed))
        self._site = site
        self._chance = random.Random(seed)
        self._contacts = contacts_of(site, local)
        self._play(["set field.LOCAL on"] * local + self._work_contacts())
        self._play(["wait 6s" if site.yoker else "wait 3s", "expect office.SYSTEM_OK on"])

    def faults(self) -> list[str]:
        return list(every_fault(self._script.names))

    def show(self, step: str) -> Answers:
        """Plant the fault, work the contacts as a signaller would, and call the technician."""
        self._chance.seed(f"{self._script.link.seed} {step}")
        self._play([f"wait {self._chance.randrange(1, 20_000)}us", step])
        _, part, *how = step.split()
        if contact := self._contacts.get(part):
            # An ordinary bit raises no alarm. It is reported once its contact is the other way.
            self._play([f"set {contact} {'off' if how == ['stuck'] else 'on'}"])
            return observe(self._script.names, 200 * MS)
        self._play(self._work_contacts())
        return observe(self._script.names)

    def search(self, chooser: Chooser, step: str) -> Result:
        """Plant the fault, and be guided to it."""
        return guided(chooser, step, self.show(step), partial(tester.test, self._script.names))

    def _play(self, steps: list[str]) -> None:
        runner = Runner(self._script.link)
        if not runner.run(self._script.parse("\n".join(steps))):
            raise RuntimeError(f"{self._site.name} is not healthy before the fault")

    def _work_contacts(self) -> list[str]:
        contacts = dict.fromkeys(self._contacts.values())
        return [f"set {name} {self._chance.choice(('on', 'off'))}" for name in contacts]
