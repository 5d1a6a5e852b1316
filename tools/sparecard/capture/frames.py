"""The IP packets in a network capture's frames, whatever link or tunnel carried them."""

import struct
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import dpkt

from sparecard.capture.pcap_files import DAMAGE as DAMAGE
from sparecard.capture.pcap_files import link_frames
from sparecard.capture.source import Source

# Link types, as pcap numbers them.
_ETHERNET = 1
_LINUX_COOKED = 113  # of a capture on Linux's "any" interface
_LINUX_COOKED_2 = 276
_LOOPBACKS = (0, 108)  # each has four bytes before the IP header
_RAW_IP = (12, 14, 101, 228, 229)

# An Ethernet frame has 12 bytes of addresses, and then 2 of its type.
_NO_ADDRESSES = bytes(12)
_IPV4 = b"\x08\x00"
_IPV6 = b"\x86\xdd"

_GRE = 47  # as an IP protocol
_GRE_OPTIONS = 0xB000  # the flags for a checksum, a key and a sequence number, each of 4 bytes
_GRE_HAS_SEQUENCE = 0x1000
# What GRE may carry that is a whole Ethernet frame.
_ERSPAN_2 = 0x88BE  # and type I, which has no sequence number and no header
_ERSPAN_3 = 0x22EB
_BRIDGED = 0x6558

# How to make an Ethernet frame of each link type's. dpkt takes off any VLAN tags from there.
_TO_ETHERNET: dict[int, Callable[[bytes], bytes]] = {
    _ETHERNET: lambda frame: frame,
    _LINUX_COOKED: lambda frame: _NO_ADDRESSES + frame[14:],
    _LINUX_COOKED_2: lambda frame: _NO_ADDRESSES + frame[:2] + frame[20:],
    **dict.fromkeys(_LOOPBACKS, lambda frame: _in_ethernet(frame[4:])),
    **dict.fromkeys(_RAW_IP, lambda frame: _in_ethernet(frame)),
}

# How many bytes at the start of a frame tell where it was seen: addresses, VLAN and direction.
_PLACE_BYTES = {_ETHERNET: 16, _LINUX_COOKED: 12, _LINUX_COOKED_2: 18}


def _in_ethernet(packet: bytes) -> bytes:
    """Put an Ethernet header on a bare IP packet."""
    version = packet[0] >> 4
    return _NO_ADDRESSES + (_IPV6 if version == 6 else _IPV4) + packet


def _payload_of(frame: bytes) -> Any:  # noqa: ANN401 (dpkt has no types)
    """Return what an Ethernet frame carries, as dpkt parses it, from inside any GRE tunnel.

    A switch's mirror port may send each frame inside GRE and ERSPAN.
    """
    is_ipv4 = frame[12:14] == _IPV4  # as most are, and it is slow to make an Ethernet object
    ip = dpkt.ip.IP(frame[14:]) if is_ipv4 else dpkt.ethernet.Ethernet(frame).data
    if not (isinstance(ip, dpkt.ip.IP) and ip.p == _GRE):
        return ip

    # VLAN tags may come first, so the IP header is found by its addresses, which are 12 bytes in.
    ip_start = frame.index(ip.src + ip.dst) - 12
    gre = frame[ip_start + 4 * ip.hl :]
    flags, protocol = struct.unpack_from(">HH", gre)
    option_count = (flags & _GRE_OPTIONS).bit_count()
    inner = gre[4 + 4 * option_count :]
    if protocol == _ERSPAN_2:
        header_size = 8 if flags & _GRE_HAS_SEQUENCE else 0
        return _payload_of(inner[header_size:])
    if protocol == _ERSPAN_3:
        has_subheader = inner[11] & 1
        header_size = 20 if has_subheader else 12
        return _payload_of(inner[header_size:])
    if protocol == _BRIDGED:
        return _payload_of(inner)
    return _payload_of(_NO_ADDRESSES + gre[2:4] + inner)  # GRE's protocol is an Ethernet type


def ip_packets(source: Source) -> Iterator[tuple[float, Any, Hashable]]:
    """Yield each IP packet's time in seconds from the first, dpkt's object for it, and its place.

    The place tells two sightings of one packet apart, by interface, link header and hop limit.
    """
    began = None  # the Unix time of the first frame
    latest = 0.0
    has_known_link = False
    unknown_links: set[int] = set()
    for time, link, content, interface in link_frames(source):
        if began is None:
            began = time
            source.coverage.start = 0.0
            source.coverage.date_from_unix_time(began)
        if time - began < latest:
            source.remark("the capture's clock goes backwards, so some times are out of order")
        latest = time - began
        source.coverage.end = latest
        if link not in _TO_ETHERNET:
            unknown_links.add(link)
            source.remark(f"its packets of link type {link} are not read")
            continue
        has_known_link = True
        try:
            ip = _payload_of(_TO_ETHERNET[link](content))
        except (*DAMAGE, RecursionError):
            continue
        if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6):
            hops = ip.ttl if isinstance(ip, dpkt.ip.IP) else ip.hlim
            place = (interface, content[: _PLACE_BYTES.get(link, 0)], hops)
            yield latest, ip, place
    if unknown_links and not has_known_link:
        cure = "capture Ethernet or IP, or save the bytes as hex"
        raise source.error(f"its link type is {min(unknown_links)}; {cure}")
