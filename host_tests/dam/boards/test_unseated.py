"""What the boards do with no firmware. None of these needs the MicroPython image."""

import itertools

import pytest

from boards.control.circuit import draw
from host_tests.support.links import long
from sparecard.circuit.network import RELEASED
from sparecard.circuit.simulation import Corner
from sparecard.hardware.catalogue import ohms
from sparecard.hardware.netlist import linked_cards, load_netlist
from sparecard.sim.clock import MS
from testbed import trials
from testbed.netlists import Fault, Stand, sample_of_faults

each_corner = pytest.mark.parametrize("corner", list(Corner))
CONTROL = load_netlist("control")


@each_corner
@pytest.mark.parametrize("role", linked_cards())
def test_a_board_shows_its_fault_and_drives_nothing(role, corner):
    trials.shows_its_fault_unseated(load_netlist(role), corner)


@each_corner
def test_in_demux_mode_alone_the_control_board_writes_all_off_everywhere_within_5_ms(corner):
    trials.clears_the_bus(CONTROL, corner)


@pytest.mark.parametrize("role", linked_cards())
def test_an_input_that_is_left_open_reads_high(role):
    trials.pulls_its_open_inputs(load_netlist(role))


@pytest.mark.parametrize(
    ("role", "line"), [("control", "ROK_TOFF"), ("mux", "SF"), ("demux", "SF")]
)
def test_a_card_whose_fuse_has_blown_raises_the_alarm(role, line):
    stand = Stand(Fault("missing", "F1").planted_in(load_netlist(role)))
    alarm = stand.terminal(f"post {line}", (5, 4.7e3))
    stand.start(post_5V=4.75)
    stand.run(MS)
    assert alarm.node.volts(stand.clock.now) < 0.4


@pytest.mark.parametrize("off_is_high", [False, True])
@pytest.mark.parametrize("slave", ["mux", "demux"])
def test_the_idle_data_is_all_off_with_32_of_our_cards_on_the_bus(slave, off_is_high):
    resistors = (part for _, part in load_netlist(slave).of_model("resistor"))
    pull = next(
        r for r in resistors if {*r.pins.values()} in ({"EDGE_DATA0", "GND"}, {"EDGE_DATA0", "+5V"})
    )
    stand = Stand(CONTROL)
    for bit in range(7):
        stand.terminal(
            f"post DATA{bit}", (4.75 * ("+5V" in pull.pins.values()), ohms(pull.value) / 32)
        )
    stand.start(post_5V=4.75)
    stand.assembly.parts["JP1"].poles[0].set(off_is_high)
    stand.run(MS)
    volts = stand.volts("post DATA0")
    assert volts > 0.7 * 4.75 if off_is_high else volts < 0.8


def test_whatever_its_counter_powers_up_holding():
    writes = {tuple(trials.clearing_writes(CONTROL, seed=seed)) for seed in range(8)}
    assert [len(one) for one in writes] == [64]


def test_the_bench_plugs_double_loop_starts_no_clearing_write():
    stand = Stand(CONTROL, joined=[("post LC12", "post LC13", "post LC14")])
    driven = stand.edges(stand.terminal("post WR").driven)
    stand.start(post_5V=5)
    stand.run(10 * MS)
    assert driven == []


@pytest.mark.parametrize("corner", [Corner.LOW, *long(Corner.SLOW, Corner.HIGH)])
def test_a_bounce_or_a_spike_of_1_ms_never_reaches_the_shift_register(corner):
    trials.filters_its_inputs(load_netlist("mux"), corner)


def test_it_would_without_the_resistor_round_the_buffer():
    with pytest.raises(AssertionError, match="a bounce after"):
        trials.filters_its_inputs(
            Fault("missing", "R5_A3").planted_in(load_netlist("mux")), Corner.LOW
        )


def test_a_mux_cards_led_shows_its_contact_and_needs_only_the_isolation_supply():
    stand = Stand(load_netlist("mux"))
    stand.terminal("post B2", (0, 1), None)
    stand.start(post_ISO_0V=0, post_ISO_12V=11.75)
    assert [bit for bit in trials.BITS if stand.lamp(bit).on] == ["B2"]
    stand.supply("post 5V", 5)
    stand.supply("post ISO_12V", None)
    assert not stand.lamp("B2").on


@pytest.mark.parametrize("seed", range(4))
def test_a_demux_cards_coils_have_no_supply_until_they_are_enabled(seed):
    """The shift registers hold anything, and are enabled by a fault."""
    stand = Stand(load_netlist("demux"), joined=[("OUTPUTS_OFF", "GND")], seed=seed)
    enable = stand.terminal("RELAY_ENABLE", thresholds=None)
    for bit in trials.BITS:
        stand.terminal(f"post {bit}_COM", (50, 1), None)
    contacts = {bit: stand.terminal(f"post {bit}", (0, 1e3), (20, 40)) for bit in trials.BITS}

    def closed_and_lit():
        stand.run(20 * MS)
        closed = {bit for bit, contact in contacts.items() if contact.high.on}
        assert closed == {bit for bit in trials.BITS if stand.lamp(bit).on}
        return closed

    stand.start(post_12V=11.75, post_5V=5, V3=3.3)
    assert not closed_and_lit()
    enable.drive((3.3, 100))
    assert closed_and_lit()
    stand.supply("post 12V", None)
    assert not closed_and_lit()


@pytest.mark.parametrize(("role", "line"), [("control", "RXD"), ("lr", "L1RX"), ("lr", "L3RX")])
def test_an_open_v24_input_reads_as_a_break_only_with_the_racks_12_volts(role, line):
    stand = Stand(load_netlist(role))
    mark = stand.terminal(line, thresholds=(0.8, 2)).high
    stand.terminal("post TXRR", (12, 300), None)  # a neighbour at space must not leak in
    stand.start(post_5V=5, V3=3.3)
    stand.run(MS)
    assert mark.on
    stand.supply("post V24_12V", 11.75)
    stand.run(MS)
    assert not mark.on


def test_a_control_card_whose_fuse_has_blown_does_not_hold_a_strobe_or_ak_low():
    stand = Stand(CONTROL)
    lines = [stand.terminal(f"post {name}", (5, 10e3)) for name in ("RD", "WR", "AK", "ADDRESS0")]
    stand.start()
    for jumper in ("JP2", "JP3", "JP4"):
        stand.assembly.parts[jumper].poles[0].set(True)
    stand.run(MS)
    assert [round(line.node.volts(stand.clock.now), 1) for line in lines] == [5] * 4


def without_the_clearing_write():
    """Its oscillator is slow to simulate. The nets that it shares are still tried."""
    sheets = [sheet for sheet in draw().sheets if sheet.title.startswith("Clearing")]
    left_out = {symbol.ref for sheet in sheets for symbol in sheet.symbols}
    parts = {ref: part for ref, part in CONTROL.parts.items() if ref not in left_out}
    return CONTROL.model_copy(update={"parts": parts})


ALARMS = without_the_clearing_write()


def system_ok_before_and_after_a_fault(netlist=ALARMS, joined=(), stuck=None):
    """Return the state of the SYSTEM OK relay while the card is healthy, and then in a fault.

    The Pico's pins are worked as the firmware works them.
    """
    stand = Stand(netlist, joined=joined)
    nets = ("HEALTHY", "BUS_ENABLE", "SHIFT_CLOCK", "SHIFT_STROBE", "SHIFT_OUT")
    healthy, enable, clock, strobe, data = (stand.terminal(net, thresholds=None) for net in nets)
    stand.terminal("post RELAY_DRIVE_1", (50, 1), None)
    relay = stand.terminal("post RELAY_DRIVE_2", (0, 1e3), (10, 20)).high
    short = stand.terminal(stuck[0], RELEASED, None) if stuck else None
    stand.start(post_5V=5, V3=3.3)
    if short:
        short.drive((stuck[1], 0.1))
    stand.run(2 * MS)
    enable.drive((3.3, 100))
    states = []
    for well, rounds in ((True, 4), (False, 7)):
        healthy.drive((3.3 * well, 100))
        for number in range(rounds):
            for bit in range(7, -1, -1):
                data.drive((3.3 * (well and number % 2 and bit == 4), 100))
                stand.pulse(clock)
            stand.pulse(strobe, rest=1)
            stand.run((50 if well else 100) * MS)
        states.append(relay.on)
    return states


def single_failures():
    for ref, part in ALARMS.parts.items():
        if part.kind.model.endswith(("posts", "connector")) or ref == "A1":
            continue
        yield f"{ref} missing", {"netlist": Fault("missing", ref).planted_in(ALARMS)}
        pins = [pin for pin in part.kind.pin_names() if pin in part.pins]
        for pin in pins if len(pins) > 2 else ():
            yield f"{ref} {pin} open", {"netlist": Fault("open", ref, (pin,)).planted_in(ALARMS)}
        for pair in itertools.combinations(pins, 2) if len(pins) < 5 else itertools.pairwise(pins):
            yield f"{ref} {pair} shorted", {"joined": [[part.pins[pin] for pin in pair]]}
    nets = ALARMS.nets()
    for net in nets:
        if net not in ALARMS.rails and any(ref[0] in "AUQ" for ref, _ in nets[net]):
            yield from ((f"{net} at {volts} V", {"stuck": (net, volts)}) for volts in (0, 5))


def test_relay_drive_conducts_while_the_card_is_healthy_and_opens_in_a_fault():
    assert system_ok_before_and_after_a_fault() == [True, False]


def test_it_takes_two_failures_to_hold_system_ok_up():
    both = [("DRIVE_FUSED", "DRIVE_MIDDLE"), ("K3_K", "GND")]
    assert [system_ok_before_and_after_a_fault(joined=[one])[1] for one in both] == [False] * 2
    assert system_ok_before_and_after_a_fault(joined=both) == [True, True]


@pytest.mark.long
@pytest.mark.parametrize("share", range(4))
def test_no_single_failure_holds_system_ok_up(share):
    failures = list(single_failures())[share::4]
    assert len(failures) > 150
    assert [name for name, how in failures if system_ok_before_and_after_a_fault(**how)[1]] == []


@pytest.mark.parametrize("role", linked_cards())
def test_a_sample_of_faults_is_the_same_for_its_seed_and_each_changes_the_netlist(role):
    faults, sound = sample_of_faults(role, 0), load_netlist(role)
    assert faults == sample_of_faults(role, 0) != sample_of_faults(role, 1)
    assert len(set(faults)) == 20 and {f.kind for f in faults} == {"swapped", "open", "missing"}
    assert all(fault.planted_in(sound) != sound for fault in faults)
