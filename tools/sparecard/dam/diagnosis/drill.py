"""The panel's drill, which hides a fault on a simulated link for the user to find.

- A *suspect* is one fault that the fault finder knows, and its *unit* is what to change for it.
- A *step* is a line of a scenario, such as `cut controls`. The fault is planted by one.
- A `Part` is a piece of the JSON that is sent to the page.

The fault finder searches for the fault first. That proves that the fault shows, and gives the user
a worked answer at the end.
"""

import random
from collections.abc import Callable, Iterator

from sparecard.dam.diagnosis import report, simulated_instruments
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.observer import observe
from sparecard.dam.diagnosis.questions import OFF, ON, Answer
from sparecard.dam.diagnosis.suspects import ReplaceableUnit, Suspect, suspects
from sparecard.dam.diagnosis.trial import Result, complaint, contacts_of, guided
from sparecard.dam.steps.faults import every_fault
from sparecard.dam.steps.names import DamNames
from sparecard.errors import InputError
from sparecard.panel.layout import Part
from sparecard.panel.recorded_run import Run
from sparecard.panel.timeline import ACTION
from sparecard.sim.clock import SECOND

_MOST_TRIES = 30  # how many suspects are drawn, in the hope of one that can be planted and shows
_SHARE_CLOSED = 0.3  # of the contacts, before the fault is planted
_START_UP = 6 * SECOND  # by when a sound site shows as healthy
_COMPLAINTS = {"alarm": "the alarm has sounded", "nothing": "something is not as it should be"}
_SUPPLY = "a power supply"  # the `kind` of such a unit


class Drill:
    """One hidden fault. The user calls `change` for each unit that they try, and then `finish`."""

    site: Run  # the simulation, which has run until the fault has had its effects
    suspect: Suspect  # the fault that was planted
    _names: DamNames  # the names of the parts of `site`
    _result: Result  # the fault finder's own search for the fault

    def __init__(self, power_up: Callable[[], Run], seed: int) -> None:
        """Plant a fault that shows. `power_up` must give a fresh simulation at each call."""
        self.outcome: Part | None = None  # None until `finish`
        self._changed: list[str] = []  # the units that the user has changed, in words
        self._culprit_changed = False  # the faulty unit is among them
        rng = random.Random(seed)
        self._start(power_up(), rng)
        self._finder = Finder(self._names.link.site, self._names.book)
        known = suspects(self._finder.site)
        self.units = list(dict.fromkeys(suspect.unit for suspect in known))  # all there are to try
        self._plant(known, power_up, rng)

    def described(self) -> Part:
        """Return what the page shows at the start: the report, and the units to choose from."""
        seen = self._result.seen
        reported = complaint(self._finder, seen)
        trouble = _COMPLAINTS.get(reported, f"{reported} has failed")
        if seen.get("field.LOCAL") == OFF and seen["office.mux.inputs"]:
            trouble += " on the local panel"  # which is not in control, and so is easily missed
        return {
            "report": f"The signaller reports that {trouble}.",
            "units": [[unit.name, unit.kind] for unit in self.units],
            "cards": {
                unit.name: number for number, unit in enumerate(self.units) if unit.kind != _SUPPLY
            },
        }

    def change(self, number: int) -> None:
        """Put a good unit in place of the one with this index in `units`."""
        if self.outcome or not 0 <= number < len(self.units):
            raise InputError("there is nothing of the kind to change")
        unit = self.units[number]
        description = f"{unit.name} ({unit.kind})"
        self._changed.append(description)
        self.site.timeline.add(ACTION, "you", f"change {description}")
        if self._is_culprit(unit):
            self._culprit_changed = True
        for step in self._steps_to_replace(unit):
            self.site.do(step)

    def finish(self) -> None:
        """End the drill, and set `outcome` to how the user did and how the fault finder did."""
        if self.outcome:
            return
        unit = self.suspect.unit
        result = self._result
        left = list(self._faults_left())
        verdict = report.in_words(result.verdict, result.answers or {}, self._finder.names)
        self.outcome = {
            "cured": not left,
            "left": left,
            "fault": f"{unit.name} ({unit.kind}): {self.suspect.cause}.",
            "step": result.step,
            "changed": self._changed,
            "looks": [
                [prompt.title.removesuffix(" In health:"), reply]
                for prompt, reply in result.prompts
            ],
            "verdict": [line for line in verdict if line],
        }

    def _start(self, site: Run, rng: random.Random) -> None:
        """Take a fresh simulation, close some of its contacts, and run it until it is healthy."""
        assert isinstance(site.script.names, DamNames)
        self.site = site
        self._names = site.script.names
        link = self._names.link
        for contact in dict.fromkeys(contacts_of(link.site).values()):
            if rng.random() < _SHARE_CLOSED:
                site.do(f"set {contact} on", hidden=True)
        site.advance(_START_UP)
        all_scanned = all(slot.scan_ok.on for bus in link.words.values() for slot in bus)
        if not (link.system_ok.on and all_scanned):
            raise InputError("this site is not healthy to begin with; see `sparecard check`")

    def _plant(self, known: list[Suspect], power_up: Callable[[], Run], rng: random.Random) -> None:
        """Draw suspects by their weights, and plant each in turn until one shows and is found."""
        chooser = Chooser(self._finder)
        plantable = list(every_fault(self._names))
        weights = [suspect.weight for suspect in known]
        for suspect in rng.choices(known, weights, k=_MOST_TRIES):
            steps = [step for step in plantable if suspect.covers(step)]
            if not steps:
                continue
            self.suspect = suspect
            step = self.site.do(rng.choice(steps), hidden=True)
            self._result = guided(chooser, step, observe(self._names), self._test)
            is_found = self._result.place is not None  # its rank in the verdict
            if is_found and not self._result.verdict.looks_healthy:
                self.site.timeline.clear()  # or it would show what moved first
                return
            self._start(power_up(), rng)
        raise InputError("no fault that was tried shows on this site")

    def _test(self, key: str) -> Answer:
        """Make a test for the fault finder. A swap would mend the fault, so it is only imagined."""
        if key.endswith(SWAPPED):
            return ON if self.suspect.cured_by(key.removesuffix(SWAPPED)) else OFF
        return simulated_instruments.test(self._names, key)

    def _is_culprit(self, unit: ReplaceableUnit) -> bool:
        """Say whether changing this unit mends the planted fault."""
        culprit = self.suspect.unit
        # The control card drives its bus, and is the first thing to change for a stuck line.
        return unit == culprit or unit.name == f"{culprit.name}.control"

    def _steps_to_replace(self, unit: ReplaceableUnit) -> Iterator[str]:
        """Yield the steps that leave a unit as good as new, whether or not it was faulty."""
        if unit.kind == _SUPPLY:
            yield f"power {unit.name} on"
            return
        if self._is_culprit(unit):
            verb, part, *_ = self._result.step.split()
            if verb == "fail":
                yield f"mend {part}"
            elif verb == "set":
                yield f"set {part} off"
        names = self._names
        if unit.name in names.links:
            for name, line in names.link.lines.items():
                if line in names.links[unit.name]:
                    yield f"restore {name}"
                    yield f"noise {name} 0"
        if unit.name in names.cards:
            yield f"pull {unit.name}"
            yield f"insert {unit.name}"

    def _faults_left(self) -> Iterator[str]:
        """Describe each thing that is still wrong, whether it was planted or the user did it."""
        link = self._names.link
        # A `fail` step's fault is judged by what the user changed, and any other by the link.
        if self._result.step.startswith("fail ") and not self._culprit_changed:
            yield f"{self.suspect.unit.name} is still faulty"
        for name, line in link.lines.items():
            if not line.is_sound():
                yield f"{name} is not sound"
        for place in link.places():
            if not place.fitted.on:
                yield f"{place.name} is out"
        for name, supply in link.supplies.items():
            if not supply.on:
                yield f"the {name} supply is off"
        if link.routeing:
            for name, switch in link.routeing.slot.switches.items():
                if switch.on:
                    yield f"the {name} switch is on"
