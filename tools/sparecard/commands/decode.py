"""`sparecard decode`"""

import json
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture import logic, plain, recording
from sparecard.capture.blocks import Block
from sparecard.capture.framing import blocks_in
from sparecard.capture.messages import Listener, Message
from sparecard.capture.source import Source
from sparecard.capture.survey import edges_of, find_reading
from sparecard.capture.words import Words
from sparecard.commands.common import BookOption, LineName, Parity, SiteOption, naming
from sparecard.commands.progress import following
from sparecard.errors import InputError
from sparecard.site import LINES, Site

Kind = StrEnum("Kind", "recording vcd csv hex raw")
Level = StrEnum("Level", "low high")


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
) -> None:
    """Turn a capture of a DAM line into messages, and report the line's timing."""
    names, settings, where = naming(site, book)
    source = Source(file)
    blocks, whose, reading = _open(source, kind or source.kind(), channel, mark, parity, where)
    if names.entries and not (line or whose):
        raise InputError("the names need --line controls or --line indications", str(file))
    words, listener = Words(names, line or whose, settings), Listener()
    reading += f"; the names are those of the {line or whose}" * bool(names.entries)
    try:
        with following(source, blocks, changes) as followed:
            for block in followed:
                if message := listener.hear(block):
                    _print(message, words, as_json, changes)
    finally:
        sys.stdout.flush()
        ending = ["the capture ends between an address and its data"] * bool(listener.waiting)
        typer.echo("\n".join([reading, *listener.report(), *ending]), err=True)


def _open(
    source: Source,
    kind: str,
    channel: str | None,
    mark: str | None,
    parity: str | None,
    site: Site | None,
) -> tuple[Iterator[Block], str | None, str]:
    """The blocks, the line that they seem to be from, and how they are being read."""
    if kind == "pcap":
        raise source.error("this is a network capture; try `sparecard decode genisys`")
    if kind not in ("vcd", "csv"):
        if channel or mark or parity:
            raise source.error(f"--channel, --mark and --parity mean nothing for a {kind} file")
        if kind == "recording":
            line, began = recording.read_header(source)
            if line == recording.GENISYS:
                raise source.error("this is of a GENISYS line; use `sparecard decode genisys`")
            return (
                recording.recorded_blocks(source),
                line,
                f"a recording of the {line}, from {began}",
            )
        blocks = plain.hex_blocks(source) if kind == "hex" else plain.raw_blocks(source)
        return blocks, None, f"{kind} bytes, with no times and no parity"

    read = logic.vcd_changes if kind == "vcd" else logic.csv_changes
    level = None if mark is None else int(mark == "high")
    odd = None if parity is None else parity == "odd"
    try:
        found = find_reading(read(source), channel, level, odd)
    except InputError as error:
        raise source.error(error.cause, error.line) from None
    named = found.channel.lower().rpartition(".")[2]
    alike = [line for line in LINES if site and site.odd_parity(line) == found.odd]
    alike = alike if site else ["controls"] * found.odd
    whose = named if named in LINES else alike[0] if len(alike) == 1 else None
    return (
        blocks_in(edges_of(read(source), found.channel), found.mark, found.odd),
        whose,
        str(found),
    )


def _print(message: Message, words: Words, as_json: bool, only_changes: bool) -> None:
    time, address, data, error = message
    shown: dict[str, object] = {"time": time and round(time, 6), "address": address, "data": data}
    if error or address is None or data is None:
        shown["error"] = error
        said = f"error: {error}"
    else:
        changed = list(words.changes(address, data))
        if only_changes and not changed:
            return
        on = words.names_on(address, data)
        shown |= {"card": address >> 1, "word": words.letter(address), "on": on}
        said = (
            f"{words.label(address):>4}  {data:02X}  {', '.join(changed if only_changes else on)}"
        )
    if as_json:
        print(json.dumps(shown))
    else:
        print((said if time is None else f"{time:12.4f}  {said}").rstrip())
