"""sigrok's own files, and captures as arrays."""

import shutil
import subprocess
import zipfile

import numpy as np
import pytest

from host_tests.support.cli import sparecard
from host_tests.support.frames import bits_of
from sparecard.capture import logic, traces
from sparecard.capture.source import Source
from sparecard.errors import InputError
from testbed.sigrok_files import write_sr


def random_channels(count, seed=0):
    chance = np.random.default_rng(seed)
    return {
        f"P{n}": (n % 2, np.sort(chance.choice(np.arange(1, 2000) * 5, 40, replace=False)))
        for n in range(count)
    }


def read(path):
    source = Source(path)
    return traces.read_capture(source, source.kind())


@pytest.mark.parametrize("count", [1, 8, 9, 24, 64])
def test_every_edge_is_read_across_chunks_of_any_width(tmp_path, count):
    seen = random_channels(count)
    write_sr(tmp_path / "a.sr", seen, 1e6, 0.011, chunk=1001)
    capture = read(tmp_path / "a.sr")
    assert (capture.period, capture.end, list(capture.traces)) == (1e-6, 0.011, list(seen))
    changes = list(logic.sr_changes(Source(tmp_path / "a.sr")))
    for name, (first, samples) in seen.items():
        assert (capture.traces[name].first, *capture.traces[name].times) == (first, *samples / 1e6)
        assert [time for time, whose, _ in changes if whose == name] == [0, *samples / 1e6]


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize("kind", ["srzip", "vcd", "csv"])
def test_what_sigrok_saves_reads_the_same(tmp_path, kind):
    write_sr(tmp_path / "a.sr", random_channels(8), 24e6, 11_000 / 24e6)
    command = ["sigrok-cli", "-i", tmp_path / "a.sr", "-O", kind, "-o", tmp_path / "b"]
    subprocess.run(command, check=True)
    ours, theirs = read(tmp_path / "a.sr"), read(tmp_path / "b")
    for one, other in zip(ours.traces.values(), theirs.traces.values(), strict=True):
        assert (other.first, list(other.times)) == (one.first, pytest.approx(one.times, abs=1e-9))


def test_decode_reads_it(tmp_path):
    levels = np.array([1] * 12 + (bits_of(0xC3, True) + bits_of(0x15, True)) * 5 + [1] * 12)
    edges = (np.flatnonzero(np.diff(levels)) + 1) * 100
    write_sr(tmp_path / "a.sr", {"D0": (1, edges)}, 120e3, len(levels) / 1200)
    result = sparecard("decode", "dam", tmp_path / "a.sr", "--mark", "high", "--json")
    assert (result.exit_code, result.stdout.count('"address": 3, "data": 21')) == (0, 5)


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_damage_is_reported_and_what_comes_before_it_is_kept(tmp_path):
    write_sr(path := tmp_path / "a.sr", random_channels(8), 1e6, 0.011, chunk=1000)
    rewritten(path, lambda members: members.pop("logic-1-6"))
    assert read(path).end == 0.005 and "damaged at 'logic-1-7'" in read(path).remarks[0]
    rewritten(path, lambda m: m.update(metadata=m["metadata"].replace(b"1 MHz", b"0 Hz")))
    with pytest.raises(InputError, match="gives no sample rate"):
        read(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="or it is cut short"):
        read(path)


def test_ringing_is_one_edge_and_a_spike_is_none():
    times = np.array([1000, 1030, 1070, 3000, 5000, 5025]) * 1e-9
    trace = traces.Capture.of({"A": (1, times)}, 10e-9, 1).traces["A"]
    assert list(trace.times) == [times[0], times[3]]


def test_memory_is_bounded_by_dropping_a_clock_or_by_stopping_early(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "MOST_EDGES", 100)
    seen = {"CLOCK": (0, np.arange(1, 500) * 10), "SLOW": (0, np.arange(1, 500) * 1000)}
    write_sr(tmp_path / "a.sr", seen, 1e6, 0.5, chunk=10_000)
    capture = read(tmp_path / "a.sr")
    assert list(capture.traces) == ["SLOW"] and len(capture.traces["SLOW"].times) < 120
    assert "CLOCK moved too often" in capture.remarks[1]
