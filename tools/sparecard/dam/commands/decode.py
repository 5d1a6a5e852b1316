"""The command `sparecard decode dam`.

A *block* is a byte on the line, and a *message* is an address block and its data block. The
messages go to standard output, and a report on the whole capture goes to standard error.
"""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture.blocks import Block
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

Kind = StrEnum("Kind", "recording sr vcd csv uart hex raw")  # the choices for --format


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
    loaded_book, settings, loaded_site = naming(site, book)
    source = Source(file, threshold=threshold, rate=rate)
    file_kind = kind or kind_of(source)
    is_recording = file_kind == "recording"
    blocks, likely_line, how_read = open_capture(
        source, file_kind, channel, mark, parity, loaded_site
    )
    user_is_sure = kind or (channel and mark and parity)
    if not is_recording and not user_is_sure:
        blocks = unless_of_another_line(source, file_kind, blocks)  # it may not be DAM's at all
    named_line = line or likely_line
    if loaded_book.entries:
        if not named_line:
            raise InputError("the names need --line controls or --line indications", str(file))
        how_read += f"; the names are those of the {named_line}"
    printer = _MessagePrinter(source, Words(loaded_book, named_line, settings), as_json, changes)
    try:
        with following(source, blocks, changes) as followed:
            printer.print_messages(followed)
        printer.print_last_silence()
    except InputError:
        if is_recording:  # a power cut may have stopped both the line and the recording
            printer.print_last_silence()
        raise
    finally:
        sys.stdout.flush()
        typer.echo("\n".join([*source.report(file_kind), how_read, *printer.report()]), err=True)


class _MessagePrinter:
    """Prints a capture's messages, with any silences between them, and sums them up."""

    def __init__(self, source: Source, words: Words, as_json: bool, only_changes: bool) -> None:
        self._source = source
        self._words = words  # names the bits, and finds their changes
        self._as_json = as_json
        self._only_changes = only_changes
        self._listener = Listener()  # pairs blocks into messages
        self._listing = Listing(source.coverage, as_json, only_changes)
        self._silences = Silences(source.coverage)

    def print_messages(self, blocks: Iterable[Block]) -> None:
        """Print each message or error in the blocks, after any silence that a message ends."""
        listing = self._listing
        for block in blocks:
            message = self._listener.hear(block)
            if not message:
                continue
            if message.error:
                self._silences.hear_error(message.time)
            else:
                listing.show_silence(self._silences.hear(message.time))
            message = message._replace(time=listing.shown_time(message.time))
            text = show(message, self._words, self._as_json, self._only_changes, listing.stamp)
            if text:
                listing.show(text)

    def print_last_silence(self) -> None:
        """Print the silence that the capture ends in, if it ends in one."""
        self._listing.show_silence(self._silences.finish())

    def report(self) -> list[str]:
        """Return the lines that sum up the messages and the timing, as far as they were read."""
        lines = [
            *self._listener.report(),
            *self._source.coverage.report(),
            *self._silences.report(),
        ]
        if self._listener.waiting:
            lines.append("the capture ends between an address and its data")
        return lines
