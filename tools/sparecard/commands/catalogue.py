"""Every command, and where it is. None is imported until it is run or asked for its own help."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import typer

from sparecard.commands.help import Command, Group, Runnable

Function = Callable[..., None]


class Entry(NamedTuple):
    """A command, whose function has its name."""

    module: str  # in this package
    summary: str  # the first line of that function's docstring


class Family(NamedTuple):
    """Commands that begin with the same word."""

    summary: str
    modules: dict[str, str]  # by each command's second word


COMMANDS: dict[str, Entry | Family] = {
    "sim": Entry("sim", "Run a site in virtual time: a scenario, or with none a short tour."),
    "panel": Entry(
        "panel",
        "See the racks in a browser: a simulated site to work and to break,"
        " or a real card or line.",
    ),
    "diagnose": Entry(
        "diagnose",
        "Find a fault: it asks what was reported and what the racks show,"
        " and says what to suspect.",
    ),
    "check": Entry(
        "check",
        "Check a site: a DAM link's book and scan time, GENISYS units' agreement, an E2 profile.",
    ),
    "survey": Entry(
        "survey",
        "Find a DAM rack's pins, levels and timing from captures of its own cards at work.",
    ),
    "links": Entry("survey", "Print the wire list for a card's link field."),
    "image": Entry(
        "image",
        "Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings.",
    ),
    "flash": Entry(
        "flash", "Install a role on a Pico that has MicroPython already, and verify it."
    ),
    "bench": Entry(
        "bench",
        "Test a card that is out of its rack and has the bench plug fitted, and save a record.",
    ),
    "selftest": Entry(
        "selftest", "Prove the firmware on a bare Pico that has the role tester, and save a record."
    ),
    "status": Entry(
        "status", "Read a card in service, without disturbing it. Exits 1 if it shows a fault."
    ),
    "stop": Entry("status", "Take a card out of service until it is reset or reseated."),
    "emulate": Entry(
        "emulate",
        "Boot an image on an emulated Pico, and serve its USB port to mpremote or to our commands.",
    ),
    "monitor": Entry(
        "monitor", "Watch a DAM, GENISYS or E2 line until Ctrl-C. It never transmits."
    ),
    "runtime": Entry(
        "runtime", "Put the MicroPython image in your cache, after checking its SHA-256."
    ),
    "decode": Family(
        "Turn a capture of a line into messages.",
        {"dam": "decode", "genisys": "decode_genisys", "e2": "decode_e2"},
    ),
    "logic": Family(
        "Check, compile and simulate a GENISYS program.",
        {"check": "logic", "compile": "logic", "size": "logic", "sim": "logic"},
    ),
    "dam": Family("Be one end of a DAM line.", {"send": "dam"}),
    "e2": Family(
        "Operate an E2 card over USB.",
        {"alarms": "e2", "display": "e2", "switch": "e2", "turnaround": "e2", "callup": "e2"},
    ),
    "genisys": Family(
        "Be one end of a GENISYS code line.", {"unit": "genisys", "master": "genisys"}
    ),
}


class LazyCommands(Mapping[str, Runnable]):
    """A group's commands by name. Each is imported when it is first looked up."""

    def __init__(self, names: Mapping[str, object], make: Callable[[str], Runnable]) -> None:
        self._make = make
        self._made: dict[str, Runnable] = dict.fromkeys(names)  # None until it is needed

    def __getitem__(self, name: str) -> Runnable:
        if self._made[name] is None:
            self._made[name] = self._make(name)
        return self._made[name]

    def __setitem__(self, name: str, command: Runnable) -> None:
        self._made[name] = command

    def __iter__(self) -> Iterator[str]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)


def root_group(guard: Callable[[Function], Function]) -> type[Group]:
    """Make the class of the group that has every command, each of them wrapped by `guard`."""

    def command(name: str, module: str) -> Runnable:
        function = getattr(importlib.import_module(f"{__package__}.{module}"), name)
        alone = typer.Typer(add_completion=False, rich_markup_mode=None)
        alone.command(cls=Command)(guard(function))
        return typer.main.get_command(alone)

    def command_or_family(name: str) -> Runnable:
        entry = COMMANDS[name]
        if isinstance(entry, Entry):
            return command(name, entry.module)
        modules = entry.modules
        members: Any = LazyCommands(modules, lambda member: command(member, modules[member]))
        family = Group(name=name, help=entry.summary, no_args_is_help=True, rich_markup_mode=None)
        family.commands = members
        return family

    class Root(Group):
        def __init__(self, **settings: Any) -> None:  # noqa: ANN401 (they are Typer's)
            super().__init__(**settings)
            commands: Any = LazyCommands(COMMANDS, command_or_family)
            for name, added in self.commands.items():  # by a program, with `app.command`
                commands[name] = added
            self.commands = commands

        def summary(self, name: str) -> str:
            return COMMANDS[name].summary if name in COMMANDS else super().summary(name)

    return Root
