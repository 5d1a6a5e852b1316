import io
import json
import random
import tracemalloc

import dpkt
import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import CAPTURE, captured, message, needs_capture, pairs_in
from sparecard.capture.blocks import Block
from sparecard.capture.packets import pieces
from sparecard.capture.source import Source
from sparecard.files import paths
from sparecard.genisys.line.display import CodeLineDisplay
from sparecard.genisys.line.traffic import CodeLineTraffic
from testbed import captures

TALK = [message(0xFC, 2, {0: 2}), message(0xF2, 2, {0: 0xF1, 0xE0: 1}), message(0xFA, 2)]
DECODED = [(0xFC, 2, [[0, 2]]), (0xF2, 2, [[0, 0xF1], [0xE0, 1]]), (0xFA, 2, [])]


def decode(tmp_path, content, *options):
    (tmp_path / "capture").write_bytes(content)
    return sparecard("decode", "genisys", tmp_path / "capture", *options)


def rows(result):
    lines = map(json.loads, result.stdout.splitlines())
    return [row.get("error") or (row["header"], row["station"], row["data"]) for row in lines]


def capture(segments, kind=dpkt.pcap, port=10001):
    file = io.BytesIO()
    writer = kind.Writer(file)
    for time, (sequence, data) in enumerate(segments):
        tcp = dpkt.tcp.TCP(sport=4000, dport=port, seq=sequence % 2**32, flags=16, data=data)
        ip = dpkt.ip.IP(src=b"\x7f\0\0\1", dst=b"\x7f\0\0\2", p=6, data=tcp)
        writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=ip)), time)
    return file.getvalue()


def split(size, first=-5):
    whole = b"".join(TALK)
    return [(first + at, whole[at : at + size]) for at in range(0, len(whole), size)]


@needs_capture
def test_all_300_captured_messages_are_good():
    result = sparecard("decode", "genisys", CAPTURE, "--json")
    wanted = [
        (p[0], p[1], [*map(list, pairs_in(p).items())] if p[0] == 0xF2 else []) for p in captured()
    ]
    assert (rows(result), len(wanted)) == (wanted, 300)
    assert "300 good messages, none bad" in result.stderr and "seed 0xFFFF" in result.stderr


@pytest.mark.parametrize(
    "content",
    [
        b"".join(TALK),
        "\r\n".join(one.hex(" ").upper() for one in TALK).encode("utf-16"),
        capture(split(4)),
        capture(split(1), dpkt.pcapng),
        capture([split(4)[n] for n in (0, 2, 1, 1, 0, 3, 5, 4)] + split(7)),
        capture([(0, b"GET / HTTP/1.1")], port=80) + capture(split(7), port=99)[24:],
    ],
    ids=["raw", "hex", "pcap", "pcapng", "disordered and repeated", "another port"],
)
def test_each_kind_of_capture(tmp_path, content):
    assert rows(decode(tmp_path, content, "--json")) == DECODED


def test_a_lost_segment_spoils_only_its_message(tmp_path):
    segments = split(3)
    del segments[3]
    said = rows(decode(tmp_path, capture(segments), "--json"))
    assert said == [DECODED[0], "cut short", "an end with no header", DECODED[2]]


@pytest.mark.parametrize(("seed", "said"), [(0, "fits the seed 0x0000"), (1, "no CRC fits")])
def test_it_says_which_seed_fits(tmp_path, seed, said):
    content = 30 * message(0xFD, 1, seed=seed)
    assert said in decode(tmp_path, content).stderr
    assert "30 good" in decode(tmp_path, content, "--crc-seed", seed).stderr


def test_changes_go_by_a_programs_names(tmp_path):
    for program, names in (("office", "E.SIGNAL.Z E.NORMAL.K"), ("loop_end", "SIGNAL.Z NORMAL.K")):
        options = ("--changes", "--program", paths.SITES / "genisys" / program)
        lines = decode(tmp_path, b"".join(TALK), *options).stdout.splitlines()
        control, indication = names.split()
        assert lines[:2] == [
            f"station 2 control {control} on",
            f"station 2 indication {indication} on",
        ]


@pytest.mark.parametrize("kind", [dpkt.pcap, dpkt.pcapng])
def test_a_capture_that_is_cut_anywhere_says_so_and_keeps_what_came_before(tmp_path, kind):
    whole, first = capture(split(7), kind), len(capture(split(7)[:1], kind))
    for length in range(first + 1, len(capture(split(7)[:2], kind))):
        result = decode(tmp_path, whole[:length], "--json")
        assert (result.exit_code, rows(result)) == (2, DECODED[:1]), length
        assert "after packet 1" in result.stderr


@pytest.mark.parametrize("kind", [dpkt.pcap, dpkt.pcapng])
def test_so_does_one_that_a_power_cut_has_ended_with_zeros(tmp_path, kind):
    result = decode(tmp_path, capture(split(7)[:1], kind) + bytes(4096), "--json")
    assert (result.exit_code, rows(result)) == (2, DECODED[:1])


def test_damaged_captures_never_crash_it(tmp_path):
    chance = random.Random(0)
    for _ in range(150):
        content = bytearray(capture(split(5), chance.choice([dpkt.pcap, dpkt.pcapng])))
        for _ in range(4):
            content[chance.randrange(4, len(content))] = chance.choice([0, 1, 255, 128])
        assert decode(tmp_path, bytes(content)).exit_code in (0, 2)


def test_packets_are_streamed(tmp_path):
    (tmp_path / "a").write_bytes(capture((500 * n, bytes(500)) for n in range(2000)))
    tracemalloc.start()
    count = sum(len(piece.data) for piece in pieces(Source(tmp_path / "a"), lambda *_: True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 200_000) == (1_000_000, True)


def test_what_is_not_a_code_line(tmp_path):
    assert "no GENISYS message" in decode(tmp_path, capture([(0, b"hello")], port=80)).stderr
    assert (
        "use `sparecard decode dam`"
        in decode(tmp_path, b"sparecard recording, format 1, controls, x\n").stderr
    )
    (tmp_path / "a").write_bytes(capture(split(7)))
    assert "decode genisys" in sparecard("decode", "dam", tmp_path / "a").stderr


def test_the_monitor_tells_of_a_station_that_stops_answering():
    display, poll = CodeLineDisplay(CodeLineTraffic()), message(0xFB, 2)
    line = b"".join(TALK) + 2 * poll + message(0xF1, 2)
    events = [event.split("  ")[1] for byte in line for event in display.take(Block(byte, 1.0))]
    assert events[0] == "station 2 control 0.1 on"
    assert events[-2:] == ["station 2 does not answer", "station 2 answers again"]


def test_a_pcapng_that_is_too_large_to_keep_gives_the_same_messages(tmp_path, monkeypatch):
    path = captures.write(tmp_path / "a", "pcapng", captures.genisys_line(0))
    kept = sparecard("decode", "genisys", "--json", path).stdout
    monkeypatch.setattr("sparecard.capture.pcap_files._MOST_KEPT_BYTES", 1000)
    assert (sparecard("decode", "genisys", "--json", path).stdout, len(kept) > 0) == (kept, True)
