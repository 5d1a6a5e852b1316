"""A code line's messages, built and read with nothing from the product; and ways to run a unit."""

import struct
from pathlib import Path

import pytest

from sparecard.genisys.chips import emulated
from sparecard.genisys.logic.compiler import compile_text
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.site import UnitPlan
from sparecard.genisys.steps.names import GenisysNames
from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.sim.clock import SECOND
from sparecard.sim.silicon import AS_SOLD

CAPTURE = Path(__file__).parents[3] / "shared" / "captures" / "genisys.pcap"
needs_capture = pytest.mark.skipif(not CAPTURE.exists(), reason="the public capture is not here")


def crc(data, seed=0xFFFF):
    for byte in data:
        seed ^= byte
        for _ in range(8):
            seed = seed >> 1 ^ 0xA001 * (seed & 1)
    return seed.to_bytes(2, "little")


def escaped(data):
    return b"".join(bytes([b] if b < 0xF0 else [0xF0, b & 0xF]) for b in data)


def message(header, station, pairs=(), secure=True, seed=0xFFFF, escape_crc=True):
    body = bytes([station, *(byte for pair in dict(pairs).items() for byte in pair)])
    check = crc(bytes([header]) + body, seed) if secure and header != 0xF1 else b""
    return bytes([header]) + escaped(body) + (escaped(check) if escape_crc else check) + b"\xf6"


def captured():
    """Yield the payload of each packet in the capture, which is one whole message."""
    content, at = CAPTURE.read_bytes(), 24
    while at < len(content):
        size = struct.unpack_from("<I", content, at + 8)[0]
        ip = content[at + 30 : at + 16 + size]
        tcp = ip[4 * (ip[0] & 0xF) : int.from_bytes(ip[2:4], "big")]
        if payload := tcp[4 * (tcp[12] >> 4) :]:
            yield payload
        at += 16 + size


def pairs_in(payload):
    """Of a captured message, none of whose values needs an escape."""
    return dict(zip(payload[2:-3:2], payload[3:-3:2], strict=True))


def names(prefix, count):
    return ",\n".join(f"{prefix}{n}" for n in range(count))


class Station:
    """A unit with one port, worked a message at a time. Its logic has nothing to do."""

    def __init__(self, interface, switches="%$V-\\", **settings):
        source = f"{switches} PROGRAM P; INTERFACE {interface} VAR Z; BEGIN ASSIGN Z TO Z; END"
        compiled = compile_text(source)
        self.named, self.now = compiled.program.named, 0
        self.unit = UnitPlan(compiled, settings).build()
        self.end = self.unit.master or self.unit.slave
        self.wait(0)

    def wait(self, milliseconds):
        self.now += 1000 * milliseconds
        while not self.unit.update(self.now):
            pass

    def set(self, **states):
        for name, up in states.items():
            self.unit.executive.put(self.named[name].number, up)
        self.wait(0)

    def up(self):
        states = self.unit.executive.states
        return {name for name, relay in self.named.items() if states[relay.number] == 2}

    def said(self):
        sent = bytearray()
        while self.end.may_send():
            sent.append(self.end.writer.next_byte())
        if sent:
            self.end.sent(self.now)
        return bytes(sent)

    def hears(self, data):
        """Give the station some bytes, and return what it then says."""
        for byte in data:
            self.end.hear(byte, self.now)
        self.wait(0)
        return self.said()


class OfficePort:
    """Joins the peer office to the wires of a unit's slave port, at 1200 baud."""

    BIT = SECOND // 1200

    def __init__(self, clock, tap, office):
        self._clock, self._tap, self._office = clock, tap, office

    def exchange(self, spoil=False):
        """Send the next request, and give the office the reply, which is also returned."""
        self._tap.dcd.set(True)
        for byte in self._office.request():
            for level in (1, 0, *(byte >> bit & 1 for bit in range(8)), 1):
                self._tap.rxd.set(bool(level))
                self._wait(1)
        self._tap.dcd.set(False)
        reply, idle = bytearray(), 0
        while idle < 20:
            if self._tap.txd.on:
                idle += 0.125
                self._wait(0.125)
            else:
                reply.append(self._read_character())
                idle = 0
        self._office.reply(bytes(reply[1:] if spoil else reply))
        return bytes(reply)

    def _read_character(self):
        self._wait(1.4)
        byte = 0
        for bit in range(8):
            byte |= self._tap.txd.on << bit
            self._wait(1)
        return byte

    def _wait(self, bits):
        self._clock.run_until(self._clock.now + int(bits * self.BIT))


class Running:
    def __init__(self, site, seed=0, chips=()):
        self.network = GenisysNetwork(site, seed, chips, AS_SOLD, emulated)
        self.names, self.clock = GenisysNames(self.network), self.network.clock
        self._language, self._runner = Language(self.network, self.names), Runner(self.network)

    def play(self, *steps):
        assert self._runner.run(self._language.parse("\n".join(steps))), self._runner.failed

    def edges(self, wire):
        wire, seen = self.names.signal(wire) if isinstance(wire, str) else wire, []
        wire.watchers.append(lambda: seen.append((self.clock.now, wire.on)))
        return seen
