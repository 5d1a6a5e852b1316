"""The bytes that TCP and UDP carry in a network capture, in the order that they were sent."""

import heapq
import itertools
import socket
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import dpkt

from sparecard.capture.frames import ip_packets
from sparecard.capture.repeats import Repeats
from sparecard.capture.source import Source
from sparecard.errors import InputError

_MOST_EARLY = 8  # segments that wait for one that is missing
_MOST_HELD = 1000  # pieces of other flows, that wait with them to keep the order
_MOST_FLOWS = 4096
_WRAP = 1 << 32


class Flow(NamedTuple):
    source: str
    source_port: int
    destination: str
    destination_port: int

    def reverse(self) -> "Flow":
        return Flow(*self[2:], *self[:2])


class FlowPiece(NamedTuple):
    time: float
    flow: Flow
    data: bytes
    after_a_gap: bool = False  # the capture lacks what came just before it


class _Segment(NamedTuple):
    time: float
    data: bytes
    cut_off: int  # bytes that the packet had, and the capture did not keep


@dataclass
class _Stream:
    due: int  # the next sequence number
    time: float = 0.0
    early: dict[int, _Segment] = field(default_factory=dict)
    acknowledged: int | None = None

    def ahead(self, sequence: int) -> int:
        return (sequence - self.due + _WRAP // 2) % _WRAP - _WRAP // 2


class _Reassembly:
    def __init__(self, wanted: Callable[[Flow, bytes], bool]) -> None:
        self.lost = self.cut = 0
        self.repeats, self._openings = Repeats(), Repeats()
        self._wanted = wanted
        self._streams: dict[Flow, _Stream] = {}
        self._opened: dict[Flow, int] = {}  # the first sequence number of each that has no data yet
        self._waiting: set[Flow] = set()
        self._ready: list[tuple[float, int, FlowPiece]] = []
        self._count = itertools.count()

    def take(
        self,
        time: float,
        flow: Flow,
        ip: Any,  # noqa: ANN401 (dpkt has no types)
        cut_off: int,
        place: Hashable,
    ) -> Iterator[FlowPiece]:
        packet = ip.data
        streams, data = self._streams, bytes(packet.data)
        is_tcp = isinstance(packet, dpkt.tcp.TCP)
        if is_tcp and packet.flags & dpkt.tcp.TH_SYN:
            if self._openings.is_a_copy(time, flow, 0, packet.seq, place, is_tcp):
                return  # or it would end the stream that it began
            if flow in streams:
                self._close(flow)
            self._opened[flow] = (packet.seq + 1) % _WRAP
            if len(self._opened) > _MOST_FLOWS:
                del self._opened[next(iter(self._opened))]
        answering = streams.get(flow.reverse())
        if is_tcp and packet.flags & dpkt.tcp.TH_ACK and answering:
            answering.acknowledged = packet.ack
        is_followed = flow in streams or answering is not None
        if (data or cut_off) and (is_followed or self._wanted(flow, data)):
            content = (packet.seq, packet.ack, packet.opts, data) if is_tcp else data
            if self.repeats.is_a_copy(time, flow, getattr(ip, "id", 0), content, place, is_tcp):
                return
            if is_tcp:
                self._take_segment(flow, packet.seq, _Segment(time, data, cut_off))
            else:
                self._put(flow, _Segment(time, data, cut_off), False)
        if data:
            self._opened.pop(flow, None)
        if len(self._ready) > _MOST_HELD:
            for stalled in list(self._waiting):
                self._advance(stalled, 0)
        while self._ready and not self._waiting:
            yield heapq.heappop(self._ready)[2]

    def end(self) -> Iterator[FlowPiece]:
        for flow in list(self._streams):
            self._close(flow)
        yield from (piece for _, _, piece in sorted(self._ready))

    def _take_segment(self, flow: Flow, sequence: int, segment: _Segment) -> None:
        streams = self._streams
        stream = streams.pop(flow, None) or _Stream(self._opened.get(flow, sequence))
        streams[flow] = stream  # as the latest to be heard from
        if sequence not in stream.early or len(segment.data) > len(stream.early[sequence].data):
            stream.early[sequence] = segment
        self._advance(flow, _MOST_EARLY)
        if len(streams) > _MOST_FLOWS:
            self._close(next(iter(streams)))

    def _advance(self, flow: Flow, patience: int) -> None:
        """Those that are in order; and those after a gap, once too many are waiting."""
        stream = self._streams[flow]
        self._waiting.add(flow)
        while stream.early:
            first = min(stream.early, key=stream.ahead)
            if (ahead := stream.ahead(first)) > 0 and len(stream.early) <= patience:
                return
            time, data, cut_off = stream.early.pop(first)
            if ahead + len(data) + cut_off > 0:  # or else it has been sent before
                stream.due, stream.time = (
                    (first + len(data) + cut_off) % _WRAP,
                    max(stream.time, time),
                )
                self._put(flow, _Segment(stream.time, data[max(-ahead, 0) :], cut_off), ahead > 0)
        self._waiting.remove(flow)

    def _close(self, flow: Flow) -> None:
        self._advance(flow, 0)
        stream = self._streams.pop(flow)
        if stream.acknowledged is not None and stream.ahead(stream.acknowledged) > 1:  # FIN is one
            self._put(flow, _Segment(stream.time, b"", 0), True)

    def _put(self, flow: Flow, segment: _Segment, after_a_gap: bool) -> None:
        self.lost, self.cut = self.lost + after_a_gap, self.cut + bool(segment.cut_off)
        own = FlowPiece(segment.time, flow, segment.data, after_a_gap)
        heapq.heappush(self._ready, (own.time, next(self._count), own))
        if segment.cut_off:
            gap = FlowPiece(segment.time, flow, b"", True)
            heapq.heappush(self._ready, (gap.time, next(self._count), gap))


def pieces(source: Source, wanted: Callable[[Flow, bytes], bool]) -> Iterator[FlowPiece]:
    """A conversation is followed from the first packet that is `wanted`."""
    reassembly, failure = _Reassembly(wanted), None
    try:
        for time, ip, place in ip_packets(source):
            packet = ip.data
            if isinstance(packet, dpkt.tcp.TCP | dpkt.udp.UDP):
                family = socket.AF_INET if len(ip.src) == 4 else socket.AF_INET6
                near, far = (socket.inet_ntop(family, address) for address in (ip.src, ip.dst))
                sent = ip.len if family == socket.AF_INET else ip.plen + 40
                flow = Flow(near, packet.sport, far, packet.dport)
                yield from reassembly.take(time, flow, ip, max(sent - len(ip), 0), place)
            elif getattr(ip, "p", None) in (6, 17) and not getattr(ip, "offset", 0):
                reassembly.cut += 1  # it has not even its ports
    except InputError as error:
        failure = error
    yield from reassembly.end()
    blame = "which is the capture's fault, and not the line's"
    if lost := reassembly.lost:
        source.remark(
            f"the capture has lost packets, and has {lost} gap{'s' * (lost > 1)}, {blame}"
        )
    if reassembly.cut:
        source.remark(
            f"the capture cut {reassembly.cut} of its packets short, {blame}; raise its snap length"
        )
    if copies := reassembly.repeats.count:
        were = "packet was" if copies == 1 else "packets were"
        source.remark(f"{copies} {were} captured twice, {blame}; each is read once")
    if failure:
        raise failure
