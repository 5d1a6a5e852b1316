"""When a unit asks to be called, and logic that will not rest (docs/logic.md, "How it runs")."""

import pytest

from host_tests.support.genisys import Station, message, names
from host_tests.support.wrapping import WRAP
from sparecard.genisys.logic.compiler import compile_text
from sparecard_core import bursts
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.unit import Unit, equation_limit

MASTER, SLAVE = "MASTER ADDRESS: 1 OUTPUT: C;", "SLAVE ADDRESS: 7 OUTPUT: K;"
SECOND = 1_000_000


class Programmed(Station):
    """A station with logic of its own, an output word O, P and an input word I, J."""

    def __init__(self, logic, ports="", declared="", switches="%$V-\\", **settings):
        source = f"""{switches} PROGRAM Q; INTERFACE LOCAL OUTPUT WORD: O, P; INPUT WORD: I, J;
            {ports} {declared} BEGIN {logic} END"""
        compiled = compile_text(source)
        self.named, self.now = compiled.program.named, WRAP - 5_000
        self.unit = Unit(compiled.table, Settings(settings), self.now)
        self.end = self.unit.master or self.unit.slave
        self.wait(0)

    def wait(self, milliseconds, microseconds=0):
        """Return the first pause that is not 0."""
        self.now = (self.now + 1000 * milliseconds + microseconds) % WRAP
        for _ in range(200):
            if pause := self.unit.update(self.now):
                return pause
        pytest.fail("The unit asks for no pause.")

    def give(self, word):
        self.unit.set_word(0, word)
        return self.wait(0)

    @property
    def output(self):
        return self.unit.outputs[0]


def buzzer(ports="", **settings):
    """Build a unit whose logic has no rest while I is on. O follows J."""
    copies = {"": "", MASTER: ", C", SLAVE: ", K"}[ports]
    logic = f"ASSIGN I AND NOT X TO X; ASSIGN J TO O{copies};"
    return Programmed(logic, ports, "VAR X;", **settings)


def timed(delay, ports=""):
    return Programmed("ASSIGN I TO O;", ports, f"TIMER O: SET={delay} CLEAR=0:SEC;")


def test_a_unit_with_nothing_to_do_rests_but_not_for_long():
    station = Programmed("ASSIGN I TO O;")
    unit = station.unit
    assert SECOND / 2 < station.wait(0) <= SECOND
    assert not (unit.oscillating or unit.master_port_ok() or unit.slave_port_ok())
    assert (unit.master, unit.slave, unit.master_port, unit.slave_port) == (None,) * 4


def test_the_pause_ends_just_as_a_timer_is_due():
    station = timed("250:MSEC")
    assert station.give(1) == 250_000
    assert station.wait(100, 300) == 149_700
    assert (station.wait(149, 699), station.output) == (1, 0)
    station.wait(0, 1)
    assert station.output == 1


def test_parts_of_a_millisecond_add_up():
    station = timed("70:MSEC")
    station.give(1)
    for _ in range(99):
        station.wait(0, 700)
    assert station.output == 0
    station.wait(0, 700)
    assert station.output == 1


def test_a_timer_that_outlasts_the_clocks_period_is_on_time():
    station, waited = timed("25:MIN"), 0
    pause = station.give(1)
    while not station.output:
        waited += pause
        pause = station.wait(0, pause)
    assert waited == 25 * 60 * SECOND


def test_the_pause_ends_when_the_masters_request_times_out():
    station = Programmed("ASSIGN I TO C;", MASTER, switches="%$V-\\ %$P400\\")
    station.said()
    assert station.wait(150) == 250_000


def test_the_pause_ends_when_master_on_is_to_drop_and_the_led_goes_with_it():
    station = Programmed("ASSIGN MASTER.ON TO O;", SLAVE, master_timeout_ms=600)
    assert not station.unit.slave_port_ok()
    station.hears(message(0xFB, 7))
    assert (station.wait(100), station.output, station.unit.slave_port_ok()) == (500_000, 1, True)
    station.wait(500)
    assert (station.output, station.unit.slave_port_ok()) == (0, False)


def test_the_master_led_needs_every_station_and_the_logic_hears_at_once_of_a_failure():
    ports = "MASTER ADDRESS: 1 INPUT: A; ADDRESS: 2 INPUT: B;"
    station = Programmed("ASSIGN SLAVE.ON.1 TO O; ASSIGN SLAVE.ON.2 TO P;", ports, switches="")
    seen = []
    station.said()
    for address in (1, 2):
        station.hears(message(0xF1, address))
        seen.append((station.output, station.unit.master_port_ok()))
    for _ in range(2):
        station.wait(1000)
        seen.append((station.output, station.unit.master_port_ok()))
        station.said()
    assert seen == [(1, False), (3, True), (3, True), (2, False)]


def test_on_line_relays_are_valid_from_the_start():
    ports = "MASTER ADDRESS: 1 INPUT: A; SLAVE ADDRESS: 7 OUTPUT: K;"
    logic = "ASSIGN NOT SLAVE.ON.1 TO O; ASSIGN NOT MASTER.ON TO P;"
    assert Programmed(logic, ports, switches="").output == 3


def test_a_constant_carrier_is_for_the_master_port_alone():
    station = Programmed("ASSIGN I TO C, K;", MASTER + SLAVE, constant_carrier=1)
    for byte in message(0xFD, 7):
        station.unit.slave.hear(byte, station.now)
    stays_on = []
    for port in (station.unit.master_port, station.unit.slave_port):
        sent = [port.next_burst(False, 0) for _ in range(20)]
        stays_on.append(all(burst & bursts.RTS for burst in sent if burst != bursts.NOTHING))
    assert stays_on == [True, False]


def test_logic_is_oscillating_after_2000_equations_and_40_more_for_each_in_the_program():
    station = buzzer()
    unit, run, counts = station.unit, station.unit.executive.run, []
    unit.executive.run = lambda limit: counts.append(run(limit)) or counts[-1]
    assert equation_limit(unit.table) == 2080
    for _ in range(2):
        counts.clear()
        station.give(1)
        assert unit.oscillating and sum(counts[:-1]) < 2080 <= sum(counts)
        station.give(0)
        assert not unit.oscillating


def test_oscillating_logic_holds_its_outputs_and_goes_on_as_soon_as_it_settles():
    station = buzzer()
    station.give(2)
    station.give(1)
    for _ in range(3):
        assert 0 < station.wait(5) < 20_000  # which is less than a contact takes to count
        assert (station.unit.oscillating, station.output) == (True, 1)
    station.give(0)
    assert (station.unit.oscillating, station.output) == (False, 0)


def test_a_pulse_ends_on_time_though_the_logic_is_oscillating():
    station = buzzer(pulsed_words=1)
    station.wait(70)
    station.give(2)
    station.give(3)
    station.wait(69)
    assert station.output == 1
    station.wait(1)
    assert station.output == 0


def test_an_oscillating_slave_does_not_answer():
    station = buzzer(SLAVE)
    station.give(3)
    assert station.hears(message(0xFD, 7)) == b""
    station.give(2)
    assert station.hears(message(0xFD, 7)) == message(0xF2, 7, {0: 1})


def test_an_oscillating_master_polls_and_sends_no_controls():
    station = buzzer(MASTER)
    station.said()
    station.give(3)
    assert {station.hears(message(0xF1, 1))[0] for _ in range(12)} == {0xFB, 0xFD}
    station.give(2)
    assert message(0xFC, 1, {0: 1, 0xE0: 1}) in [station.hears(message(0xF1, 1)) for _ in range(4)]


def long_chain(ports=""):
    """Build a unit in which I takes 600 equations to reach O. P sticks if J comes before that."""
    chain = "\n".join(f"ASSIGN V{n} TO V{n + 1};" for n in range(599))
    logic = f"ASSIGN I TO V0; {chain} ASSIGN V599 TO O; ASSIGN J AND NOT V599 OR P TO P;"
    return Programmed(logic, ports, f"VAR {names('V', 600)};")


def test_an_input_waits_until_the_logic_is_at_rest_and_so_do_the_outputs():
    station = long_chain()
    station.unit.set_word(0, 1)
    assert (station.unit.update(station.now), station.output) == (0, 0)
    station.give(3)
    assert (station.output, station.unit.oscillating) == (1, False)


def test_the_master_starts_no_turn_until_the_logic_has_finished():
    station = long_chain(MASTER)
    station.said()
    for byte in message(0xF1, 1):
        station.end.hear(byte, station.now)
    station.unit.set_word(0, 1)
    assert (station.unit.update(station.now), station.said()) == (0, b"")
    station.wait(0)
    assert station.said()[:2] == b"\xfc\x01"


def test_an_assigned_serial_input_is_assigned_again_after_it_has_been_received():
    logic = "ASSIGN I TO Z; ASSIGN Z OR O TO O; ASSIGN Z TO P;"
    station = Programmed(logic, "SLAVE ADDRESS: 7 INPUT: Z;")
    station.hears(message(0xFC, 7, {0: 1}))
    assert (station.output, "Z" in station.up()) == (1, False)
    station.set(Z=True)  # which is not to receive it
    assert station.output == 3


def test_a_control_is_not_overruled_before_the_logic_has_seen_it():
    """The program holds the serial input S down, and O sticks up if S is ever seen."""
    station = Programmed("ASSIGN J TO S; ASSIGN S OR O TO O;", "SLAVE ADDRESS: 7 INPUT: S;")
    unit = station.unit
    unit.set_word(0, 1)
    assert unit.update(station.now) == 0  # the equation that assigns S is still to run again
    for byte in message(0xFC, 7, {0: 1}):
        station.end.hear(byte, station.now)
    station.wait(0)
    assert (station.output, "S" in station.up()) == (1, False)
