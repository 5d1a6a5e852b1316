"""Reads a capture of a DAM line, and puts its messages into words."""

import itertools
import json
from collections.abc import Callable, Iterator

from sparecard.capture import logic, plain, recording
from sparecard.capture.blocks import Block
from sparecard.capture.characters import uart_blocks
from sparecard.capture.edges import edges_of
from sparecard.capture.source import Source
from sparecard.dam.line.framing import blocks_in
from sparecard.dam.line.line_format import find_reading
from sparecard.dam.line.messages import Message, bytes_in_messages
from sparecard.dam.line.words import Words
from sparecard.dam.manifest import MANIFEST
from sparecard.dam.site import LINES, Site
from sparecard.errors import InputError, quoted
from sparecard_core.dam.blocks import BLOCK_US

_JUDGED = 500  # blocks
_GENISYS_END = 0xF6


def open_capture(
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
    if kind == "uart" and not (mark or parity):
        return _exported(source, channel), None, "the analyser's own UART has judged its parity"
    if kind not in logic.KINDS:
        if channel or mark or parity:
            raise source.error(f"--channel, --mark and --parity mean nothing for a {kind} file")
        if kind == "recording":
            line, began = recording.read_header(source)
            if line not in MANIFEST.recorded_lines:
                raise source.error(f"this is of {recording.advice_on(line)}")
            return (
                recording.recorded_blocks(source),
                line,
                f"a recording of the {line}, from {began}",
            )
        lacks = "no times of their own" if source.coverage.origin else "no times"
        return plain.blocks_of(source, kind), None, f"{kind} bytes, with {lacks} and no parity"

    read = logic.reader(kind)
    level = None if mark is None else int(mark == "high")
    odd = None if parity is None else parity == "odd"
    try:
        found = find_reading(read(source), channel, level, odd, source.remark)
    except InputError as error:
        raise source.refusal(error.cause, error.line) from None
    named = found.channel.lower().rpartition(".")[2]
    alike = [line for line in LINES if site and site.odd_parity(line) == found.odd]
    alike = alike if site else ["controls"] * found.odd
    whose = named if named in LINES else alike[0] if len(alike) == 1 else None
    return (
        blocks_in(edges_of(read(source), found.channel), found.mark, found.odd),
        whose,
        str(found),
    )


def kind_of(source: Source) -> str:
    if (kind := source.kind()) in ("raw", "hex"):
        plain.refuse_unless_it_reads(source, kind, "DAM", bytes_in_messages)
    return kind


def unless_of_another_line(source: Source, kind: str, blocks: Iterator[Block]) -> Iterator[Block]:
    """GENISYS's polls pair up like DAM's messages, but for the F6 that ends each."""
    first: list[Block] = []
    failure = None
    try:
        first.extend(itertools.islice(blocks, _JUDGED))
    except InputError as error:
        failure = error
    follow = [late.byte for early, late in itertools.pairwise(first) if early.byte == _GENISYS_END]
    cure = f"to take it as DAM anyway, give --format {kind}"
    if len(follow) > 2 and min(follow) > 0xF0 and len(follow) > len(first) / 40:
        raise source.error(f"this is a GENISYS line, so use `sparecard decode genisys`; {cure}")
    if kind == "uart" and 2 * bytes_in_messages(first) < len(first):
        raise source.error(f"its characters do not read as a DAM line; {cure}")
    yield from first
    if failure:
        raise failure
    yield from blocks


def _exported(source: Source, channel: str | None) -> Iterator[Block]:
    names, ended = dict[str, None](), None
    for name, block in uart_blocks(source):
        names[name] = None
        if len(names) > 1 and not channel:
            raise source.error(f"it has {' and '.join(names)}; choose one with --channel")
        if block.time is not None and (channel or name).lower() == name.lower():
            yield block._replace(idle=None if ended is None else block.time - ended)
            ended = block.time + BLOCK_US / 1e6
    if channel and ended is None:
        raise source.error(f"it has no channel {quoted(channel)}; write one of {', '.join(names)}")


def show(
    message: Message,
    words: Words,
    as_json: bool,
    only_changes: bool,
    stamp: Callable[[float], str] = "{:12.4f}".format,
) -> str | None:
    """The line to print for it, if there is one."""
    time, address, data, error = message
    shown: dict[str, object] = {"time": time and round(time, 6), "address": address, "data": data}
    if error or address is None or data is None:
        shown["error"] = error
        said = f"error: {error}"
    else:
        changed = list(words.changes(address, data))
        if only_changes and not changed:
            return None
        on = words.names_on(address, data)
        shown |= {"card": address >> 1, "word": words.letter(address), "on": on}
        said = (
            f"{words.label(address):>4}  {data:02X}  {', '.join(changed if only_changes else on)}"
        )
    if as_json:
        return json.dumps(shown)
    return (said if time is None else f"{stamp(time)}  {said}").rstrip()
