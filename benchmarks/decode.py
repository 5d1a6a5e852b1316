"""Measures the CPU time of `sparecard decode` on each kind of file, and on one ten times as long.

It then times `--help` and `decode genisys`, each side by side with its yardstick. Give `sizes` or
`ratios` to run only that part.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.targets import Results, finish
from sparecard.capture.blocks import Block
from sparecard.capture.recording import recording_to
from sparecard_core.dam.blocks import ADDRESS_MARK, MESSAGE_US
from testbed import captures

_HOUR = 3_600_000_000 // MESSAGE_US  # in messages
_USUAL = {  # the system, and how many messages
    "recording": ("dam", _HOUR),
    "vcd gzipped": ("dam", 5000),
    "sr": ("dam", 5000),
    "scope at V24": ("dam", 250),
    "xxd": ("dam", 20_000),
    "pcapng": ("genisys", 3000),
}
# A process inherits its parent's peak, so the parent must be a small one.
_LAUNCH = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""
_SPARECARD = [sys.executable, "-m", "sparecard"]
_TURNS = 9
_PACKETS = 30_000


def write(form: str, count: int, path: Path) -> None:
    if form != "recording":
        make = captures.dam_line if _USUAL[form][0] == "dam" else captures.genisys_line
        captures.write(path, form, make(0, count))
        return
    with recording_to(path, "controls") as recorder:
        for number in range(count):
            at = number * MESSAGE_US / 1e6
            recorder.write([Block(ADDRESS_MARK | number % 64, at), Block(number >> 14 & 0x7F, at)])


def cost(command: list[str], folder: Path) -> tuple[float, float]:
    """Give a command's CPU seconds, user and system together, and its megabytes at the peak."""
    # An installed program has its byte code compiled already.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    launch = [sys.executable, "-c", _LAUNCH, *command]
    seconds, kilobytes = subprocess.check_output(launch, env=environment).split()
    return float(seconds), int(kilobytes) / 1024


def measure(form: str, times: int, folder: Path) -> tuple[float, float]:
    system, count = _USUAL[form]
    write(form, count * times, path := folder / "capture")
    command = [*_SPARECARD, "decode", system, str(path)]
    if times == 1:
        cost(command, folder)  # to compile it
    measured = cost(command, folder)
    path.unlink()
    return measured


def sizes(folder: Path) -> Results:
    results = Results()
    for form, (_, count) in _USUAL.items():
        usual, longer = (measure(form, times, folder) for times in (1, 10))
        said = " and ".join(f"{took:.1f} s with {peak:.0f} MB" for took, peak in (usual, longer))
        in_step = longer[0] < 12 * usual[0] and longer[1] < 1.25 * usual[1]
        aim = "12 times as long, and a quarter more memory"
        results.hold(f"{form}: {count:,} messages", f"{said}. ", in_step, aim)
    return results


def side_by_side(ours: list[str], theirs: list[str], folder: Path) -> tuple[float, float]:
    """Run two commands in turn, and return the median CPU seconds of each.

    The first turn only fills the caches, and is not counted.
    """
    turns = [(cost(ours, folder)[0], cost(theirs, folder)[0]) for _ in range(1 + _TURNS)]
    own, other = zip(*turns[1:], strict=True)
    return statistics.median(own), statistics.median(other)


def ratios(folder: Path) -> Results:
    results = Results()

    def hold(name: str, ours: list[str], theirs: list[str], target: float) -> None:
        own, other = side_by_side([*_SPARECARD, *ours], theirs, folder)
        said = f"{own:.3f} s to {other:.3f} s: {own / other:.2f} times "
        results.hold(name, said, own <= target * other, f"{target:g} times")

    hold("--help, to `import typer`", ["--help"], [sys.executable, "-c", "import typer"], 3)
    if not shutil.which("tshark"):
        results.note("decode genisys, to tshark", "not measured, for tshark is not installed")
        return results
    line = captures.genisys_line(0, _PACKETS)
    for form in ("pcap", "pcapng"):
        path = str(captures.write(folder / form, form, line))
        tshark = ["tshark", "-r", path, "-T", "fields", "-e", "tcp.payload"]
        hold(
            f"decode genisys, to tshark: {form}", ["decode", "genisys", "--json", path], tshark, 1.5
        )
    return results


def main() -> None:
    parts = {"sizes": sizes, "ratios": ratios}
    with tempfile.TemporaryDirectory() as folder:
        finish(*(parts[name](Path(folder)) for name in sys.argv[1:] or parts))


if __name__ == "__main__":
    main()
