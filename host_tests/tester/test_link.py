"""Testers as the ends of a link, with only the wires that the manual shows."""

import random
import re
from pathlib import Path

import pytest
from vcd import VCDWriter

from host_tests.support.chips import sigrok_uart
from host_tests.support.cli import sparecard
from sparecard.api import seats
from sparecard.chip import standalone
from sparecard.hardware.boards import TESTER, header_pin, load_board
from sparecard.kit.card import ConnectedCard
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS, SECOND, US, Clock
from testbed import testers

DOCS = Path(__file__).parents[2] / "docs"
# From the Pico's datasheet, figure 2.
GPIO_AT = {1: 0, 2: 1, 4: 2, 5: 3, 6: 4, 7: 5, 9: 6, 10: 7, 11: 8, 12: 9, 14: 10, 15: 11, 16: 12}
GPIO_AT |= {17: 13, 19: 14, 20: 15}
OWN_LED = 25


def wires_on_the_page(to):
    table = (DOCS / "first-light.md").read_text().partition(f"to pin of the {to} Pico")[2]
    rows = re.findall(r"^\| (\d+) \(TxD\) \| (\d+) \(", table.partition("\n\n")[0], re.MULTILINE)
    return [(GPIO_AT[int(output)], GPIO_AT[int(hearer)]) for output, hearer in rows]


def pins_on_the_page(signal):
    row = re.search(rf"^\| `{signal}` \| .*? \| (.*?) \|", (DOCS / "tester.md").read_text(), re.M)
    return [int(pin) for pin in row[1].split(",")]


def test_the_page_has_each_pin_of_the_table():
    for name, pin in load_board(TESTER).pins.items():
        assert pins_on_the_page(name) == [header_pin(gpio) for gpio in pin.gpios]


@pytest.mark.chip
@pytest.mark.long
def test_two_testers_carry_each_contact_within_30_ms_on_a_line_that_sigrok_reads(tmp_path):
    clock, rng = Clock(), random.Random(0)
    near, far = (testers.powered_tester(clock).pico for _ in range(2))
    for pico in (near, far):
        pico.plug(False)  # no laptop
    ((output, hearer),) = wires_on_the_page("other")
    line = testers.join(near, output, far, hearer)
    testers.join(far, output, near, hearer)
    clock.run_until(600 * MS)

    contacts, relays = ([GPIO_AT[p] for p in pins_on_the_page(n)] for n in ("CONTACTS", "RELAYS"))
    for sender, receiver in ((near, far), (far, near)):
        for contact, relay in zip(contacts, relays, strict=True):
            delays = [rng.randrange(20 * MS, 70 * MS) for _ in range(2)]
            assert max(testers.latencies(clock, sender, contact, receiver, relay, delays)) < 30 * MS

    with (tmp_path / "line.vcd").open("w") as file, VCDWriter(file, timescale="1 us") as writer:
        wire = writer.register_var("link", "txd", "wire", 1, 1)
        for time, level in line:
            writer.change(wire, time // US, level)
    said = sigrok_uart(tmp_path / "line.vcd", "txd", "odd")
    assert all(re.fullmatch("[0-9A-F]{2}", byte) for byte in said)
    messages = set(re.findall("(C.) ([0-7].)", " ".join(said)))
    assert messages == {("C1", "00"), ("C0", "00"), *(("C0", f"{1 << n:02X}") for n in range(7))}
    assert (near.restarts, far.restarts) == (0, 0)


@pytest.mark.chip
@pytest.mark.long
def test_one_tester_is_a_link_to_itself_and_its_led_shows_the_far_end():
    lead = testers.running_tester()
    pico, clock = lead.pico, lead.clock

    def led_over(duration):
        levels = set()
        for _ in range(duration // (20 * MS)):
            clock.run_until(clock.now + 20 * MS)
            levels.add(pico.level(OWN_LED))
        return levels

    assert led_over(1100 * MS) == {0, 1}
    ((output, hearer),) = wires_on_the_page("same")
    is_joined = True
    testers.watch_pin(pico, output, lambda level: is_joined and pico.drive(hearer, level, False))
    led_over(200 * MS)
    assert led_over(1100 * MS) == {0}
    assert testers.latencies(clock, pico, GPIO_AT[4], pico, OWN_LED, [0])[0] < 30 * MS

    is_joined = False
    pico.release(hearer)
    led_over(SECOND)
    assert (led_over(1100 * MS), pico.level(GPIO_AT[12])) == ({0, 1}, 1)


@pytest.mark.chip
@pytest.mark.long
def test_the_link_runs_with_its_heap_locked():
    files = testers.files_of_a_tester()
    lock = b"""
from sparecard_pico import service
sleep = service._sleep
def lock_and_sleep():
    service._sleep = sleep
    micropython.heap_lock()
service._sleep = lock_and_sleep
start("card.json")
"""
    lead = standalone.with_no_carrier(
        files | {"main.py": files["main.py"].replace(b'start("card.json")', lock)}
    )
    testers.join(lead.pico, 0, lead.pico, 1)
    lead.clock.run_until(700 * MS)
    assert len(testers.latencies(lead.clock, lead.pico, 2, lead.pico, 9, [50 * MS] * 4)) == 4
    assert ConnectedCard("chip", lead).report().signals["SCAN_OK"]
    assert lead.pico.restarts == 0


@pytest.mark.chip
@pytest.mark.long
def test_a_reader_with_no_pico_can_type_the_pages_steps(tmp_path):
    assert sparecard("image", "tester", "-o", tmp_path / "a.uf2").exit_code == 0
    script = seats.build("bare", tmp_path / "a.uf2", None).script
    join, *others = re.findall("`((?:join|set|expect) .*?)`", (DOCS / "first-light.md").read_text())
    steps = ["wait 500ms", join, "wait 200ms", "expect LED off for 1s", *others]
    steps += ["unplug pico", "expect GP9.HIGH off within 1ms", "part GP0", "plug pico"]
    steps += ["expect GP9.HIGH off for 600ms", join, "expect GP9.HIGH on within 200ms"]
    runner = Runner(script.link)
    runner.run(script.parse("\n".join(steps)))
    assert (len(others), runner.failed) == (2, None)
