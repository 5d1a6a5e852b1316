"""The options of GENISYS's own commands, and those that it adds to the shared ones."""

from typing import Annotated

import typer

from sparecard.commands.system_options import Option
from sparecard.errors import InputError, quoted
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import SECOND

USUAL_BAUD = 1200

ProgramArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROGRAM", help="A .GEN file, a listing, or a stock EPROM's label or name."
    ),
]
ProgramOption = Annotated[
    str | None,
    typer.Option(
        "--program",
        metavar="PROGRAM",
        help="For genisys: a .GEN or .GTB file, a listing, or a stock EPROM's label or name.",
    ),
]
NamesOption = Annotated[
    str | None,
    typer.Option(
        "--program", metavar="PROGRAM", help="Name the bits as this GENISYS program does."
    ),
]
SeedOption = Annotated[
    str | None,
    typer.Option("--crc-seed", metavar="N", help="In place of 0xFFFF or 0, whichever fits."),
]
SilenceOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="A GENISYS line is silent after this long, in place of 3s."),
]
_Baud = Annotated[int, typer.Option(min=50, max=115200, metavar="RATE", help="Of a GENISYS line.")]

_NEED_SYSTEM = "--baud, --program and --crc-seed need --system genisys"
_NEED_LISTEN = "--baud, --program and --crc-seed need --listen genisys"
_PROGRAM_OF_A_CARD = Option(
    "program", ProgramOption, after="unit", is_for_any_system=True, names_a_file=True
)

# The options that GENISYS adds to each shared command.
OPTIONS = {
    "image": [_PROGRAM_OF_A_CARD],
    "flash": [_PROGRAM_OF_A_CARD],
    "monitor": [
        Option("baud", _Baud, USUAL_BAUD, after="system", refusal=_NEED_SYSTEM),
        Option("program", NamesOption, after="system", refusal=_NEED_SYSTEM, names_a_file=True),
        Option("crc_seed", SeedOption, after="system", refusal=_NEED_SYSTEM, argument="seed"),
        Option("silence", SilenceOption, refusal="--silence is only for a GENISYS line"),
    ],
    "panel": [
        Option("baud", _Baud, USUAL_BAUD, after="listen", refusal=_NEED_LISTEN),
        Option("program", NamesOption, after="parity", refusal=_NEED_LISTEN),
        Option("crc_seed", SeedOption, after="parity", refusal=_NEED_LISTEN),
        Option("silence", SilenceOption, refusal="--silence needs --listen genisys"),
    ],
}


def crc_seed(given: str | None) -> int | None:
    """Return the number that `--crc-seed` gives, or None if the option was left out."""
    if given is None:
        return None
    from sparecard.files.settings import whole_number  # which loads pydantic, and so is slow

    seed = whole_number(given)
    if seed is None or seed > 0xFFFF:
        raise InputError(f"--crc-seed must be from 0 to 0xFFFF, not {quoted(given)}")
    return seed


def silence_in(duration: str) -> float:
    """Return the seconds that a `--silence` such as "12s" gives."""
    seconds = StepWords([duration], "--silence TIME").duration() / SECOND
    if seconds < 1:
        raise InputError("--silence must be at least 1s, and longer than the master ever pauses")
    return seconds
