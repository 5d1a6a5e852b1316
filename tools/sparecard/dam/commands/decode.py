"""`sparecard decode dam`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture.silences import Silences
from sparecard.capture.source import Source
from sparecard.commands.common import BookOption, Parity, RateOption, SiteOption, ThresholdOption
from sparecard.commands.common import Level as Level
from sparecard.commands.listing import Listing
from sparecard.commands.progress import following
from sparecard.dam.commands.bit_names import naming
from sparecard.dam.commands.options import LineName
from sparecard.dam.line.decode import kind_of, open_capture, show, unless_of_another_line
from sparecard.dam.line.messages import Listener
from sparecard.dam.line.words import Words
from sparecard.errors import InputError

Kind = StrEnum("Kind", "recording sr vcd csv uart hex raw")


def dam(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording or a capture.")],
    as_json: Annotated[bool, typer.Option("--json", help="One object for each message.")] = False,
    changes: Annotated[bool, typer.Option("--changes", help="Only changes and errors.")] = False,
    site: SiteOption = None,
    book: BookOption = None,
    line: Annotated[LineName | None, typer.Option(help="Whose names to use.")] = None,
    kind: Annotated[Kind | None, typer.Option("--format", help="If it is not found.")] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="If several have a line.")
    ] = None,
    mark: Annotated[Level | None, typer.Option(help="The level of an idle line.")] = None,
    parity: Annotated[Parity | None, typer.Option(help="If it is not found.")] = None,
    threshold: ThresholdOption = None,
    rate: RateOption = None,
) -> None:
    """Turn a capture of a DAM line into messages, and report the line's timing."""
    names, settings, where = naming(site, book)
    source = Source(file, threshold=threshold, rate=rate)
    chosen = kind or kind_of(source)
    blocks, whose, reading = open_capture(source, chosen, channel, mark, parity, where)
    if not (kind or chosen == "recording" or (channel and mark and parity)):
        blocks = unless_of_another_line(source, chosen, blocks)
    if names.entries and not (line or whose):
        raise InputError("the names need --line controls or --line indications", str(file))
    words, listener = Words(names, line or whose, settings), Listener()
    reading += f"; the names are those of the {line or whose}" * bool(names.entries)
    listing, silences = Listing(source.coverage, as_json, changes), Silences(source.coverage)
    try:
        with following(source, blocks, changes) as followed:
            for message in filter(None, map(listener.hear, followed)):
                if message.error:
                    silences.hear_error(message.time)
                else:
                    listing.show_silence(silences.hear(message.time))
                shown = message._replace(time=listing.shown_time(message.time))
                if said := show(shown, words, as_json, changes, listing.stamp):
                    listing.show(said)
        listing.show_silence(silences.finish())
    except InputError:
        if chosen == "recording":  # a power cut may have stopped both the line and the recording
            listing.show_silence(silences.finish())
        raise
    finally:
        sys.stdout.flush()
        ending = ["the capture ends between an address and its data"] * bool(listener.waiting)
        timing = [*source.coverage.report(), *silences.report()]
        report = [*source.report(chosen), reading, *listener.report(), *timing, *ending]
        typer.echo("\n".join(report), err=True)
