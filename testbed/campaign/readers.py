"""Tries every reader of users' files: fuzzed, at ten times its usual size, and past its limit."""

import hashlib
import io
import os
import random
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import dpkt
import openpyxl
from typer.testing import CliRunner

from sparecard.cli import app
from sparecard.e2.profiles import ASSUMED
from sparecard.files import paths
from sparecard.files.textfile import MEGABYTE
from sparecard.genisys.logic.compiler import load_table
from sparecard.genisys.logic.stock import stock_source
from sparecard.images import runtime, uf2
from testbed.campaign.trial import Failed

MEMORY_CAP = 1024 * MEGABYTE  # of address space
PAST_THE_LIMIT = 4 * MEMORY_CAP  # a sparse file, which takes no room
_SECONDS_CAP = 60

_PIECES = [
    b"\0",
    b"\xff",
    b'"',
    b"\n",
    b"\r",
    b"-1",
    b"9" * 5000,
    b"1e999",
    b"[" * 999,
    b"=",
    b"#",
    b"%",
    b"\xed\xa0\x80",
    b".",
    b",",
    "\u0663".encode(),
    b"nan",
    b" ",
]
_READ = (0, 1)  # the statuses of a command that has taken its file
_POLL = bytes.fromhex("FB 01 83 40 F6 F1 01 F6")


@dataclass(frozen=True)
class Reader:
    """One kind of file that users supply, with a command that reads it and a maker of samples."""

    file: str
    command: str  # in which FILE is its name
    make: Callable[[int], bytes]  # a good one, of so many parts
    usual: int = 1  # parts


def _bundled(name: str) -> Callable[[int], bytes]:
    return lambda parts: (paths.SITES / name).read_bytes() + b"# A remark.\n" * 20 * (parts - 1)


def _rows(parts: int) -> list[list[str]]:
    bits = (
        (way, card, f"{word}{bit}")
        for way in "CI"
        for card in range(32)
        for word in "AB"
        for bit in range(7)
    )
    rows = [[way, str(card), bit, f"Name {n}"] for n, (way, card, bit) in enumerate(bits)][:parts]
    return [["Direction", "Card", "Bit", "Name"], *rows]


def _workbook(parts: int) -> bytes:
    book, saved, stored = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in _rows(parts):
        book.worksheets[0].append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as packed, zipfile.ZipFile(stored, "w") as plain:
        for name in packed.namelist():
            plain.writestr(zipfile.ZipInfo(name), b"<a/>" if "theme" in name else packed.read(name))
    return stored.getvalue()


def _packets(kind: object) -> Callable[[int], bytes]:
    def make(parts: int) -> bytes:
        writer = kind.Writer(file := io.BytesIO())  # type: ignore[attr-defined]
        for n in range(parts):
            tcp = dpkt.tcp.TCP(dport=10001, seq=n * len(_POLL), flags=16, data=_POLL)
            ip = dpkt.ip.IP(src=b"\x7f\0\0\1", dst=b"\x7f\0\0\1", p=6, data=tcp)
            writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=ip)), n)
        return file.getvalue()

    return make


@cache
def _vcd(site: str, tenths: int) -> bytes:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("a.txt").write_text(f"wait {100 * tenths}ms")
        CliRunner().invoke(app, ["sim", site, "a.txt", "--vcd", "a.vcd"])
        return Path("a.vcd").read_bytes()


def _csv(parts: int) -> bytes:
    levels = "1" + ("0000000111" + "1" + "0101000001" + "1") * 6 * parts
    return (
        "Time [s],A\n" + "".join(f"{n / 1200:.6f},{level}\n" for n, level in enumerate(levels))
    ).encode()


def _program(parts: int) -> bytes:
    if parts < 10:
        return (paths.SITES / "genisys" / "office.gen").read_bytes()
    return (
        str(stock_source("stock"))
        .encode()
        .replace(b"\nEND", b"\n% A remark. \\" * parts + b"\nEND")
    )


READERS = {
    "DAM site": Reader("a.toml", "check FILE", _bundled("craigendoran.toml")),
    "GENISYS site": Reader(
        "a.toml",
        "check FILE",
        lambda n: _bundled("genisys/loop.toml")(n).replace(
            b'program = "', f'program = "{paths.SITES.as_posix()}/genisys/'.encode()
        ),
    ),
    "E2 site": Reader("a.toml", "check FILE", _bundled("e2/e2.toml")),
    "E2 profile": Reader(
        "profile.toml",
        "check e2site.toml",
        lambda n: ASSUMED.read_bytes() + b"# A remark.\n" * 30 * (n - 1),
    ),
    "scenario": Reader(
        "a.txt",
        "sim cathcart FILE",
        lambda n: (
            b"set office.mux.0.A3 on\nexpect office.mux.0.A3 on\n"
            b"noise controls 0.1\nfail field.demux.1 answers 2\n" * n
        ),
        250,
    ),
    "book, CSV": Reader(
        "a.csv", "check full --book FILE", lambda n: "\n".join(map(",".join, _rows(n))).encode(), 89
    ),
    "book, xlsx": Reader("a.xlsx", "check full --book FILE", _workbook, 89),
    "answers": Reader(
        "a.txt",
        "diagnose cathcart --answers FILE",
        lambda n: (
            b"format 1\noffice.SYSTEM_OK off\noffice.mux.SCAN_OK 0 2\n"
            + b"# A remark.\n" * 20 * (n - 1)
        ),
    ),
    "program": Reader("a.gen", "logic check FILE", _program, 1000),
    "table": Reader(
        "a.gtb",
        "image genisys -o a.uf2 --set absent_inputs=10 --program FILE",
        lambda _: load_table("stock"),
    ),
    "simulator commands": Reader(
        "a.gsi",
        "logic sim stock-1 FILE",
        lambda n: b"SE 1-3\nDI RE 1 IN.1.1\nEX 2\nRU 20\nINP 1\n1\n\nVA 2\n" * n,
        20,
    ),
    "DAM recording": Reader(
        "a",
        "decode dam FILE",
        lambda n: (
            b"sparecard recording, format 1, controls, x\n"
            + b"".join(b"%d.000 C0 ?00 C2 05\n" % t for t in range(n))
        ),
        30_000,
    ),
    "hex": Reader("a", "decode dam FILE", lambda n: b"C0 05 0xC1,7F # a remark\n" * n, 30_000),
    "raw": Reader("a", "decode genisys FILE", lambda n: _POLL * n, 10_000),
    "pcap": Reader("a", "decode genisys FILE", _packets(dpkt.pcap), 10_000),
    "pcapng": Reader("a", "decode genisys FILE", _packets(dpkt.pcapng), 10_000),
    "VCD, DAM": Reader(
        "a", "decode dam FILE --channel controls", lambda n: _vcd("cathcart", n), 600
    ),
    "VCD, E2": Reader("a", "decode e2 FILE", lambda n: _vcd("e2", 2 * n), 300),
    "analyser CSV": Reader("a", "decode dam FILE", _csv, 600),
}


def _lay_out(reader: Reader, content: bytes) -> list[str]:
    Path("e2site.toml").write_text('network1 = [1]\nprofile = "profile.toml"')
    Path(reader.file).write_bytes(content)
    return reader.command.replace("FILE", reader.file).split()


def _mangled(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.choice((1, 1, 2, 8))):
        at, other = chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)
        new = chance.choice(
            (chance.choice(_PIECES), chance.randbytes(1), bytes(data[other : other + 20]), b"")
        )
        data[at : at + chance.choice((0, 1, len(new), 9))] = new
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data)


def _mangled_inside(content: bytes, chance: random.Random) -> bytes:
    """Return a workbook with damage to one of the files inside its zip archive.

    The archive's checksums would refuse nearly all other damage before it reached the parser.
    """
    with (
        zipfile.ZipFile(io.BytesIO(content)) as whole,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        victim = chance.choice(whole.namelist())
        for name in whole.namelist():
            new.writestr(
                name, _mangled(whole.read(name), chance) if name == victim else whole.read(name)
            )
    return file.getvalue()


@contextmanager
def _stand_in_runtime() -> Iterator[None]:
    """Put a blank sector in the place of MicroPython, so that `image` downloads nothing.

    The command only copies the runtime, so a blank serves as well.
    """
    content, path = uf2.pack(bytes(uf2.SECTOR), [0]), Path("runtime.uf2").resolve()
    path.write_bytes(content)
    with (
        mock.patch.dict(os.environ, SPARECARD_RUNTIME=str(path)),
        mock.patch.object(runtime, "SHA256", hashlib.sha256(content).hexdigest()),
    ):
        yield


def fuzz(seed: int, count: int) -> Counter[str]:
    """Give one reader `count` damaged files, and fail if its command ends in a traceback."""
    name, reader = list(READERS.items())[seed % len(READERS)]
    chance, good = random.Random(seed), reader.make(3)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), _stand_in_runtime():
        if (result := CliRunner().invoke(app, _lay_out(reader, good), "")).exit_code not in _READ:
            raise Failed(f"# FAILED: {name}, undamaged:\n{result.output}")
        for _ in range(count):
            inside = reader.file.endswith(".xlsx") and chance.random() < 0.8
            content = (_mangled_inside if inside else _mangled)(good, chance)
            result = CliRunner().invoke(app, _lay_out(reader, content), "")
            if not isinstance(result.exception, SystemExit | None):
                raise Failed(
                    f"# FAILED: {name}, `{reader.command}`: {result.exception!r}\n{content!r}"
                )
    return Counter({"damaged files": count})


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (_SECONDS_CAP, _SECONDS_CAP))


def _capped(arguments: list[str]) -> tuple[int, str, float, float]:
    """Run `sparecard` under the caps, and return its status, errors, CPU seconds and peak MB."""
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "sparecard", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            preexec_fn=_cap,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        return (
            process.returncode,
            errors.read(),
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
        )


def sizes(seed: int, times: int) -> Counter[str]:
    """Check that one reader takes `times` its usual size, and refuses a file past its limit.

    The second check is left out for raw bytes, which have no limit and no form to break.
    """
    name, reader = list(READERS.items())[seed % len(READERS)]
    if reader.command.startswith("image ") and runtime.find() is None:  # it would download it
        return Counter({f"{name}: SKIPPED, since there is no MicroPython image": 1})
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        arguments = _lay_out(reader, content := reader.make(times * reader.usual))
        first_status, said, seconds, megabytes = _capped(arguments)
        refused = True
        if name != "raw":
            Path(reader.file).write_bytes(reader.make(3))
            os.truncate(reader.file, PAST_THE_LIMIT)
            status, more, _, _ = _capped(arguments)
            said, refused = said + more, status == 2
    if "Traceback" in said or first_status not in _READ or not refused:
        raise Failed(f"# FAILED: {name}, at {times} times its size or past its limit:\n{said}")
    return Counter(
        {f"{name}, {len(content) / 1000:,.0f} kB: {seconds:.1f} s, {megabytes:.0f} MB": 1}
    )
