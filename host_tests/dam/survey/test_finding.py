"""The survey on made-up racks, whose truth it is not told."""

import json
import re
from pathlib import Path

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.links import long
from sparecard.capture.traces import Capture
from sparecard.dam.rack_file import BUS_PINS
from sparecard.dam.survey import combined, verdict
from sparecard.dam.survey.findings import Findings, FoundPin, Value
from sparecard.dam.survey.surveyed_capture import Surveyed
from testbed.original_bus import ADDRESS, NS, ORDERS, US
from testbed.racks import DEMUX, MUX, MadeUpRack, serves_from_its_survey, survey_with, trial

PLAIN = {
    "cards": [0, 1],
    "contacts": {0: 0, 1: 0x48, 2: 0x6C, 3: 0x25},
    "worked_word": 0,
    "lead": 0,
    "order": ORDERS["binary"],
    "flagged_at_power_up": (),
    "strobe": 1300 * NS,
    "set_up": 3 * US,
    "write_lead": 1500 * NS,
    "data_valid": {0: 250 * NS, 1: 250 * NS},
    "ak_delay": {0: 100 * NS, 1: 100 * NS},
    "ak_width": {"RD": 48 * US, "WR": 18 * US},
    "rises": [80 * NS] * 8,
    "ale": (100 * NS, 600 * NS),
    "psen": (2500 * NS, 880 * NS),
    **dict.fromkeys(("data_holds", "address_floats", "address_on_data", "rereads"), False),
}


def made(rate=24e6, **design):
    """Two cards, with ALE and PSEN."""
    rack = MadeUpRack(9, ordinary=True, **PLAIN | design)
    rack.rate, rack.design.settings["ak_after_rd"], rack.settings["ak_after_rd"] = rate, 0, 0
    return rack


@pytest.fixture(scope="module")
def rack():
    return made()


@pytest.fixture(scope="module")
def settled(rack):
    return survey_with(rack, 64)[0]


def surveyed(rack, *signals, bus=MUX, known=None, worked=None):
    capture = rack.capture(bus, [(rack.pins | rack.others)[signal] for signal in signals])
    known = combined.survey([capture], known or Findings(), worked)
    assert rack.mistakes(known) == []
    return known, lambda name: verdict.advice(name, known, [capture])


_HARD = (
    *(2001, 2007, 2629, 2979),  # crosstalk at a low rate, and a late address line that floats
    3445,  # the data and PSEN move in one sample
    3931,  # a demux bus of one card is like a mux bus that is one scan behind
    3973,  # an address line that floats is like an AK that answers ALE
    5695,  # the spikes from both edges of brief data run together
    *(10771, 11199, 5810),  # an AK that is slow or short, and a PSEN that overlaps ALE
    30333,  # a data line that carries the address is like RD
    32735,  # and so is DATA7, where no empty address moves the other data lines
    30431,  # an AK that is shorter than RD is like RD, and RD like AK
    30889,  # a slow card is not seen to move its slowest line
    *(3174, 3982),  # ringing makes WR seem to follow its AK
    *(4354, 4648),  # DATA7 pulses before each WR
)


def all_but(*absent):
    return [signal for signal in (*BUS_PINS, "ALE", "PSEN") if signal not in absent]


@pytest.mark.parametrize(
    "seed", [0, 1, 2, 3, *long(*range(4, 60), 523, 733, 751, 807, 843, 1481, *_HARD)]
)
def test_nothing_is_given_wrongly_and_an_ordinary_rack_is_settled_in_two(seed):
    mistakes, complete, _ = trial(seed)
    assert mistakes == []
    assert seed % 2 or verdict.unknown(complete) == []


@pytest.mark.parametrize("width", [16, *long(8)])
def test_a_narrow_analyser_settles_a_rack_in_the_end(rack, width):
    known, _ = survey_with(rack, width)
    assert (rack.mistakes(known), verdict.unknown(known), verdict.fits(known)) == ([], [], True)


SHORT_AK = {"ak_width": {"RD": 10 * US, "WR": 10 * US}}


@pytest.mark.parametrize(
    ("bus", "absent", "design"),
    [
        (MUX, "RD", {"data_holds": True, **SHORT_AK}),  # AK has the data in it
        (MUX, "RD", {"data_holds": True, "rereads": True}),  # so has PSEN
        (MUX, "RD", {"address_on_data": True}),  # DATA7 pulses at every address
        (MUX, "RD", {"address_floats": True, "tries_empty_slots": False}),  # so does ADDRESS5
        (DEMUX, "WR", {"data_holds": True}),
        (DEMUX, "WR", {"set_up": 700 * NS, "write_lead": 700 * NS}),  # AK comes soon after ALE
        (MUX, "AK", {"rises": [9 * US] * 8}),
        (MUX, "AK", {"psen": (300 * NS, 3 * US)}),
        (MUX, "SF", {"set_up": 110 * NS, "low_until_power": True}),
        (DEMUX, "SF", {"data_holds": True, "low_until_power": True}),
        (MUX, "COS", {"data_holds": True, "low_until_power": True}),
        (MUX, "ADDRESS5", {"address_on_data": True, "data_holds": True}),
    ],
)
def test_a_signal_that_was_not_captured_is_unknown(bus, absent, design):
    known, advice = surveyed(made(**design), *all_but(absent), bus=bus)
    assert absent in verdict.unknown(known) and "capture" in advice(absent)


def test_an_ak_that_is_late_on_one_card_is_not_taken_for_the_data_line_that_it_follows():
    words = [0, 0x44, 0x26, 0x70, 0x1A, 0x6C, 0x02, 0x54]  # only card 2 has bit 3 closed
    rack = made(
        cards=[0, 1, 2, 3],
        contacts=dict(enumerate(words)),
        data_valid=dict.fromkeys(range(4), 250 * NS),
        ak_delay=dict.fromkeys(range(4), 60 * NS) | {2: 1350 * NS},
    )
    # The capture ends before the technician comes to bit 3.
    seen, _ = rack.sampled(MUX, [rack.pins[name] for name in all_but("DATA3", "ALE", "PSEN")])
    end = 2.4
    edges = {
        pin: (first, at[at < end * rack.rate] / rack.rate) for pin, (first, at) in seen.items()
    }
    known = combined.survey([Surveyed("a.sr", Capture.of(edges, 1 / rack.rate, end))], Findings())
    assert known.channel("RD") == rack.pins["RD"]
    assert known.channel("DATA3") is None


@pytest.mark.parametrize(("rd", "wr"), [(1300, 2400), (2400, 1300)])
@pytest.mark.parametrize("order", [(MUX, DEMUX, MUX), (DEMUX, MUX, DEMUX)])
def test_our_strobe_is_the_longer_of_rd_and_wr(rd, wr, order):
    racks, known = {MUX: made(strobe=rd * NS), DEMUX: made(strobe=wr * NS)}, Findings()
    for bus in order:
        combined.survey([racks[bus].capture(bus)], known)
    assert known.conflicts == {}
    assert known.number("strobe_ns") == pytest.approx(2400, abs=50)


def test_a_doubt_names_what_else_the_channel_could_be():
    rack = made(data_holds=True, **SHORT_AK)
    _, advice = surveyed(rack, *all_but("RD", "ALE", "PSEN"))
    assert f"{rack.pins['AK']} (which could also be AK)" in advice("RD")


@pytest.mark.parametrize(
    ("design", "said"),
    [
        ({"data_valid": {0: 250 * NS, 1: 1200 * NS}}, "a mux card's data comes"),
        ({"set_up": 20 * NS}, "the address is steady"),
        ({"set_up": 20 * NS, "rereads": True}, "the address is steady"),
    ],
)
def test_a_time_that_is_out_on_any_card_is_a_misfit(design, said):
    known, _ = surveyed(made(100e6, **design), *all_but())
    assert verdict.fits(known) is False and verdict.misfits(known)[0].startswith(said)


def test_our_cards_are_not_said_to_fit_until_every_time_is_measured(rack):
    known, _ = surveyed(rack, *all_but("DATA5"))
    assert verdict.fits(known) is None and "wr_ns has not been" in verdict.gaps(known)[0]
    surveyed(rack, *all_but(), bus=DEMUX, known=known)
    assert verdict.fits(known) is None and "measured on DATA5;" in verdict.gaps(known)[0]
    surveyed(rack, *all_but(), known=known)
    assert verdict.fits(known) is True


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("flagged", [(), (0, 1, 2, 3)])
def test_the_empty_addresses_part_the_lines_in_any_order_of_scan(order, flagged):
    rack = made(order=ORDERS[order], flagged_at_power_up=flagged, rapid_scan=True)
    known, _ = surveyed(rack, *all_but())
    assert {*ADDRESS, "SF"} <= known.pins.keys()


def test_with_no_scan_of_the_empty_addresses_it_asks_for_another_identity():
    _, advice = surveyed(made(tries_empty_slots=False), *all_but())
    assert advice("ADDRESS5").endswith("differ only in the bit that is worth 16")


def test_set_up_is_timed_on_a_line_that_no_message_moves():
    rack = made(100e6, lag_on_demux=2980 * NS, skews=[0] * 8)
    known, _ = surveyed(rack, *all_but())
    surveyed(rack, *all_but("ADDRESS5"), bus=DEMUX, known=known)
    assert verdict.fits(known) is None and "measured on ADDRESS5;" in verdict.gaps(known)[0]
    surveyed(rack, *all_but(), bus=DEMUX, known=known)
    assert verdict.fits(known) is False and "before WR" in verdict.misfits(known)[0]


@pytest.mark.parametrize(("valid", "fits"), [(250 * NS, True), (1200 * NS, False)])
def test_a_card_is_timed_by_the_lines_that_it_keeps_from_floating(valid, fits):
    """Card 0's address is on the data lines, and its data pulls down no line that was high."""
    rack = made(
        address_on_data=True,
        address_floats_off=400 * NS,
        contacts={0: 0, 1: 0x49, 2: 0x6C, 3: 0x25},
        data_valid={0: valid, 1: 250 * NS},
    )
    rack.design.settings["mux_closed_level"] = rack.settings["mux_closed_level"] = 1
    known, _ = survey_with(rack, 64)
    assert verdict.fits(known) in ((True,) if fits else (False, None))


def test_a_card_that_moves_no_data_line_has_not_been_timed():
    rack = made(contacts={0: 0, 1: 0x48, 2: 0, 3: 0})
    rack.design.settings |= {"mux_closed_level": 0, "flag_level": 0}
    known, _ = survey_with(rack, 64)
    assert verdict.fits(known) is None and "measured on card 1;" in verdict.gaps(known)[0]


def test_a_time_near_its_limit_asks_for_a_higher_rate_which_settles_it():
    rack = made(8e6, set_up=150 * NS, write_lead=100 * NS, skews=[0] * 8)
    known, _ = survey_with(rack, 64)
    assert verdict.fits(known) is None and "higher sample rate" in verdict.gaps(known)[0]
    rack.rate = 100e6
    combined.survey([rack.capture(MUX), rack.capture(DEMUX)], known)
    assert verdict.fits(known) is True


@pytest.mark.parametrize(
    ("signal", "on"),
    [("RD", "AK"), ("RD", "PSEN"), ("SF", "ADDRESS5"), ("COS", "ALE"), ("ADDRESS1", "WR")],
)
def test_a_capture_disputes_a_wrong_entry_and_is_not_misled_by_it(rack, signal, on):
    pins = rack.pins | rack.others
    known = Findings({signal: FoundPin(pins[on], 0, "old.sr")})
    captured = all_but() if signal == "RD" else all_but(signal)
    combined.survey([rack.capture(MUX, [pins[name] for name in captured])], known)
    assert signal in known.conflicts
    assert all(known.channel(name) == pins[name] for name in ("ADDRESS0", "DATA0", "DATA6"))


def test_a_time_falls_with_the_strobe_that_it_was_taken_from(rack):
    known = Findings({"RD": FoundPin(rack.pins["AK"], 0, "a")}, {"data_valid_ns": Value(5000, "a")})
    combined.survey([rack.capture(MUX)], known)
    assert "data_valid_ns" in known.conflicts and verdict.fits(known) is None


def test_the_level_of_a_closed_contact_is_not_guessed(rack):
    known, advice = surveyed(rack, "TXD", "RD", "DATA0", "DATA1")
    assert known.channel("DATA0") and "--worked" in advice("mux_closed_level")
    assert {"closed_bit", "word_a_bit", "mux_closed_level"} <= {*verdict.unknown(known)}
    known, _ = surveyed(rack, "TXD", "RD", "DATA0", "DATA1", worked=rack.worked)
    assert not {"closed_bit", "word_a_bit", "mux_closed_level"} & {*verdict.unknown(known)}


def test_it_says_when_the_worked_contact_moved(rack):
    capture = rack.capture(MUX, [rack.pins["TXD"]])
    combined.survey([capture], Findings(), (0, 0, 0))
    combined.survey([capture], Findings(), (1, 0, 0))
    # The made-up technician closes it 0.86 s in, and the next free message carries it.
    assert re.match(r"0\.A0 was first seen to move at 0\.(8[6-9]|9[0-2]) s", capture.remarks[-2])
    assert capture.remarks[-1] == "1.A0, which --worked names, was not seen to move"


INPUTS = Path(__file__).parents[4] / "shared" / "inputs" / "survey"
THEIR_PINS = (
    "Ua16 Ua25 Ua26 Ua10 Ua14 Uc17 Ua4 Ua7 Uc28 Ua17 Uc4 Ua15 Ua27 Uc13 Ua3 Ua31 Uc3 Uc16 Uc29"
)


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["ak", "ak-full", "psen", "ale", "sf", "cos", "slow", "setup", "reread"]
)
def test_captures_from_another_generator(name):
    if not INPUTS.is_dir():
        pytest.skip("the reference material is not here")
    result = sparecard("survey", INPUTS / f"{name}.vcd.gz", "--worked", "0.A0", "--json")
    said, misfit = json.loads(result.stdout), name in ("slow", "setup", "reread")
    true = dict(zip(BUS_PINS, THEIR_PINS.split(), strict=False)) | {"LINE": "Uc15"}
    assert said["signals"].items() <= true.items()
    assert (said["fits"], result.exit_code) == ((False, 1) if misfit else (None, 0))


def edited(rack, change, rate=None):
    rate, own = rate or rack.rate, rack.rate
    rack.rate = rate
    seen, end = rack.sampled(MUX, list(rack.pins.values()))
    rack.rate = own
    edges = {pin: (first, samples / rate) for pin, (first, samples) in seen.items()}
    change(edges)
    capture = Surveyed("a.sr", Capture.of(edges, 1 / rate, end))
    known = combined.survey([capture], Findings())
    return known, capture


def test_two_pins_that_move_alike_are_both_named_and_neither_is_chosen(rack):
    known, capture = edited(rack, lambda edges: edges.update(Lc9=edges[rack.pins["DATA3"]]))
    assert "DATA3" not in known.pins and known.channel("DATA2") == rack.pins["DATA2"]
    assert f"could be {rack.pins['DATA3']} or Lc9" in verdict.advice("DATA3", known, [capture])


@pytest.mark.parametrize(("rate", "said"), [(1e6, "use 8 MHz or more"), (0.1e6, "too slow")])
def test_a_sample_rate_that_is_too_low_is_said_to_be(rack, rate, said):
    known, capture = edited(rack, dict, rate)
    assert rack.mistakes(known) == [] and "strobe_ns" not in known.values
    assert said in " ".join([*capture.remarks, verdict.advice("strobe_ns", known, [capture])])


def test_the_worst_time_of_any_capture_counts_and_a_polarity_is_added_to_a_bare_pin():
    known = Findings({"RD": FoundPin("Ua1", None, "by hand")})
    known.add_pin("RD", FoundPin("Ua1", 1, "a.sr"))
    for number in (2000, 40, 900):
        known.add_time("address_set_up_ns", Value(number, "a.sr", lines=frozenset([number])))
    assert [misfit[:17] for misfit in verdict.misfits(known)] == [
        "RD is active high",
        "the address is st",
    ]


def test_a_level_that_rests_on_a_disputed_one_is_unknown_too():
    known = Findings({}, {"closed_bit": Value(0, "a"), "demux_inverts": Value(0, "a")})
    known.add_value("closed_bit", Value(1, "b"))
    known.derive_levels()
    assert "demux_on_level" in verdict.unknown(known)


def test_two_lines_in_one_capture_need_a_choice(rack):
    known, capture = edited(rack, lambda edges: edges.update(Lc9=edges[rack.pins["TXD"]]))
    assert not known.pins and "give this bus's with --channel" in capture.remarks[0]


def test_captures_that_disagree_settle_nothing(rack):
    known = Findings({"DATA0": FoundPin("Lc9", None, "old.sr")}, {"flag_level": Value(0, "old.sr")})
    known.add_value("flag_level", Value(1, "new.sr"))
    combined.survey([rack.capture(MUX)], known)
    assert {"DATA0", "flag_level"} <= {*verdict.unknown(known)} and verdict.fits(known) is None
    assert "DATA0 is Lc9 by old.sr, and " in verdict.advice("DATA0", known, [])


@pytest.mark.parametrize(
    ("values", "fits"),
    [
        ({}, True),
        ({"wr_ns": 400}, True),
        ({"wr_ns": 390}, False),
        ({"wr_set_up_ns": 60}, False),
        ({"strobe_ns": 1000, "ak_delay_ns": 1100}, False),
        ({"rd_ns": 480, "strobe_ns": 800, "ak_delay_ns": 980, "ak_after_rd": 1}, None),
        ({"rd_ns": 1000, "strobe_ns": 1000, "ak_delay_ns": 1100, "ak_after_rd": 1}, True),
    ],
)
def test_the_verdict_holds_the_rack_to_the_budget(settled, values, fits):
    exact = {name: settled.values[name]._replace(number=n, within=0) for name, n in values.items()}
    assert verdict.fits(Findings(settled.pins, settled.values | exact)) is fits


@pytest.mark.chip
@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_a_control_board_that_is_linked_and_set_from_the_survey_serves(seed):
    serves_from_its_survey(seed)


@pytest.mark.chip
@pytest.mark.long
def test_and_does_not_with_one_link_wrong():
    with pytest.raises(AssertionError, match=r"seed 1, office\.mux: expected"):
        serves_from_its_survey(1, {"DATA1": "Lc30"})
