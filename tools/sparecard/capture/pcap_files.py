"""The link-layer frames of a pcap or pcapng file, in order of time.

The libraries read the files' own headers and their rarer blocks. They are slow at each packet's
header, so those are unpacked here. That code is timed against tshark, and docs/figures.md shows
little to spare, so it is not split into more calls than it has.
"""

import heapq
import io
import operator
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import dpkt
import pcapng
from pcapng.blocks import BasePacketBlock, SectionHeader
from pcapng.exceptions import TruncatedFile

from sparecard.capture.source import Source
from sparecard.errors import InputError

# What dpkt may raise on bytes that are not what they should be.
DAMAGE = dpkt.Error, struct.error, ValueError, LookupError, AttributeError, TypeError

_LARGEST_RECORD = 1 << 20  # bytes. A greater length is taken for damage.
_MOST_INTERFACES = 64
_MOST_KEPT_BYTES = 16 << 20  # of memory, for the frames of a pcapng file that is read only once
_FRAME_OVERHEAD = 150  # bytes of memory, beside its content
_SORT_WINDOW = 64  # packets of one interface, among which any that are out of order are put right
_NANOSECOND_MAGICS = b"\xa1\xb2\x3c\x4d", b"\x4d\x3c\xb2\xa1"  # of pcap, in each byte order
_PCAPNG_MAGIC = b"\n\r\r\n"
_ENHANCED_PACKET = 6  # the type of pcapng block that nearly every packet is in
_PACKET_HEADER = 24  # bytes of it: type, length, interface, two of time, and the size captured
_LENGTH_FIELD = 4  # bytes. One such field stands before the packet's data, and one ends the block.


class LinkFrame(NamedTuple):
    """One packet as it was captured, with its link-layer header."""

    time: float  # Unix time, in seconds
    link: int  # the link type, as pcap numbers them
    content: bytes
    interface: int = 0  # its number in a pcapng file


def link_frames(source: Source) -> Iterator[LinkFrame]:
    """Return the frames of a pcap or pcapng file. Damage is raised after the frames before it."""
    with source.binary() as file:
        is_pcapng = file.peek(4).startswith(_PCAPNG_MAGIC)
    return _pcapng_frames(source) if is_pcapng else _in_order(_pcap_frames(source))


def _in_order(frames: Iterator[LinkFrame]) -> Iterator[LinkFrame]:
    """Sort frames that are nearly in order of time. Any error is raised after the last of them."""
    waiting: list[tuple[float, int, LinkFrame]] = []  # a heap, by time and then by arrival
    failure = None
    try:
        for count, frame in enumerate(frames):
            heapq.heappush(waiting, (frame.time, count, frame))
            if len(waiting) > _SORT_WINDOW:
                _, _, earliest = heapq.heappop(waiting)
                yield earliest
    except InputError as error:
        failure = error
    for _, _, frame in sorted(waiting):
        yield frame
    if failure:
        raise failure


def _damage_error(source: Source, is_cut: bool, packets_read: int) -> InputError:
    what = "cut short" if is_cut else "damaged"
    return source.error(f"it is {what} after packet {packets_read}; all before is read")


def _pcap_frames(source: Source) -> Iterator[LinkFrame]:
    """Yield the frames of a pcap file, in the order that it has them."""
    count = 0
    with source.binary() as file:
        try:
            magic = file.peek(4)[:4]
            file_header = _read_exactly(file, dpkt.pcap.FileHdr.__hdr_len__)
            # The upper half of the field has flags, and is no part of the link type.
            link = dpkt.pcap.Reader(io.BytesIO(file_header)).datalink() & 0xFFFF
            layout = dpkt.pcap.MAGIC_TO_PKT_HDR[int.from_bytes(magic)]
            record = struct.Struct(layout.__hdr_fmt__)
            per_second = 10**9 if magic in _NANOSECOND_MAGICS else 10**6
            while header := file.read(record.size):
                if len(header) < record.size:
                    raise EOFError
                fields = record.unpack(header)
                seconds, fraction, size = fields[:3]
                if size > _LARGEST_RECORD or not any(fields):  # a power cut can leave zeros
                    raise ValueError
                yield LinkFrame(seconds + fraction / per_second, link, _read_exactly(file, size))
                count += 1
        except (EOFError, *DAMAGE) as error:
            raise _damage_error(source, isinstance(error, EOFError), count) from None


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise EOFError
    return data


class _BoundedFile:
    """A file for the pcapng library, which refuses a huge read and can have bytes put back.

    The library trusts each block's length, so a damaged one could otherwise take all the memory.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.unread = b""  # bytes that have been put back, to come first

    def tell(self) -> int:
        return self._file.tell() - len(self.unread)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LARGEST_RECORD:
            raise ValueError
        if not self.unread:
            return self._file.read(size)
        data = self.unread[:size]
        self.unread = self.unread[size:]
        return data + self._file.read(size - len(data))


class _PcapngPass:
    """One pass through a pcapng file, which yields the frames of the interface that is wanted.

    A pass that wants none yields nothing. It finds which interfaces there are, and keeps the
    frames of each, unless they prove too many.
    """

    def __init__(self, source: Source, wanted: int | None) -> None:
        self.count = 0  # of the packets so far, on any interface
        self.numbers: set[int] = set()  # of the interfaces that have had a packet
        self.failure: InputError | None = None  # the damage at which it stopped
        # The frames by interface, or None if they are not being kept.
        self.kept: dict[int, list[LinkFrame]] | None = {} if wanted is None else None
        self._kept_bytes = 0  # of memory that those take
        self._source = source
        self._wanted = wanted
        # For each interface of this section: its link type, its tick and its offset in seconds.
        self._interfaces: dict[int, tuple[int, float, int]] = {}
        # The latest time, as ticks, tick and offset. A packet that has no time takes this one.
        self._last_stamp = (0, 0.0, 0)

    def frames(self) -> Iterator[LinkFrame]:
        """Yield the wanted frames, up to any damage, which is left in `failure` and not raised."""
        with self._source.binary() as file:
            try:
                yield from self._scan(file)
            except Exception as error:  # a damaged block can raise nearly anything
                is_cut = isinstance(error, TruncatedFile)
                self.failure = _damage_error(self._source, is_cut, self.count)

    def _scan(self, file: BinaryIO) -> Iterator[LinkFrame]:
        """Unpack each enhanced packet block, and hand any other block back to the library."""
        bounded = _BoundedFile(file)
        library_blocks = iter(pcapng.FileScanner(bounded))
        section: Any = None
        header = None  # the layout of a packet's header, in the byte order of its section
        while True:
            # Going round `bounded` saves a call for each packet.
            reader = bounded if bounded.unread else file
            start = reader.read(_PACKET_HEADER)
            if not start:
                return
            if header and len(start) == _PACKET_HEADER:
                kind, length, number, ticks_high, ticks_low, size = header.unpack(start)
                if kind == _ENHANCED_PACKET:
                    content = _read_packet_data(file, start, length, size)
                    interface = self._interfaces.get(number)
                    if interface is None:
                        interface = self._add_interface(section, number)
                    link, tick, offset = interface
                    self._last_stamp = ((ticks_high << 32) + ticks_low, tick, offset)
                    self.count += 1
                    if number == self._wanted:
                        yield self._frame(number, link, content)
                    elif self.kept is not None:
                        self._keep(number, self._frame(number, link, content))
                    continue

            bounded.unread = start
            block = next(library_blocks, None)
            if block is None:
                raise TruncatedFile
            if isinstance(block, SectionHeader):
                section = block
                header = struct.Struct(f"{block.endianness}6I")
                self._interfaces.clear()
            elif isinstance(block, BasePacketBlock):
                yield from self._other_packet(section, block)

    def _other_packet(self, section: SectionHeader, block: BasePacketBlock) -> Iterator[LinkFrame]:
        """Yield or keep the frame of a simple or an obsolete packet block."""
        link, tick, offset = self._add_interface(section, block.interface_id)
        if hasattr(type(block), "timestamp"):  # a simple packet block has none
            self._last_stamp = ((block.timestamp_high << 32) + block.timestamp_low, tick, offset)
        self.count += 1
        frame = self._frame(block.interface_id, link, block.packet_data)
        if frame.interface == self._wanted:
            yield frame
        elif self.kept is not None:
            self._keep(frame.interface, frame)

    def _keep(self, number: int, frame: LinkFrame) -> None:
        """Keep a frame, or give up keeping any once they take too much memory."""
        assert self.kept is not None
        self.kept.setdefault(number, []).append(frame)
        self._kept_bytes += len(frame.content) + _FRAME_OVERHEAD
        if self._kept_bytes > _MOST_KEPT_BYTES:
            self.kept = None

    def _frame(self, number: int, link: int, content: bytes) -> LinkFrame:
        """Make a frame that has the latest time."""
        ticks, tick, offset = self._last_stamp
        return LinkFrame(ticks * tick + offset, link, content, number)

    def _add_interface(self, section: SectionHeader, number: int) -> tuple[int, float, int]:
        """Note that an interface is in use, and return its link type, tick and offset."""
        interface = section.interfaces[number]
        offset = interface.options.get("if_tsoffset", 0)
        self._interfaces[number] = (interface.link_type, interface.timestamp_resolution, offset)
        self.numbers.add(number)
        return self._interfaces[number]


def _read_packet_data(file: BinaryIO, header: bytes, length: int, size: int) -> bytes:
    """Read the rest of an enhanced packet block of `length` bytes, and return its `size` of data.

    After the header come the packet's original length, its data, its options, and the block's
    length again.
    """
    least_length = _PACKET_HEADER + size + 2 * _LENGTH_FIELD
    if length % 4 or not least_length <= length <= _LARGEST_RECORD:
        raise ValueError
    rest = file.read(length - _PACKET_HEADER)
    if len(rest) < length - _PACKET_HEADER:
        raise TruncatedFile
    if rest[-4:] != header[4:8]:  # the two copies of the block's length
        raise ValueError
    return rest[_LENGTH_FIELD : _LENGTH_FIELD + size]


def _pcapng_frames(source: Source) -> Iterator[LinkFrame]:
    """Yield the frames of a pcapng file, in order of time.

    Each interface writes its packets in batches, so each is read apart, and they are merged. A
    small file is read once, and a large one once more for each interface.
    """
    first_pass = _PcapngPass(source, wanted=None)
    list(first_pass.frames())  # runs the pass, which yields nothing
    if len(first_pass.numbers) > _MOST_INTERFACES:
        raise source.error(f"it has more than the limit of {_MOST_INTERFACES} interfaces")
    streams = []
    for number in sorted(first_pass.numbers):
        if first_pass.kept:
            frames: Iterator[LinkFrame] = iter(first_pass.kept.get(number, ()))
        else:
            frames = _PcapngPass(source, number).frames()
        streams.append(_in_order(frames))
    yield from heapq.merge(*streams, key=operator.attrgetter("time"))
    if first_pass.failure:
        raise first_pass.failure
