"""The command `sparecard decode genisys`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture.source import Source
from sparecard.commands.common import RateOption, ThresholdOption
from sparecard.commands.listing import Listing
from sparecard.commands.progress import following
from sparecard.errors import InputError
from sparecard.genisys.commands.options import (
    NamesOption,
    SeedOption,
    SilenceOption,
    crc_seed,
    silence_in,
)
from sparecard.genisys.line.decode import kind_of, messages_in, show
from sparecard.genisys.line.listener import CodeLineListener
from sparecard.genisys.line.lookahead import with_changes
from sparecard.genisys.line.silences import SILENCE, CodeLineSilences
from sparecard.genisys.line.traffic import traffic_named_by

Kind = StrEnum("Kind", "pcap recording sr vcd csv uart hex raw")  # the choices of --format


def genisys(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A recording, or a capture of the line or the network."
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="One object for each message.")] = False,
    changes: Annotated[bool, typer.Option("--changes", help="Only changes and errors.")] = False,
    program: NamesOption = None,
    seed: SeedOption = None,
    tcp_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Take only this port's packets."),
    ] = None,
    kind: Annotated[Kind | None, typer.Option("--format", help="If it is not found.")] = None,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read only this one. Repeatable.")
    ] = None,
    threshold: ThresholdOption = None,
    silence: SilenceOption = None,
    rate: RateOption = None,
) -> None:
    """Turn a capture of a GENISYS code line into messages, and say which CRC seed fits."""
    traffic = traffic_named_by(program)
    source = Source(file, threshold=threshold, rate=rate)
    listener = CodeLineListener(crc_seed(seed))
    file_kind = kind or kind_of(source)
    messages = messages_in(source, file_kind, listener, tcp_port, channel or ())
    listing = Listing(source.coverage, as_json, changes)
    silences = CodeLineSilences(source.coverage, silence_in(silence) if silence else SILENCE)
    try:
        with following(source, messages, changes) as followed:
            for message, changed in with_changes(followed, traffic):
                listing.show_silence(silences.hear(message))
                # Only a file with Unix times needs them put back, and copying a message is slow.
                if source.coverage.unix_zero:
                    message = message._replace(time=listing.shown_time(message.time))
                for line in show(message, changed, as_json, changes, listing.stamp):
                    listing.show(line)
        # A network capture with no message may be of the wrong port, and so shows no silence.
        if listener.messages or listener.errors or file_kind != "pcap":
            listing.show_silence(silences.finish())
    except InputError:
        if file_kind == "recording":  # a power cut may have stopped both the line and the recording
            listing.show_silence(silences.finish())
        raise
    finally:
        sys.stdout.flush()
        heard_any = listener.messages or listener.errors or listener.gaps
        counts = []
        if heard_any:
            counts = [*listener.report(), *source.coverage.report(), *silences.report()]
        typer.echo("\n".join([*source.report(file_kind), *counts]), err=True)
    if not heard_any:
        hint = ""
        if file_kind == "pcap" and not tcp_port:
            hint = "; if its port is not 10001, give --tcp-port"
        raise source.error(f"it has no GENISYS message{hint}")
