"""What `--help` shows. It is written here so that it does not change with Typer's releases."""

from collections.abc import Iterator
from enum import EnumMeta
from typing import Any, TypeAlias, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

from sparecard.commands.streams import explaining_lost_output

# Each works as it stands in cmd, in PowerShell and in a POSIX shell.
EXAMPLES = {
    "": ["panel craigendoran", "diagnose cathcart"],
    "sim": ["sim craigendoran", "sim cathcart cut.txt --chip field.demux.control"],
    "panel": ["panel craigendoran", "panel --port auto"],
    "diagnose": ["diagnose craigendoran", "diagnose cathcart --reported alarm --at office"],
    "check": ["check cathcart --book book.csv"],
    "survey": ["survey mux.vcd demux.vcd --worked 0.A0 -o rack.toml"],
    "links": ["links mux rack.toml"],
    "image": ["image mux -o mux.uf2", "image genisys --program stock --set pulsed=all -o unit.uf2"],
    "flash": ["flash mux --site mysite.toml", "flash mux --port emulator"],
    "bench": ["bench", "bench --port emulator:mux"],
    "selftest": ["selftest", "selftest --port emulator"],
    "status": ["status", "status --port emulator"],
    "stop": ["stop --yes"],
    "emulate": [
        "emulate control.uf2 --listen 4040 --seat bench",
        "emulate --listen 4040 --seat field.demux.control --site cathcart",
    ],
    "monitor": [
        "monitor --port COM3 --line indications --record monday.rec",
        "monitor --port emulator --system e2 --for 3s",
    ],
    "runtime": ["runtime", "runtime --from RPI_PICO-20260406-v1.28.0.uf2"],
    "decode dam": ["decode dam capture.sr --changes"],
    "decode genisys": ["decode genisys line.pcapng --program mine.gen"],
    "decode e2": ["decode e2 capture.vcd --learn mine.toml"],
    "logic check": ["logic check mine.gen", "logic check N451575-0910"],
    "logic compile": ["logic compile mine.gen -o mine.gtb"],
    "logic size": ["logic size mine.gen"],
    "logic sim": ["logic sim mine.gen"],
    "dam send": ["dam send --port COM3 --site mysite.toml", "dam send steps.txt --port auto"],
    "e2 alarms": ["e2 alarms --port emulator"],
    "e2 display": ["e2 display 2 1 --site e2 --port emulator"],
    "e2 switch": ['e2 switch 2 "Start engine" --site e2 --port emulator'],
    "e2 turnaround": ["e2 turnaround 3 --port emulator"],
    "e2 callup": ["e2 callup 3 10 11 12 --device 2"],
    "genisys unit": ["genisys unit mine.gen --port listen:10001"],
    "genisys master": ["genisys master --port COM3 --station 3 --baud 1200"],
}

# Typer has had Click's classes, and then its own, so no one type names a context or a parameter.
Context: TypeAlias = Any
Formatter: TypeAlias = Any
Parameter: TypeAlias = Any
Runnable: TypeAlias = Any


def _examples(context: Context) -> list[str]:
    """A group of commands has the first of each."""
    names: list[str] = []
    while context.parent:
        names, context = [context.info_name, *names], context.parent
    name = " ".join(names)
    return EXAMPLES.get(name) or [own[0] for key, own in EXAMPLES.items() if key.startswith(name)]


def _name(argument: Parameter) -> str:
    return str(argument.metavar or argument.name).upper()


def _usage(argument: Parameter) -> str:
    name = _name(argument) + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"


def _choices(command: Runnable, option: Parameter) -> str:
    kinds = [get_type_hints(command.callback).get(option.name)]
    enums = [kind for kind in (*kinds, *get_args(kinds[0])) if isinstance(kind, EnumMeta)]
    return "|".join(name for kind in enums for name in map(str, kind.__members__.values()))


def _option(command: Runnable, option: Parameter) -> str:
    names = ", ".join([*option.opts, *option.secondary_opts])
    return names if option.is_flag else f"{names} {option.metavar or _choices(command, option)}"


def _meaning(parameter: Parameter) -> str:
    said = [parameter.help or ""]
    least, most = (getattr(parameter, end, None) for end in ("min", "max"))
    if least is not None and most is not None:
        said.append(f"From {least} to {most}.")
    if parameter.param_type_name == "option" and parameter.required:
        said.append("It must be given.")
    elif isinstance(parameter.default, str | int) and not isinstance(parameter.default, bool):
        said.append(f"The default is {parameter.default}.")
    return " ".join(said).strip()


def _sections(command: Runnable, context: Context) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    every = command.get_params(context)
    commands = getattr(command, "commands", {})
    yield "Commands", [(name, command.summary(name)) for name in commands]
    yield "Arguments", [(_name(p), _meaning(p)) for p in every if p.param_type_name == "argument"]
    yield (
        "Options",
        [(_option(command, p), _meaning(p)) for p in every if p.param_type_name == "option"],
    )


class _PlainHelp:
    def format_help(self, ctx: Context, formatter: Formatter) -> None:
        command: Any = self
        formatter.write_usage(ctx.command_path, " ".join(command.collect_usage_pieces(ctx)))
        formatter.write_paragraph()
        formatter.write_text(command.help)
        for title, rows in _sections(command, ctx):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        examples = _examples(ctx)
        with formatter.section("Examples" if examples[1:] else "Example"):
            formatter.write("".join(f"  sparecard {example}\n" for example in examples))


class Command(_PlainHelp, TyperCommand):
    def collect_usage_pieces(self, ctx: Context) -> list[str]:
        return ["[OPTIONS]", *(_usage(p) for p in self.params if p.param_type_name == "argument")]


class Group(_PlainHelp, TyperGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:  # noqa: ANN401
        with explaining_lost_output():
            return super().main(*arguments, **options)

    def list_commands(self, ctx: Context) -> list[str]:
        return list(self.commands)

    def summary(self, name: str) -> str:
        """Give the line that stands beside a command in this group's help."""
        return (self.commands[name].help or "").partition("\n")[0]
