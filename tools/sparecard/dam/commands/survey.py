"""`sparecard survey` and `sparecard links`"""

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

_VERDICTS = {
    True: "Our cards fit this rack.",
    False: "OUR CARDS WOULD NOT WORK IN THIS RACK.",
    None: "It is not known whether our cards fit this rack.",
}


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
    raise typer.Exit(int(verdict.fits(known) is False or bool(known.conflicts)))


def _contact(text: str) -> "Worked":
    found = re.fullmatch(r"(?:.*\.)?([0-9]{1,2})\.([ab])([0-6])", text.strip().lower())
    if not found or int(found[1]) > 31:
        raise InputError(f"--worked {quoted(text)}: write a card's identity and a bit, like 0.A3")
    return int(found[1]), "ab".index(found[2]), int(found[3])


def _read(source: Source, channel: str | None) -> "Surveyed":
    from sparecard.capture.logic import KINDS
    from sparecard.capture.traces import read_capture
    from sparecard.dam.survey.surveyed_capture import Surveyed

    if source.path.suffix.lower() == ".toml":
        raise source.error("this is no capture; to add to a rack file, give it with -o")
    if (kind := source.kind()) not in KINDS:
        raise source.error(
            f"a {kind} file has no pins in it; give a logic analyser's .sr, VCD or CSV"
        )
    with reading(source) as progress:
        capture = read_capture(source, kind, progress)
    capture.remarks = [source.report(kind)[0], *capture.remarks]
    names = {name: pin_name(name) or name for name in capture.traces}
    if len(set(names.values())) < len(names):
        raise source.error("two of its channels are named for the same pin")
    capture.traces = {names[name]: trace for name, trace in capture.traces.items()}
    return Surveyed(source.path.name, capture, channel and (pin_name(channel) or channel).lower())


def _report(known: Findings, captures: Sequence["Surveyed"]) -> Iterator[str]:
    from sparecard.dam.survey import verdict

    unknown = verdict.unknown(known)
    for one in captures:
        rate = (
            f", sampled at {float(f'{1e-6 / one.period:.3g}'):g} MHz or faster"
            if one.period
            else ""
        )
        yield f"{one.name}: {len(one.channels)} channels, of which {len(one.moving)} move{rate}"
        yield from textwrap.wrap(
            " ".join(one.moving), 96, initial_indent="  ", subsequent_indent="  "
        )
        yield from (f"  {remark}" for remark in one.remarks)
    for names, title in ((SIGNALS, "Pins"), (SETTINGS, "Settings")):
        if found := [name for name in names if name not in unknown]:
            yield from ("", title)
        for name in found:
            if name in known.pins:
                channel, active, origin = known.pins[name]
                said = channel + {0: ", active low", 1: ", active high", None: ""}[active]
            else:
                said, origin = str(known.values[name].number), known.values[name].origin
            yield f"  {name:18}{said:20}from {origin}"
    if checks := list(verdict.checks(known)):
        yield from ("", f"{'Timing, in ns':48}{'measured':>9}{'we need':>18}{'margin':>9}")
    for check in checks:
        what, measured, least, most, *_ = check
        needed = f"{least} or more" if most is None else f"{least or 0} to {most}"
        yield f"  {what:46}{measured:9}{needed:>18}{check.margin:9}"
    if unknown:
        yield from ("", "Still unknown")
    alike: dict[str, list[str]] = {}
    for name in unknown:
        alike.setdefault(verdict.advice(name, known, captures), []).append(name)
    yield from (f"  {', '.join(names)}: {advice}" for advice, names in alike.items())
    listed = {known.conflicts.get(name) for name in unknown}
    yield from (f"  {conflict}" for conflict in sorted(set(known.conflicts.values()) - listed))
    yield from ("", _VERDICTS[verdict.fits(known)])
    yield from (f"  {misfit}" for misfit in verdict.misfits(known) or verdict.gaps(known))


def links(
    role: Annotated[str, typer.Argument(metavar="ROLE", help="control, mux, demux or lr.")],
    rack: Annotated[Path, typer.Argument(metavar="RACK", help="The rack file.")],
) -> None:
    """Print the wire list for a card's link field."""
    if (role := known_role(role)) not in linked_cards():
        raise InputError(f"a {role} card has no link field; {', '.join(linked_cards())} have")
    found = read_rack(rack)
    wires, problems = wire_list(role, found)
    if problems:
        said = "".join(f"\n  {printable(problem, '?')}" for problem in problems)
        raise InputError(f"no {role} card can be linked from this:{said}", str(rack))
    typer.echo(f"The {len(wires)} links of a {role} card, from {printable(rack.name, '?')}\n")
    for post, pin, is_field in wires:
        typer.echo(f"  [ ] {post:15}to {pin:6}{'field wiring' * is_field}".rstrip())
    if role == "control":
        on_level = found.card_settings().get("demux_on_level")
        cures = {0: "Fit it.", 1: "Leave it off.", None: "NOT KNOWN: survey demux_on_level first."}
        typer.echo(f"\n  [ ] The jumper OFF IS HIGH: {cures[on_level]}")
    typer.echo("\nThe rack's side of the link field, with the plugs to the right:\n")
    typer.echo("\n".join(drawing(role, wires)))
