"""The site appendix's examples, and the Line Routeing card's own rules."""

import random

import pytest

from host_tests.support.frames import bits_of
from host_tests.support.links import BIT, BLOCK, Bench, long, site
from host_tests.support.routes import ROWS, brisk, change_overs, craigendoran, mark_the_words
from sparecard.dam.site import Yoker
from sparecard.errors import InputError
from sparecard.sim.clock import MS, SECOND

EXAMPLES = sorted([*ROWS.glob("*.txt"), *ROWS.with_name("craigendoran").glob("*.txt")])
# An original acts on every well-formed message, so it shows what ours would let pass.
CREDULOUS = ["field.demux.control"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path):
    assert Bench("craigendoran").play(path.read_text())


@pytest.mark.parametrize("originals", [[], ["office.mux", "field.mux"]], ids=["ours", "original"])
def test_a_change_over_at_any_phase_makes_no_false_message(originals):
    bench = Bench(craigendoran(originals=originals))
    bench.play("wait 6s")
    change_overs(bench, [n / 88 for n in range(88)])


def test_a_bouncing_contact_makes_no_change_over():
    bench = Bench(brisk())
    bench.play("wait 2s")
    seen = bench.edges("field.lr.RX3")
    for _ in range(20):
        bench.play("set field.LOCAL on", "wait 14ms", "set field.LOCAL off", "wait 43ms")
    assert seen == []


def moved_falsely(bench, truths):
    """Return a list that grows with each write at the field that no office sent."""
    bus, false = bench.link.buses["field.demux"], []
    write = bus.write

    def checked(address, levels):
        if not any((address, levels) in truth for truth in truths):
            false.append((bench.clock.now, address, levels))
        write(address, levels)

    bus.write = checked
    return false


@pytest.mark.parametrize("seed", [0, *long(1, 2)])
def test_switches_and_cuts_at_random_never_give_the_field_a_false_message(seed):
    bench, chance = Bench(brisk(originals=CREDULOUS)), random.Random(seed)
    truths = mark_the_words(bench, seed)
    bench.play("wait 2s")
    false = moved_falsely(bench, [truths[0], truths[1]])
    for _ in range(150):
        state, link = chance.choice(["on", "off", "off"]), chance.choice(["link1", "link2"])
        switch = chance.choice(["field.LOCAL", "field.LOCAL", "field.lr.BREAK_RXRR"])
        bench.play(f"set {switch} {state}")
        bench.run(chance.uniform(1, 150) * MS)
        if chance.random() < 0.1:
            bench.play(f"cut {link}", "wait 40ms", f"restore {link}")
    assert false == []


@pytest.mark.parametrize("fault", ["cut {}", *long("noise {} 0.05", "cut {}.indications")])
@pytest.mark.parametrize("link", ["link1", "link2"])
def test_losing_either_link_keeps_controls_flowing_with_no_fault_at_the_field(link, fault):
    bench = Bench("craigendoran")
    bench.play("wait 6.1s")
    alarms = [bench.edges(name) for name in ("field.demux.control.FAULT", "office.SYSTEM_OK")]
    bench.play(fault.format(link), "set yoker.controls.5.B0 on")
    bench.play("expect field.demux.5.B0 on within 2.3s", "wait 6s")
    bench.play("set yoker.controls.5.B0 off", "expect field.demux.5.B0 off within 60ms")
    assert alarms == [[], []]


@pytest.mark.parametrize("heard", ["local.controls", "link2.indications"])
def test_traffic_on_the_standby_link_is_cut_off_and_kept_off(heard):
    bench = Bench(brisk())
    truths = mark_the_words(bench)
    bench.play("wait 2s", f"crosstalk {heard} link2.controls", "wait 60ms")
    false = moved_falsely(bench, [truths[0]])
    bench.play("expect field.lr.RX2 off for 3s", "expect field.lr.LED2 on")
    bench.play("expect field.demux.control.FAULT off for 3s", "expect field.lr.RX1 on")
    assert false == []
    bench.play("restore link2", "expect field.lr.RX2 on within 1.5s")


def test_a_cut_at_any_phase_is_a_break_and_lights_no_yellow():
    bench = Bench(brisk())
    bench.play("wait 2s", "cut link2", "wait 1s")
    for phase in range(44):
        bench.run((phase * BIT / 2 - bench.clock.now) % (2 * BLOCK))
        bench.play("cut link1", "expect field.lr.LED1 off for 100ms", "expect field.lr.RX1 off")
        bench.play("restore link1", "expect field.lr.RX1 on within 1s")


def test_five_correct_messages_must_come_in_a_row():
    bench = Bench(craigendoran(yoker=Yoker(major_cycle_ms=2000)))
    line = bench.link.lines["link2.controls"].heard
    bench.play("cut link1")  # or these messages would be talking over it

    def send(*blocks):
        for bit in [bit for block in blocks for bit in block] + [1] * 30:
            line.force(bool(bit))
            bench.run(BIT)

    good = bits_of(0xC3, False) + bits_of(0, False)
    send(*[good] * 4, bits_of(0xC3, False, parity_wrong=True), *[good] * 4)
    bench.play("expect field.lr.LED2 on", "expect field.lr.RX2 off")
    send(good)
    bench.play("expect field.lr.LED2 off", "expect field.lr.RX2 on")
    send(bits_of(0x55, False, stop=0))  # a framing error that is no break
    bench.play("expect field.lr.LED2 on", "expect field.lr.RX2 off")


def test_the_assumptions_can_be_reversed():
    settings = {"break_needs_proof": 0, "quiet_link_ms": 500}
    bench = Bench(brisk(settings=settings))
    bench.play("wait 2s", "cut link2", "wait 100ms", "restore link2")
    bench.play("expect field.lr.RX2 on within 50ms")
    bench.link.lines["link2.controls"].sent.force(True)
    bench.play("expect field.lr.RX2 on for 280ms", "expect field.lr.RX2 off within 300ms")

    bench = Bench(craigendoran(yoker=Yoker(links_recover=False, test_bits=["3.b4", "3.b2"])))
    bench.play("wait 6s", "expect yoker.LINK2_OK on", "cut link1", "wait 3s", "restore link1")
    bench.play("expect yoker.LINK1_OK off for 8s", "expect field.lr.RX1 on")


def test_a_quiet_link_is_healthy():
    bench = Bench(brisk())
    bench.play("wait 2s")
    bench.link.lines["link2.controls"].sent.force(True)
    bench.play("expect field.lr.RX2 on for 5s", "expect yoker.LINK2_OK off")


@pytest.mark.parametrize("cards", [6, *long(20, 32)])
def test_chatter_at_yoker_starves_no_card_and_no_test(cards):
    bench = Bench(site(cards, yoker={}))
    bench.play("wait 6s", *(f"chatter yoker.controls.{card}.A2 7ms" for card in range(1, 6)))
    moved = [bench.edges(f"yoker.LINK{n}_OK") for n in (1, 2)]
    moved += [bench.edges(f"field.demux.{card}.SCAN_OK") for card in range(cards)]
    bench.run(5 * SECOND)
    assert not any(moved)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("set yoker.controls.0.A1 on", "is a test bit"),
        ("set field.mux.0.A0 on", "is a test bit"),
        ("set yoker.indications.1.A0 on", "is an output"),
        ("crosstalk link1 local.controls", "two pairs"),
        ("fail field.mux.busbender short RD", "expected address0"),
        ("fail office.mux.busbender dead", "is not something that can fail"),
    ],
)
def test_a_step_that_cannot_be_done_is_refused(step, cause):
    with pytest.raises(InputError, match=cause):
        Bench("craigendoran").play(step)
