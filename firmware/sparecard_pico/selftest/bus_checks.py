"""The control card's side of each bus, against a mux card's side and a demux card's."""

from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since
from sparecard_pico import pins
from sparecard_pico.dam.bus_master import DemuxMaster, MuxMaster
from sparecard_pico.dam.bus_slave import DemuxSlave, MuxSlave
from sparecard_pico.dam.dam_machines import WRITE_LISTENER
from sparecard_pico.probe import wait_ms
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, Fault, Scope, expect, expect_near

PINS = {
    "CARD": (2, 5, HIGH),
    "WORD": (7, 1, HIGH),
    "DATA": (8, 7, HIGH),
    "FLAG": (15, 1, HIGH),
    "RD": (19, 1, LOW),
    "WR": (19, 1, LOW),
    "SELECTED": (20, 1, HIGH),
    "AK": (26, 1, HIGH),
    "COS_0": (27, 1, HIGH),
    "COS_1": (28, 1, HIGH),
}

_SHORTEST_STROBE_NS = 400  # that a slave must accept. A master's setting stops at twice this.
_SLOW_STROBE_US = 40  # which a scope can time
_LONGEST_AK_US = 200  # that a setting allows
_TOLERANCE_US = 3
_WORDS = (0x55, 0x2A, 0x7F, 0x00)
_MUX_MASTER_MACHINE = 6  # the slave needs the first PIO block


def _settings(strobe_ns: int, ak_after_rd: int = 0) -> Settings:
    settings = Settings({"ak_after_rd": ak_after_rd})
    settings.strobe_ns = strobe_ns
    return settings


def _mux_bus(settings: Settings, identity: int) -> "tuple[MuxMaster, MuxSlave]":
    fixture.wire(PINS)
    slave = MuxSlave(settings)
    master = MuxMaster(settings, _MUX_MASTER_MACHINE)
    fixture.give_back("DATA", 0)
    fixture.give_back("FLAG", 0)
    fixture.give_back("AK", 1)
    pins.sense(pins.gpio("RD"), LOW)
    for word in slave.words:
        word.offer(0, False)
    slave.answer_to(identity)
    return master, slave


def mux_bus() -> None:
    """Read a mux slave with the usual strobe and the shortest, and time a slow one."""
    for strobe_ns, ak_after_rd, identity in ((2000, 1, 10), (_SHORTEST_STROBE_NS, 0, 21)):
        master, slave = _mux_bus(_settings(strobe_ns, ak_after_rd), identity)
        try:
            _read_words(master, slave, identity)
        except Fault as fault:
            raise Fault(f"with RD of {strobe_ns} ns, {fault}") from None

    settings = _settings(2000)
    settings.mux_ak_us = _LONGEST_AK_US
    master, _ = _mux_bus(settings, 3)
    last_word, beyond_it = master.seek(7), master.seek(9)
    expect("the words that answer while an AK lasts", [last_word >> 7, beyond_it], [7, -1])

    master, _ = _mux_bus(_settings(1000 * _SLOW_STROBE_US), 3)
    strobe, address = Scope("RD", 3), Scope("CARD", 4)
    master.seek(0)
    wait_ms(1)
    _judge_cycles("RD", strobe, address, 4)


def _read_words(master: MuxMaster, slave: MuxSlave, identity: int) -> None:
    for select, word in enumerate(slave.words):
        address, cos = (identity << 1) | select, pins.pin(f"COS_{select}")
        expect("the first word that answers", master.seek(select), address << 7)
        following = -1 if select else address + 1
        expect("the next word that answers", master.seek(address + 2) >> 7, following)
        for value in _WORDS:
            while word.was_read():
                word.take_read()
            fixture.has_interrupted(select)
            word.offer(value, True)
            expect("COS after a change", cos.value(), HIGH)
            expect("the address that is flagged", master.find_flag(select), address)
            expect("COS after a read", cos.value(), LOW)
            expect("the slave's interrupt", fixture.has_interrupted(select), True)
            expect("the reads that the slave reports", word.was_read(), 1)
            expect("the word that the slave latched", word.take_read(), value)
            expect("the word that is read", master.seek(address) & 0x7F, value)
        expect("the address that is flagged with no change", master.find_flag(0), -1)
        expect("SELECTED between reads", pins.pin("SELECTED").value(), LOW)
        word.offer(0x11, True)
        word.offer(0, False)
        expect("COS after a change is undone", cos.value(), LOW)
        expect("the word after a change is undone", master.seek(address) & 0x7F, 0)


def _demux_bus(settings: Settings, identity: int) -> "tuple[DemuxMaster, DemuxSlave]":
    fixture.wire(PINS)
    slave = DemuxSlave(settings)
    master = DemuxMaster(settings)
    pins.sense(pins.gpio("WR"), LOW)
    slave.answer_to(identity)
    return master, slave


def _writes(slave: DemuxSlave) -> "list[tuple[int, int]]":
    wait_ms(1)
    writes: list[tuple[int, int]] = []
    while len(writes) < 8 and slave.take_write():
        writes.append((slave.select, slave.value))
    return writes


def demux_bus() -> None:
    """Write to a demux slave with the usual strobe and the shortest, and time a slow one."""
    for strobe_ns, identity in ((2000, 10), (_SHORTEST_STROBE_NS, 21)):
        master, slave = _demux_bus(_settings(strobe_ns), identity)
        what = f"with WR of {strobe_ns} ns, the words that the slave takes"
        for value in _WORDS:
            master.write(identity << 1, value)
            master.write((identity ^ 31) << 1, 0x33)
            master.write((identity << 1) | 1, value ^ 0x7F)
            expect(what, _writes(slave), [(0, value), (1, value ^ 0x7F)])
            expect("the slave's interrupt", fixture.has_interrupted(WRITE_LISTENER), True)
        master.clear(list(range(64)))
        expect(f"{what} from a clearing write", _writes(slave), [(0, 0), (1, 0)])

    master, slave = _demux_bus(_settings(1000 * _SLOW_STROBE_US), 3)
    strobe, address = Scope("WR", 4), Scope("CARD", 6)
    master.clear([2, 4, 6, 8])
    expect("with a slow WR, the words that the slave takes", _writes(slave), [(0, 0)])
    _judge_cycles("WR", strobe, address, 4)


def acknowledgement() -> None:
    """Time the AK that each kind of slave gives, to its own address and to no other."""
    settings = _settings(1000 * _SLOW_STROBE_US)
    mux_master, _ = _mux_bus(settings, 3)
    ak = Scope("AK", 4)
    mux_master.seek(0)
    _judge_ak("a mux card's", ak, settings.mux_ak_us)

    demux_master, _ = _demux_bus(settings, 3)
    ak = Scope("AK", 4)
    demux_master.clear([2, 4, 6, 8])
    _judge_ak("a demux card's", ak, settings.demux_ak_us)


def _judge_ak(whose: str, ak: Scope, stretch_us: int) -> None:
    wait_ms(1)
    pulses = ak.pulses(HIGH)
    expect(f"the number of {whose} AK pulses", len(pulses), 1)
    length = since(pulses[0][0], pulses[0][1])
    expect_near(f"{whose} AK", length, _SLOW_STROBE_US + stretch_us, _TOLERANCE_US)


def _judge_cycles(name: str, strobe: Scope, address: Scope, count: int) -> None:
    """Hold the strobes to their length, and the address to half of that before and after each."""
    pulses, moves = strobe.pulses(HIGH), address.edges()  # PIO reads a strobe as high when it is on
    expect(f"the number of {name} pulses", len(pulses), count)
    steady_us = _SLOW_STROBE_US // 2 - _TOLERANCE_US
    for start, end in pulses:
        expect_near(name, since(start, end), _SLOW_STROBE_US, _TOLERANCE_US)
        for moved in moves:
            is_too_near = since(moved, start) < steady_us or since(end, moved) < steady_us
            if is_too_near or since(start, moved) <= since(start, end):
                raise Fault(f"the address is not steady for half a strobe on each side of {name}")
