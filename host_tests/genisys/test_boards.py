"""The firmware on the netlists of the carrier and its word boards, judged at their terminals."""

import pytest

from host_tests.support.cli import sparecard
from sparecard.api.sites import load_any_site
from sparecard.chip.unit import WIRES
from sparecard.circuit.simulation import Corner
from sparecard.hardware.netlist import load_netlist
from sparecard.hardware.word_cable import MOST_BOARDS
from sparecard.sim.clock import MS
from testbed.netlists import Fault
from testbed.units import (
    FLIGHT_NS,
    RIGHT,
    UPSETS,
    OnBoards,
    bench_faults,
    copying,
    flips_on_boards,
    in_service,
    round_trip,
    survives,
)

pytestmark = [pytest.mark.chip, pytest.mark.long]


def test_the_loop_works_with_two_units_on_boards():
    run = OnBoards(load_any_site("loop"), ["office", "west"])
    run.play("set west.NORMAL on", "expect office.W.NORMAL on within 2s", "set office.W.POINTS on")
    run.play("expect west.CALL.REVERSE on within 1s", "expect west.CALL.NORMAL off within 10ms")
    run.play("expect office.card.MASTER_PORT on", "expect west.card.SLAVE_PORT on")
    run.play("expect west.card.FAULT off")
    assert run.card.alarm_contact.on


@pytest.mark.parametrize("corner", Corner)
def test_each_input_reaches_its_own_relay_and_its_leds(corner):
    run = OnBoards(copying(1, 1), corner=corner)
    picks = run.picks()
    run.play("expect card.FAULT on within 50ms", "expect card.FAULT off within 600ms")
    assert not picks
    for pattern in (0x00FF, 0x0F0F, 0x3333, 0x5555, 0xAAAA):
        run.slot.contacts.set(0, pattern)
        run.run(70 * MS)
        lamp = run.card.unit.board.lamp
        lit = [sum(lamp(f"{board}/{bit + 1}").on << bit for bit in range(16)) for board in (1, 2)]
        assert (run.slot.relays.words, lit) == ([pattern], [pattern] * 2)


@pytest.mark.parametrize("board", [1, 2, 3])
@pytest.mark.parametrize("how", UPSETS)
def test_a_word_board_that_is_upset_picks_nothing_and_shows_a_fault(how, board):
    survives(how, board, seed=board)


def test_it_is_the_ready_latch_that_keeps_a_restarted_board_from_picking():
    def picks_after_a_dip(netlist):
        run, picks = in_service(netlists=[netlist])
        run.play("reset unit.board2", "wait 60ms")
        return picks

    sound = load_netlist("word-out")
    always_ready = sound.parts["U1"].model_copy(
        update={"pins": sound.parts["U1"].pins | {"OE2_N": "GND"}}
    )
    assert picks_after_a_dip(sound) == RIGHT
    assert (
        picks_after_a_dip(sound.model_copy(update={"parts": sound.parts | {"U1": always_ready}}))
        > RIGHT
    )


def test_a_board_that_has_never_heard_latch_picks_nothing():
    run = OnBoards(copying(2, 1), seed=1)
    picks = run.picks()
    run.wire(2, "LATCH", False)
    run.play("expect card.FAULT on within 50ms", "expect card.FAULT on for 700ms")
    assert not picks


def test_a_board_that_stops_hearing_latch_drops_its_relays_and_shows_a_fault():
    run, picks = in_service()
    run.wire(2, "LATCH", False)
    run.play("expect card.FAULT on within 1400ms", "wait 30ms", "expect card.FAULT on for 700ms")
    assert (run.slot.relays.words, picks) == ([0, 0], RIGHT)


@pytest.mark.parametrize("late", WIRES)
def test_a_plug_that_is_rocked_picks_nothing_whichever_wire_makes_last(late):
    run, picks = in_service(1)
    run.card.unit.plug(2, False)
    run.run(15 * MS)
    run.card.unit.plug(2, True, set(WIRES) - {late})
    run.run(25 * MS)
    run.wire(2, late, True)
    run.play("expect card.FAULT on within 200ms", "wait 30ms", "expect O2.16 on within 1s")
    assert picks == RIGHT


def test_a_unit_waits_for_a_board_whose_supply_comes_late():
    run = OnBoards(copying(1, 1))
    run.play("set I1.1 on", "power unit.board1 off", "wait 50ms", "expect card.FAULT on for 800ms")
    run.play("power unit.board1 on", "expect O1.1 on within 1500ms")


def test_a_stopped_clock_drops_the_relays_and_opens_the_alarm_contact():
    run, picks = in_service()
    run.card.pico.stop_clock()
    run.play("expect card.FAULT on within 1400ms", "wait 20ms")
    assert (run.slot.relays.words, run.card.alarm_contact.on, picks) == ([0, 0], False, RIGHT)


def test_usb_alone_starts_nothing():
    run, picks = in_service()
    run.play("plug unit", "power unit off", "wait 600ms")
    assert (run.slot.relays.words, run.card.pico.in_reset, picks) == ([0, 0], True, RIGHT)


@pytest.mark.parametrize("words", [[], ["word-out"], ["word-in"], ["word-out", "word-in"]], ids=str)
def test_sound_boards_pass_the_bench_test(words):
    assert bench_faults("genisys", *words) == []


@pytest.mark.parametrize(
    ("board", "fault", "said"),
    [
        ("word-out", Fault("missing", "F_B7"), "bit 7 reads off when it is on"),
        ("word-in", Fault("swapped", "U12_2", ("B", "C")), "bit 11 comes on with bit 10"),
        ("word-out", Fault("missing", "R9"), "no chain of one output board"),
        ("word-in", Fault("missing", "U2"), "no chain of one output board"),
        ("genisys", Fault("missing", "PS3"), "nothing comes back from MASTER_RTS"),
    ],
    ids=str,
)
def test_the_bench_test_names_a_fault(board, fault, said):
    names = ["genisys"] if board == "genisys" else ["genisys", "word-out", "word-in"]
    netlists = [fault.planted_in(load_netlist(name)) if name == board else name for name in names]
    assert said in " ".join(bench_faults(*netlists))


def test_the_command_tests_word_boards(tmp_path):
    options = "--word-boards", "--record", tmp_path / "a.json"
    result = sparecard("bench", "--port", "emulator:genisys", *options)
    assert (result.exit_code, "passed  each output to its input" in result.stdout) == (0, True)


def test_the_longest_chain_has_a_third_of_the_clocks_pulse_to_spare():
    (short, allowed), (longer, _) = round_trip(2), round_trip(6)
    each = (longer - short) / 4 + FLIGHT_NS
    assert allowed == pytest.approx(1500, abs=15)
    assert short + 2 * FLIGHT_NS + each * (MOST_BOARDS - 2) < allowed * 2 / 3


def test_a_flipped_bit_in_any_pass_moves_no_relay():
    assert flips_on_boards(0) == 1
