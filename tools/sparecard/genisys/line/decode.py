"""The reading of a GENISYS code line's capture, and the printing of its messages.

kind     a file's format, as `--format` names it
block    one character from a serial line, with its time and any error
flow     one direction of a TCP or UDP conversation
"""

import json
from collections.abc import Callable, Collection, Iterator
from functools import partial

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

_MOST_FLOWS = 4096  # whose last time is remembered, so that no capture can use up the memory
_as_json = json.JSONEncoder(check_circular=False).encode  # made once, and not for each message


def messages_in(
    source: Source,
    kind: str,
    listener: CodeLineListener,
    port: int | None,
    channels: Collection[str] = (),
) -> Iterator[CodeLineMessage]:
    """Yield a capture's messages, good and bad, from only this network port or these channels."""
    # The loop over packets is kept here, since a generator of its own would slow each message.
    if kind == "pcap":
        heard_at: dict[packets.Flow, float] = {}  # the time of each flow's last packet
        for piece in packets.pieces(source, partial(_is_code_line, port)):
            if piece.after_a_gap:
                # The packets that were lost came at some time since their flow's last.
                gap_began = heard_at.get(piece.flow, piece.time)
                source.coverage.add_gap(gap_began, piece.time)
                yield from listener.gap(piece.flow)
            heard_at[piece.flow] = piece.time
            if len(heard_at) > _MOST_FLOWS:
                oldest = next(iter(heard_at))
                del heard_at[oldest]
            yield from listener.hear_bytes(piece.data, piece.time, piece.flow)
    elif port:
        raise source.error(f"--tcp-port means nothing for a {kind} file")
    else:
        for channel, block in _blocks(source, kind, channels):
            yield from listener.hear(block, channel)
    # A recording may have been stopped in mid-message, which is no fault of the line.
    yield from listener.end(stopped_at=source.coverage.end if kind == "recording" else None)


def _is_code_line(port: int | None, flow: packets.Flow, data: bytes) -> bool:
    """Say whether a flow is to be read, given the data of one of its packets.

    If the user names a port, only its flows are read. Otherwise a flow is read if it is on the
    usual port, or if `data` is nothing but good messages.
    """
    if (port or USUAL_TCP_PORT) in (flow.source_port, flow.destination_port):
        return True
    if port or not data:
        return False
    if not m.is_header(data[0]) or data[-1] != m.END:
        return False
    heard = CodeLineListener().hear_bytes(data, time=None)
    return not any(message.error for message in heard)


def kind_of(source: Source) -> str:
    """Find a file's format. Any file can pass for raw or hex, so those must read as GENISYS."""
    kind = source.kind()
    if kind in ("raw", "hex"):
        plain.refuse_unless_it_reads(source, kind, "GENISYS", bytes_in_messages)
    return kind


def _blocks(source: Source, kind: str, channels: Collection[str]) -> Iterator[tuple[str, Block]]:
    """Return a serial capture's blocks, each after the name of its channel, or "" for none."""
    if kind in logic.KINDS:
        return line_blocks(source, kind, channels)
    if kind == "uart":
        wanted = {name.lower() for name in channels}
        return (heard for heard in uart_blocks(source) if not wanted or heard[0].lower() in wanted)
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
    """Yield the lines to print for a message, given the changes that it has made.

    `stamp` writes a time in seconds. This runs for each message, so it is not split into calls.
    """
    if only_changes and not (changed or message.error):
        return
    time = round(message.time, 6) if message.time else message.time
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
    lines = changed if only_changes and changed else [describe(message)]
    for line in lines:
        yield line if time is None else f"{stamp(time)}  {line}"
