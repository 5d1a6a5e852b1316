"""The simulator against the textbook."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparecard.circuit.network import RELEASED, Branch, Sense, VoltageSource
from sparecard.circuit.simulation import CircuitSimulation, Contact, OutputDriver
from sparecard.hardware.catalogue import ohms
from sparecard.sim.clock import MS, US, Clock

OHMS = st.floats(100, 1e5)


@pytest.fixture
def clock():
    return Clock()


def rail(simulation, name, loaded=False):
    simulation.make_rail(simulation.node(name), loaded)
    return simulation.node(name)


@given(st.lists(OHMS, min_size=2, max_size=6), st.floats(1, 60))
def test_a_chain_of_resistors_divides_its_supply(values, volts):
    simulation = CircuitSimulation(Clock().at)
    inner = [simulation.node(f"N{n}") for n in range(len(values) - 1)]
    nodes = [rail(simulation, "V"), *inner, simulation.ground]
    for n, value in enumerate(values):
        Branch(nodes[n], nodes[n + 1], value)
    simulation.start()
    simulation.supply(nodes[0], volts)
    expected = [volts * sum(values[n + 1 :]) / sum(values) for n in range(len(inner))]
    assert [node.volts(0) for node in inner] == pytest.approx(expected, rel=1e-3)


@given(OHMS, st.floats(1e-9, 1e-7), st.floats(0.5, 4.5))
def test_a_capacitor_crosses_a_threshold_when_the_formula_says(value, farads, threshold):
    clock = Clock()
    simulation, times = CircuitSimulation(clock.at), []
    node = simulation.node("N")
    node.farads, source = farads, VoltageSource(node)
    Sense(node, 0.1, threshold, lambda: times.append(simulation.now))
    simulation.start()
    simulation.drive(source, (5.0, value))
    clock.run_until(100 * MS)
    expected = value * farads * 1e9 * math.log(5 / (5 - threshold))
    assert times == [pytest.approx(expected, rel=2e-3, abs=1)]


def test_a_pulse_that_ends_before_the_threshold_is_not_seen_but_leaves_its_charge(clock):
    simulation, times = CircuitSimulation(clock.at), []
    node = simulation.node("N")
    node.farads, source = 1e-6, VoltageSource(node)
    Sense(node, 1, 2.5, lambda: times.append(simulation.now))
    simulation.start()
    for start, drive in ((0, (5, 1e3)), (500 * US, RELEASED), (2 * MS, (5, 1e3))):
        simulation.after(start, lambda drive=drive: simulation.drive(source, drive))
    clock.run_until(10 * MS)
    assert times == [pytest.approx(2 * MS + (math.log(2) - 0.5) * MS, rel=1e-3)]


def test_a_diode_conducts_one_way_and_drops_its_voltage(clock):
    simulation = CircuitSimulation(clock.at)
    anode, cathode = simulation.node("A"), simulation.node("K")
    Branch(anode, cathode, 1, 0.7)
    Branch(cathode, simulation.ground, 1e4)
    source = VoltageSource(anode)
    simulation.start()
    simulation.drive(source, (5, 1))
    assert cathode.volts(0) == pytest.approx(4.3, abs=0.01)
    simulation.drive(source, (-5, 1))
    assert cathode.volts(0) == pytest.approx(0, abs=0.01)


def test_a_supply_passes_a_diode_one_way_and_a_rail_that_nothing_feeds_floats_or_falls(clock):
    simulation = CircuitSimulation(clock.at)
    five, system, bias = rail(simulation, "5"), rail(simulation, "S", True), rail(simulation, "B")
    Branch(five, system, 2, 0.5)
    simulation.start()
    assert (five.rail_volts, system.rail_volts, bias.rail_volts) == (None, 0, None)
    simulation.supply(system, 4.7)
    assert five.rail_volts is None
    simulation.supply(system, None)
    simulation.supply(five, 5)
    assert system.rail_volts == 4.5


def test_a_clamp_that_is_fitted_backwards_takes_the_supply_down(clock):
    simulation = CircuitSimulation(clock.at)
    five = rail(simulation, "5", True)
    Branch(five, simulation.ground, 2, 0.7)
    simulation.start()
    simulation.supply(five, 5)
    assert (simulation.shorts, five.rail_volts) == (["5"], 0)


def test_a_contact_ignores_a_pulse_that_is_shorter_than_its_delay_and_an_output_does_not(clock):
    simulation, seen = CircuitSimulation(clock.at), []
    switched, driven = simulation.node("S"), simulation.node("D")
    contact = Contact(simulation, rail(simulation, "V"), switched, 1)
    output = OutputDriver(simulation, driven)
    for node in (switched, driven):
        Branch(node, simulation.ground, 100)
        Sense(node, 1, 2, lambda node=node: seen.append((node.name, simulation.now)))
    simulation.start()
    simulation.supply(simulation.node("V"), 5)
    for at, on in ((0, True), (10, False)):
        simulation.after(at, lambda on=on: (contact.set(on, 50), output.set((5 * on, 1), 50)))
    clock.run_until(US)
    assert seen == [("D", 50), ("D", 60)]


def test_a_resistor_is_read_as_it_is_printed():
    assert [ohms(v) for v in ("33R", "4K7", "40K2", "105K", "1M")] == [33, 4700, 40200, 105e3, 1e6]
    with pytest.raises(ValueError, match="write one like"):
        ohms("4.7k")


def test_an_inverter_that_is_shorted_to_itself_does_not_stop_the_clock(clock):
    simulation = CircuitSimulation(clock.at)
    node = simulation.node("N")
    output, edges = OutputDriver(simulation, node), []

    def invert():
        edges.append(sense.on)
        output.set((0 if sense.on else 5, 10), 10)

    sense = Sense(node, 1, 2, invert)
    simulation.start()
    invert()
    clock.run_until(100 * MS)
    assert len(edges) < 1100 and edges[-1] != edges[-2]
