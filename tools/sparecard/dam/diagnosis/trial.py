"""Tries the fault finder on the simulator, by planting a fault and answering its questions.

- A *step* is a line of a scenario, such as `cut controls`. A fault is planted by one.
- A *look* is the group of questions that one prompt of the guided search asks.
- A *swap* is a look in which a spare card or modem is tried.
- Answers are filed by their questions' *keys*. `seen` has all that the lamps and bits would give.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sparecard.dam.diagnosis import simulated_instruments
from sparecard.dam.diagnosis.book_names import Bit, line_of
from sparecard.dam.diagnosis.finder import Finder, Verdict
from sparecard.dam.diagnosis.guide import REPORT, Guide, Prompt
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.looks import SWAP, Look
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

# What the signaller reports, for each thing on the panel that can go off.
_ALARMS = {"office.SYSTEM_OK": "alarm", "yoker.LINK1_OK": "link 1", "yoker.LINK2_OK": "link 2"}
_MOST_DELAY_US = 20_000  # a little over one message, so that a fault can come at any point of one
_BIT_SETTLE = 200 * MS  # ample for one change to reach the far end


@dataclass(frozen=True)
class Result:
    """The record of one search for a planted fault."""

    step: str  # that planted the fault
    seen: Answers  # all that could be seen
    asked: int  # how many prompts the search put
    verdict: Verdict  # on the answers that it asked for, and no others
    keys: tuple[str, ...] = ()  # of those answers, in order
    # Only a guided search gives the last two.
    prompts: tuple[tuple[Prompt, str], ...] = ()  # each with its reply
    answers: Answers | None = None  # all that it was told, but for the results of swaps

    @property
    def place(self) -> int | None:
        """The faulty unit's rank in the verdict, from 0, counting it last of any that tie with it.

        It is None if the planted fault is not listed, or if no single fault fits.
        """
        if not self.verdict.one_fault_fits:
            return None
        units_so_far = 0
        for finding in self.verdict.findings:
            units_so_far += len(finding.units)
            if any(suspect.covers(self.step) for suspect in finding.suspects):
                return units_so_far - 1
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
    """Go through the guided search, replying in words as a technician would.

    `test` gives the answer for any key that `seen` lacks. The technician begins at the office,
    unless `at` says otherwise. The verdict leaves out any swap, since one that cures the fault
    would prove any guess right.
    """
    finder = chooser.finder
    guide = Guide(chooser, report, at)
    exchanges = []
    while prompt := guide.prompt:
        if prompt.look:
            reply = _reply_to(prompt.look, seen, test)
        elif prompt.name == REPORT:
            reply = complaint(finder, seen)
        else:
            reply = "office"
        exchanges.append((prompt, reply))
        guide.reply(reply)
    answers = {key: answer for key, answer in guide.answers.items() if not key.endswith(SWAPPED)}
    verdict = finder.verdict(answers)
    return Result(step, seen, guide.asked, verdict, tuple(answers), tuple(exchanges), answers)


def _reply_to(look: Look, seen: Answers, test: Callable[[str], Answer]) -> str:
    """Make a look, and return what a technician would type of it."""
    abnormal = []
    for item in look.items:
        answer = seen[item.key] if item.key in seen else test(item.key)
        if answer != item.normal:
            abnormal.append(f"{item.label} {show(answer)}")
    if look.effort == SWAP:  # its normal answer is that the spare cures nothing
        return "yes" if abnormal else "no"
    return ", ".join(abnormal) or "all normal"


def complaint(finder: Finder, seen: Answers) -> str:
    """Return what the signaller would report: an alarm, or else a wrong bit, or else "nothing"."""
    for key, alarm in _ALARMS.items():
        if seen.get(key) == OFF:
            return alarm
    for key, question in finder.questions.items():
        if isinstance(question, WhichBits) and seen[key]:
            bit = Bit(line_of(key), min(seen[key]))
            kind = bit.line.removesuffix("s")
            return f"{kind} {finder.names.name(bit) or bit.place}"
    return "nothing"


def contacts_of(site: Site, local: bool = False) -> dict[str, str]:
    """Return the contact that works each ordinary bit, by a name like "field.demux.2.A3".

    `local` is whether the local panel has control. If it has not, Yoker works the field's relays.
    """
    contacts = {}
    for line, (mux, demux) in LINES.items():
        is_from_yoker = line == "controls" and site.yoker and not local
        source = "yoker.controls" if is_from_yoker else mux
        field_bus = demux if line == "controls" else mux
        special = special_bits(site, field_bus)
        places = (f"{card}.{bit}" for card in site.cards_on(mux) for bit in BITS)
        for place in places:
            if place not in special:
                contacts[f"{mux}.{place}"] = f"{mux}.{place}"
                contacts[f"{demux}.{place}"] = f"{source}.{place}"
    return contacts


class Trial:
    """A healthy link at work, with about half of its contacts closed. It is good for one fault."""

    def __init__(self, site: Site, local: bool = False, seed: int = 0) -> None:
        """Start the link, with the local panel in control if `local`."""
        self._script = Script(Link(site, seed))
        self._site = site
        self._rng = random.Random(seed)
        self._contacts = contacts_of(site, local)  # by the name of a bit that each works
        change_over = ["set field.LOCAL on"] if local else []
        self._play(change_over + self._random_contact_steps())
        self._play(["wait 6s" if site.yoker else "wait 3s", "expect office.SYSTEM_OK on"])

    def faults(self) -> list[str]:
        """List a step for each single fault that can be planted on this link."""
        return list(every_fault(self._script.names))

    def show(self, step: str) -> Answers:
        """Plant a fault, work the contacts as a signaller would, and return all that is seen."""
        self._rng.seed(f"{self._script.link.seed} {step}")
        self._play([f"wait {self._rng.randrange(1, _MOST_DELAY_US)}us", step])
        _, part, *how = step.split()
        if contact := self._contacts.get(part):
            # An ordinary bit raises no alarm. It is reported once its contact is the other way.
            state = "off" if how == ["stuck"] else "on"
            self._play([f"set {contact} {state}"])
            return observe(self._script.names, _BIT_SETTLE)
        self._play(self._random_contact_steps())
        return observe(self._script.names)

    def search(self, chooser: Chooser, step: str) -> Result:
        """Plant a fault, and go through the guided search for it."""
        return guided(
            chooser, step, self.show(step), partial(simulated_instruments.test, self._script.names)
        )

    def _play(self, steps: list[str]) -> None:
        """Run some steps, and raise RuntimeError if an `expect` among them fails."""
        runner = Runner(self._script.link)
        if not runner.run(self._script.parse("\n".join(steps))):
            raise RuntimeError(f"{self._site.name} is not healthy before the fault")

    def _random_contact_steps(self) -> list[str]:
        """List steps that open or close each contact at random."""
        contacts = dict.fromkeys(self._contacts.values())
        return [f"set {name} {self._rng.choice(('on', 'off'))}" for name in contacts]
