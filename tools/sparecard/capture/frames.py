"""The IP packets of a pcap or pcapng file, in order of time."""

import heapq
import io
import operator
import struct
from collections.abc import Callable, Hashable, Iterator
from typing import Any, BinaryIO, NamedTuple

import dpkt
import pcapng
from pcapng.blocks import BasePacketBlock, SectionHeader
from pcapng.exceptions import TruncatedFile

from sparecard.capture.source import Source
from sparecard.errors import InputError

DAMAGE = dpkt.Error, struct.error, ValueError, LookupError, AttributeError, TypeError

_LARGEST_RECORD = 1 << 20
_MOST_INTERFACES = 64
_MOST_KEPT_BYTES = 16 << 20  # of memory, for the frames of a pcapng file that is read only once
_FRAME_OVERHEAD = 150  # bytes of memory, beside its content
_SORTED = 64  # packets of one interface, among which any that are out of order are put right
_ETHERNET = 1
_IPV4 = b"\x08\x00"
_ENHANCED_PACKET = 6  # the type of pcapng block that nearly every packet is in
_PACKET_HEADING = 24  # bytes of it: type, length, interface, two of time, and the size captured
_NANOSECOND_MAGICS = b"\xa1\xb2\x3c\x4d", b"\x4d\x3c\xb2\xa1"
_GRE = 47
_ERSPAN_2, _ERSPAN_3, _BRIDGED = 0x88BE, 0x22EB, 0x6558

# How to make an Ethernet frame of each link type's. dpkt takes off any VLAN tags from there.
_LINKS: dict[int, Callable[[bytes], bytes]] = {
    _ETHERNET: lambda frame: frame,
    113: lambda frame: bytes(12) + frame[14:],
    276: lambda frame: bytes(12) + frame[:2] + frame[20:],
    **dict.fromkeys((0, 108), lambda frame: _bare(frame[4:])),
    **dict.fromkeys((12, 14, 101, 228, 229), lambda frame: _bare(frame)),
}

# How many bytes at the start of a frame tell where it was seen: addresses, VLAN and direction.
_PLACE = {_ETHERNET: 16, 113: 12, 276: 18}


class LinkFrame(NamedTuple):
    time: float
    link: int
    content: bytes
    interface: int = 0


def _bare(packet: bytes) -> bytes:
    return bytes(12) + (b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00") + packet


def _unwrapped(frame: bytes) -> Any:  # noqa: ANN401 (dpkt has no types)
    """A switch's mirror port may send each frame inside GRE and ERSPAN."""
    is_ipv4 = frame[12:14] == _IPV4  # as most are, and it is slow to make an Ethernet object
    ip = dpkt.ip.IP(frame[14:]) if is_ipv4 else dpkt.ethernet.Ethernet(frame).data
    if not (isinstance(ip, dpkt.ip.IP) and ip.p == _GRE):
        return ip
    gre = frame[frame.index(ip.src + ip.dst) - 12 + 4 * ip.hl :]
    flags, protocol = struct.unpack_from(">HH", gre)
    inner = gre[4 + 4 * (flags & 0xB000).bit_count() :]
    if protocol == _ERSPAN_2:
        return _unwrapped(inner[8 if flags & 0x1000 else 0 :])  # type I has no header
    if protocol == _ERSPAN_3:
        return _unwrapped(inner[20 if inner[11] & 1 else 12 :])
    return _unwrapped(inner if protocol == _BRIDGED else bytes(12) + gre[2:4] + inner)


def ip_packets(source: Source) -> Iterator[tuple[float, Any, Hashable]]:
    """Give each with its time in seconds from the first, and the place where it was seen."""
    with source.binary() as file:
        is_ng = file.peek(4).startswith(b"\n\r\r\n")
    began, latest, is_read = None, 0.0, False
    foreign: set[int] = set()
    for time, link, content, interface in _pcapng(source) if is_ng else _in_order(_pcap(source)):
        if began is None:
            began = time
            source.coverage.start = 0.0
            source.coverage.date_from_unix_time(began)
        if time - began < latest:
            source.remark("the capture's clock goes backwards, so some times are out of order")
        latest = source.coverage.end = time - began
        if link not in _LINKS:
            foreign.add(link)
            source.remark(f"its packets of link type {link} are not read")
            continue
        is_read = True
        try:
            ip = _unwrapped(_LINKS[link](content))
        except (*DAMAGE, RecursionError):
            continue
        if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6):
            hops = ip.ttl if isinstance(ip, dpkt.ip.IP) else ip.hlim
            yield latest, ip, (interface, content[: _PLACE.get(link, 0)], hops)
    if foreign and not is_read:
        cure = "capture Ethernet or IP, or save the bytes as hex"
        raise source.error(f"its link type is {min(foreign)}; {cure}")


def _in_order(frames: Iterator[LinkFrame]) -> Iterator[LinkFrame]:
    waiting: list[tuple[float, int, LinkFrame]] = []
    failure = None
    try:
        for count, frame in enumerate(frames):
            heapq.heappush(waiting, (frame.time, count, frame))
            if len(waiting) > _SORTED:
                yield heapq.heappop(waiting)[2]
    except InputError as error:
        failure = error
    yield from (frame for _, _, frame in sorted(waiting))
    if failure:
        raise failure


def _stopped(source: Source, is_cut: bool, count: int) -> InputError:
    what = "cut short" if is_cut else "damaged"
    return source.error(f"it is {what} after packet {count}; all before is read")


class _Bounded:
    """A file that will not be read in pieces too large to be right."""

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
        data, self.unread = self.unread[:size], self.unread[size:]
        return data + self._file.read(size - len(data))


def _pcap(source: Source) -> Iterator[LinkFrame]:
    """The library reads the file's heading. It is slow at each packet's, so those are read here."""
    count = 0
    with source.binary() as file:
        try:
            magic = file.peek(4)[:4]
            heading = _exactly(file, dpkt.pcap.FileHdr.__hdr_len__)
            link = dpkt.pcap.Reader(io.BytesIO(heading)).datalink() & 0xFFFF
            layout = dpkt.pcap.MAGIC_TO_PKT_HDR[int.from_bytes(magic)]
            record = struct.Struct(layout.__hdr_fmt__)
            per_second = 10**9 if magic in _NANOSECOND_MAGICS else 10**6
            while heading := file.read(record.size):
                if len(heading) < record.size:
                    raise EOFError
                fields = record.unpack(heading)
                seconds, fraction, size = fields[:3]
                if size > _LARGEST_RECORD or not any(fields):  # a power cut can leave zeros
                    raise ValueError
                yield LinkFrame(seconds + fraction / per_second, link, _exactly(file, size))
                count += 1
        except (EOFError, *DAMAGE) as error:
            raise _stopped(source, isinstance(error, EOFError), count) from None


def _exactly(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise EOFError
    return data


class _Scanner:
    """One pass through a pcapng file, which gives the frames of one interface, or of none.

    It unpacks enhanced packet blocks, which is slow in the library, and leaves the rest to that.
    """

    def __init__(self, source: Source, wanted: int | None) -> None:
        self.count = 0  # of the packets so far, on any interface
        self.numbers: set[int] = set()  # of the interfaces that have had one
        self.failure: InputError | None = None  # the damage at which it stopped
        # A pass that wants no interface keeps the frames of each, unless they prove too many.
        self.kept: dict[int, list[LinkFrame]] | None = {} if wanted is None else None
        self._kept_bytes = 0
        self._source, self._wanted = source, wanted
        self._interfaces: dict[int, tuple[int, float, int]] = {}  # link type, tick and offset
        self._last_stamp = 0, 0.0, 0  # ticks, tick and offset, for a packet that has no time

    def frames(self) -> Iterator[LinkFrame]:
        with self._source.binary() as file:
            try:
                yield from self._scan(file)
            except Exception as error:  # a damaged block can raise nearly anything
                self.failure = _stopped(self._source, isinstance(error, TruncatedFile), self.count)

    def _scan(self, file: BinaryIO) -> Iterator[LinkFrame]:
        bounded = _Bounded(file)
        blocks = iter(pcapng.FileScanner(bounded))
        section: Any = None
        heading = None  # its byte order is that of its section
        while start := (bounded if bounded.unread else file).read(_PACKET_HEADING):
            if heading and len(start) == _PACKET_HEADING:
                kind, length, number, high, low, size = heading.unpack(start)
                if kind == _ENHANCED_PACKET:
                    rest = _rest_of_packet(file, start, length, size)
                    link, tick, offset = self._interfaces.get(number) or self._add(section, number)
                    self._last_stamp = (high << 32) + low, tick, offset
                    self.count += 1
                    if number == self._wanted:
                        yield self._frame(number, link, rest[4 : 4 + size])
                    elif self.kept is not None:
                        self._keep(number, self._frame(number, link, rest[4 : 4 + size]))
                    continue
            bounded.unread = start
            block = next(blocks, None)
            if block is None:
                raise TruncatedFile
            if isinstance(block, SectionHeader):
                section, heading = block, struct.Struct(f"{block.endianness}6I")
                self._interfaces.clear()
            elif isinstance(block, BasePacketBlock):
                yield from self._other_packet(section, block)

    def _other_packet(self, section: SectionHeader, block: BasePacketBlock) -> Iterator[LinkFrame]:
        link, tick, offset = self._add(section, block.interface_id)
        if hasattr(type(block), "timestamp"):
            self._last_stamp = (block.timestamp_high << 32) + block.timestamp_low, tick, offset
        self.count += 1
        frame = self._frame(block.interface_id, link, block.packet_data)
        if frame.interface == self._wanted:
            yield frame
        elif self.kept is not None:
            self._keep(frame.interface, frame)

    def _keep(self, number: int, frame: LinkFrame) -> None:
        assert self.kept is not None
        self.kept.setdefault(number, []).append(frame)
        self._kept_bytes += len(frame.content) + _FRAME_OVERHEAD
        if self._kept_bytes > _MOST_KEPT_BYTES:
            self.kept = None

    def _frame(self, number: int, link: int, content: bytes) -> LinkFrame:
        ticks, tick, offset = self._last_stamp
        return LinkFrame(ticks * tick + offset, link, content, number)

    def _add(self, section: SectionHeader, number: int) -> tuple[int, float, int]:
        one = section.interfaces[number]
        offset = one.options.get("if_tsoffset", 0)
        self._interfaces[number] = one.link_type, one.timestamp_resolution, offset
        self.numbers.add(number)
        return self._interfaces[number]


def _rest_of_packet(file: BinaryIO, start: bytes, length: int, size: int) -> bytes:
    """Read the packet's original length, its data, its options, and its block's last length."""
    if length % 4 or not _PACKET_HEADING + size + 8 <= length <= _LARGEST_RECORD:
        raise ValueError
    rest = file.read(length - _PACKET_HEADING)
    if len(rest) < length - _PACKET_HEADING:
        raise TruncatedFile
    if rest[-4:] != start[4:8]:
        raise ValueError
    return rest


def _pcapng(source: Source) -> Iterator[LinkFrame]:
    """Each interface writes its packets in batches, so each is read apart, and they are merged."""
    survey = _Scanner(source, None)
    list(survey.frames())
    if len(survey.numbers) > _MOST_INTERFACES:
        raise source.error(f"it has more than the limit of {_MOST_INTERFACES} interfaces")
    kept = survey.kept
    each = (
        _in_order(iter(kept.get(number, ())) if kept else _Scanner(source, number).frames())
        for number in sorted(survey.numbers)
    )
    yield from heapq.merge(*each, key=operator.attrgetter("time"))
    if survey.failure:
        raise survey.failure
