"""Runs a card's own bench test, adds the checks that need a person, and keeps the record."""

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

FORMAT = 1
RECORD = FileKind("a test's record")

_LOAD = """
import archive, machine
archive.mount("firmware.zip")
from sparecard_pico import board, plug
from sparecard_pico.bench import Bench
bench = Bench()
checks = bench.checks()
"""


class Technician(Protocol):
    def sees(self, lamp: str) -> bool:
        """Whether that is the only LED lit. With no name, whether all are out."""

    def closes(self, switch: str) -> None:
        """Closes that switch alone. With no name, opens them all."""


@dataclass
class Check:
    name: str
    faults: list[str] | None  # None if it was not made
    figure: dict[str, object] | None = None  # what it measured, with its unit and its limit

    @property
    def result(self) -> str:
        return "skipped" if self.faults is None else "failed" if self.faults else "passed"

    def as_json(self) -> dict[str, object]:
        said: dict[str, object] = {"name": self.name, "result": self.result}
        said["faults"] = self.faults or []
        if self.figure:
            said["figure"] = self.figure
        return said


@dataclass
class Record:
    role: str
    pico: str
    firmware: str
    emulated: bool
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now().astimezone())
    checks: list[Check] = field(default_factory=list)
    finished: bool = False

    def __post_init__(self) -> None:
        self._saved_to: Path | None = None

    @property
    def verdict(self) -> str:
        verdict = verdict_of({check.result for check in self.checks})
        return verdict if self.finished or verdict == "failed" else "unfinished"

    def as_json(self) -> dict[str, object]:
        said = asdict(self) | {"time": self.time.isoformat(timespec="seconds")}
        del said["finished"]
        said["checks"] = [check.as_json() for check in self.checks]
        return {"format": FORMAT, "verdict": self.verdict} | said

    def save(self, path: Path, force: bool = False) -> None:
        """Write it to a new file, or over the one that it was last saved to."""
        may_replace = force or path == self._saved_to
        Output(path, RECORD, may_replace).write(json.dumps(self.as_json(), indent=2) + "\n")
        self._saved_to = path


class BenchTest:
    def __init__(self, card: ConnectedCard, emulated: bool) -> None:
        """The card must be at its raw REPL."""
        self._card = card
        try:
            card.exec(_LOAD)
        except TransportExecError:
            cause = "this Pico has no bench test, or its files are damaged; run `sparecard flash`"
            raise InputError(cause, card.name) from None
        role, pico, firmware = card.eval("(board.ROLE, machine.unique_id().hex(), board.FIRMWARE)")
        self.record = Record(role, pico, firmware, emulated)

    def run(self, technician: Technician | None) -> Iterator[Check]:
        for check in self._checks(technician):
            self.record.checks.append(check)
            yield check
        self.record.finished = True

    def finish(self) -> None:
        """A check that is still running is broken off."""
        self._card.enter(soft_reset=False)
        self._card.exec("bench.finish()")

    def _checks(self, technician: Technician | None) -> Iterator[Check]:
        card = self._card
        while done := card.eval("next(checks, None)"):
            yield Check(*done)
        if not card.eval("bench.safe"):
            return
        yield Check("LEDs", self._lamps(technician) if technician else None)
        if switches := card.eval("[switch[0] for switch in plug.SWITCHES]"):
            card.exec("bench.light('')")
            yield Check("contacts", self._switches(technician, switches) if technician else None)

    def _lamps(self, technician: Technician) -> list[str]:
        faults = []
        for name, label in [("", ""), *self._card.eval("bench.lamps()")]:
            self._card.exec(f"bench.light({name!r})")
            if not technician.sees(name):
                if not name:
                    return ["an LED stays lit when all should be out"]
                faults.append(f"the {name} LED does not light alone: look at it, and at {label}")
        return faults

    def _switches(self, technician: Technician, switches: list[str]) -> list[str]:
        faults, stuck = [], []
        for name in ["", *switches]:
            technician.closes(name)
            closed = dict(self._card.eval("bench.closed()"))
            if not name:
                stuck = list(closed)
                faults += [f"{label} reads closed when it is open" for label in closed.values()]
            elif name not in closed:
                label = self._card.eval(f"[s[1] for s in plug.SWITCHES if s[0] == {name!r}]")[0]
                faults.append(f"{label} reads open when it is closed")
            others = [label for other, label in closed.items() if other not in (name, *stuck)]
            faults += [f"{label} closes with {name}" for label in others]
        return faults
