"""A hidden fault on a DAM link, for the user to find; and then how the fault finder would have."""

import random
from collections.abc import Callable, Iterator

from sparecard.dam.diagnosis import report, tester
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.observer import observe
from sparecard.dam.diagnosis.questions import OFF, ON, Answer
from sparecard.dam.diagnosis.suspects import ReplaceableUnit, suspects
from sparecard.dam.diagnosis.trial import complaint, contacts_of, guided
from sparecard.dam.steps.faults import every_fault
from sparecard.dam.steps.names import DamNames
from sparecard.errors import InputError
from sparecard.panel.layout import Part
from sparecard.panel.recorded_run import Run
from sparecard.panel.timeline import ACTION
from sparecard.sim.clock import SECOND

_TRIES = 30
_SHARE_CLOSED = 0.3
_COMPLAINTS = {"alarm": "the alarm has sounded", "nothing": "something is not as it should be"}
_SUPPLY = "a power supply"


class Drill:
    def __init__(self, power_up: Callable[[], Run], seed: int) -> None:
        """Its `site` has run until the fault has had its effects."""
        self.outcome: Part | None = None
        self._changed: list[str] = []
        self._is_mended = False
        chance = random.Random(seed)
        self._start(power_up(), chance)
        finder = self._finder = Finder(self._names.link.site, self._names.book)
        chooser = Chooser(finder)
        known, steps = suspects(finder.site), list(every_fault(self._names))
        self.units = list(dict.fromkeys(suspect.unit for suspect in known))
        for self.suspect in chance.choices(known, [one.weight for one in known], k=_TRIES):
            if not (covered := [step for step in steps if self.suspect.covers(step)]):
                continue
            step = self.site.do(chance.choice(covered), hidden=True)
            self._result = guided(chooser, step, observe(self._names), self._test)
            if self._result.place is not None and not self._result.verdict.looks_healthy:
                self.site.timeline.clear()  # or it would show what moved first
                return
            self._start(power_up(), chance)
        raise InputError("no fault that was tried shows on this site")

    def _test(self, key: str) -> Answer:
        """A swap would mend the fault, so it is only imagined."""
        if key.endswith(SWAPPED):
            return ON if self.suspect.cured_by(key.removesuffix(SWAPPED)) else OFF
        return tester.test(self._names, key)

    def described(self) -> Part:
        said = complaint(self._finder, self._result.seen)
        trouble = _COMPLAINTS.get(said, f"{said} has failed")
        seen = self._result.seen
        if seen.get("field.LOCAL") == OFF and seen["office.mux.inputs"]:
            trouble += " on the local panel"
        return {
            "report": f"The signaller reports that {trouble}.",
            "units": [[unit.name, unit.kind] for unit in self.units],
            "cards": {unit.name: n for n, unit in enumerate(self.units) if unit.kind != _SUPPLY},
        }

    def change(self, number: int) -> None:
        """Put a good unit in place of that one."""
        if self.outcome or not 0 <= number < len(self.units):
            raise InputError("there is nothing of the kind to change")
        unit = self.units[number]
        self._changed.append(f"{unit.name} ({unit.kind})")
        self.site.timeline.add(ACTION, "you", f"change {self._changed[-1]}")
        for step in self._replacing(unit):
            self.site.do(step)

    def finish(self) -> None:
        suspect, result, left = self.suspect, self._result, list(self._left_wrong())
        verdict = report.in_words(result.verdict, result.answers or {}, self._finder.names)
        self.outcome = self.outcome or {
            "cured": not left,
            "left": left,
            "fault": f"{suspect.unit.name} ({suspect.unit.kind}): {suspect.cause}.",
            "step": result.step,
            "changed": self._changed,
            "looks": [[p.title.removesuffix(" In health:"), reply] for p, reply in result.prompts],
            "verdict": [line for line in verdict if line],
        }

    def _start(self, site: Run, chance: random.Random) -> None:
        assert isinstance(site.script.names, DamNames)
        self.site, self._names = site, site.script.names
        link = self._names.link
        for contact in dict.fromkeys(contacts_of(link.site).values()):
            if chance.random() < _SHARE_CLOSED:
                site.do(f"set {contact} on", hidden=True)
        site.advance(6 * SECOND)
        if not (
            link.system_ok.on and all(s.scan_ok.on for bus in link.words.values() for s in bus)
        ):
            raise InputError("this site is not healthy to begin with; see `sparecard check`")

    def _replacing(self, unit: ReplaceableUnit) -> Iterator[str]:
        names, culprit = self._names, self.suspect.unit
        verb, part, *_ = self._result.step.split()
        if unit.kind == _SUPPLY:
            yield f"power {unit.name} on"
            return
        # The control card drives its bus, and is the first thing to change for a stuck line.
        if unit == culprit or unit.name == f"{culprit.name}.control":
            self._is_mended = True
            yield from {"fail": [f"mend {part}"], "set": [f"set {part} off"]}.get(verb, [])
        for name, line in names.link.lines.items() if unit.name in names.links else ():
            if line in names.links[unit.name]:
                yield from (f"restore {name}", f"noise {name} 0")
        if unit.name in names.cards:
            yield from (f"pull {unit.name}", f"insert {unit.name}")

    def _left_wrong(self) -> Iterator[str]:
        """Whether it was planted or is the user's own doing."""
        link = self._names.link
        if self._result.step.startswith("fail ") and not self._is_mended:
            yield f"{self.suspect.unit.name} is still faulty"
        yield from (
            f"{name} is not sound" for name, line in link.lines.items() if not line.is_sound()
        )
        yield from (f"{place.name} is out" for place in link.places() if not place.fitted.on)
        yield from (
            f"the {name} supply is off" for name, wire in link.supplies.items() if not wire.on
        )
        switches = link.routeing.slot.switches if link.routeing else {}
        yield from (f"the {name} switch is on" for name, wire in switches.items() if wire.on)
