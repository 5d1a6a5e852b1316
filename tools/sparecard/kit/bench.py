"""Runs a card's own bench test, adds the checks that need a person, and keeps the record.

bench plug  a connector that loops a card's outputs to its inputs while it is out of its rack
fault       a sentence for the technician, which says what is wrong and where to look
label       a signal's name with its pin and its part, by which a technician can find it
raw REPL    the mode in which MicroPython runs code that the host sends
"""

import datetime
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Protocol

from mpremote.transport import TransportExecError

from sparecard.errors import InputError
from sparecard.files.output import FileKind, Output
from sparecard.kit.card import ConnectedCard
from sparecard_core.check_report import verdict_of

FORMAT = 1  # the version of the record's JSON
RECORD = FileKind("a test's record")

# This runs on the card. All the code that `BenchTest` sends afterwards uses the names that it sets.
_LOAD = """
import archive, machine
archive.mount("firmware.zip")
from sparecard_pico import board, plug
from sparecard_pico.bench import Bench
bench = Bench()
checks = bench.checks()
"""


class Technician(Protocol):
    """The person at the bench, who looks at the LEDs and works the switches."""

    def sees(self, lamp: str) -> bool:
        """Ask whether `lamp` is the only LED that is lit. With "", ask whether all are out."""

    def closes(self, switch: str) -> None:
        """Have the technician close `switch` alone, or open every switch if `switch` is ""."""


@dataclass
class Check:
    """The outcome of one check in a test."""

    name: str
    faults: list[str] | None  # empty if the check passed, and None if it was skipped
    figure: dict[str, object] | None = None  # what it measured, with the unit and the limit

    @property
    def result(self) -> str:
        """The outcome in a word: "passed", "failed" or "skipped"."""
        if self.faults is None:
            return "skipped"
        return "failed" if self.faults else "passed"

    def as_json(self) -> dict[str, object]:
        """Return the check's entry in a saved record."""
        entry: dict[str, object] = {
            "name": self.name,
            "result": self.result,
            "faults": self.faults or [],
        }
        if self.figure:
            entry["figure"] = self.figure
        return entry


@dataclass
class Record:
    """The record of one test of one Pico, which can be saved after each check."""

    role: str  # the job that the card's firmware does
    pico: str  # the Pico's unique id, in hex
    firmware: str  # the firmware's version
    emulated: bool  # whether the Pico is an emulated one
    # When the test began, in local time.
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now().astimezone())
    checks: list[Check] = field(default_factory=list)  # those made so far
    finished: bool = False  # whether the test has run to its end

    def __post_init__(self) -> None:
        self._saved_to: Path | None = None  # this is no field, so that `asdict` leaves it out

    @property
    def verdict(self) -> str:
        """The outcome of the whole test: "passed", "passed in part", "failed" or "unfinished"."""
        verdict = verdict_of({check.result for check in self.checks})
        if self.finished or verdict == "failed":  # no later check could undo a failure
            return verdict
        return "unfinished"

    def as_json(self) -> dict[str, object]:
        """Return the record as it is saved, with any fields that a subclass adds."""
        fields = asdict(self)
        del fields["finished"]  # the verdict shows it
        fields["time"] = self.time.isoformat(timespec="seconds")
        fields["checks"] = [check.as_json() for check in self.checks]
        return {"format": FORMAT, "verdict": self.verdict} | fields

    def save(self, path: Path, force: bool = False) -> None:
        """Write the record to a new file, or over the file that it was last saved to.

        With `force`, any other file may be replaced too.
        """
        may_replace = force or path == self._saved_to
        text = json.dumps(self.as_json(), indent=2) + "\n"
        Output(path, RECORD, may_replace).write(text)
        self._saved_to = path


class BenchTest:
    """One run of the bench test, on a card that has its bench plug fitted."""

    def __init__(self, card: ConnectedCard, emulated: bool) -> None:
        """Load the test on a card that is at its raw REPL, and begin an empty record."""
        self._card = card
        try:
            card.exec(_LOAD)
        except TransportExecError:
            cause = "this Pico has no bench test, or its files are damaged; run `sparecard flash`"
            raise InputError(cause, card.name) from None
        role, pico, firmware = card.eval("(board.ROLE, machine.unique_id().hex(), board.FIRMWARE)")
        self.record = Record(role, pico, firmware, emulated)

    def run(self, technician: Technician | None) -> Iterator[Check]:
        """Make each check, add it to the record, and yield it.

        With no technician, the checks that need a person are skipped.
        """
        for check in self._checks(technician):
            self.record.checks.append(check)
            yield check
        self.record.finished = True

    def finish(self) -> None:
        """Interrupt any check that is still running, and put the card's pins back as in reset."""
        self._card.enter(soft_reset=False)
        self._card.exec("bench.finish()")

    def _checks(self, technician: Technician | None) -> Iterator[Check]:
        """Yield the checks that the card makes by itself, and then those that need a person."""
        card = self._card
        while name_and_faults := card.eval("next(checks, None)"):
            yield Check(*name_and_faults)
        if not card.eval("bench.safe"):
            return  # the plug has not been proved, so to drive an output might move a relay
        yield Check("LEDs", self._lamp_faults(technician) if technician else None)
        if switches := card.eval("[switch[0] for switch in plug.SWITCHES]"):
            card.exec("bench.light('')")
            faults = self._switch_faults(technician, switches) if technician else None
            yield Check("contacts", faults)

    def _lamp_faults(self, technician: Technician) -> list[str]:
        """Put every LED out, then light each alone, and return the faults that are seen."""
        lamps = self._card.eval("bench.lamps()")
        self._card.exec("bench.light('')")
        if not technician.sees(""):
            return ["an LED stays lit when all should be out"]
        faults = []
        for name, label in lamps:
            self._card.exec(f"bench.light({name!r})")
            if not technician.sees(name):
                faults.append(f"the {name} LED does not light alone: look at it, and at {label}")
        return faults

    def _switch_faults(self, technician: Technician, switches: list[str]) -> list[str]:
        """Have every switch opened, then each closed alone, and return the faults that are read."""
        technician.closes("")
        stuck = self._closed_switches()
        faults = [f"{label} reads closed when it is open" for label in stuck.values()]
        for name in switches:
            technician.closes(name)
            closed = self._closed_switches()
            if name not in closed:
                label = self._card.eval(f"[s[1] for s in plug.SWITCHES if s[0] == {name!r}]")[0]
                faults.append(f"{label} reads open when it is closed")
            for other, label in closed.items():
                if other != name and other not in stuck:
                    faults.append(f"{label} closes with {name}")
        return faults

    def _closed_switches(self) -> dict[str, str]:
        """Return the label of each switch that the card reads as closed, by the switch's name."""
        return dict(self._card.eval("bench.closed()"))
