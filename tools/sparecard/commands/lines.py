"""How `monitor` and `panel --listen` watch a line, on a serial port or a tester.

A system whose line can be watched has a module `commands/monitor.py`, which is a `Watcher`. It is
imported only if that system is the one to be watched.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from sparecard import registry
from sparecard.capture.watch import Watch
from sparecard.commands.system_options import Given, refuse_others_options
from sparecard.errors import InputError
from sparecard.kit.tap import BlockFinder
from sparecard.panel.line_view import LineView

MARK = 1  # at a tester's pins, behind its level shifter
PARITIES = {True: "odd", False: "even", None: "no"}  # in words, by whether it is odd

_WATCHED = [name for name, system in registry.manifests().items() if "monitor" in system.extends]
System = StrEnum("System", _WATCHED)  # type: ignore[misc]
USUAL_SYSTEM = System(_WATCHED[0])


@dataclass(frozen=True)
class LineOptions:
    """What the user has said of the line."""

    system: str
    site: str | None = None
    book: Path | None = None
    parity: str | None = None
    own: Given = field(default_factory=dict)  # the options that systems declare

    @property
    def odd(self) -> bool | None:
        return self.parity == "odd" if self.parity else None


@dataclass(frozen=True)
class Watching:
    """All that it takes to watch a line."""

    watch: Watch
    view: type[LineView]  # for the panel
    description: str  # of the line, to follow "Listening to"
    framers: list[Callable[[], BlockFinder]]  # for a tester: what makes one, for each pair
    name: str = ""  # for a serial port: what its recording calls the line
    odd: bool | None = None  # and its parity, if it has any
    baud: int = 0  # and its rate


class Watcher(Protocol):
    """A system's part in `monitor` and `panel --listen`."""

    @property
    def REFUSALS(self) -> Mapping[str, str]:
        """What it says of options that mean nothing for its line, by their names."""

    def watching(self, options: LineOptions, has_tester: bool) -> Watching: ...


def watching(options: LineOptions, has_tester: bool) -> Watching:
    """Refuse the options that do not suit the line, and have its system prepare to watch it."""
    watcher: Watcher = registry.module_of(options.system, "commands.monitor")
    refuse_others_options("monitor", options.system, options.own, but_for=watcher.REFUSALS)
    given = {"site": options.site, "book": options.book, "parity": options.parity, **options.own}
    for name, refusal in watcher.REFUSALS.items():
        if given.get(name):
            raise InputError(refusal)
    return watcher.watching(options, has_tester)
