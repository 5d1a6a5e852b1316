"""A packet that was captured twice is told from one that was sent twice."""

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
