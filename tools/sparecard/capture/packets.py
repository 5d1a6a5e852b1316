"""The bytes that TCP and UDP carry in a pcap or pcapng file, in the order that they were sent."""

import socket
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

import dpkt

from sparecard.capture.source import Source

_FRAMINGS: dict[int, Callable[[bytes], Any]] = {
    1: lambda frame: dpkt.ethernet.Ethernet(frame).data,
    113: lambda frame: dpkt.sll.SLL(frame).data,
    276: lambda frame: dpkt.sll2.SLL2(frame).data,
    **dict.fromkeys((0, 108), lambda frame: _ip(frame[4:])),
    **dict.fromkeys((12, 14, 101, 228, 229), lambda frame: _ip(frame)),
}
_DAMAGE = (dpkt.Error, struct.error, ValueError, LookupError, AttributeError, TypeError)
_LARGEST_RECORD = 1 << 20
_MOST_EARLY = 8  # segments that wait for one that is missing
_MOST_FLOWS = 4096
_WRAP = 1 << 32


class Flow(NamedTuple):
    source: str
    source_port: int
    destination: str
    destination_port: int

    def reverse(self) -> "Flow":
        return Flow(*self[2:], *self[:2])


class Piece(NamedTuple):
    time: float
    flow: Flow
    data: bytes
    after_a_gap: bool = False


class _Checked:
    """A file that will not be read in pieces too large, or too small, to be right."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._unfinished = False  # the last read was of a record's heading

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LARGEST_RECORD:
            raise ValueError
        data = self._file.read(size)
        if len(data) < size and (data or self._unfinished):
            raise EOFError
        if data and not (self._unfinished or any(data)):  # a heading of zeros
            raise ValueError
        self._unfinished = not self._unfinished
        return data

    def begin(self) -> None:
        self._unfinished = False


@dataclass
class _Stream:
    due: int  # the next sequence number
    early: dict[int, tuple[float, bytes]] = field(default_factory=dict)

    def pieces(self, flow: Flow, patience: int) -> Iterator[Piece]:
        """Those that are in order; and those after a gap, once too many are waiting."""
        while self.early:
            first = min(self.early, key=self._ahead)
            ahead = self._ahead(first)
            if ahead > 0 and len(self.early) <= patience:
                return
            time, data = self.early.pop(first)
            if ahead + len(data) > 0:  # or else it has been sent before
                self.due = (first + len(data)) % _WRAP
                yield Piece(time, flow, data[max(-ahead, 0) :], ahead > 0)

    def _ahead(self, sequence: int) -> int:
        return (sequence - self.due + _WRAP // 2) % _WRAP - _WRAP // 2


def pieces(source: Source, wanted: Callable[[Flow, bytes], bool]) -> Iterator[Piece]:
    """A conversation is followed from the first packet that is `wanted`."""
    streams: dict[Flow, _Stream] = {}
    for time, flow, packet in _packets(source):
        data, is_tcp = bytes(packet.data), isinstance(packet, dpkt.tcp.TCP)
        if is_tcp and packet.flags & dpkt.tcp.TH_SYN and flow in streams:
            yield from streams.pop(flow).pieces(flow, 0)
        if not data or not (flow in streams or flow.reverse() in streams or wanted(flow, data)):
            continue
        if not is_tcp:
            yield Piece(time, flow, data)
            continue
        stream = streams[flow] = streams.pop(flow, _Stream(packet.seq))
        if len(data) > len(stream.early.get(packet.seq, (0, b""))[1]):
            stream.early[packet.seq] = time, data
        yield from stream.pieces(flow, _MOST_EARLY)
        if len(streams) > _MOST_FLOWS:
            oldest = next(iter(streams))
            yield from streams.pop(oldest).pieces(oldest, 0)
    for flow, stream in streams.items():
        yield from stream.pieces(flow, 0)


def _ip(packet: bytes) -> Any:  # noqa: ANN401
    return (dpkt.ip6.IP6 if packet[0] >> 4 == 6 else dpkt.ip.IP)(packet)


def _packets(source: Source) -> Iterator[tuple[float, Flow, Any]]:
    for time, framing, frame in _frames(source):
        try:
            ip = framing(frame)
        except (*_DAMAGE, RecursionError):
            continue
        packet = getattr(ip, "data", None)
        if isinstance(packet, dpkt.tcp.TCP | dpkt.udp.UDP):
            family = socket.AF_INET if len(ip.src) == 4 else socket.AF_INET6
            near, far = (socket.inet_ntop(family, address) for address in (ip.src, ip.dst))
            yield time, Flow(near, packet.sport, far, packet.dport), packet


def _frames(source: Source) -> Iterator[tuple[float, Callable[[bytes], Any], bytes]]:
    count, began = 0, None
    with source.binary() as file:
        kind = dpkt.pcapng if file.peek(4).startswith(b"\n\r\r\n") else dpkt.pcap
        try:
            reader = kind.Reader(checked := _Checked(file))
            if reader.datalink() not in _FRAMINGS:
                cure = "capture Ethernet or IP, or save the bytes as hex"
                raise source.error(f"its link type is {reader.datalink()}; {cure}")
            checked.begin()
            for time, frame in reader:
                count, began = count + 1, time if began is None else began
                yield float(time - began), _FRAMINGS[reader.datalink()], frame
        except (EOFError, *_DAMAGE) as error:
            what = "cut short" if isinstance(error, EOFError) else "damaged"
            raise source.error(f"it is {what} after packet {count}; all before is read") from None
