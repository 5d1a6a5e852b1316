"""A card's own housekeeping does not hold up a change that comes just as it begins."""

import pytest

from host_tests.support.links import Bench, site
from sparecard.sim.clock import MS, US

pytestmark = [pytest.mark.chip, pytest.mark.long]
TICK = 50 * MS


def delays(name, change, result, moments=range(0, 900, 30)):
    """From `change` to the wire `result`, in µs, at each moment of the card's waking for a tick."""
    bench, bus_name = Bench(site([0]), chips=[name]), name.rpartition(".")[0]
    clock, bus, card = bench.clock, bench.link.buses[bus_name], bench.link.cards[name]
    bench.play(f"pull {bus_name}.control", "wait 400ms")
    change(bus, card, 0)
    bench.play("wait 60ms")
    asleep = card.pico.busy
    while card.pico.busy < asleep + 50 * US:
        clock.run_until(clock.now + 20 * US)
    tick, edges, taken = clock.now - 200 * US, bench.edges(result(bus, card)), []
    for step in range(2 * len(moments)):
        tick += (2 + step % 2) * TICK  # housekeeping is not due at every tick
        clock.run_until(tick + moments[step // 2] * US)
        change(bus, card, step + 1)
        began = clock.now
        bench.play("wait 3ms")
        taken.append((next(time for time, _ in edges if time > began) - began) // US)
    return taken


def write(bus, card, count):
    bus.write(0, count % 2)
    if not count:
        bus.await_ak()
        bus.write(1, 0)


def move_a_contact(bus, card, count):
    """COS ends when the contact goes back."""
    card.slot.bits[0].set(count % 2 == 1)


@pytest.mark.parametrize(
    ("name", "change", "result"),
    [
        ("field.demux.0", write, lambda bus, card: card.slot.bits[0]),
        ("office.mux.0", move_a_contact, lambda bus, card: bus.cos),
    ],
    ids=["demux", "mux"],
)
def test_a_change_waits_for_no_housekeeping(name, change, result):
    assert max(delays(name, change, result)) < 450  # all of it takes over 600 µs


def test_no_microsecond_is_left_between_the_poll_and_the_chores():
    taken = delays("office.mux.0", move_a_contact, lambda bus, card: bus.cos, range(240, 400))
    assert max(taken) < 450
