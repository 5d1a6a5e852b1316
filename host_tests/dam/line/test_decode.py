import contextlib
import json
import os
import pty
import random
import re
import shutil
import subprocess
import sys
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.support.cli import sparecard
from host_tests.support.frames import bits_of
from sparecard.capture import plain, recording
from sparecard.capture.source import LONGEST_LINE, Source
from sparecard.dam.line.messages import Listener

SENT = [0xC0, 0x00, 0xC1, 0x7F, 0xC2, 0xC7, 0x2A, 0xC2, 0x05, 0xFF, 0x55]
MESSAGES = [(0, 0x00), (1, 0x7F), (7, 0x2A), (2, 0x05), (63, 0x55)]
HEADER = "sparecard recording, format 1, controls, 2026-01-05T09:30:00+00:00\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture"


def decoded(path, *options, status=0):
    result = sparecard("decode", "dam", path, "--json", *options)
    assert result.exit_code == status, result.stderr
    objects = [json.loads(line) for line in result.stdout.splitlines()]
    return [o.get("error") or (o["address"], o["data"]) for o in objects], result.stderr


def edges(bits, mark=1, baud=1200):
    """(seconds, level) at each change, after an idle start and up to an idle end."""
    bits = [1] * 12 + bits + [1] * 12
    changes = [(n / baud, bit ^ 1 ^ mark) for n, bit in enumerate(bits) if bits[n - 1] != bit]
    return [(0.0, mark), *changes, (len(bits) / baud, mark)]


def stream(sent=SENT, odd=True):
    return [bit for byte in sent for bit in bits_of(byte, odd)]


def as_saleae(changes):
    return "Time [s],Channel 0,Channel 1\n" + "".join(
        f"{t:.9f},1,{level}\n" for t, level in changes
    )


def as_vcd(changes):
    head = "$timescale 100 ns $end\n$var wire 1 ! D0 $end\n$var wire 1 a D1 $end\n"
    rows = "".join(f"#{round(t * 1e7)}\n{level}a\n" for t, level in changes)
    return f"{head}$enddefinitions $end\n#0\n0!\n{rows}"


@pytest.mark.parametrize(
    "content",
    [
        bytes(SENT),
        bytes(SENT).hex().encode(),
        ("# café\r\n" + bytes(SENT).hex(" ").upper()).encode("utf-16"),
        ", ".join(f"{byte:#04x}" for byte in SENT).encode("utf-8-sig"),
        (HEADER + "".join(f"{n / 100:.3f} {b:02X}\n" for n, b in enumerate(SENT))).encode(),
    ],
    ids=["raw", "bare hex", "hex", "0x", "recording"],
)
def test_files_of_bytes(path, content):
    path.write_bytes(content)
    messages, report = decoded(path)
    assert messages == MESSAGES
    assert "5 messages; errors: none" in report and "change of state: 1" in report


@pytest.mark.parametrize("write", [as_vcd, as_saleae])
@pytest.mark.parametrize(
    ("mark", "odd", "baud"), [(1, True, 1200), (0, False, 1224), (0, True, 1176)]
)
def test_the_channel_polarity_parity_and_rate_are_found(path, write, mark, odd, baud):
    path.write_text(write(edges(stream(odd=odd), mark, baud)))
    messages, report = decoded(path)
    assert messages == MESSAGES
    assert f"1, mark is {['low', 'high'][mark]}, {['even', 'odd'][odd]} parity" in report
    assert f"bit rate: {baud}.0 baud" in report


def test_raw_bytes_are_not_taken_for_text_whatever_they_begin_with(path):
    for first in b";#$ 0T":
        path.write_bytes(bytes([first, *SENT]))
        assert decoded(path)[0] == ["no address", *MESSAGES]


@pytest.mark.parametrize("text", [HEADER + "0.1 C0 05\n", "C0 05\n"], ids=["recording", "hex"])
def test_text_that_a_power_cut_has_ended_with_zeros_is_not_taken_for_raw_bytes(path, text):
    path.write_text(text + "\0" * 5000)
    messages, report = decoded(path, status=2)
    assert (messages, f"capture:{text.count(chr(10)) + 1}" in report) == ([(0, 5)], True)


def test_data_long_after_its_address_is_no_message(path):
    path.write_text(HEADER + "0.1 C0 00 C0\n3.1 7F C0\n3.2 01\n")
    assert decoded(path)[0] == [(0, 0), "no address", (0, 1)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("write", [as_vcd, as_saleae])
def test_a_capture_may_end_at_its_last_edge_and_be_in_any_encoding(path, write, encoding):
    path.write_text(write(edges(stream())[:-1]), encoding=encoding, newline="\r\n")
    assert decoded(path)[0] == MESSAGES


def test_a_capture_cut_at_any_edge_gives_no_false_message_or_error(path):
    whole = edges(stream())
    for end in range(20, len(whole)):
        path.write_text(as_vcd(whole[:end]))
        messages = decoded(path)[0]
        assert messages == MESSAGES[: len(messages)]


def test_the_sites_parities_say_whose_names_to_use(path, tmp_path):
    (tmp_path / "book.csv").write_text("Dir,Card,Bit,Name\nC,0,B0,Route\nI,0,B0,Track\n")
    path.write_text(as_vcd(edges(stream())))
    for controls, said in (("even", "Track"), ("odd", "need --line")):
        (tmp_path / "site.toml").write_text(
            f'book = "book.csv"\ncontrols = {{cards = 1, parity = "{controls}"}}\n'
            'indications = {cards = 1, parity = "odd"}'
        )
        assert said in sparecard("decode", "dam", path, "--site", tmp_path / "site.toml").output


def test_each_kind_of_error_and_the_window(path):
    bits = stream() * 3 + stream([0xC1]) + bits_of(1, True, parity_wrong=True)
    bits += [*bits_of(0xC1, True, stop=0), 1, *[0] * 30, 1, *stream([0x80, 0x01, 0xC1])]
    bits += [1] * 11 + stream([2, 0xC1]) + [1] * 6 + stream([3, 0xC4])
    path.write_text(as_vcd(edges(bits)))
    messages, report = decoded(path)
    errors = ["parity", "framing", "break", "format", "no address", "no address"]
    assert messages[15:] == [*errors, (1, 3)]
    assert "from address to data: 5000 µs" in report
    assert "ends between an address and its data" in report


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "steps.txt").write_text("wait 300ms\nset office.mux.1.B2 on\nwait 400ms\n")
    sparecard("sim", "cathcart", folder / "steps.txt", "--vcd", folder / "lines.vcd")
    (folder / "book.csv").write_text("Direction,Card,Bit,Name\nC,1,B2,[red]12A\nI,1,B2,Other\n")
    return folder / "lines.vcd"


def test_a_capture_of_both_lines_needs_its_channel_and_takes_the_books_names(simulated):
    assert "Choose with --channel" in decoded(simulated, status=2)[1]
    assert "write one of controls, indications" in decoded(simulated, "--channel=x", status=2)[1]
    book = simulated.with_name("book.csv")
    result = sparecard("decode", "dam", simulated, "--parity=odd", "--book", book, "--changes")
    time, *change = result.stdout.split()
    assert (0.3 < float(time) < 0.32, change) == (True, ["1.B", "04", "[red]12A", "on"])
    for said in ("scan time: 156 ms", "one word of each card", "between messages: 916"):
        assert said in result.stderr


@pytest.mark.parametrize("output", ["vcd", "csv", "csv:time=true", "csv:label=channel"])
def test_what_sigrok_itself_writes(simulated, path, output):
    if not shutil.which("sigrok-cli"):
        pytest.skip("sigrok-cli is not installed")
    command = ["sigrok-cli", "-I", "vcd:downsample=40", "-i", simulated, "-O", output]
    path.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    expected = decoded(simulated, "--channel", "indications")[0]
    assert len(expected) > 30
    assert decoded(path, "--channel", "Indications")[0] == expected


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (as_saleae(edges(stream())) + "0.2,1", "is cut short"),
        (as_saleae(edges(stream())) + "0.001,1,0\n", "is not a later row"),
        (as_vcd(edges(stream())) + "#x\n", "damaged or cut short"),
        (as_vcd(edges(stream())) + "#5\n0a\n", "time goes backwards"),
        (HEADER + f"0.1 {bytes(SENT).hex(' ').upper()}\n0.2 C", ":3: the recording stops"),
        (HEADER + f"0.1 {bytes(SENT).hex(' ').upper()}\nnan C0\n", ":3: 'nan C0' is damaged"),
        (f"{bytes(SENT).hex(' ')}\nC", ":2: 'C' is not hex"),
    ],
    ids=range(7),
)
def test_all_before_the_damage_is_kept(path, content, said):
    path.write_text(content)
    messages, report = decoded(path, status=2)
    assert (messages, said in report) == (MESSAGES, True), report


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "it is empty"),
        ("C0 12:30:01 05", "looks like an offset or a time"),
        ("PK\3\4", "export it as VCD or CSV"),
        ("$timescale 1 us $end\n$var wi", "before its first sample"),
        ("logic,logic\n1,1\n", "no sample rate"),
        (as_vcd(edges(stream(), baud=9600)), "no 1200 baud DAM messages are on D0, D1"),
        (HEADER.replace("1,", "3,"), "install a newer one"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read(path, content, said):
    path.write_text(content)
    messages, report = decoded(path, status=2)
    assert (messages, said in report) == ([], True), report


@pytest.mark.parametrize("form", ["{:02x}", "{:02X} ", "0x{:02x}, ", "\\x{:02x}"])
@pytest.mark.parametrize("shift", range(6))
def test_hex_on_one_long_line(path, form, shift):
    sent = random.Random(0).randbytes(LONGEST_LINE // 2 + 50)
    path.write_text(" " * shift + "".join(map(form.format, sent)))
    assert bytes(block.byte for block in plain.hex_blocks(Source(path))) == sent


def test_memory_does_not_grow_with_a_recordings_length(path):
    def peak(lines):
        rows = (f"{n * 0.018:.3f} {0xC0 | n % 64:02X} {n % 128:02X}\n" for n in range(lines))
        path.write_text(HEADER + "".join(rows))
        listener = Listener()
        tracemalloc.start()
        for block in recording.recorded_blocks(Source(path)):
            listener.hear(block)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert listener.messages == lines
        return most

    assert peak(20_000) < peak(2000) + 10_000


def test_a_terminal_shows_a_progress_bar_while_the_messages_go_to_a_file(path):
    path.write_text(HEADER + "".join(f"{n}.0 C0 01\n" for n in range(6000)))
    far, near = pty.openpty()
    command = [sys.executable, "-m", "sparecard", "decode", "dam", path]
    messages, environment, shown = path.with_name("messages"), os.environ | {"TERM": "xterm"}, b""
    with open(near, "wb") as terminal, messages.open("wb") as file:
        decoder = subprocess.Popen(command, stdout=file, stderr=terminal, env=environment)
    # The slower it runs the more often it draws, so the screen is read to its end.
    with decoder, open(far, "rb", buffering=0) as screen, contextlib.suppress(OSError):
        while more := screen.read(4096):
            shown += more
    assert re.search(rb"decoding.*[1-9]\d%", shown)
    assert (decoder.returncode, len(messages.read_bytes().splitlines())) == (0, 6000)


STARTS = ["", HEADER, "Time [s],A\n", "; x\nMETA samplerate: 9\n", as_vcd([]), "$var "]
PIECES = st.sampled_from(["\n", " ", ",", "#", "0", "1", "1.5", "C0", "a", "$end", '"', "-", "e99"])


@given(st.sampled_from(STARTS), st.lists(PIECES | st.text(max_size=2)).map("".join))
def test_any_file_is_decoded_or_refused(tmp_path_factory, start, rest):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_text(start + rest, encoding="utf-8")
    assert sparecard("decode", "dam", path).exit_code in (0, 2)
