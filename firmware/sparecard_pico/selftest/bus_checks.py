"""The control card's side of each DAM bus, against a mux card's side and a demux card's.

    master, slave   the control card's driver for a bus, and a mux or demux card's
    identity        a card's number, from 0 to 31
    word            seven contacts or relays, of which a card has two
    address         a word's number: (identity << 1) | select, where *select* is 0 or 1
    strobe          RD, which reads a word from a mux card, or WR, which writes to a demux card
    AK              a slave's answer to its own address, which it stretches beyond the strobe
    COS             change of state: a mux card's signal that one of its words has changed
    flag            marks the word that has changed, when it is read

A mux master searches from an address through the rest of the even ones, and then the odd ones.
`seek` returns (address << 7) | value for the first word that gives AK, and `find_flag` returns the
address of the first that is flagged. Each returns -1 if there is none.
"""

from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import since
from sparecard_pico import pins
from sparecard_pico.dam.bus_master import DemuxMaster, MuxMaster
from sparecard_pico.dam.bus_slave import DemuxSlave, MuxSlave
from sparecard_pico.dam.dam_machines import RESPONDER_0, WRITE_LISTENER
from sparecard_pico.probe import wait_ms
from sparecard_pico.selftest import fixture
from sparecard_pico.selftest.fixture import HIGH, LOW, Fault, Scope, expect, expect_near

# Each signal's first GPIO, its number of pins, and its level when on. Both sides use the same.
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

_USUAL_STROBE_NS = 2000
_SHORTEST_STROBE_NS = 400  # that a slave must accept; a master cannot be set below twice this
_SLOW_STROBE_US = 40  # which a scope can time
_LONGEST_AK_US = 200  # that a setting allows
_TOLERANCE_US = 3

_VALUE_BITS = 7
_VALUE_MASK = 0x7F
_VALUES = (0x55, 0x2A, 0x7F, 0x00)  # that are read and written
_OTHER_CARDS_VALUE = 0x33  # that is written to another identity
_UNDONE_VALUE = 0x11  # that is offered, and withdrawn before it is read
_ALL_OFF = 0  # a value
# For `offer`, which is viper code and so takes no keywords.
_CHANGED = True
_UNCHANGED = False
_NO_ANSWER = -1
_FIRST_ADDRESS = 0
_ADDRESSES = 64
# Two identities that differ in every bit.
_FIRST_CARD = 0b01010
_SECOND_CARD = 0b10101
_IDENTITY_MASK = 0b11111
# The slave's identity whenever a cycle is timed. A search from 0 reaches it at the fourth strobe.
_TIMED_CARD = 3
_TIMED_STROBES = _TIMED_CARD + 1
_TIMED_WRITES = [2, 4, 6, 8]  # addresses, of which only 6 is that card's
_MOST_WRITES = 8  # that are taken at once, in case a faulty slave never stops
_MUX_MASTER_MACHINE = 6  # the slave needs the first PIO block


def _settings(strobe_ns: int, ak_after_rd: int = 0) -> Settings:
    """Return the usual settings with this strobe, which may be beyond the setting's range."""
    settings = Settings({"ak_after_rd": ak_after_rd})
    settings.strobe_ns = strobe_ns
    return settings


def _wire_mux_bus(settings: Settings, identity: int) -> "tuple[MuxMaster, MuxSlave]":
    """Make a mux master and one slave on the same pads. Both of the slave's words are 0."""
    fixture.wire(PINS)
    slave = MuxSlave(settings)
    master = MuxMaster(settings, _MUX_MASTER_MACHINE)
    # Making the master has set the shared pads up afresh. So the slave must be given its outputs
    # back, and RD, which is on when low, must again be inverted for it.
    fixture.give_back("DATA", block=0)
    fixture.give_back("FLAG", block=0)
    fixture.give_back("AK", block=1)
    pins.sense(pins.gpio("RD"), LOW)
    for word in slave.words:
        word.offer(_ALL_OFF, _UNCHANGED)
    slave.answer_to(identity)
    return master, slave


def _wire_demux_bus(settings: Settings, identity: int) -> "tuple[DemuxMaster, DemuxSlave]":
    """Make a demux master and one slave on the same pads."""
    fixture.wire(PINS)
    slave = DemuxSlave(settings)
    master = DemuxMaster(settings)
    # The slave must read a low WR as 1. Making the master has cleared that setting on their pad.
    pins.sense(pins.gpio("WR"), LOW)
    slave.answer_to(identity)
    return master, slave


def mux_bus() -> None:
    """Read a mux slave with the usual strobe and the shortest, and time a slow one."""
    for settings, identity in (
        (_settings(_USUAL_STROBE_NS, ak_after_rd=1), _FIRST_CARD),
        (_settings(_SHORTEST_STROBE_NS), _SECOND_CARD),
    ):
        master, slave = _wire_mux_bus(settings, identity)
        try:
            _check_reads(master, slave, identity, select=0)
            _check_reads(master, slave, identity, select=1)
        except Fault as fault:
            raise Fault(f"with RD of {settings.strobe_ns} ns, {fault}") from None
    _check_long_ak()

    master, _ = _wire_mux_bus(_settings(1000 * _SLOW_STROBE_US), _TIMED_CARD)
    strobe = Scope("RD", machine=3)
    address = Scope("CARD", machine=4)
    master.seek(_FIRST_ADDRESS)
    wait_ms(1)
    _check_cycles("RD", strobe, address, _TIMED_STROBES)


def _check_reads(master: MuxMaster, slave: MuxSlave, identity: int, select: int) -> None:
    """Find one word of a mux slave, read each of _VALUES from it, and undo a change."""
    word = slave.words[select]
    address = (identity << 1) | select
    cos = pins.pin(f"COS_{select}")
    start = _FIRST_ADDRESS + select  # the same word of card 0
    expect("the first word that answers", master.seek(start), address << _VALUE_BITS)
    # From the next card on, only this card's odd word can answer, and only after its even one.
    following = _NO_ANSWER if select == 1 else address + 1
    expect("the next word that answers", master.seek(address + 2) >> _VALUE_BITS, following)
    machine = RESPONDER_0 + select  # the one that answers for this word

    for value in _VALUES:
        # Forget the reads so far, and their interrupt.
        while word.was_read():
            word.take_read()
        fixture.take_interrupt(machine)
        word.offer(value, _CHANGED)
        expect("COS after a change", cos.value(), HIGH)
        expect("the address that is flagged", master.find_flag(start), address)
        expect("COS after a read", cos.value(), LOW)
        expect("the slave's interrupt", fixture.take_interrupt(machine), wanted=True)
        expect("the reads that the slave reports", word.was_read(), wanted=1)
        expect("the word that the slave latched", word.take_read(), value)
        expect("the word that is read", master.seek(address) & _VALUE_MASK, value)
    flagged = master.find_flag(_FIRST_ADDRESS)
    expect("the address that is flagged with no change", flagged, _NO_ANSWER)
    expect("SELECTED between reads", pins.pin("SELECTED").value(), LOW)

    word.offer(_UNDONE_VALUE, _CHANGED)
    word.offer(_ALL_OFF, _UNCHANGED)
    expect("COS after a change is undone", cos.value(), LOW)
    expect("the word after a change is undone", master.seek(address) & _VALUE_MASK, _ALL_OFF)


def _check_long_ak() -> None:
    """See that a master does not take the end of one word's AK for an answer from a later word."""
    settings = _settings(_USUAL_STROBE_NS)
    settings.mux_ak_us = _LONGEST_AK_US
    master, _ = _wire_mux_bus(settings, _TIMED_CARD)
    last_address = (_TIMED_CARD << 1) | 1
    last_word = master.seek(last_address)
    beyond_it = master.seek(last_address + 2)  # at once, while that word's AK is still on
    answers = [last_word >> _VALUE_BITS, beyond_it]
    expect("the words that answer while an AK lasts", answers, [last_address, _NO_ANSWER])


def demux_bus() -> None:
    """Write to a demux slave with the usual strobe and the shortest, and time a slow one."""
    trials = ((_USUAL_STROBE_NS, _FIRST_CARD), (_SHORTEST_STROBE_NS, _SECOND_CARD))
    for strobe_ns, identity in trials:
        master, slave = _wire_demux_bus(_settings(strobe_ns), identity)
        other_identity = identity ^ _IDENTITY_MASK
        what = f"with WR of {strobe_ns} ns, the words that the slave takes"
        for value in _VALUES:
            inverse = value ^ _VALUE_MASK
            master.write(identity << 1, value)
            master.write(other_identity << 1, _OTHER_CARDS_VALUE)  # which the slave must ignore
            master.write((identity << 1) | 1, inverse)
            expect(what, _take_writes(slave), [(0, value), (1, inverse)])
            expect("the slave's interrupt", fixture.take_interrupt(WRITE_LISTENER), wanted=True)
        master.clear(list(range(_ADDRESSES)))
        expect(f"{what} from a clearing write", _take_writes(slave), [(0, _ALL_OFF), (1, _ALL_OFF)])

    master, slave = _wire_demux_bus(_settings(1000 * _SLOW_STROBE_US), _TIMED_CARD)
    strobe = Scope("WR", machine=4)
    address = Scope("CARD", machine=6)
    master.clear(_TIMED_WRITES)
    expect("with a slow WR, the words that the slave takes", _take_writes(slave), [(0, _ALL_OFF)])
    _check_cycles("WR", strobe, address, len(_TIMED_WRITES))


def _take_writes(slave: DemuxSlave) -> "list[tuple[int, int]]":
    """Wait for the master to finish, and list the select and value of each write to the slave."""
    wait_ms(1)
    writes: list[tuple[int, int]] = []
    while len(writes) < _MOST_WRITES and slave.take_write():
        writes.append((slave.select, slave.value))
    return writes


def acknowledgement() -> None:
    """Time the AK that each kind of slave gives, to its own address and to no other."""
    settings = _settings(1000 * _SLOW_STROBE_US)
    mux_master, _ = _wire_mux_bus(settings, _TIMED_CARD)
    ak = Scope("AK", machine=4)
    mux_master.seek(_FIRST_ADDRESS)
    _check_ak("a mux card's", ak, settings.mux_ak_us)

    demux_master, _ = _wire_demux_bus(settings, _TIMED_CARD)
    ak = Scope("AK", machine=4)
    demux_master.clear(_TIMED_WRITES)
    _check_ak("a demux card's", ak, settings.demux_ak_us)


def _check_ak(whose: str, ak: Scope, stretch_us: int) -> None:
    """See that there was one AK, which lasted for the slow strobe and then `stretch_us` more."""
    wait_ms(1)
    pulses = ak.pulses(HIGH)
    expect(f"the number of {whose} AK pulses", len(pulses), wanted=1)
    start, end = pulses[0]
    expect_near(f"{whose} AK", since(start, end), _SLOW_STROBE_US + stretch_us, _TOLERANCE_US)


def _check_cycles(name: str, strobe: Scope, address: Scope, count: int) -> None:
    """See that there were so many slow strobes, each of the right length.

    The address must be steady during each, and for half of its length before and after it.
    """
    pulses = strobe.pulses(HIGH)  # PIO reads a strobe as high when it is on
    address_edges = address.edges()
    expect(f"the number of {name} pulses", len(pulses), count)
    steady_us = _SLOW_STROBE_US // 2 - _TOLERANCE_US
    for start, end in pulses:
        expect_near(name, since(start, end), _SLOW_STROBE_US, _TOLERANCE_US)
        for edge in address_edges:
            # `since(a, b)` is very large if b came before a, so each test also checks the order.
            is_just_before = since(edge, start) < steady_us
            is_during = since(start, edge) <= since(start, end)
            is_just_after = since(end, edge) < steady_us
            if is_just_before or is_during or is_just_after:
                raise Fault(f"the address is not steady for half a strobe on each side of {name}")
