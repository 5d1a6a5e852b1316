"""Reads a capture of a DAM line, and puts its messages into words.

A *block* is one character on the line, and a *message* is an address block with its data block.
A capture's *kind* is its format, as `--format` names it, such as "vcd", "uart" or "hex".
"""

import itertools
import json
from collections.abc import Callable, Iterator

from sparecard.capture import logic, plain, recording
from sparecard.capture.blocks import Block
from sparecard.capture.characters import uart_blocks
from sparecard.capture.edges import edges_of
from sparecard.capture.source import Source
from sparecard.dam.line.framing import Reading, blocks_in
from sparecard.dam.line.line_format import find_reading
from sparecard.dam.line.messages import Message, bytes_in_messages
from sparecard.dam.line.words import Words
from sparecard.dam.manifest import MANIFEST
from sparecard.dam.site import LINES, Site
from sparecard.errors import InputError, quoted
from sparecard_core.dam.blocks import BLOCK_US

_BLOCKS_JUDGED = 500  # at the start of a capture, to tell whether it is of a DAM line

_GENISYS_END = 0xF6  # the last byte of every GENISYS message
_GENISYS_LEAST_HEADER = 0xF1  # the first byte of one is this or more
# A capture is taken for GENISYS only if it has this many messages, of under this mean length.
_GENISYS_FEWEST_MESSAGES = 3
_GENISYS_MEAN_BYTES = 40

_Opened = tuple[Iterator[Block], str | None, str]  # what `open_capture` returns


def open_capture(
    source: Source,
    kind: str,
    channel: str | None,
    mark: str | None,
    parity: str | None,
    site: Site | None,
) -> _Opened:
    """Return a capture's blocks, the line that they are from, and a phrase for how they are read.

    The line is "controls" or "indications", or None if the capture does not show which. `channel`,
    `mark` and `parity` are the command's options, and each is None if it was not given.
    """
    if kind == "pcap":
        raise source.error("this is a network capture; try `sparecard decode genisys`")
    if kind == "uart" and not (mark or parity):  # with either option, it is refused below
        blocks = _exported_blocks(source, channel)
        return blocks, None, "the analyser's own UART has judged its parity"
    if kind in logic.KINDS:
        return _open_edges(source, kind, channel, mark, parity, site)
    if channel or mark or parity:
        raise source.error(f"--channel, --mark and --parity mean nothing for a {kind} file")
    if kind == "recording":
        return _open_recording(source)
    lacks = "no times of their own" if source.coverage.origin else "no times"
    return plain.blocks_of(source, kind), None, f"{kind} bytes, with {lacks} and no parity"


def _open_recording(source: Source) -> _Opened:
    """Open a file that `sparecard monitor` recorded."""
    line, began = recording.read_header(source)
    if line not in MANIFEST.recorded_lines:
        raise source.error(f"this is of {recording.advice_on(line)}")
    return recording.recorded_blocks(source), line, f"a recording of the {line}, from {began}"


def _open_edges(
    source: Source,
    kind: str,
    channel: str | None,
    mark: str | None,
    parity: str | None,
    site: Site | None,
) -> _Opened:
    """Open a logic analyser's capture, whose start is read first to find how to frame it."""
    read = logic.reader(kind)
    level = None if mark is None else int(mark == "high")
    odd = None if parity is None else parity == "odd"
    try:
        reading = find_reading(read(source), channel, level, odd, source.remark)
    except InputError as error:
        raise source.refusal(error.cause, error.line) from None
    edges = edges_of(read(source), reading.channel)
    return blocks_in(edges, reading.mark, reading.odd), _line_of(reading, site), str(reading)


def _line_of(reading: Reading, site: Site | None) -> str | None:
    """Return the line that a channel's name or its parity points to, or None if neither does."""
    name = reading.channel.lower().rpartition(".")[2]
    if name in LINES:
        return name
    if site is None:
        return "controls" if reading.odd else None  # some sites have even parity on both lines
    same_parity = [line for line in LINES if site.odd_parity(line) == reading.odd]
    return same_parity[0] if len(same_parity) == 1 else None


def kind_of(source: Source) -> str:
    """Return a capture's kind, from its content. Bare bytes are refused unless they read as DAM."""
    kind = source.kind()
    if kind in ("raw", "hex"):
        plain.refuse_unless_it_reads(source, kind, "DAM", bytes_in_messages)
    return kind


def unless_of_another_line(source: Source, kind: str, blocks: Iterator[Block]) -> Iterator[Block]:
    """Yield the blocks, or raise InputError if the capture's start is not from a DAM line."""
    start: list[Block] = []
    damage = None  # it is raised only after the blocks that come before it
    try:
        for block in itertools.islice(blocks, _BLOCKS_JUDGED):
            start.append(block)
    except InputError as error:
        damage = error

    cure = f"to take it as DAM anyway, give --format {kind}"
    if _is_genisys(start):
        raise source.error(f"this is a GENISYS line, so use `sparecard decode genisys`; {cure}")
    # Only an analyser's characters are judged here. `kind_of` does bytes, and `find_reading` edges.
    if kind == "uart" and bytes_in_messages(start) < len(start) / 2:
        raise source.error(f"its characters do not read as a DAM line; {cure}")

    yield from start
    if damage:
        raise damage
    yield from blocks


def _is_genisys(blocks: list[Block]) -> bool:
    """Say whether these blocks are from a GENISYS line, whose polls pair up like DAM's messages.

    F6 is also a DAM address, but on a DAM line data follows it, and on a GENISYS line a header.
    """
    after_ends = [
        following.byte
        for block, following in itertools.pairwise(blocks)
        if block.byte == _GENISYS_END
    ]
    return (
        len(after_ends) >= _GENISYS_FEWEST_MESSAGES
        and len(after_ends) > len(blocks) / _GENISYS_MEAN_BYTES
        and min(after_ends) >= _GENISYS_LEAST_HEADER
    )


def _exported_blocks(source: Source, channel: str | None) -> Iterator[Block]:
    """Yield one channel's blocks from an analyser's table of characters, each with its idle time.

    `channel` may be None if the table has only one.
    """
    channels: dict[str, None] = {}  # those met so far, in order
    last_end = None  # when the latest block that was yielded ended, in seconds
    for name, block in uart_blocks(source):
        channels[name] = None
        if len(channels) > 1 and not channel:
            raise source.error(f"it has {' and '.join(channels)}; choose one with --channel")
        is_wanted = not channel or name.lower() == channel.lower()
        if is_wanted and block.time is not None:
            idle = None if last_end is None else block.time - last_end
            yield block._replace(idle=idle)
            last_end = block.time + BLOCK_US / 1e6
    if channel and last_end is None:
        choices = ", ".join(channels)
        raise source.error(f"it has no channel {quoted(channel)}; write one of {choices}")


def show(
    message: Message,
    words: Words,
    as_json: bool,
    only_changes: bool,
    stamp: Callable[[float], str] = "{:12.4f}".format,
) -> str | None:
    """Return the line to print for a message, or None if `only_changes` and it changes nothing.

    A good message is also stored in `words`. `stamp` turns a time in seconds into text.
    """
    # This runs for every message of a long capture, so it is not split into further calls.
    time, address, data, error = message
    rounded_time = None if time is None else round(time, 6)
    fields: dict[str, object] = {"time": rounded_time, "address": address, "data": data}
    if error or address is None or data is None:
        fields["error"] = error
        text = f"error: {error}"
    else:
        changes = list(words.changes(address, data))
        if only_changes and not changes:
            return None
        names_on = words.names_on(address, data)
        fields["card"] = address >> 1
        fields["word"] = words.letter(address)
        fields["on"] = names_on
        listed = ", ".join(changes if only_changes else names_on)
        text = f"{words.label(address):>4}  {data:02X}  {listed}"
    if as_json:
        return json.dumps(fields)
    if time is not None:
        text = f"{stamp(time)}  {text}"
    return text.rstrip()
