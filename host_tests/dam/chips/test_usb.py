"""A card in service, with a laptop on its USB port."""

import itertools
import json
import random

import pytest

from host_tests.support.chips import install, shared_rig
from host_tests.support.links import BLOCK, Bench, blocks_in, messages_in, site
from host_tests.support.usb import on_its_port, through_a_terminal
from sparecard.chip.usb_lead import Lead
from sparecard.images import image
from sparecard.kit.card import ConnectedCard
from sparecard.sim.clock import MS
from testbed.heap import LOCK_THE_HEAP

pytestmark = shared_rig("usb")
REQUEST = b"#sparecard status 01234567\r"


class Rack:
    def __init__(self, name, role):
        self.bench = Bench(site(2), chips=[name])
        self.pico = install(
            self.bench, name, image.card_files(role, {}) | {"main.py": LOCK_THE_HEAP}
        )
        self.lead = Lead(self.bench.clock, self.pico)
        self.card = ConnectedCard(name, self.lead)
        self.line = self.bench.edges(self.bench.link.lines["controls"].sent)
        self.bench.play("wait 400ms")

    def keeps_its_latency(self, changes):
        """Each change is made at a different phase, and nothing else moves."""
        bench, moved = self.bench, self.bench.relay_edges()
        for turn in range(changes):
            bit = f"{turn % 2}.{'AB'[turn // 2 % 2]}{turn % 7}"
            state = "off" if bench.signal(f"office.mux.{bit}").on else "on"
            bench.play(
                f"set office.mux.{bit} {state}", f"expect field.demux.{bit} {state} within 33ms"
            )
            bench.run(23 * MS)
        assert (len(moved), self.pico.restarts) == (changes, 0)


@pytest.fixture(scope="module")
def sender():
    return Rack("office.mux.control", "control")


def abuse(rack):
    laptop = rack.pico.laptop
    laptop.type(random.Random(0).randbytes(1000))
    rack.keeps_its_latency(6)
    rack.bench.play("wait 850ms")
    laptop.read(False)
    laptop.type(REQUEST)
    rack.keeps_its_latency(10)
    laptop.read(True)


def test_random_bytes_and_a_host_that_does_not_read_cost_no_message(sender):
    abuse(sender)
    blocks = blocks_in(sender.line, odd=True)
    gaps = [later - start - BLOCK for (start, _), (later, _) in itertools.pairwise(blocks)]
    addressed = [gap for gap, (_, block) in zip(gaps, blocks, strict=False) if block >= 0xC0]
    assert max(addressed) < 3 * MS  # well inside the receiver's window
    assert len(messages_in(blocks)) > 70
    assert not sender.bench.link.controls["field.demux"].rx_fault.on


def test_status_reads_the_card(sender):
    sender.bench.play("pull office.mux.1", "wait 60ms", "insert office.mux.1", "wait 200ms")
    status, said = on_its_port(sender.lead, "status", "--json")
    report = json.loads(said)
    inputs = [slot.inputs for slot in sender.bench.link.words["office.mux"]]
    assert report["words"] == [word for n in inputs for word in (n & 127, n >> 7)] + [255] * 60
    wanted = {"role": "control", "mode": "mux", "parity": "odd", "reset": "power"}
    assert report["facts"].items() >= wanted.items()
    assert report["facts"]["firmware"] == image.firmware_version("control")
    assert {name for name, on in report["signals"].items() if on} == {"IN_SERVICE", "SD_OK"}
    assert (status, sender.pico.restarts) == (0, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        (["bench"], 2, "this control card is in service; take it out of its rack"),
        (["flash", "mux"], 1, "The card is left in service"),
        (["stop"], 1, "The card is left in service"),
    ],
)
def test_no_command_stops_it_unasked(sender, command, status, said):
    result = on_its_port(sender.lead, *command, typed="n\n")
    assert (result[0], said in result[1]) == (status, True)
    sender.keeps_its_latency(1)


def test_mpremotes_opening_does_not_stop_it(sender):
    sender.pico.type(b"\r\x03\r\x01")
    sender.keeps_its_latency(4)
    assert b"`sparecard stop` takes it out of service" in sender.pico.console


@pytest.mark.long
def test_stop_makes_it_harmless_and_the_watchdog_lets_it_be(sender):
    bench = sender.bench
    sender.card.stop()
    bench.play("expect office.mux.control.FAULT on for 400ms")
    assert sender.line[-1][1] and sender.line[-1][0] < bench.clock.now - 400 * MS
    assert (sender.card.report(), sender.card.cause()) == (None, "it was stopped from its USB port")
    sender.card.enter()
    assert sender.card.restart().in_service
    sender.keeps_its_latency(1)


def test_a_cable_pulled_in_mid_report_does_not_stall_it(sender):
    sender.pico.type(REQUEST)
    sender.bench.play("wait 60ms")
    sender.pico.laptop.unplug()
    sender.keeps_its_latency(16)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "role"),
    [("field.demux.control", "control"), ("office.mux.0", "mux"), ("field.demux.0", "demux")],
)
def test_the_other_cards_are_as_hard_to_disturb(name, role):
    rack = Rack(name, role)
    errors = rack.card.report().counters
    abuse(rack)
    report = rack.card.report()
    bits = rack.bench.link.words["office.mux"][0].inputs
    assert (report.counters, report.words[:2]) == (errors, bytes([bits & 127, bits >> 7]))


@pytest.mark.long
def test_status_tells_a_crash_from_a_stall():
    rack = Rack("field.demux.0", "demux")
    rack.pico.freeze(True)
    rack.bench.play("wait 600ms")
    assert (report := rack.card.report()).facts["reset"] == "watchdog"
    assert report.signals["SUSPECT"]
    rack.bench.link.cards["field.demux.0"].carrier.load("IDENTITY", 1)
    rack.bench.play("wait 800ms")
    assert rack.card.report().facts.items() >= {"reset": "crash", "identity": 1}.items()


@pytest.mark.long
def test_plain_mpremote_works_on_a_card_that_has_met_no_rack():
    bench = Bench(site(1), chips=["office.mux.0"])
    bench.play("pull office.mux.control")
    pico = install(bench, "office.mux.0", image.card_files("mux", {}))
    bench.play("wait 400ms")
    code = "import time; time.sleep(1); print(6 * 7)"
    lead = Lead(bench.clock, pico)
    assert through_a_terminal(lead, "mpremote", "connect", "PORT", "exec", code) == (0, "42\n")
    assert pico.restarts == 0
