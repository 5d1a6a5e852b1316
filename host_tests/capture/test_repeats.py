"""A packet that was captured twice is told from one that was sent twice."""

import struct

import dpkt
import pytest

from host_tests.capture.test_forms import decoded, sent
from testbed import captures
from testbed.captures import genisys_line


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"  # a misleading name, for a capture is told by its content


def datagram(number, frame):
    udp = dpkt.udp.UDP(sport=10001, dport=10001, ulen=8 + len(frame), data=frame)
    return bytes(dpkt.ip.IP(src=b"\xc0\0\2\1", dst=b"\xc0\0\2\2", id=number, p=17, data=udp))


@pytest.mark.parametrize("kind", ["udp", "udp without numbers", "tcp"])
def test_a_packet_that_was_captured_twice_is_read_once(path, kind):
    line = genisys_line(0)
    timed = list(captures.packets(line))
    if kind != "tcp":
        frames = enumerate(line.frames, 1)
        timed = [(n / 10, datagram(n * (kind == "udp"), frame)) for n, frame in frames]
    copies = [(time + 2e-5, packet) for time, packet in timed[::3]]
    path.write_bytes(captures.pcap(sorted(timed + copies)))
    good, bad, result = decoded("genisys", path)
    assert (good, bad) == (sent("genisys", line), [])
    assert "4 packets were captured twice, which is the capture's fault" in result.stderr


@pytest.mark.parametrize(
    ("numbers", "apart"), [((1, 2, 3), 1e-5), ((0,) * 3, 0.05), ((7,) * 3, 0.05)]
)
def test_a_poll_that_was_sent_again_is_no_copy(path, numbers, apart):
    polls = [(n * apart, datagram(number, b"\xfb\x03\xf6")) for n, number in enumerate(numbers)]
    path.write_bytes(captures.pcap(polls))
    good, _, result = decoded("genisys", path)
    assert (len(good), "twice" in result.stderr) == (3, False)


POLL = b"\xfb\x03\xf6"
# The headers that may stand between IPv6's own and its payload's (RFC 8200 and RFC 4302).
EXTENSIONS = {
    "none": [],
    "hop by hop": [(0, b"\0\1\4\0\0\0\0")],
    "several": [(0, b"\0\1\4\0\0\0\0"), (60, b"\1\1\x0c" + bytes(12)), (60, b"\0\1\4\0\0\0\0")],
    "routing": [(43, b"\2\4\0\0\0\0\0" + bytes(16))],
    "a lone fragment": [(44, bytes(6) + b"\7")],
    "options and a lone fragment": [(0, b"\0\1\4\0\0\0\0"), (44, bytes(6) + b"\7")],
    "authentication": [(51, b"\4" + bytes(22))],
}
LINKS = {
    1: bytes(12) + b"\x81\0\0\5\x86\xdd",
    0: b"\x1e\0\0\0",
    108: b"\0\0\0\x18",
    101: b"",
    229: b"",
    113: b"\0\0\0\1\0\6" + bytes(8) + b"\x86\xdd",
    276: b"\x86\xdd\0\0\0\0\0\2\0\1\0\6" + bytes(8),
}


def ipv6(data, sequence=None, flags=0x18, hops=64, extensions=()):
    if sequence is None:
        kind, payload = 17, struct.pack(">4H", 40000, 10001, 8 + len(data), 0) + data
    else:
        tcp = dpkt.tcp.TCP(sport=40000, dport=10001, seq=sequence, flags=flags, data=data)
        kind, payload = 6, bytes(tcp)
    for own, body in reversed(extensions):
        kind, payload = own, bytes([kind]) + body + payload
    addresses = b"".join(b"\x20\x01\x0d\xb8" + host.to_bytes(12) for host in (1, 2))
    return struct.pack(">IHBB", 6 << 28, len(payload), kind, hops) + addresses + payload


@pytest.mark.parametrize(
    ("link", "extensions"),
    [*((link, "none") for link in LINKS), *((1, name) for name in EXTENSIONS if name != "none")],
)
@pytest.mark.parametrize("is_tcp", [False, True])
def test_ipv6_is_read_on_every_link_and_after_any_extension(path, link, extensions, is_tcp):
    timed = [
        (n, ipv6(POLL, 3 * n if is_tcp else None, extensions=EXTENSIONS[extensions]))
        for n in range(3)
    ]
    path.write_bytes(captures.pcap(timed, link, lambda ip: LINKS[link] + ip))
    good, bad, result = decoded("genisys", path)
    assert (len(good), bad, "capture's fault" in result.stderr) == (3, [], False), result.stderr


@pytest.mark.parametrize(
    ("link", "one", "other"),
    [
        (101, ipv6(POLL), ipv6(POLL, hops=63)),
        (1, LINKS[1] + ipv6(POLL), b"\2" + LINKS[1][1:] + ipv6(POLL)),
        (113, LINKS[113] + ipv6(POLL), b"\0\4" + LINKS[113][2:] + ipv6(POLL)),
    ],
    ids=["past a router", "with another address", "on its way out"],
)
def test_a_late_copy_is_known_by_where_it_was_seen(path, link, one, other):
    timed = [
        (n * 0.02 + late, frame) for n in range(5) for late, frame in ((0, one), (0.01, other))
    ]
    path.write_bytes(captures.pcap(timed, link, bytes))
    good, _, result = decoded("genisys", path)
    assert (len(good), "5 packets were captured twice" in result.stderr) == (5, True)


def test_a_late_copy_of_a_tcp_stream_is_known_by_its_sequence(path):
    packets = [ipv6(b"", 99, flags=2), *(ipv6(POLL, 100 + 3 * n) for n in range(9))]
    timed = [(n * 0.02 + late, ip) for n, ip in enumerate(packets) for late in (0, 0.05)]
    path.write_bytes(captures.pcap(sorted(timed), 101, bytes))
    good, bad, result = decoded("genisys", path)
    assert (len(good), bad, "9 packets were captured twice" in result.stderr) == (9, [], True)


def test_polls_and_answers_that_all_have_one_number_are_no_copies(path):
    """That is how text2pcap writes them, a microsecond apart."""
    frames = [POLL, b"\xf1\x03\xf6"] * 3
    path.write_bytes(captures.pcap([(n / 1e6, datagram(0x1234, f)) for n, f in enumerate(frames)]))
    good, _, result = decoded("genisys", path)
    assert (len(good), "twice" in result.stderr) == (6, False)
