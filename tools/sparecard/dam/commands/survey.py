"""The commands `sparecard survey` and `sparecard links`. See docs/survey.md.

No manual gives a rack's pinout. A *survey* works it out from *captures*, which are a logic
analyser's recordings, and keeps its findings in a *rack file*. Our cards then reach the right pins
through wires in their *link field*, each from one of the card's *posts*.

The modules that analyse captures are slow to load, so they are imported only when they are used.
"""

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sparecard.capture.source import Source
from sparecard.commands.common import RateOption, ThresholdOption, known_role
from sparecard.commands.force import ForceOption
from sparecard.commands.progress import reading
from sparecard.dam.rack_file import pin_name, read_rack
from sparecard.dam.survey.findings import SETTINGS, SIGNALS, Findings
from sparecard.dam.survey.rack_output import RACK_FILE
from sparecard.dam.survey.wire_list import drawing, wire_list
from sparecard.errors import InputError, quoted
from sparecard.files.output import Output
from sparecard.files.textfile import printable
from sparecard.hardware.netlist import linked_cards

if TYPE_CHECKING:
    from sparecard.dam.survey.surveyed_capture import Surveyed, Worked

_VERDICTS = {  # by what `verdict.fits` returns
    True: "Our cards fit this rack.",
    False: "OUR CARDS WOULD NOT WORK IN THIS RACK.",
    None: "It is not known whether our cards fit this rack.",
}
_POLARITIES = {0: ", active low", 1: ", active high", None: ""}  # by a signal's active level
# What to do with the control board's jumper OFF IS HIGH, by the setting demux_on_level.
_JUMPER_ADVICE = {0: "Fit it.", 1: "Leave it off.", None: "NOT KNOWN: survey demux_on_level first."}
_LAST_IDENTITY = 31


def survey(
    captures: Annotated[
        list[Path], typer.Argument(metavar="CAPTURE", help="From a logic analyser.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A rack file, to begin or to add to."),
    ] = None,
    worked: Annotated[
        str | None,
        typer.Option(metavar="CARD.BIT", help="A contact that was open, and that you then closed."),
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The line's, if several have one.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    threshold: ThresholdOption = None,
    force: ForceOption = False,
    rate: RateOption = None,
) -> None:
    """Find a DAM rack's pins, levels and timing from captures of its own cards at work."""
    from sparecard.dam.survey import combined, rack_store, verdict

    contact = _contact(worked) if worked else None
    if output:
        Output(output, RACK_FILE, force).check(*captures)
    known = rack_store.load(output) if output else Findings()
    surveyed = [_read(Source(path, threshold=threshold, rate=rate), channel) for path in captures]
    combined.survey(surveyed, known, contact)
    if as_json:
        typer.echo(json.dumps(combined.as_json(known, surveyed)))
    else:
        typer.echo("\n".join(printable(line, "?") for line in _report(known, surveyed)))
    if output:
        rack_store.save(known, output, force)
    has_failed = verdict.fits(known) is False or known.conflicts  # "not known" is no failure
    raise typer.Exit(1 if has_failed else 0)


def _contact(text: str) -> "Worked":
    """Read --worked, like `0.A3` or `office.mux.0.A3`, as a card, a word (0 for A) and a bit."""
    match = re.fullmatch(r"(?:.*\.)?([0-9]{1,2})\.([ab])([0-6])", text.strip().lower())
    if not match or int(match[1]) > _LAST_IDENTITY:
        raise InputError(f"--worked {quoted(text)}: write a card's identity and a bit, like 0.A3")
    card, word, bit = match.groups()
    return int(card), "ab".index(word), int(bit)


def _read(source: Source, channel: str | None) -> "Surveyed":
    """Read a capture, and give the channels that are named for pins the manuals' spelling.

    `channel` is the one that has the serial line, if the user has said.
    """
    from sparecard.capture.logic import KINDS
    from sparecard.capture.traces import read_capture
    from sparecard.dam.survey.surveyed_capture import Surveyed

    if source.path.suffix.lower() == ".toml":
        raise source.error("this is no capture; to add to a rack file, give it with -o")
    kind = source.kind()
    if kind not in KINDS:
        raise source.error(
            f"a {kind} file has no pins in it; give a logic analyser's .sr, VCD or CSV"
        )
    with reading(source) as progress:
        capture = read_capture(source, kind, progress)
    format_line = source.report(kind)[0]
    capture.remarks = [format_line, *capture.remarks]
    respelt = {name: pin_name(name) or name for name in capture.traces}
    if len(set(respelt.values())) < len(respelt):
        raise source.error("two of its channels are named for the same pin")
    capture.traces = {respelt[name]: trace for name, trace in capture.traces.items()}
    if channel:
        channel = (pin_name(channel) or channel).lower()
    return Surveyed(source.path.name, capture, channel)


def _report(known: Findings, captures: Sequence["Surveyed"]) -> Iterator[str]:
    """Yield the lines of a survey's report, which ends with whether our cards fit the rack."""
    from sparecard.dam.survey import verdict

    unknown = verdict.unknown(known)
    for capture in captures:
        yield from _capture_section(capture)
    yield from _findings_section("Pins", [name for name in SIGNALS if name not in unknown], known)
    settings = [name for name in SETTINGS if name not in unknown]
    yield from _findings_section("Settings", settings, known)
    yield from _timing_section(known)
    yield from _unknown_section(known, captures)
    yield ""
    yield _VERDICTS[verdict.fits(known)]
    # What is still unmeasured matters only if nothing is already known to be wrong.
    reasons = verdict.misfits(known) or verdict.gaps(known)
    yield from (f"  {reason}" for reason in reasons)


def _capture_section(capture: "Surveyed") -> Iterator[str]:
    """Yield lines that give a capture's sample rate, its channels that move, and any remarks."""
    moving = capture.moving
    heading = f"{capture.name}: {len(capture.channels)} channels, of which {len(moving)} move"
    if capture.period:
        megahertz = float(f"{1e-6 / capture.period:.3g}")  # to three figures
        heading += f", sampled at {megahertz:g} MHz or faster"
    yield heading
    yield from textwrap.wrap(" ".join(moving), 96, initial_indent="  ", subsequent_indent="  ")
    yield from (f"  {remark}" for remark in capture.remarks)


def _findings_section(title: str, names: list[str], known: Findings) -> Iterator[str]:
    """Yield a table of some known signals or settings, each with where it was learnt."""
    if names:
        yield ""
        yield title
    for name in names:
        if name in known.pins:
            channel, active, origin = known.pins[name]
            finding = channel + _POLARITIES[active]
        else:
            finding = str(known.values[name].number)
            origin = known.values[name].origin
        yield f"  {name:18}{finding:20}from {origin}"


def _timing_section(known: Findings) -> Iterator[str]:
    """Yield a table of each time that has been measured, beside what our cards need."""
    from sparecard.dam.survey import verdict

    checks = list(verdict.checks(known))
    if checks:
        yield ""
        yield f"{'Timing, in ns':48}{'measured':>9}{'we need':>18}{'margin':>9}"
    for check in checks:
        what, measured, least, most, *_ = check
        needed = f"{least} or more" if most is None else f"{least or 0} to {most}"
        yield f"  {what:46}{measured:9}{needed:>18}{check.margin:9}"


def _unknown_section(known: Findings, captures: Sequence["Surveyed"]) -> Iterator[str]:
    """Yield advice on each thing that is still unknown, and then any other conflicts."""
    from sparecard.dam.survey import verdict

    unknown = verdict.unknown(known)
    if unknown:
        yield ""
        yield "Still unknown"
    names_by_advice: dict[str, list[str]] = {}
    for name in unknown:
        advice = verdict.advice(name, known, captures)
        names_by_advice.setdefault(advice, []).append(name)
    for advice, names in names_by_advice.items():
        yield f"  {', '.join(names)}: {advice}"
    already_given = {known.conflicts.get(name) for name in unknown}  # as their advice
    for conflict in sorted(set(known.conflicts.values()) - already_given):
        yield f"  {conflict}"


def links(
    role: Annotated[str, typer.Argument(metavar="ROLE", help="control, mux, demux or lr.")],
    rack: Annotated[Path, typer.Argument(metavar="RACK", help="The rack file.")],
) -> None:
    """Print the wire list for a card's link field."""
    role = known_role(role)
    if role not in linked_cards():
        raise InputError(f"a {role} card has no link field; {', '.join(linked_cards())} have")
    rack_file = read_rack(rack)
    wires, problems = wire_list(role, rack_file)
    if problems:
        listed = "".join(f"\n  {printable(problem, '?')}" for problem in problems)
        raise InputError(f"no {role} card can be linked from this:{listed}", str(rack))
    typer.echo(f"The {len(wires)} links of a {role} card, from {printable(rack.name, '?')}\n")
    for post, pin, is_field in wires:
        remark = "field wiring" if is_field else ""
        typer.echo(f"  [ ] {post:15}to {pin:6}{remark}".rstrip())
    if role == "control":
        on_level = rack_file.card_settings().get("demux_on_level")
        typer.echo(f"\n  [ ] The jumper OFF IS HIGH: {_JUMPER_ADVICE[on_level]}")
    typer.echo("\nThe rack's side of the link field, with the plugs to the right:\n")
    typer.echo("\n".join(drawing(role, wires)))
