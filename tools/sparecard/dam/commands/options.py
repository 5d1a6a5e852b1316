"""The options that DAM adds to the shared commands."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.commands.system_options import Option


class LineName(StrEnum):
    """The choices for --line: from the office to the field, or back."""

    controls = "controls"
    indications = "indications"


_Probe = Annotated[
    str | None, typer.Option(metavar="BUS", help="With --vcd, record this bus's pins for `survey`.")
]
_LineOfAPort = Annotated[
    LineName | None, typer.Option(help="Which DAM line the port or the card is on.")
]
_LineToWatch = Annotated[
    LineName | None,
    typer.Option(help="The DAM line to watch. Without it: the controls, or both on a tester."),
]
_Answers = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Take the answers from a file.")
]
_Save = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keep the answers, for --answers.")
]
_Reported = Annotated[
    str | None, typer.Option(metavar="TEXT", help="What was reported: alarm, or the name of a bit.")
]
_At = Annotated[
    str | None, typer.Option(metavar="PLACE", help="Where you are: office, field or yoker.")
]
_EachLamp = Annotated[
    bool, typer.Option("--each-lamp", help="Ask of one lamp at a time, in the manual's order.")
]

_NO_QUESTIONS = "only a DAM site has questions; leave out all but --scenario"

# By command. `after` places an option in the help, and `refusal` is for another system's site.
OPTIONS = {
    "sim": [Option("probe", _Probe)],
    "panel": [Option("line", _LineOfAPort, after="listen", is_for_any_system=True)],
    "monitor": [Option("line", _LineToWatch, after="port")],
    "diagnose": [
        Option("answers", _Answers, after="site", refusal=_NO_QUESTIONS),
        Option("save", _Save, after="seed", refusal=_NO_QUESTIONS),
        Option("reported", _Reported, refusal=_NO_QUESTIONS),
        Option("at", _At, refusal=_NO_QUESTIONS),
        Option("each_lamp", _EachLamp, default=False, refusal=_NO_QUESTIONS),
    ],
}
