"""Reads a capture of a GENISYS code line, and puts its messages into words."""

import json
from collections.abc import Callable, Collection, Iterator

from sparecard.capture import logic, packets, plain, recording
from sparecard.capture.blocks import Block
from sparecard.capture.characters import uart_blocks
from sparecard.capture.source import Source
from sparecard.genisys.line.framing import line_blocks
from sparecard.genisys.line.listener import (
    KINDS,
    CodeLineListener,
    CodeLineMessage,
    bytes_in_messages,
)
from sparecard.genisys.line.traffic import describe
from sparecard.genisys.manifest import RECORDED_LINE
from sparecard_core.genisys import messages as m

USUAL_TCP_PORT = 10001

_MOST_FLOWS = 4096
_as_json = json.JSONEncoder(check_circular=False).encode


def messages_in(
    source: Source,
    kind: str,
    listener: CodeLineListener,
    port: int | None,
    channels: Collection[str] = (),
) -> Iterator[CodeLineMessage]:
    def wanted(flow: packets.Flow, data: bytes) -> bool:
        if (port or USUAL_TCP_PORT) in (flow.source_port, flow.destination_port):
            return True
        if port or not (data and m.is_header(data[0]) and data[-1] == m.END):
            return False
        heard = CodeLineListener().hear_bytes(data, None)
        return not any(message.error for message in heard)

    if kind == "pcap":
        heard_at: dict[packets.Flow, float] = {}
        for piece in packets.pieces(source, wanted):
            if piece.after_a_gap:
                # The packets that were lost came at some time since their flow's last.
                source.coverage.gaps[heard_at.get(piece.flow, piece.time)] = piece.time
                yield from listener.gap(piece.flow)
            heard_at[piece.flow] = piece.time
            if len(heard_at) > _MOST_FLOWS:
                del heard_at[next(iter(heard_at))]
            yield from listener.hear_bytes(piece.data, piece.time, piece.flow)
    elif port:
        raise source.error(f"--tcp-port means nothing for a {kind} file")
    else:
        for channel, block in _blocks(source, kind, channels):
            yield from listener.hear(block, channel)
    yield from listener.end(source.coverage.end if kind == "recording" else None)


def kind_of(source: Source) -> str:
    if (kind := source.kind()) in ("raw", "hex"):
        plain.refuse_unless_it_reads(source, kind, "GENISYS", bytes_in_messages)
    return kind


def _blocks(source: Source, kind: str, channels: Collection[str]) -> Iterator[tuple[str, Block]]:
    """Each comes with its channel."""
    if kind in logic.KINDS:
        return line_blocks(source, kind, channels)
    if kind == "uart":
        wanted = {name.lower() for name in channels}
        return (one for one in uart_blocks(source) if not wanted or one[0].lower() in wanted)
    if channels:
        raise source.error(f"--channel means nothing for a {kind} file")
    if kind != "recording":
        return (("", block) for block in plain.blocks_of(source, kind))
    line, _ = recording.read_header(source)
    if line != RECORDED_LINE:
        raise source.error(f"this is a recording of {recording.advice_on(line)}")
    return (("", block) for block in recording.recorded_blocks(source))


def show(
    message: CodeLineMessage,
    changed: list[str],
    as_json: bool,
    only_changes: bool,
    stamp: Callable[[float], str] = "{:12.4f}".format,
) -> Iterator[str]:
    """The lines to print for it."""
    if only_changes and not (changed or message.error):
        return
    time = message.time and round(message.time, 6)
    if as_json:
        shown: dict[str, object] = {
            "time": time,
            "header": message.header,
            "station": message.station,
            "data": message.pairs,
        }
        if message.error:
            shown["error"] = message.error
        else:
            shown["kind"] = KINDS.get(message.header or 0)
            shown["secure"] = message.secure
            shown["changes"] = changed
        if message.is_lost:
            shown["fault"] = "capture"
        yield _as_json(shown)
        return
    for said in changed if only_changes and changed else [describe(message)]:
        yield said if time is None else f"{stamp(time)}  {said}"
