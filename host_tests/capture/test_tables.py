"""A table is found by its structure, and what is wrong with a capture is not blamed on the line."""

import json
import random
import tracemalloc

import numpy as np
import pytest

from host_tests.capture.test_forms import decoded, sent
from host_tests.support.cli import sparecard
from sparecard.capture import logic, traces
from sparecard.capture.source import Source
from sparecard.errors import InputError
from testbed import captures
from testbed.captures import dam_line

RATE = 10_000
LINE = dam_line(0, 5)
SENT = sent("dam", LINE)


def sampled(line, rate=RATE):
    fine = line.samples()
    return [int(fine[n * captures.RATE // rate]) for n in range(len(fine) * rate // captures.RATE)]


LEVELS = sampled(LINE)


def table(head, row, levels=LEVELS, foot=""):
    """Return the text of a table, with a row in the form `row` for each level.

    A row may have the sample's number, its time, its level, and that in volts with noise.
    """
    chance = random.Random(0)
    rows = []
    for n, level in enumerate(levels):
        v = 9 - 18 * level + chance.choice((-0.2, 0, 0.2))
        t = n / RATE - 0.03
        values = {"n": n, "t": t, "ms": t * 1e3, "us": n * 100, "level": level, "v": v}
        rows.append(row(**values) if callable(row) else row.format(**values, mv=v * 1e3))
    return head + "\n".join(rows) + "\n" + foot


def changes_only(head, row, levels=LEVELS, start=0):
    at = [0, *np.flatnonzero(np.diff(levels)) + 1, len(levels) - 1]
    return head + "".join(row.format(n=n, t=start + n / RATE, level=levels[n]) + "\n" for n in at)


def beside(n, t, v, **_):
    settings = ["Record Length,2500", "Sample Interval,1e-04", "Trigger Point,1250", "Source,CH2"]
    return f"{settings[n] if n < 4 else ','},,{t:.9f}, {v:.3f},"


LAYOUTS = {
    "settings beside": table("", beside),
    "settings above two parts": table(
        "Model,M\n\nType,ANALOG,,Type,DIGITAL\nSample Interval,0.0001,,Sample Interval,0.0001\n"
        ",,,,\nTIME,CH1,,TIME,D0\n",
        "{t:e},{v:.1f},,{t:e},{level}",
    ),
    "parts with their own times": table(
        "Time [s],Supply,Time [s],RX\n",
        lambda n, t, level, **_: (f"{n / 50},11.9" if n < 9 else ",") + f",{t:.6f},{level}",
    ),
    "time second": table("nr\ttime\tch1\n", "{n}\t{t:.4g}\t{v:.1f}"),
    "time last": table("RX,Tiempo (s)\n", "{level},{t:.6f}"),
    "empty at both ends": table(
        "x-axis,1,2\nsecond,Volt,Volt\n",
        lambda n, t, v, **_: f"{t:+E}," + (f"{v:+E},1E-2" if 3 < n < len(LEVELS) - 3 else ","),
    ),
    "empty for long": table(
        "x-axis,1\nsecond,Volt\n",
        lambda n, t, v, **_: f"{t:+E}," + f"{v:+E}" * (n > 500),
        [1] * 500 + LEVELS,
    ),
    "german": table("Zeit;Kanal A\n(ms);(V)\n\n", "{ms:.4f};{v:.3f}").replace(".", ","),
    "russian": table("Время, мс;Канал 1\n", "{ms:.4f};{v:.3f}").replace(".", ","),
    "chinese": table("时间(微秒),通道1\n", "{us},{level}"),
    "quoted commas": table('"Temps (ms)","Voie A"\n', '"{ms:.4f}","{v:.3f}"').replace(".", ","),
    "units in the cells": table("Tijd,Kanaal\n", "{ms:.1f} ms,{mv:.0f}mV"),
    "unit after in": table("in s,C1 in V\n", "{t:.7E},{v:.7E}"),
    "segments": table(
        "SCOPE,1,Waveform\nSegments,1,SegmentSize,502\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,28-Dec-2020 13:34:10,0\nTime,Ampl\n",
        "{t:g},{v:g}",
    ),
    "an index and an interval": table(
        "Channel  :,CH1\nFrequency  :,F=1.498kHz\nPeriod :,T=667.4us\nTime interval  :,100.00uS\n"
        "\nindex,CH1_Voltage(mV)\n",
        "{n},{mv:.2f}",
    ),
    "an interval in the headings": table("CH1V,t0 =-2.0e-03, tInc = 1.000000e-04,\n", "{v:+e},,"),
    "a rate by its unit": table("Cadence: 10 kSa/s\nA,B\n", "{level},0"),
    "settings that are numbers": table("Points,Delay\n900,0.5\nt/ms,U/V\n", "{ms:.1f},{v:.1f}"),
    "spaces": table("% made by a script\n", "  {t:.6e}   {v:.3f}"),
    "no headings": table("", "{t:.4f},{v:.1f}"),
    "times of day": table("Uhrzeit,RX\n", lambda n, level, **_: f"9:15:{n / RATE:07.4f},{level}"),
    "remarks": table("Time [s],Note,RX,Remarks\n", "{t:.6f},probe 1,{level},good; checked"),
    "a few remarks": table(
        "Time [s],RX,Remarks\n", lambda n, t, level, **_: f"{t:.6f},{level}" + ",look" * (n == 450)
    ),
    "a remark of two lines": table(
        "Time [s],RX,Note\n", lambda n, t, level, **_: f"{t:.6f},{level}" + ',"a\nb"' * (n < 2)
    ),
    "settings beside, with tabs": table("", beside).replace(",", "\t"),
    "settings in the samples' column": table(
        '"Size",900\n"SampleRate",10000.0\n"Offset",0\n', ",{v:E}"
    ),
    "dates with the day first": table(
        "Time,RX\n", lambda n, level, **_: f"05/01/2026 10:00:{n / RATE:07.4f},{level}"
    ),
    "packed, with an exponent": table(
        "X,D7-D0,Start,Increment,\nSequence,,0,1e-4\n",
        lambda n, level, **_: f"{n},{level + 128 * (n // 200 % 2):e},",
    ),
    "a foot": table("Time [s],RX\n", "{t:.6f},{level}", foot="\nEnd of data,900 rows\n"),
    "high over the range": table(
        "Time,A\n(ms),(V)\n",
        lambda ms, level, v, **_: f"{ms:.1f}," + ("∞" if level else f"{v - 9:.1f}"),
    ),
    "low over the range": table(
        "Time,A\n(s),(V)\n", lambda t, level, v, **_: f"{t:.4f},{'-Infinity' if level else v}"
    ),
    "over the range in German": table(
        "Zeit;A\n(s);(V)\n", lambda t, level, v, **_: f"{t:.4f};{'-unendlich' if level else v}"
    ),
    "both over the range": table("t [s],A\n", lambda t, v, **_: f"{t:.4f},{np.sign(v) * 9.9e37}"),
    "a converter's counts": table("t [s],Data\n", lambda t, v, **_: f"{t:.4f},{128 + v * 5:.0f}"),
    "whole volts with noise": table(
        "t [s],RX\n", lambda t, v, **_: f"{t:.4f},{4 * (v > 0) + (abs(v) > 9)}"
    ),
    "a channel that rises": table("t [s],Ramp,RX\n", "{t:.4f},{us}.5,{level}"),
    "packed, with the others high": table(
        "Time (s),Data\n", lambda t, level, **_: f"{t:.4f},{0xFFDF | level << 5}"
    ),
    "packed in hex": table(
        "Time[s], Data[Hex]\n", lambda t, level, **_: f"{t:.6f}, {0xC2 | level << 3:X}"
    ),
    "packed in binary": table("Time[s],Port\n", "{t:.6f},001{level}0"),
    "headings that look like hex": table("# fs = 10 kHz\nD0,D1\n", "{level},0"),
    "a rate with a comma": table("Sample rate: 10,000 Hz\nA,B\n", "{level},0"),
    "a rate with a point": table("Abtastrate: 10.000 Hz\nA;B\n", "{level};0"),
    "a rate with a space": table("Frequenza di campionamento: 10 000 Hz\nA;B\n", "{level};0"),
    "a rate with decimals": table("Abtastrate: 10,000 kHz\nA;B\n", "{level};0"),
    "minutes that pass the hour": table(
        "Time,RX\n",
        lambda t, level, **_: f"{59 * (t < 0):02}:{round(t, 4) % 60:07.4f},{level}",
    ),
    "changes by sample number": changes_only("Sample rate: 10 kHz\nSample,RX\n", "{n},{level}"),
    "changes without their last zeros": changes_only("Time,RX\n", "{t:g},{level}", start=0.95),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def read(path, text, *options, system="dam"):
    path.write_text(text, encoding="utf-8")
    return decoded(system, path, *options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_messages_that_were_sent(path, layout):
    good, bad, result = read(path, LAYOUTS[layout])
    assert (good, bad, result.exit_code) == (SENT, [], 0), result.stderr
    assert "coarse" not in result.stderr
    assert "missing" not in result.stderr


@pytest.mark.parametrize("seed", range(12))
def test_any_arrangement_of_columns_gives_the_same_edges(path, seed):
    chance = random.Random(seed)
    levels = [level for n in range(30) for level in [n % 2] * chance.randint(3, 9)]
    separator = chance.choice(",;\t")
    unit, scale = chance.choice([("s", 1), ("ms", 1e3), ("µs", 1e6), ("Sekunden", 1)])
    low, high = chance.choice([("0", "1"), ("-8.5", "8.7"), ("0.02", "∞"), ("0", "3300")])
    columns = {
        f"{chance.choice(['Aika', 'Czas', 't'])} [{unit}]": lambda n: f"{n / RATE * scale:.5f}",
        "Linja": lambda n: (low, high)[levels[n]],
    }
    others = {"Nr": str, "Huom": lambda n: "ok" * (n % 3), "": lambda _: "", "B": lambda _: "0"}
    columns |= chance.sample(sorted(others.items()), chance.randint(0, 4))
    order = chance.sample(list(columns), len(columns))
    head = [[f"Setting {n}", f"{chance.random():.3f}"] for n in range(chance.randint(0, 20))]
    rows = [[columns[name](n) for name in order] for n in range(len(levels))]
    text = "".join(separator.join(row) + "\n" for row in [*head, order, *rows])
    path.write_text(text if separator == "," else text.replace(".", ","), encoding="utf-8")
    assert Source(path).kind() == "csv"
    times = [time for time, name, _ in logic.csv_changes(Source(path)) if name == "Linja"]
    assert times == pytest.approx([0, *(np.flatnonzero(np.diff(levels)) + 1) / RATE])


def test_two_probes_on_one_line_are_one_line_only_while_they_agree(path):
    assert "have the same messages" in read(path, LAYOUTS["settings above two parts"])[2].stderr
    text = table("t [s],A,B\n", lambda n, t, level, **_: f"{t:.4f},{level},{level | (n > 900)}")
    assert "Choose with --channel" in read(path, text)[2].stderr


@pytest.mark.parametrize(
    ("form", "weight", "second"),
    [("", 2, "D1"), (".1f", 2, "D1"), (".3E", 16, "D4"), ("", -32768, "D15")],
)
def test_two_lines_in_one_column_are_both_offered(path, form, weight, second):
    other = dam_line(1, 5)
    words = [one + two * weight for one, two in zip(LEVELS, sampled(other), strict=True)]
    text = table("Aika (s),Tiedot\n", f"{{t:.4f}},{{level:{form}}}", words)
    assert "Choose with --channel" in read(path, text)[2].stderr
    assert [read(path, text, "--channel", name)[0] for name in ("D0", second)] == [
        SENT,
        sent("dam", other),
    ]


@pytest.mark.parametrize("rate", ["10000", "10kHz", "0.01 MS/s"])
def test_a_rate_may_be_given(path, rate):
    assert read(path, table("A,B\n", "{level},0"), "--rate", rate)[:2] == (SENT, [])


@pytest.mark.parametrize("rate", ["0", "-5", "fast", "nan"])
def test_a_rate_must_be_one(path, rate):
    assert read(path, table("A,B\n", "{level},0"), "--rate", rate)[2].exit_code == 2


@pytest.mark.parametrize("command", ["decode dam", "decode genisys", "decode e2", "survey"])
def test_every_command_asks_for_the_rate_and_takes_it(path, command):
    path.write_text(table("Channel 1,Channel 2\n", "{level},0"))
    without = sparecard(*command.split(), path)
    assert (without.exit_code, "no sample rate" in without.stderr) == (2, True)
    given = sparecard(*command.split(), path, "--rate", "10k")
    assert "Channel 1" in given.stdout + given.stderr


def test_a_rate_that_is_not_used_is_remarked_on(path):
    good, _, result = read(path, LAYOUTS["german"], "--rate", "5k")
    assert (good, "--rate is not used" in result.stderr) == (SENT, True)


@pytest.mark.parametrize("stamp", ["{t:.2E}", "{t:.3f}", "{t:.2f}"])
def test_even_rows_are_counted_when_their_times_are_too_coarse(path, stamp):
    line = dam_line(0, 12)
    good, bad, result = read(path, table("TIME,CH1\n", stamp + ",{v:.2E}", sampled(line)))
    assert (good, bad, "too coarse" in result.stderr) == (sent("dam", line), [], True)


@pytest.mark.parametrize("stamp", ["{t:.2E}", "{t:.3g}", "{t:.3f}"])
@pytest.mark.parametrize("start", [0, 12])
def test_changes_stop_where_their_times_are_too_coarse(path, stamp, start):
    line = dam_line(0, 12)
    text = changes_only("Time [s],RX\n", stamp + ",{level}", sampled(line), start)
    good, bad, result = read(path, text)
    assert (good, bad) == (sent("dam", line)[: len(good)], [])
    assert (result.exit_code, "too coarse" in result.stderr) == (2, True), result.stderr


def test_zeros_after_rounded_times_do_not_hide_that_they_are_coarse(path):
    text = table("Time [s],RX\n", lambda t, level, **_: f"{round(t, 3):.9f},{level}")
    good, bad, result = read(path, text)
    assert (good, bad, "too coarse" in result.stderr) == (SENT, [], True)


def test_the_survey_hears_of_times_too_coarse_for_a_bus(path):
    rows = (f"{n * 1e-3 + k * 4e-7:.6f},{1 - k}\n" for n in range(40) for k in (0, 1))
    path.write_text("Time [s],RD\n" + "".join(rows))
    assert "too coarse" in " ".join(traces.read_capture(Source(path), "csv").remarks)


def spoilt(at, text):
    rows = changes_only("Time [s],RX\n", "{t:.6f},{level}").splitlines()
    rows[at - 1] = text
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (spoilt(2, ",1"), ":2: ',1' has an empty cell where its time should be"),
        (spoilt(2, "#####,1"), ":2: '#####,1' has '#####' where its time should be"),
        (spoilt(2, "about 0.0,1"), ":2: 'about 0.0,1' has 'about 0.0' where its time should be"),
        (spoilt(2, "0.0,open"), ":2: '0.0,open' has 'open' where a value should be"),
        (spoilt(3, "moved"), ":3: 'moved' is not a later row"),
        ("Zeit;Kanal\n", "it has no samples"),
        (spoilt(4, "0.000001,1"), ":4: '0.000001,1' is not a later row, for its time goes back"),
        (spoilt(6, "probe moved"), ":6: 'probe moved' is not a later row"),
        (spoilt(3, "0.001,open"), ":3: '0.001,open' has 'open' where a value should be"),
        (table("Time [div],RX\n", "{t:.4f},{level}"), "'div', which is no unit of time"),
        (table("Zeit,RX\n", "{us},{level}"), "whole numbers with no unit"),
        (table("Time [s],RX\n", "0,{level}"), "too coarse, for every row has the same one"),
        (table("Time [s],RX\n", "{t:.4f},open"), "no column of levels or volts"),
        (table("Zeit,RX\n", "{t:.4f},{level}").replace(".", ","), "both its decimal marks"),
        ("Time [s],RX\n", "it has no samples"),
        (changes_only("Time [s],RX\n", "1.77E+09,{level}"), "the same one; export it again"),
        (table("D0,D1\n", "{level},0"), "no sample rate"),
        (table("Zeit,RX\n", "{ms:.1f},{level}"), "taken to be in seconds"),
        (table("Sample rate: 10 Hz\nA,B\n", "{level},0"), "give 10 samples a second"),
        (table("Time,RX\n", "{ms:.1f}m,{level}"), "m', cannot be read"),
        (json.dumps({"Settings": {"Frequency": 10}}), "gusmanb's LogicAnalyzer"),
    ],
    ids=range(21),
)
def test_a_refusal_names_the_true_cause(path, text, said):
    _, bad, result = read(path, text)
    assert (bad, result.exit_code, said in result.stderr) == ([], 2, True), result.stderr


def test_values_that_are_missing_are_remarked_on(path):
    text = table("t [s],RX\n", lambda n, t, v, **_: f"{t:.4f},{'' if n == 420 else v}")
    assert "RX is missing from the capture, first at line 422" in read(path, text)[2].stderr


def test_rows_that_are_missing_are_remarked_on(path):
    rows = table("t [s],RX\n", "{t:.6f},{level}").splitlines(keepends=True)
    result = read(path, "".join(rows[:500] + rows[640:]))[2]
    assert "missing from the capture, first at line 501" in result.stderr


def test_a_first_change_with_no_level_is_remarked_on(path):
    assert "missing from the capture, first at line 2" in read(path, spoilt(2, "0.0,"))[2].stderr


def test_a_threshold_is_in_volts_whatever_else_the_heading_says(path):
    text = table("t [s],CH1_Voltage(mV)\n", lambda t, level, **_: f"{t:.4f},{2000 + level * 3000}")
    assert read(path, text, "--threshold", "3.5")[:2] == (SENT, [])


@pytest.mark.long
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_spoilt_table_is_read_or_refused_and_never_crashes(path, layout):
    chance, whole = random.Random(layout), LAYOUTS[layout][:700]
    for _ in range(20):
        letters = list(whole[: chance.randint(1, 700)])
        for _ in range(chance.randint(0, 6)):
            letters[chance.randrange(len(letters))] = chance.choice(',;\n"x-e9:∞ ')
        path.write_text("".join(letters), encoding="utf-8")
        try:
            times = [time for time, _, _ in logic.csv_changes(Source(path))]
        except InputError as error:
            assert error.file == str(path)
        else:
            assert times == sorted(times)


@pytest.mark.long
def test_memory_does_not_grow_with_a_tables_length(path):
    def peak(repeats):
        path.write_text(table("TIME,CH1\n", "{t:.2E},{v:.1f}", LEVELS * repeats))
        tracemalloc.start()
        assert sum(1 for _ in logic.csv_changes(Source(path))) > 20 * repeats
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(50) < 1.5 * peak(5)
