"""Our GENISYS units on a bad line with the peers, a message at a time and at 1200 baud."""

import random
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from sparecard.genisys.logic.compiler import compile_text
from sparecard.genisys.site import UnitPlan
from sparecard_core import ticks
from sparecard_core.genisys.executive import UP
from testbed.bad_line import Noise, Pulses
from testbed.peers import genisys_wire as wire
from testbed.peers.genisys_field import FieldStation
from testbed.peers.genisys_office import Office

_BITS = 16  # of each station, in each direction
_BYTE_US = 8333
_TIMEOUT_US = 1_000_000
_ILLEGAL = 0xFF  # what a peer is given for a framing error
_DRAIN_US = 120_000_000  # on a clean line, at the end of a trial
_START_US = ticks.MASK - 60_000_000  # so that the ticks wrap


def _names(prefix: str) -> list[str]:
    return [f"{prefix}.{bit}" for bit in range(_BITS)]


def _lists(address: int) -> str:
    outputs, inputs = (", ".join(_names(f"{kind}{address}")) for kind in ("OUT", "IN"))
    return f"ADDRESS: {address} OUTPUT:\n{outputs};\nINPUT:\n{inputs};\n"


def _for_a_peer(characters: list[int]) -> bytes:
    return bytes(character if character >= 0 else _ILLEGAL for character in characters)


def _is_forged(sent: bytes, heard: bytes) -> bool:
    """Tell whether noise has made another message, with a right CRC in the sender's own seed."""
    for seed in (0, 0xFFFF):
        if originals := wire.decode(sent, seed):
            messages = wire.decode(heard, seed)
            if any(message.secure and message not in originals for message in messages):
                return True
    return False


class _Unit:
    """One of our units, with default settings and no logic of its own."""

    def __init__(self, port: str, addresses: Iterable[int]) -> None:
        interface = port + " " + "".join(map(_lists, addresses))
        source = f"%$V-\\ PROGRAM P; INTERFACE {interface} VAR Z; BEGIN ASSIGN Z TO Z; END"
        compiled = compile_text(source)
        self._named = compiled.program.named
        self._now = _START_US
        self.unit = UnitPlan(compiled).build(self._now)
        end = self.unit.master or self.unit.slave
        assert end
        self._end = end

    def update(self, now: int) -> None:
        self._now = (_START_US + now) & ticks.MASK
        self._run()

    def hear(self, characters: list[int]) -> None:
        for character in characters:
            self._end.hear(character, self._now)
        self._run()

    def say(self) -> bytes:
        said = bytearray()
        while self._end.may_send():
            said.append(self._end.writer.next_byte())
        if said:
            self._end.sent(self._now)
        return bytes(said)

    def show(self, address: int, state: int) -> None:
        for bit, name in enumerate(_names(f"OUT{address}")):
            self.unit.executive.put(self._named[name].number, bool((state >> bit) & 1))
        self._run()

    def received(self, address: int) -> int:
        states = self.unit.executive.states
        numbers = (self._named[name].number for name in _names(f"IN{address}"))
        return sum((states[number] == UP) << bit for bit, number in enumerate(numbers))

    def overflows(self) -> int:
        return self.unit.outbox.errors.counts[0]

    def _run(self) -> None:
        while not self.unit.update(self._now):
            pass


class _Line:
    """A trial on a bad line. A subclass supplies `_exchange`, which is one request and reply."""

    def __init__(self, seed: int, rate: float) -> None:
        self._rng = random.Random(seed)
        self._noise = Noise(self._rng, rate)
        self._now = 0
        self._counts = Counter[str]()
        self._indications: dict[int, Pulses] = {}
        self._controls: dict[int, Pulses] = {}

    def run(self, indications: int) -> Counter[str]:
        """Make a number of brief indications, let the line fall clean, and return the counts."""
        while sum(pulses.begun for pulses in self._indications.values()) < indications:
            self._step(True)
        self._noise.rate = 0
        end = self._now + _DRAIN_US
        while self._now < end and not all(pulses.is_at_rest() for pulses in self._all_pulses()):
            self._step(False)
        counts = self._counts
        for kind, stations in (("indications", self._indications), ("controls", self._controls)):
            for pulses in stations.values():
                pulses.settle()
                pulses.counts["lost"] += not pulses.is_at_rest()  # a bit has been left up
                counts.update({f"{kind} {fate}": n for fate, n in pulses.counts.items()})
        return +counts

    def _all_pulses(self) -> list[Pulses]:
        return [*self._indications.values(), *self._controls.values()]

    def _step(self, may_begin: bool) -> None:
        for pulses in self._all_pulses():
            pulses.run_until(self._now, may_begin)
        self._exchange()

    def _exchange(self) -> None:
        raise NotImplementedError

    def _carry(self, sent: bytes) -> list[int]:
        """Return a message's characters as the far end hears them through the noise.

        No end can know of errors that the CRC passes, so such a message is counted and dropped.
        """
        heard = self._noise.characters(sent)
        if heard != list(sent) and _is_forged(sent, _for_a_peer(heard)):
            self._counts["spoilt messages set aside for passing their CRC"] += 1
            return []
        return heard

    def _settle_if_empty(self, request: bytes, reply: bytes) -> None:
        """Give up on a station's ended pulses if it has answered a poll with F1.

        That answer says that the station has sent all that it had.
        """
        if request[0] == wire.POLL and reply[0] == wire.NO_CHANGE:
            self._indications[reply[1]].settle()


class OurSlaves(_Line):
    """A trial in which the peer office polls our units. `options` are the office's."""

    def __init__(self, seed: int, rate: float, stations: int, /, **options: Any) -> None:
        super().__init__(seed, rate)
        self._units = {address: _Unit("SLAVE", [address]) for address in range(1, stations + 1)}
        self._office = Office(dict.fromkeys(self._units, _BITS // 8), **options)
        self._office.on_indications = self._indicated
        self._office.on_status = lambda address, on: self._indications[address].set_on_line(on)
        for address, unit in self._units.items():
            show = partial(unit.show, address)
            self._indications[address] = Pulses(self._rng, _BITS, show, unit.overflows)

    def _exchange(self) -> None:
        request, replies = self._office.request(), b""
        self._now += _BYTE_US * len(request)
        for unit in self._units.values():
            unit.update(self._now)
            unit.hear(self._carry(request))
            if reply := unit.say():
                self._settle_if_empty(request, reply)
                replies += reply
        self._now += _BYTE_US * len(replies) or _TIMEOUT_US
        self._office.reply(_for_a_peer(self._carry(replies)))

    def _indicated(self, address: int) -> None:
        state = int.from_bytes(self._office.indications[address], "little")
        self._indications[address].arrive(state)


class OurMaster(_Line):
    """A trial in which our master polls peer stations of either CRC seed, and sends controls."""

    def __init__(self, seed: int, rate: float, stations: int) -> None:
        super().__init__(seed, rate)
        addresses = range(1, stations + 1)
        self._unit = unit = _Unit("MASTER", addresses)
        self._fields: dict[int, FieldStation] = {}
        for address in addresses:
            crc_seed, escape_crc = self._rng.choice((0, 0xFFFF)), self._rng.random() < 0.5
            field = FieldStation(address, _BITS // 8, _BITS // 8, crc_seed, escape_crc)
            field.on_controls = partial(self._controlled, address)
            self._fields[address] = field
            self._indications[address] = Pulses(self._rng, _BITS, partial(self._indicate, field))
            show = partial(unit.show, address)
            self._controls[address] = Pulses(self._rng, _BITS, show, unit.overflows)

    def _exchange(self) -> None:
        unit, replies = self._unit, b""
        unit.update(self._now)
        self._look()
        request = unit.say()
        if not request:  # it awaits the end of a time-out
            self._now += _TIMEOUT_US // 4
            return
        for field in self._fields.values():
            if reply := field.hear(_for_a_peer(self._carry(request))):
                self._settle_if_empty(request, reply)
                replies += reply
        self._now += _BYTE_US * (len(request) + len(replies))
        unit.hear(self._carry(replies))
        self._look()

    def _look(self) -> None:
        master = self._unit.unit.master
        assert master
        for address, on in zip(self._fields, master.on, strict=True):
            indications, controls = self._indications[address], self._controls[address]
            indications.arrive(self._unit.received(address))
            if bool(on) != indications.on_line:
                indications.set_on_line(bool(on))
                controls.set_on_line(bool(on))
            if not on:
                controls.settle()

    def _controlled(self, address: int) -> None:
        self._controls[address].arrive(int.from_bytes(self._fields[address].controls, "little"))

    @staticmethod
    def _indicate(field: FieldStation, state: int) -> None:
        for number, value in enumerate(state.to_bytes(_BITS // 8, "little")):
            field.indicate(number, value)
