import json
import random

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.e2 import OTHER, parity
from sparecard.e2.profiles import load_profile

STEPS = """set remote.1.display.0.9 on\ndisplay 1 0\nswitch 2 7
turnaround 3\ncallup 3 1 device 2 0xBEEF 5 77\nwait 4s"""
TRUNK = ("--channel", "network1.controls", "--channel", "NETWORK1.indications")


def simulated(tmp_path, profile=""):
    (tmp_path / "other.toml").write_text(OTHER)
    (tmp_path / "site.toml").write_text(f"network1 = [1, 2, 3]\n{profile}")
    (tmp_path / "a.txt").write_text(STEPS)
    sparecard("sim", tmp_path / "site.toml", tmp_path / "a.txt", "--vcd", tmp_path / "a.vcd")
    return tmp_path / "a.vcd"


def by_hand(tmp_path, words, rate=600, mark=1, bias=0.0, spoil=0.0):
    """Write some words as a Saleae export, and return the result of `decode e2 --learn` on it.

    The export has a clock on another channel.
    """
    chance, time, level, edges = random.Random(0), 0.05, 1, [(0, 1)]
    for word in words:
        time += (5.5 + chance.choice((0, 31))) / rate
        for bit in "0" + word + "1":
            bit = int(bit) ^ (chance.random() < spoil)
            if bit != level:
                level = bit
                edges.append((time + (bias * bit + chance.uniform(-0.03, 0.03)) / rate, bit))
            time += 1 / rate
        time -= 1 / rate
    rows = (
        f"{at:.6f},{n % 2},{bit ^ mark ^ 1}\n"
        for n, (at, bit) in enumerate([*edges, (time + 1, 1)])
    )
    (tmp_path / "a.csv").write_text("Time [s],Other,Line\n" + "".join(rows))
    return sparecard(
        "decode", "e2", tmp_path / "a.csv", "--channel", "Line", "--learn", tmp_path / "new.toml"
    )


def informations(count):
    chance = random.Random(count)
    return [f"{chance.getrandbits(17):017b}" for _ in range(count)]


def test_words_are_read_by_the_command_before_them(tmp_path):
    result = sparecard("decode", "e2", simulated(tmp_path), "--json", *TRUNK)
    words = [
        {k: v for k, v in json.loads(line).items() if k not in ("time", "channel", "bits")}
        for line in result.stdout.splitlines()
    ]
    for wanted in (
        {"kind": "alarms", "alarms": 1, "request": 0},
        {"kind": "statuses", "value": 1 << 9},
        {"kind": "which_switch", "switch": 7},
        {"kind": "address", "station": 1, "continue": 0, "immediate": 0, "device": 2},
    ):
        assert wanted in words
    assert (words.count({"kind": "data", "value": 0xBEEF}), {"kind": "unknown"} in words) == (
        2,
        False,
    )


def test_it_recovers_another_profiles_rate_and_code(tmp_path):
    capture = simulated(tmp_path, 'profile = "other.toml"')
    result = sparecard("decode", "e2", capture, "--learn", tmp_path / "new.toml")
    assert result.exit_code == 0, result.stderr
    keys = {"bit_rate", "preparatory", "polynomial", "inverted"}
    found, true = (
        load_profile(tmp_path / f"{n}.toml").model_dump(include=keys) for n in ("new", "other")
    )
    assert found == true
    assert (
        "there already"
        in sparecard("decode", "e2", capture, "--learn", tmp_path / "new.toml").stderr
    )
    said = sparecard("decode", "e2", capture, "--profile", tmp_path / "other.toml", *TRUNK).stdout
    assert (
        "switch 7" in said and "unknown" not in said.partition("\n")[2]
    )  # it missed the first poll


@pytest.mark.parametrize(
    ("rate", "options"),
    [(600, {}), (1193, {"mark": 0}), (750, {"bias": 0.3}), (2436, {}), (300, {"spoil": 0.002})],
)
@pytest.mark.parametrize("generator", ["10001001", "11100101"])
def test_it_finds_the_code_of_a_line_that_is_not_ours(tmp_path, rate, options, generator):
    words = [word + parity(word, generator) for word in informations(60)]
    assert by_hand(tmp_path, words, rate, **options).exit_code == 0
    found = load_profile(tmp_path / "new.toml").core
    assert (found.polynomial, found.inversion) == (int(generator, 2), 0)
    assert found.bit_rate == pytest.approx(rate, rel=0.015)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([word + word[3:10] for word in informations(40)], "no cyclic code of 7 bits fits"),
        ([informations(1)[0] + "0101100"] * 30, "several codes fit"),
        ([word + parity(word) for word in informations(3)] * 10, "that may be chance"),
    ],
)
def test_it_says_when_none_fits_or_several_do_and_writes_nothing(tmp_path, words, said):
    result = by_hand(tmp_path, words)
    assert (result.exit_code, said in result.stderr, (tmp_path / "new.toml").exists()) == (
        1,
        True,
        False,
    ), result.stderr


def test_what_is_no_capture_of_e2(tmp_path):
    (tmp_path / "a").write_bytes(b"\xc0\x01")
    assert "no UART character" in sparecard("decode", "e2", tmp_path / "a").stderr
    (tmp_path / "a").write_text(
        "Time [s],A\n" + "".join(f"{n / 600},{n % 2}\n" for n in range(200))
    )
    assert "no E2 words are on A" in sparecard("decode", "e2", tmp_path / "a").stderr
    assert "no channel 'b'" in sparecard("decode", "e2", tmp_path / "a", "--channel", "b").stderr


@pytest.mark.parametrize("channels", [TRUNK[:2], TRUNK], ids=["polls alone", "with replies"])
def test_a_quiet_network_is_read_whole_and_the_right_way_up(tmp_path, channels):
    (tmp_path / "a.txt").write_text("wait 6s")
    sparecard("sim", "e2", tmp_path / "a.txt", "--vcd", tmp_path / "a.vcd")
    report = sparecard("decode", "e2", tmp_path / "a.vcd", *channels).stderr
    assert "mark is low" not in report and "inverted 0000000" in report
    assert f"{30 * len(channels)} good words, and 0 bad" in report
