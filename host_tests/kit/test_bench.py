"""The bench test on a chip, through mpremote's own transport."""

import json

import pytest

from host_tests.support.chips import install, shared_rig
from host_tests.support.cli import sparecard
from host_tests.support.links import Bench, long, site
from host_tests.support.usb import on_its_port, through_a_terminal
from sparecard.chip import standalone
from sparecard.hardware.boards import roles
from sparecard.images import image
from sparecard.kit.bench import BenchTest
from sparecard.kit.card import ConnectedCard

pytestmark = shared_rig("bench")


class Desk:
    def __init__(self, role):
        self.lead, self.bench = standalone.on_the_bench(role, image.card_files(role, {}))
        self.card = ConnectedCard(role, self.lead)
        assert self.card.report() is None

    def faults(self, fault):
        bench, (kind, *what) = self.bench, fault.split()
        bench.plugged, bench.opens, bench.shorts, bench.stuck = kind != "unplugged", set(), [], {}
        bench.dead_lamps = set(what if kind == "dark" else ())
        bench.carrier.broken_chain = 1 if kind == "chain" else None
        bench.carrier.broken_output = 1 if kind == "outputs" else None
        if kind == "open":
            bench.opens.update(what)
        elif kind == "short":
            bench.shorts.append(tuple(what))
        elif kind in ("low", "high"):
            bench.stuck[what[0]] = int(kind == "high")
        bench.close([])
        self.card.enter()
        test = BenchTest(self.card, True)
        checks = test.run(standalone.EmulatedTechnician(bench))
        first = next(check for check in checks if check.faults)
        return f"{first.name}: {'; '.join(first.faults)}"


@pytest.fixture(scope="module")
def desks():
    made = {}
    return lambda role: made.get(role) or made.setdefault(role, Desk(role))


QUICK = [
    (
        "control",
        "open edge:DATA.3",
        "CARD.3 (GP3, pin 5, U1) to DATA.3 (GP9, pin 12, U2) stays high",
    ),
    ("control", "short pin:RD pin:WR", "RD (GP14, pin 19, U1) is shorted to WR (GP15, pin 20, U1)"),
    ("control", "unplugged", "plug: MUX_MODE (U5) shows no bench plug"),
]
SLOW = [
    ("control", "open pin:AK", "Pico's pins: AK (GP16, pin 21, U3) floats"),
    ("control", "open pin:HEALTHY", "resistors: HEALTHY (GP28, pin 34, U7) is not pulled down"),
    ("control", "open edge:COS", "lines and straps: COS (GP17, pin 22, U3) stays high"),
    ("control", "open edge:TXD", "TXD (GP18, pin 24, U4) to RXD"),
    ("control", "low edge:LC1", "LC1 (U5) stays low"),
    ("control", "short edge:DATA.1 edge:DATA.2", "DATA.1 (GP7, pin 10, U2) is shorted to the line"),
    ("control", "chain", "shift registers: the check bits are wrong in 11111111"),
    ("control", "dark FAULT", "the FAULT LED does not light alone: look at it, and at HEALTHY"),
    ("mux", "open edge:COS_1", "COS_1 (GP18, pin 24, U3) has no effect"),
    ("mux", "short edge:CARD.4 edge:WORD", "CARD.4 (GP4, pin 6, U1) is shorted to"),
    ("mux", "high pin:DATA.6", "DATA.6 (GP12, pin 16, U2) stays high"),
    ("mux", "open edge:INPUTS.9", "contacts: INPUTS.9 (B2, U8) reads open"),
    ("mux", "low edge:INPUTS.0", "contacts: INPUTS.0 (A0, U8) reads closed"),
    ("demux", "open edge:RELAYS.8", "RELAYS.8 (B1, U8) to DATA.1"),
    ("demux", "short edge:WR edge:DATA.0", "WR (GP14, pin 19, U1) is shorted to"),
    ("demux", "outputs", "the outputs do not come back: look at SHIFT_OUT"),
    ("demux", "unplugged", "PLUG (GP19, pin 25, TP9) shows no bench plug"),
    ("genisys", "open edge:SLAVE_DCD", "MASTER_RTS (GP1, pin 2, U1) to SLAVE_DCD"),
    ("genisys", "open edge:WORD_LATCH", "WORD_LATCH (GP10, pin 14, U3) has no effect"),
    ("genisys", "short pin:SLAVE_TXD pin:SLAVE_RTS", "SLAVE_TXD (GP4, pin 6, U2) is shorted to"),
    ("lr", "open edge:L2RX_GATE.0", "L2RX_GATE.0 (GP8, pin 11, U3) has no effect"),
    ("lr", "open edge:L3RX", "L3RX (GP10, pin 14, U2) stays high"),
    ("lr", "short pin:L1RX_ROUTE.0 pin:L1RX_ROUTE.1", "L1RX_ROUTE.0 (GP1, pin 2, TP1) is shorted"),
]


@pytest.mark.parametrize(
    ("role", "fault", "said"), QUICK + [pytest.param(*row, marks=pytest.mark.long) for row in SLOW]
)
def test_a_planted_fault_is_named(desks, role, fault, said):
    assert said in desks(role).faults(fault)


@pytest.mark.parametrize("role", ["control", *long(*roles()[1:])])
def test_a_sound_card_passes_and_its_record_is_saved(role, tmp_path):
    result = sparecard("bench", "--port", f"emulator:{role}", "--record", tmp_path / "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (result.exit_code, record["verdict"], record["emulated"]) == (0, "passed", True)
    assert (record["firmware"], len(record["pico"])) == (image.firmware_version(role), 16)
    assert {"lines and straps", "LEDs"} < {check["name"] for check in record["checks"]}
    assert "there already" in sparecard("bench", "--record", tmp_path / "a.json").stderr


@pytest.mark.long
def test_the_same_tests_run_from_plain_mpremote():
    lead, bench = standalone.on_the_bench("mux", image.card_files("mux", {}))
    lead.clock.run_until(lead.clock.now + 100_000_000)
    command = ("mpremote", "connect", "PORT", "exec", "import bench")
    status, said = through_a_terminal(lead, *command)
    assert (status, "pass lines and straps" in said) == (0, True)
    assert said.splitlines()[-1].startswith("Result: passed")
    bench.opens.add("edge:AK")
    status, said = through_a_terminal(lead, *command)
    assert (status, "AK (GP16, pin 21, U3)" in said) == (1, True)
    assert said.splitlines()[-1] == "Result: failed"


@pytest.mark.long
def test_a_pulled_cable_or_no_answer_keeps_the_record_so_far(tmp_path):
    lead = Desk("control").lead
    for name, cut, status in (("unanswered", None, 1), ("cut", b"bench.lamps", 2)):
        command = ("bench", "--record", tmp_path / name)
        assert on_its_port(lead, *command, pull_after=cut)[0] == status
        record = json.loads((tmp_path / name).read_text())
        assert (record["verdict"], record["checks"][-1]["name"]) == ("unfinished", "UART")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "role", "said"),
    [
        ("field.demux.0", "demux", "as on a live bus"),
        ("office.mux.control", "control", "DEMUX_MODE (U5) shows no bench plug"),
    ],
)
def test_it_drives_nothing_in_a_rack(name, role, said):
    bench = Bench(site(1), chips=[name])
    pico = install(bench, name, image.card_files(role, {}) | {"main.py": b""})
    bench.play("wait 100ms")
    relays, line = bench.relay_edges(), bench.edges(bench.link.lines["controls"].sent)
    card = ConnectedCard(name, standalone.Lead(bench.clock, pico))
    card.enter()
    last = list(BenchTest(card, True).run(None))[-1]
    assert (last.name, said in last.faults[0]) == ("plug", True)
    assert (relays, bench.link.violations, bool(line)) == ([], [], role == "demux")


@pytest.mark.long
def test_a_shorted_plug_pin_in_a_quiet_rack_moves_no_relay_and_the_card_stays_stopped(tmp_path):
    bench = Bench(site(1), chips=["field.demux.0"])
    bench.link.cards["field.demux.0"].carrier.set("PLUG", True)
    pico = install(bench, "field.demux.0", image.card_files("demux", {}))
    bench.play("cut controls", "wait 600ms")
    relays, lead = bench.relay_edges(), standalone.Lead(bench.clock, pico)
    status, said = on_its_port(lead, "bench", "--record", tmp_path / "a.json")
    assert (status, "nothing comes back from AK" in said, relays) == (1, True, [])
    bench.link.cards["field.demux.0"].carrier.set("PLUG", False)
    assert on_its_port(lead, "bench", "--record", tmp_path / "absent" / "a.json")[0] == 2
    assert "Out of service" in on_its_port(lead, "status")[1]
