"""The bytes that TCP and UDP carry in a network capture, in the order that they were sent.

    flow     one direction of a conversation between two ports
    segment  the payload of one packet, as it was captured
    piece    a payload as it is passed on: in order, and without what was sent before
    gap      a place in a flow where the capture lacks some bytes

The code that runs for every packet is timed against tshark, and docs/figures.md shows little to
spare. So it is not split into more calls than it has.
"""

import heapq
import itertools
import socket
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import dpkt

from sparecard.capture.frames import ip_packets
from sparecard.capture.repeats import Repeats
from sparecard.capture.source import Source
from sparecard.errors import InputError

_MOST_EARLY = 8  # segments that wait for one that is missing
_MOST_HELD_PIECES = 1000  # pieces of other flows, that wait with them to keep the order
_MOST_FLOWS = 4096
_WRAP = 1 << 32  # of TCP's sequence numbers
_HALF_WRAP = _WRAP // 2
_IPV4_ADDRESS = 4  # bytes
_IPV6_HEADER = 40  # bytes, which IPv6's length field leaves out
_TCP_AND_UDP = (dpkt.ip.IP_PROTO_TCP, dpkt.ip.IP_PROTO_UDP)


class Flow(NamedTuple):
    """One direction of a conversation, from one IP address and port to another."""

    source: str
    source_port: int
    destination: str
    destination_port: int

    def reverse(self) -> "Flow":
        """Return the other direction of the same conversation."""
        return Flow(self.destination, self.destination_port, self.source, self.source_port)


# These two are asked of every packet, and a capture has few flows.
_reverse_of = lru_cache(_MOST_FLOWS)(Flow.reverse)


@lru_cache(_MOST_FLOWS)
def _flow(source: bytes, source_port: int, destination: bytes, destination_port: int) -> Flow:
    """Return the flow between two addresses, which are as an IP header has them."""
    family = socket.AF_INET if len(source) == _IPV4_ADDRESS else socket.AF_INET6
    sender = socket.inet_ntop(family, source)
    receiver = socket.inet_ntop(family, destination)
    return Flow(sender, source_port, receiver, destination_port)


class FlowPiece(NamedTuple):
    """The next bytes of a flow. There may be none, if the piece only marks a gap."""

    time: float  # in seconds from the capture's first packet
    flow: Flow
    data: bytes
    after_a_gap: bool = False  # the capture lacks what came just before it


class _Segment(NamedTuple):
    time: float
    data: bytes
    cut_off: int  # bytes that the packet had, and the capture did not keep


@dataclass
class _Stream:
    """How far one TCP flow has been put in order."""

    due: int  # the next sequence number
    time: float = 0.0  # of the latest piece, so that no later piece has an earlier time
    early: dict[int, _Segment] = field(default_factory=dict)  # not passed on yet, by sequence
    acknowledged: int | None = None  # the last sequence number that the far end has asked for

    def ahead(self, sequence: int) -> int:
        """Return how many bytes a sequence number is past the one that is due, or negative."""
        return ((sequence - self.due + _HALF_WRAP) % _WRAP) - _HALF_WRAP


class _Reassembly:
    """Puts each TCP flow in sequence, and the pieces of all flows in order of time."""

    def __init__(self, wanted: Callable[[Flow, bytes], bool]) -> None:
        self.gap_count = 0  # places where whole packets are missing
        self.cut_packets = 0  # of which the capture kept only the start
        self.repeats = Repeats()  # of packets that have data
        self._syn_repeats = Repeats()  # kept apart, since they are not counted in the report
        self._wanted = wanted
        self._streams: dict[Flow, _Stream] = {}  # the one that was last heard from is last
        self._opened: dict[Flow, int] = {}  # the first sequence number of each that has no data yet
        self._stalled: set[Flow] = set()  # waiting for a missing segment, which holds up all flows
        self._ready: list[tuple[float, int, FlowPiece]] = []  # a heap, by time and then by count
        self._count = itertools.count()  # keeps the order of pieces that have the same time

    def take(
        self,
        time: float,
        flow: Flow,
        ip: Any,  # noqa: ANN401 (dpkt has no types)
        cut_off: int,
        place: Hashable,
    ) -> Iterator[FlowPiece]:
        """Take a TCP or UDP packet, and yield the pieces, of any flow, that need wait no longer.

        `cut_off` is how many of its bytes the capture did not keep. `place` is where it was seen.
        """
        packet = ip.data
        streams = self._streams
        data = bytes(packet.data)
        is_tcp = isinstance(packet, dpkt.tcp.TCP)
        if is_tcp and packet.flags & dpkt.tcp.TH_SYN:
            if self._syn_repeats.is_a_copy(
                time, flow, number=0, content=packet.seq, place=place, is_tcp=True
            ):
                return  # or it would end the stream that it began
            self._open(flow, packet.seq)

        reverse_stream = streams.get(_reverse_of(flow))
        if is_tcp and packet.flags & dpkt.tcp.TH_ACK and reverse_stream:
            reverse_stream.acknowledged = packet.ack

        is_followed = flow in streams or reverse_stream is not None
        if (data or cut_off) and (is_followed or self._wanted(flow, data)):
            content = (packet.seq, packet.ack, packet.opts, data) if is_tcp else data
            identification = getattr(ip, "id", 0)  # IPv6 has none
            if self.repeats.is_a_copy(time, flow, identification, content, place, is_tcp):
                return
            if is_tcp:
                self._take_segment(flow, packet.seq, _Segment(time, data, cut_off))
            else:
                self._queue(flow, _Segment(time, data, cut_off), after_a_gap=False)
        if data:
            self._opened.pop(flow, None)

        if len(self._ready) > _MOST_HELD_PIECES:  # so the missing segments are given up for lost
            for stalled in list(self._stalled):
                self._advance(stalled, most_early=0)
        while self._ready and not self._stalled:
            _, _, piece = heapq.heappop(self._ready)
            yield piece

    def end(self) -> Iterator[FlowPiece]:
        """Yield all that is still held, at the end of the capture."""
        for flow in list(self._streams):
            self._close(flow)
        for _, _, piece in sorted(self._ready):
            yield piece

    def _open(self, flow: Flow, syn_sequence: int) -> None:
        """Note where a new TCP connection's data will begin, and close any old one on its ports."""
        if flow in self._streams:
            self._close(flow)
        self._opened[flow] = (syn_sequence + 1) % _WRAP
        if len(self._opened) > _MOST_FLOWS:
            oldest = next(iter(self._opened))
            del self._opened[oldest]

    def _take_segment(self, flow: Flow, sequence: int, segment: _Segment) -> None:
        """Add a segment to its TCP stream. Of two that begin at one place, the longer is kept."""
        streams = self._streams
        stream = streams.pop(flow, None)
        if stream is None:
            stream = _Stream(due=self._opened.get(flow, sequence))
        streams[flow] = stream  # as the latest to be heard from
        if sequence not in stream.early or len(segment.data) > len(stream.early[sequence].data):
            stream.early[sequence] = segment
        self._advance(flow, _MOST_EARLY)
        if len(streams) > _MOST_FLOWS:
            longest_idle = next(iter(streams))
            self._close(longest_idle)

    def _advance(self, flow: Flow, most_early: int) -> None:
        """Queue a stream's segments that are in sequence.

        A missing segment is given up for lost once more than `most_early` are waiting for it.
        """
        stream = self._streams[flow]
        self._stalled.add(flow)
        while stream.early:
            first = min(stream.early, key=stream.ahead)
            ahead = stream.ahead(first)
            after_a_gap = ahead > 0
            if after_a_gap and len(stream.early) <= most_early:
                return
            time, data, cut_off = stream.early.pop(first)
            length = len(data) + cut_off
            if ahead + length <= 0:  # all of it has been sent before
                continue
            stream.due = (first + length) % _WRAP
            stream.time = max(stream.time, time)
            new_data = data[max(-ahead, 0) :]
            self._queue(flow, _Segment(stream.time, new_data, cut_off), after_a_gap)
        self._stalled.remove(flow)

    def _close(self, flow: Flow) -> None:
        """End a stream, with a gap if the far end acknowledged bytes that were never captured."""
        self._advance(flow, most_early=0)
        stream = self._streams.pop(flow)
        # A FIN takes up one sequence number, and is no loss.
        if stream.acknowledged is not None and stream.ahead(stream.acknowledged) > 1:
            self._queue(flow, _Segment(stream.time, b"", 0), after_a_gap=True)

    def _queue(self, flow: Flow, segment: _Segment, after_a_gap: bool) -> None:
        """Queue a segment as a piece, and a gap after it if the capture cut it short."""
        if after_a_gap:
            self.gap_count += 1
        piece = FlowPiece(segment.time, flow, segment.data, after_a_gap)
        heapq.heappush(self._ready, (piece.time, next(self._count), piece))
        if segment.cut_off:
            self.cut_packets += 1
            gap = FlowPiece(segment.time, flow, b"", after_a_gap=True)
            heapq.heappush(self._ready, (gap.time, next(self._count), gap))


def pieces(source: Source, wanted: Callable[[Flow, bytes], bool]) -> Iterator[FlowPiece]:
    """Yield the payloads of a network capture, in order, and remark on any that it lacks.

    A TCP conversation is followed, both ways, from its first packet that is `wanted`. If the file
    is damaged, all before that place is yielded before the error is raised.
    """
    reassembly = _Reassembly(wanted)
    failure = None
    try:
        for time, ip, place in ip_packets(source):
            packet = ip.data
            if isinstance(packet, dpkt.tcp.TCP | dpkt.udp.UDP):
                length_sent = ip.len if len(ip.src) == _IPV4_ADDRESS else ip.plen + _IPV6_HEADER
                flow = _flow(ip.src, packet.sport, ip.dst, packet.dport)
                cut_off = max(length_sent - len(ip), 0)
                yield from reassembly.take(time, flow, ip, cut_off, place)
            elif getattr(ip, "p", None) in _TCP_AND_UDP and not getattr(ip, "offset", 0):
                reassembly.cut_packets += 1  # it is no later fragment, yet has not even its ports
    except InputError as error:
        failure = error
    yield from reassembly.end()
    _remark_on_faults(source, reassembly)
    if failure:
        raise failure


def _remark_on_faults(source: Source, reassembly: _Reassembly) -> None:
    """Tell of packets that the capture lost, cut short or doubled, lest the line be blamed."""
    blame = "which is the capture's fault, and not the line's"
    if reassembly.gap_count:
        gaps = "1 gap" if reassembly.gap_count == 1 else f"{reassembly.gap_count} gaps"
        source.remark(f"the capture has lost packets, and has {gaps}, {blame}")
    if cut := reassembly.cut_packets:
        source.remark(f"the capture cut {cut} of its packets short, {blame}; raise its snap length")
    if copies := reassembly.repeats.count:
        were = "packet was" if copies == 1 else "packets were"
        source.remark(f"{copies} {were} captured twice, {blame}; each is read once")
