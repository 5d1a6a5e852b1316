"""Writes a made-up serial line as each of the tools that people use would save it."""

import gzip
import itertools
import random
import struct
from typing import NamedTuple

import dpkt
import numpy as np

from sparecard_core.genisys import messages as m
from testbed.sigrok_files import write_sr

RATE = 24_000  # samples a second


class Line(NamedTuple):
    """The messages on a serial line, with the line's parity and speed."""

    frames: list[bytes]
    odd: bool | None  # None is no parity
    baud: int = 1200

    @property
    def content(self):
        return b"".join(self.frames)

    def bits(self):
        for byte in self.content:
            parity = [] if self.odd is None else [(byte.bit_count() + self.odd) % 2]
            yield from (0, *(byte >> n & 1 for n in range(8)), *parity, 1)

    def samples(self):
        return np.repeat([1] * 30 + [*self.bits()] + [1] * 30, RATE // self.baud)


def dam_line(seed, messages=24):
    chance = random.Random(seed)
    frames = [bytes([0xC0 | n % 8, chance.randrange(128)]) for n in range(messages)]
    return Line(frames, bool(seed % 2))


def genisys_line(seed, messages=12):
    chance, frames = random.Random(seed), []
    for _ in range(messages):
        body = [chance.choice((0xF2, 0xFC)), chance.randrange(1, 200)]
        for number in range(chance.randrange(1, 4)):
            body += [number, chance.randrange(256)]
        crc = 0xFFFF
        for byte in body:
            crc = m.crc_step(crc, byte)
        escaped = ([0xF0, b & 0xF] if b >= 0xF0 else [b] for b in (*body[1:], crc & 255, crc >> 8))
        frames.append(bytes([body[0], *itertools.chain(*escaped), m.END]))
    return Line(frames, (None, True, False)[seed % 3], (1200, 2400)[seed % 2])


# Levels. Each of these is given a level for every sample.


def _changes(samples):
    at = [0, *np.flatnonzero(np.diff(samples)) + 1, len(samples) - 1]
    return [(n / RATE, samples[n]) for n in at]


def vcd(samples, name="rx", change="{}!"):
    head = f"$timescale 1 ns $end\n$var wire 1 ! {name} $end\n$enddefinitions $end\n"
    return head + "".join(f"#{t * 1e9:.0f}\n{change.format(v)}\n" for t, v in _changes(samples))


def _saleae(samples, head="Time [s],Channel 0\n", row="{:.9f},{}\n", start=0.0):
    return head + "".join(row.format(t + start, v) for t, v in _changes(samples))


def _by_the_clock(samples):
    rows = ((divmod(t + 59.9, 60), v) for t, v in _changes(samples))
    lines = (f"2026-03-02T10:{15 + int(t[0])}:{t[1]:012.9f}+00:00,{v}\n" for t, v in rows)
    return "Time [s],Channel 0\n" + "".join(lines)


def _scope(samples, head, row, mark, space):
    noise = np.random.default_rng(0).normal(0, abs(mark - space) / 30, len(samples))
    volts = np.where(samples, mark, space) + noise
    return head + "".join(row(n, v) for n, v in enumerate(volts))


def _sr(samples, path):
    write_sr(
        path, {"rx": (samples[0], np.flatnonzero(np.diff(samples)) + 1)}, RATE, len(samples) / RATE
    )
    return path.read_bytes()


LEVELS = {
    "vcd": lambda s, _: vcd(s),
    "vcd with a space": lambda s, _: vcd(s, "RX DATA"),
    "vcd of a vector": lambda s, _: vcd(s, "rx [0:0]", "b{} !"),
    "vcd gzipped": lambda s, _: gzip.compress(vcd(s).encode()),
    "sr": _sr,
    "sigrok's csv": lambda s, _: (
        f"; Samplerate: {RATE // 1000} kHz\nlogic\n" + "".join(f"{v}\n" for v in s)
    ),
    "saleae 1": lambda s, _: _saleae(s, "Time[s], Channel 0\n", "{:.9f}, {}\r\n", -0.01),
    "saleae 2": lambda s, _: _saleae(s),
    "saleae 2 by the clock": lambda s, _: _by_the_clock(s),
    "quoted": lambda s, _: _saleae(s, '# a note\n"Time [s]","RX, left"\n', '"{:.9f}","{}"\n'),
    "utf-16": lambda s, _: _saleae(s).encode("utf-16"),
    "decimal commas": lambda s, _: _saleae(s, "sep=;\nTime [s];RX\n", "{:.9f};{}\n").replace(
        ".", ","
    ),
    "scope at V24": lambda s, _: _scope(
        s, "Time,Channel A\n(ms),(V)\n\n", lambda n, v: f"{n * 1e3 / RATE:.5f},{v:.3f}\n", -9, 9
    ),
    "scope with a title": lambda s, _: _scope(
        s, "Model,X1\nx-axis,1\nsecond,Volt\n", lambda n, v: f"{n / RATE:+.6E},{v:+.3E}\n", 3.3, 0
    ),
    "scope that counts rows": lambda s, _: _scope(
        s, f"X,CH1,Start,Increment,\nSequence,Volt,0,{1 / RATE:e}\n", "{},{:.2e},\n".format, 5, 0
    ),
}


# Bytes


def _rows(content, row, last=""):
    def text(part):
        return "".join(chr(b) if 32 <= b < 127 else "." for b in part)

    parts = ((at, content[at : at + 16]) for at in range(0, len(content), 16))
    rows = "".join(row(at, part, text(part)) + "\n" for at, part in parts)
    return rows + last.format(len(content))


def _words(part):
    return " ".join(
        f"{word:04x}" for (word,) in struct.iter_unpack("<H", part + bytes(len(part) % 2))
    )


def _table(line, head, row):
    period = (10 + (line.odd is not None)) / line.baud
    return head + "".join(row.format(n * period, byte) for n, byte in enumerate(line.content))


PUTTY = b"=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2026.03.02 10:15:07 =~=~=~=~=~=~=~=~=~=~=~=\r\n"
BYTES = {
    "raw": lambda line: line.content,
    "raw gzipped": lambda line: gzip.compress(line.content),
    "putty": lambda line: PUTTY + line.content,
    "hex": lambda line: "\n".join(frame.hex(" ") for frame in line.frames),
    "colons": lambda line: line.content.hex(":"),
    "a word for each message": lambda line: " ".join(frame.hex() for frame in line.frames),
    "xxd": lambda line: _rows(line.content, lambda a, p, t: f"{a:08x}: {p.hex(' ', -2):39}  {t}"),
    "hexdump -C": lambda line: _rows(
        line.content,
        lambda a, p, t: f"{a:08x}  {p[:8].hex(' '):23}  {p[8:].hex(' '):23}  |{t}|",
        "{:08x}\n",
    ),
    "hexdump": lambda line: _rows(line.content, lambda a, p, _: f"{a:07x} {_words(p)}", "{:07x}\n"),
    "od": lambda line: _rows(line.content, lambda a, p, _: f"{a:07o} {p.hex(' ')}", "{:07o}\n"),
    "wireshark": lambda line: _rows(
        line.content, lambda a, p, t: f"{a:04x}   {p.hex(' '):47}   {t}"
    ),
    "saleae 1's uart": lambda line: _table(
        line, "Time [s],Value,Parity Error,Framing Error\n", "{:.9f},0x{:02X},,\n"
    ),
    "saleae 2's uart": lambda line: _table(
        line,
        "name,type,start_time,duration,data\n",
        '"Async Serial","data",{:.9f},0.008,0x{:02X}\n',
    ),
}


# Packets, of one TCP conversation


def packets(line):
    """Yield an IP packet for each message of a line, after the packet's time in seconds."""
    sequence = 1000
    for count, frame in enumerate(line.frames):
        tcp = dpkt.tcp.TCP(sport=40000, dport=10001, seq=sequence, flags=0x18, data=frame)
        yield (
            1e9 + count / 10,
            bytes(dpkt.ip.IP(src=b"\xc0\0\2\1", dst=b"\xc0\0\2\2", p=6, data=tcp)),
        )
        sequence += len(frame)


def ethernet(ip):
    return bytes(range(12)) + b"\x08\0" + ip


def _cooked(ip, tag=b""):
    return struct.pack(">HHH8s", 0, 1, 6, bytes(8)) + tag + b"\x08\0" + ip


def _erspan(ip):
    gre = struct.pack(">HHI", 0x1000, 0x88BE, 1) + b"\x10" + bytes(7) + ethernet(ip)
    outer = bytes(dpkt.ip.IP(src=b"\xc0\0\2\3", dst=b"\xc0\0\2\4", p=253, data=gre))
    return ethernet(outer[:9] + b"\x2f" + outer[10:])


def pcap(timed, link=1, wrap=ethernet, snap=65535):
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link)]
    for time, ip in timed:
        frame, stamp = wrap(ip), divmod(round(time * 1e6), 10**6)
        records.append(struct.pack("<4I", *stamp, len(frame[:snap]), len(frame)) + frame[:snap])
    return b"".join(records)


def _pcapng(line):
    """Return a line as a pcapng file in which two interfaces take turns.

    The interfaces differ in link type and in clock, and all the packets of one are written before
    those of the other.
    """

    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    blocks = [block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
    interfaces = (1, 6, ethernet), (113, 9, _cooked)
    for link, digits, _ in interfaces:
        blocks.append(block(1, struct.pack("<HHIHHB3xI", link, 0, 65535, 9, 1, digits, 0)))
    for number, (_, digits, wrap) in enumerate(interfaces):
        for time, ip in list(packets(line))[number::2]:
            ticks, size = round(time * 10) * 10 ** (digits - 1), len(wrap(ip))
            head = struct.pack("<5I", number, *divmod(ticks, 1 << 32), size, size)
            blocks.append(block(6, head + wrap(ip)))
    return b"".join(blocks)


PACKETS = {
    "pcap": lambda line: pcap(packets(line)),
    "pcap gzipped": lambda line: gzip.compress(pcap(packets(line))),
    "cooked with a vlan": lambda line: pcap(
        packets(line), 113, lambda ip: _cooked(ip, b"\x81\0\0\x07")
    ),
    "erspan": lambda line: pcap(packets(line), 1, _erspan),
    "pcapng": _pcapng,
}


def write_levels(path, form, samples):
    return _write(path, LEVELS[form](samples, path))


def write(path, form, line):
    if form in LEVELS:
        return write_levels(path, form, line.samples())
    return _write(path, (BYTES | PACKETS)[form](line))


def _write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
