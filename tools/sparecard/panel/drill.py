"""A hidden fault on a DAM link, for the user to find; and then how the fault finder would have."""

import random
from typing import TYPE_CHECKING

from sparecard.diagnosis import report
from sparecard.diagnosis.finder import Finder
from sparecard.diagnosis.observer import observe
from sparecard.diagnosis.questions import show
from sparecard.diagnosis.suspects import suspects
from sparecard.diagnosis.trial import Result, consult, contacts_of
from sparecard.errors import InputError
from sparecard.panel.layout import Part
from sparecard.panel.timeline import ACTION
from sparecard.scenario.faults import every_fault
from sparecard.scenario.script import Script
from sparecard.sim.clock import SECOND

if TYPE_CHECKING:
    from sparecard.panel.rehearsal import Rehearsal

_TRIES = 100
_SHARE_CLOSED = 0.3


def cure_for(step: str) -> str:
    verb, *words = step.split()
    return {
        "fail": f"mend {words[0]}",
        "pull": f"insert {words[0]}",
        "power": f"power {words[0]} on",
        "cut": f"restore {words[0]}",
        "crosstalk": f"restore {words[-1]}",
        "noise": f"noise {words[0]} 0",
        "set": f"set {words[0]} off",
    }[verb]


class Drill:
    def __init__(self, rehearsal: "Rehearsal", seed: int) -> None:
        """It starts the site afresh, and runs it until the fault has had its effects."""
        assert isinstance(rehearsal.script, Script)
        site, chance = rehearsal.script.link.site, random.Random(seed)
        self.outcome: Part | None = None
        self._rehearsal, self._finder = rehearsal, Finder(site)
        self._cured = False
        self._changed: list[str] = []
        known, steps = suspects(site), list(every_fault(rehearsal.script.names))
        self.units = list(dict.fromkeys(suspect.unit for suspect in known))
        for suspect in chance.choices(known, [one.weight for one in known], k=_TRIES):
            covered = [step for step in steps if suspect.covers(step)]
            if covered and (result := self._plant(chance.choice(covered), chance)):
                self.suspect, self._result = suspect, result
                self._alarm = not rehearsal.script.link.system_ok.on
                return
        rehearsal.restart()
        raise InputError("no fault that was tried shows on this site")

    def described(self) -> Part:
        complaint = (
            "the alarm has sounded" if self._alarm else "something is not answering as it should"
        )
        return {
            "report": f"The signaller reports that {complaint}.",
            "units": [[unit.name, unit.kind] for unit in self.units],
        }

    def note(self, step: str) -> None:
        """The ordinary controls can put some faults right too."""
        verb, part, *rest = cure_for(self._result.step).split()
        self._cured |= step in (
            " ".join([verb, name, *rest]) for name in (part, part.partition(".")[0])
        )

    def change(self, number: int) -> None:
        """Put a good unit in place of that one."""
        if self.outcome or not 0 <= number < len(self.units):
            raise InputError("there is nothing of the kind to change")
        rehearsal, unit = self._rehearsal, self.units[number]
        self._changed.append(unit.name)
        rehearsal.timeline.add(ACTION, "you", f"change {unit.name}")
        if unit == self.suspect.unit:
            rehearsal.do(cure_for(self._result.step), hidden=True)
        if unit.name in rehearsal.script.names.cards:
            rehearsal.do(f"reset {unit.name}", hidden=True)

    def finish(self) -> None:
        suspect, result = self.suspect, self._result
        self.outcome = self.outcome or {
            "cured": self._cured,
            "fault": f"{suspect.unit.name} ({suspect.unit.kind}): {suspect.cause}.",
            "step": result.step,
            "changed": self._changed,
            "looks": [
                [self._finder.questions[key].text, show(result.seen[key])] for key in result.keys
            ],
            "verdict": [line for line in report.in_words(result.verdict, result.seen) if line],
        }

    def _plant(self, step: str, chance: random.Random) -> Result | None:
        """None if the LEDs do not show it."""
        rehearsal = self._rehearsal
        rehearsal.restart()
        assert isinstance(rehearsal.script, Script)
        for contact in dict.fromkeys(contacts_of(self._finder.site).values()):
            if chance.random() < _SHARE_CLOSED:
                rehearsal.do(f"set {contact} on", hidden=True)
        rehearsal.advance(6 * SECOND)
        rehearsal.do(step, hidden=True)
        result = consult(self._finder, step, observe(rehearsal.script.names))
        return None if result.verdict.looks_healthy or result.place is None else result
