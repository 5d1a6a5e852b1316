"""From a passing fault at any moment, a unit on a chip comes back unaided."""

import pytest

from host_tests.support.genisys import Running
from host_tests.support.links import long
from sparecard.sim.clock import MS
from testbed.largest_unit import refit
from testbed.units import copying, wrong_drives

pytestmark = pytest.mark.chip

MAIN = b"""
import archive, gc
archive.mount("firmware.zip")
from sparecard_pico import start
%s
start.start("card.json")
gc.collect()
"""
# This happens in the first start only. SCRATCH3 outlives the watchdog's reset.
ONCE = b"""
from machine import mem32
def trouble(path):
    %s
if not mem32[0x40058018]:
    mem32[0x40058018] = 1
    start.read_card = trouble
"""


def powered(changes=b"", laptop=False):
    run = Running(copying(1, 1), chips=["unit"])
    chip = refit(run.network, "unit", MAIN % changes)
    chip.plug_usb(laptop)
    run.play("set I1.1 on")
    return run, chip


@pytest.mark.parametrize("breaks_ms", [0, *long(*range(300, 480, 20))])
def test_a_chain_that_fails_during_start_up(breaks_ms):
    run, chip = powered()
    wrong = run.edges("O1.2")
    run.clock.run_until(breaks_ms * MS)
    chip.boards.stuck = 1
    run.clock.run_until(700 * MS)
    run.play("expect card.FAULT on", "expect O1.1 off")
    chip.boards.stuck = None
    run.play("expect O1.1 on within 2500ms")
    assert wrong == []


@pytest.mark.long
def test_with_a_laptop_plugged_in_it_waits_30_s_before_it_tries_again():
    run, chip = powered(laptop=True)
    chip.boards.stuck = 0
    run.play("wait 1s")
    chip.boards.stuck = None
    run.play("expect O1.1 off for 29s", "expect O1.1 on within 2s")
    run.play("expect card.FAULT off within 200ms")


@pytest.mark.long
@pytest.mark.parametrize("trouble", [b"raise MemoryError", b"start.utime.sleep(60)"])
def test_a_crash_or_a_stall_during_start_up(trouble):
    run, chip = powered(ONCE % trouble)
    run.play("expect O1.1 off for 5s", "expect O1.1 on within 1s")
    assert chip.pico.restarts == 1


@pytest.mark.parametrize("flips", [25, *long(100)])
def test_a_flipped_bit_on_the_cable_drives_no_coil_wrongly_for_as_long_as_a_relay_takes(flips):
    lengths = wrong_drives(15, flips)
    assert 0 < max(lengths) < 2 * MS
