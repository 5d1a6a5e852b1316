"""One known line in every form gives the same messages, and nothing else gives any."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import shutil
import subprocess
import tarfile
import tracemalloc
import zipfile
import zlib

import dpkt
import numpy as np
import pytest

from host_tests.support.cli import sparecard
from host_tests.support.e2 import parity
from sparecard.capture import logic, source, traces
from sparecard.capture.source import Source
from sparecard.files import paths
from testbed import captures
from testbed.captures import BYTES, LEVELS, PACKETS, dam_line, genisys_line

LINES = {"dam": dam_line, "genisys": genisys_line}
FORMS = [(system, form) for system in LINES for form in (*LEVELS, *BYTES)]
FORMS += [("genisys", form) for form in PACKETS]


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed")


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout


def decoded(system, path, *options):
    """Decode a file, and return the good messages, the bad ones and the command's result."""
    result = sparecard("decode", system, path, "--json", *options)
    every = [json.loads(line) for line in result.stdout.splitlines()]
    keys = ("address", "data") if system == "dam" else ("header", "station", "data")
    good = [[one[key] for key in keys] for one in every if "error" not in one]
    return good, [one for one in every if "error" in one], result


def sent(system, line):
    if system == "dam":
        return [[frame[0] & 63, frame[1]] for frame in line.frames]
    plain = (
        re.sub(rb"\xf0(.)", lambda m: bytes([0xF0 | m[1][0]]), f, flags=re.S) for f in line.frames
    )
    return [[f[0], f[1], [list(f[n : n + 2]) for n in range(2, len(f) - 3, 2)]] for f in plain]


@pytest.mark.parametrize("form", ["pcap", "nsecpcap", "pcapng"])
def test_packets_as_wiresharks_own_tools_save_them(tmp_path, form):
    if not shutil.which("editcap"):
        pytest.skip("Wireshark's editcap is not installed")
    path = captures.write(tmp_path / "a", "pcap", genisys_line(0))
    subprocess.run(["editcap", "-F", form, "-a", "2:a comment", path, tmp_path / "b"], check=True)
    rows = sparecard("decode", "genisys", tmp_path / "b", "--json").stdout.splitlines()
    assert [json.loads(row)["time"] for row in rows] == [count / 10 for count in range(12)]


@pytest.mark.parametrize(("system", "form"), FORMS)
def test_every_form_gives_the_messages_that_were_sent(tmp_path, system, form):
    line = LINES[system](FORMS.index((system, form)))
    good, bad, result = decoded(system, captures.write(tmp_path / "a", form, line))
    assert (good, bad, result.exit_code) == (sent(system, line), [], 0), result.stderr
    assert "format: " in result.stderr


@pytest.mark.parametrize("form", LEVELS)
def test_the_survey_is_given_the_same_edges(tmp_path, form):
    samples = dam_line(0, 4).samples()
    file = Source(captures.write_levels(tmp_path / "a", form, samples))
    (trace,) = traces.read_capture(file, file.kind()).traces.values()
    edges = np.flatnonzero(np.diff(samples)) / captures.RATE
    assert np.diff(trace.times) == pytest.approx(np.diff(edges), abs=1e-7)


@pytest.mark.parametrize("form", LEVELS)
def test_and_so_it_does_for_e2(tmp_path, form):
    chance = random.Random(1)
    words = [f"{chance.getrandbits(17):017b}" for _ in range(12)]
    bits = "1" * 30 + "".join(f"0{word}{parity(word)}{'1' * 9}" for word in words) + "1" * 30
    samples = np.repeat([*map(int, bits)], captures.RATE // 600)
    result = sparecard(
        "decode", "e2", captures.write_levels(tmp_path / "a", form, samples), "--json"
    )
    assert [json.loads(line)["bits"] for line in result.stdout.splitlines()] == words


@pytest.mark.parametrize(("system", "form"), FORMS)
def test_a_file_that_is_cut_anywhere_gives_only_what_it_began_with(tmp_path, system, form):
    line, chance = LINES[system](4, 8), random.Random(form)
    whole = captures.write(path := tmp_path / "a", form, line).read_bytes()
    for cut in chance.sample(range(1, len(whole)), 2):
        path.write_bytes(whole[:cut])
        good, _, result = decoded(system, path)
        first = sent(system, line)[: None if form == "pcapng" else len(good)]  # which has two parts
        assert good == [one for one in first if one in good], cut
        is_text = form in LEVELS and form not in ("sr", "vcd gzipped", "utf-16")
        if is_text and good and whole[cut - 1] not in b"\r\n":
            assert re.search("cut short|damaged", result.stderr), cut


def packed(content):
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a", content)
    with tarfile.open(fileobj=tarred, mode="w") as archive:
        (member := tarfile.TarInfo("a")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    spoilt = bytearray(gzip.compress(content))
    spoilt[len(spoilt) // 2] ^= 0x10
    return {
        "a bzip2 file": bz2.compress(content),
        "an xz file": lzma.compress(content),
        "a zip file": zipped.getvalue(),
        "a tar archive": tarred.getvalue(),
        "a gzip file within another": gzip.compress(gzip.compress(content)),
        "gzip file is": bytes(spoilt),
        "Network Monitor": b"GMBU" + content,
        "no format that is known": zlib.compress(content),
    }


@pytest.mark.parametrize("system", LINES)
def test_other_containers_are_named(tmp_path, system):
    for said, content in packed(captures.vcd(LINES[system](0).samples()).encode()).items():
        (tmp_path / "a").write_bytes(content)
        good, _, result = decoded(system, tmp_path / "a")
        assert (good, result.exit_code, said in result.stderr) == ([], 2, True), result.stderr


@pytest.mark.parametrize("system", LINES)
def test_a_file_of_another_kind_gives_no_message(tmp_path, system):
    chance, other = random.Random(0), LINES["dam" if system == "genisys" else "genisys"](0)
    noises = [chance.randbytes(chance.choice((70, 300, 5000))) for _ in range(20)]
    texts = ["Привет, мир. " * 50, "é à ù " * 90, (paths.SITES / "cathcart.toml").read_text()]
    written = [
        text.encode(code, "replace") for text in texts for code in ("utf-8", "utf-16", "cp1251")
    ]
    for content in (
        *noises,
        *(noise.hex(" ").encode() for noise in noises),
        *written,
        other.content,
    ):
        (tmp_path / "a").write_bytes(content)
        good, _, result = decoded(system, tmp_path / "a")
        assert (good, result.exit_code) == ([], 2), content[:40]


def test_a_user_may_force_a_format(tmp_path):
    (tmp_path / "a").write_bytes(b"\xff" * 200 + b"\xc0\x05")
    assert [decoded("dam", tmp_path / "a", *o)[0] for o in ((), ("--format", "raw"))] == [
        [],
        [[0, 5]],
    ]


def test_a_dump_that_has_lost_a_row_says_so(tmp_path):
    rows = BYTES["xxd"](dam_line(0, 40)).splitlines(keepends=True)
    (tmp_path / "a").write_text("".join(rows[:2] + rows[3:]))
    good, _, result = decoded("dam", tmp_path / "a")
    assert (good, result.exit_code) == (sent("dam", dam_line(0, 16)), 2)
    assert ":3: the offset 00000030 does not follow on" in result.stderr


def test_an_analysers_parity_and_framing_errors_are_kept(tmp_path):
    rows = BYTES["saleae 1's uart"](dam_line(0)).split("\n")
    rows[2], rows[6] = rows[2].replace(",,", ",Error,"), rows[6].replace(",,", ",,Error")
    (tmp_path / "a").write_text("\n".join(rows))
    good, bad, _ = decoded("dam", tmp_path / "a")
    assert (len(good), [one["error"] for one in bad]) == (22, ["parity", "framing"])


def test_a_threshold_may_be_given(tmp_path):
    path = captures.write(tmp_path / "a", "scope with a title", dam_line(0))
    assert re.search(r"its threshold is 1\.[67] V", decoded("dam", path)[2].stderr)
    assert [len(decoded("dam", path, "--threshold", v)[0]) for v in (1.2, 5)] == [24, 0]


def test_what_a_capture_lost_or_cut_is_not_blamed_on_the_line(tmp_path):
    line = genisys_line(0)
    timed = list(captures.packets(line))
    (tmp_path / "a").write_bytes(captures.pcap(timed[:3] + timed[4:]))
    good, bad, result = decoded("genisys", tmp_path / "a")
    assert (good, bad) == (sent("genisys", line)[:3] + sent("genisys", line)[4:], [])
    assert "lost packets, and has 1 gap, which is the capture's fault" in result.stderr
    (tmp_path / "a").write_bytes(captures.pcap(timed, snap=58))
    good, bad, result = decoded("genisys", tmp_path / "a")
    assert (good, {one["fault"] for one in bad}) == ([], {"capture"})


def test_each_interface_keeps_its_own_clock(tmp_path):
    path = captures.write(tmp_path / "a", "pcapng", genisys_line(0))
    lines = sparecard("decode", "genisys", path, "--json").stdout.splitlines()
    assert [json.loads(line)["time"] for line in lines] == [n / 10 for n in range(12)]


@pytest.mark.long
def test_gzip_has_a_limit_and_is_never_held_whole(tmp_path, monkeypatch):
    note = b"$comment " + b"x" * 999 + b" $end\n"
    vcd = captures.vcd(dam_line(0).samples()).encode()
    (path := tmp_path / "a").write_bytes(gzip.compress(note * 8000 + vcd, 1))
    tracemalloc.start()
    changes = sum(1 for _ in logic.reader("vcd")(Source(path)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (changes > 200, peak < 1_000_000) == (True, True)
    monkeypatch.setattr(source, "UNPACKED_LIMIT", 1 << 20)
    assert "more than the limit" in decoded("dam", path)[2].stderr


@needs("sigrok-cli")
@pytest.mark.parametrize("form", ["vcd", "sr"])
def test_sigroks_uart_agrees(tmp_path, form):
    path = captures.write(tmp_path / "a", form, dam_line(1))
    reading = ["-I", "vcd:downsample=10000"] * (form == "vcd")
    said = run(
        "sigrok-cli",
        "-i",
        path,
        *reading,
        "-P",
        "uart:rx=rx:baudrate=1200:parity=odd",
        "-B",
        "uart=rx",
    )
    assert [[a & 63, b] for a, b in zip(said[::2], said[1::2], strict=True)] == decoded(
        "dam", path
    )[0]


@needs("sigrok-cli")
@pytest.mark.parametrize(
    "options",
    [
        "",
        ":time=true",
        ":time=true:dedup=true",
        ":label=channel",
        ":label=off",
        ":time=true:value=;",
    ],
)
def test_sigroks_csv_under_its_options(tmp_path, options):
    session = captures.write(tmp_path / "a.sr", "sr", dam_line(1))
    (tmp_path / "a").write_bytes(run("sigrok-cli", "-i", session, "-O", f"csv{options}"))
    good, _, result = decoded("dam", tmp_path / "a")
    assert (good, "bit rate: 1200.0 baud" in result.stderr) == (sent("dam", dam_line(1)), True)


@needs("tshark")
@pytest.mark.parametrize("form", PACKETS)
def test_tshark_agrees(tmp_path, form):
    path = captures.write(tmp_path / "a", form, genisys_line(0))
    fields = run(
        "tshark", "-r", path, "-T", "fields", "-e", "frame.time_epoch", "-e", "tcp.payload"
    )
    frames = [bytes.fromhex(row.split()[1]) for row in sorted(fields.decode().splitlines())]
    assert sent("genisys", captures.Line(frames, None)) == decoded("genisys", path)[0] != []


@pytest.mark.parametrize(
    "command",
    ["xxd", "xxd -g1 -u", "xxd -p", "hexdump", "hexdump -C", "od", "od -Ax -tx1z", "od -b"],
)
def test_the_real_dumpers_are_read(tmp_path, command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command} is not installed")
    line = genisys_line(2)
    dump = run(*command.split(), captures.write(tmp_path / "a", "raw", line))
    (tmp_path / "b").write_bytes(dump)
    assert decoded("genisys", tmp_path / "b")[:2] == (sent("genisys", line), [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("C0 12:30:01 05 C2\n", "an offset or a time"),
        ("<C0>AB<C1><05>\n", "'AB' is outside the brackets"),
        ("00: C0 05 C2\n03: 11 C1 40\n", "an offset or a time"),
        (" 05c0 11c2 40c1 7fc3 05c0 11c2 40c1 7fc3\n", "with their bytes swapped"),
        ("d41d8cd98f00b204e9800998ecf8427e\n", "does not read as a DAM line"),
    ],
)
def test_hex_that_is_not_all_the_lines_is_refused(tmp_path, text, said):
    (tmp_path / "a").write_text(text)
    good, _, result = decoded("dam", tmp_path / "a")
    assert (good, said in result.stderr) == ([], True)


@pytest.mark.parametrize("form", ["raw", "saleae 2", "saleae 1's uart"])
def test_genisys_polls_are_not_taken_for_dam(tmp_path, form):
    line = captures.Line([b"\xfb\x03\xf6", b"\xf1\x03\xf6"] * 10, True)
    good, _, result = decoded("dam", captures.write(tmp_path / "a", form, line))
    assert (good, "this is a GENISYS line" in result.stderr) == ([], True)


@pytest.mark.parametrize(
    "text",
    [
        "#Time 10:30, Cathcart\n# sample rate 1200\nC0 22\nC1 20\n",
        "Time [ms],Value,Parity Error,Framing Error\n"
        "0,'192',,\n9.2,\",,\n18.3,'193',,\n27.5,' ',,\n",
        "type,start_time,data\n"
        'data,0,"\\xC0"\ndata,.0092,""""\ndata,.0183,"\\xC1"\ndata,.0275," "\n',
    ],
)
def test_comments_units_and_awkward_letters(tmp_path, text):
    (tmp_path / "a").write_text(text)
    assert decoded("dam", tmp_path / "a")[:2] == ([[0, 0x22], [1, 0x20]], [])


def test_a_channel_keeps_its_name_and_a_threshold_is_only_for_volts(tmp_path):
    rows = captures.LEVELS["saleae 2"](dam_line(0).samples(), None).partition("\n")[2]
    (tmp_path / "a").write_text(f"; CSV, generated by libsigrok4DSL\nTime(s), 0\n{rows}")
    assert len(decoded("dam", tmp_path / "a", "--channel", "0")[0]) == 24
    (tmp_path / "a").write_text("t (s),RX,Supply\n" + rows.replace("\n", ",11.9\n"))
    assert len(decoded("dam", tmp_path / "a", "--threshold", 6)[0]) == 24


def test_a_dump_that_stops_in_a_row_says_so(tmp_path):
    (tmp_path / "a").write_text(BYTES["xxd"](dam_line(0))[:97])
    assert "cut short" in decoded("dam", tmp_path / "a")[2].stderr


def test_a_calls_first_packet_is_missed_if_its_opening_was_captured(tmp_path):
    (time, first), *rest = captures.packets(genisys_line(0))
    opening = dpkt.ip.IP(first)
    opening.data, opening.len = dpkt.tcp.TCP(sport=40000, dport=10001, seq=999), 40
    for packets, said in ((rest, True), ([(time, first), *rest], False)):
        (tmp_path / "a").write_bytes(captures.pcap([(time - 1, bytes(opening)), *packets]))
        assert ("has 1 gap" in decoded("genisys", tmp_path / "a")[2].stderr) == said
