"""`sparecard decode genisys`"""

import json
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.capture import packets, plain, recording
from sparecard.capture.blocks import Block
from sparecard.capture.source import Source
from sparecard.commands.common import NamesOption, SeedOption, crc_seed
from sparecard.commands.progress import following
from sparecard.genisys.listener import KINDS, Listener, Message
from sparecard.genisys.traffic import Traffic, describe
from sparecard.logic.compiler import load_program
from sparecard_core.genisys import messages as m

Kind = StrEnum("Kind", "pcap recording hex raw")

USUAL_TCP_PORT = 10001


def genisys(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="pcap, pcapng, a recording, hex or raw bytes.")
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
) -> None:
    """Turn a capture of a GENISYS code line into messages, and say which CRC seed fits."""
    traffic = Traffic(load_program(program).program if program else None)
    source, listener = Source(file), Listener(crc_seed(seed))
    messages = _messages(source, kind or source.kind(), listener, tcp_port)
    try:
        with following(source, messages, changes) as followed:
            for message in followed:
                _print(message, list(traffic.changes(message)), as_json, changes)
    finally:
        sys.stdout.flush()
        if listener.messages or listener.errors:
            typer.echo("\n".join(listener.report()), err=True)
    if not (listener.messages or listener.errors):
        hint = "; if it is a network capture, give --tcp-port" * (tcp_port is None)
        raise source.error(f"it has no GENISYS message{hint}")


def _messages(source: Source, kind: str, listener: Listener, port: int | None) -> Iterator[Message]:
    def wanted(flow: packets.Flow, data: bytes) -> bool:
        if (port or USUAL_TCP_PORT) in (flow.source_port, flow.destination_port):
            return True
        if port or not (m.is_header(data[0]) and data[-1] == m.END):
            return False
        trial = Listener()
        heard = [message for byte in data for message in trial.hear(Block(byte))]
        return not any(message.error for message in heard)

    if kind == "pcap":
        for piece in packets.pieces(source, wanted):
            yield from listener.gap(piece.flow) if piece.after_a_gap else ()
            for byte in piece.data:
                yield from listener.hear(Block(byte, piece.time), piece.flow)
    elif port:
        raise source.error(f"--tcp-port means nothing for a {kind} file")
    else:
        for block in _blocks(source, kind):
            yield from listener.hear(block)
    yield from listener.end()


def _blocks(source: Source, kind: str) -> Iterator[Block]:
    if kind in ("vcd", "csv"):
        raise source.error("this is a logic analyser's capture; export its UART's bytes as hex")
    if kind != "recording":
        return plain.hex_blocks(source) if kind == "hex" else plain.raw_blocks(source)
    if recording.read_header(source)[0] != recording.GENISYS:
        raise source.error("this is a recording of a DAM line; use `sparecard decode dam`")
    return recording.recorded_blocks(source)


def _print(message: Message, changed: list[str], as_json: bool, only_changes: bool) -> None:
    if only_changes and not (changed or message.error):
        return
    time = message.time and round(message.time, 6)
    if as_json:
        shown = {"time": time, "header": message.header, "station": message.station}
        more = {
            "kind": KINDS.get(message.header or 0),
            "secure": message.secure,
            "changes": changed,
        }
        error = {"error": message.error} if message.error else more
        print(json.dumps(shown | {"data": message.pairs} | error))
        return
    for said in changed if only_changes and changed else [describe(message)]:
        print(said if time is None else f"{time:12.4f}  {said}")
