"""The verdict on whether our cards would work in a rack, and what is still to be found out.

- A *check* sets one measured time beside the limits that our cards need.
- A *misfit* is something that is sure to keep our cards from working.
- A *gap* is something that must still be measured before they can be said to fit.
- A *conflict*, or dispute, is a disagreement between two sources about a pin or a value.
- The *strobe* is RD on a mux bus and WR on a demux bus.

Times are in ns.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey import budget
from sparecard.dam.survey.findings import LEVELS, SETTINGS, SIGNALS, Findings
from sparecard_core.dam.settings import RANGES

if TYPE_CHECKING:
    from sparecard.dam.survey.surveyed_capture import Surveyed

# docs/dam.md gives these two as the needs of our mux and demux cards.
_SHORTEST_STROBE_NS = 400
_LEAST_SET_UP_NS = 100

_SETTINGS_OF_THE_BUDGET = "strobe_ns", "ak_after_rd"  # our control card's limits depend on these
_FROM_THE_WORKED_CONTACT = "word_a_bit", "closed_bit"
# The level at which our cards need each signal to be active. The data lines may have either.
_NEEDED_LEVELS = dict.fromkeys(ADDRESS_LINES, 1) | dict.fromkeys(("RD", "WR", "AK", "COS", "SF"), 0)


class _Need(NamedTuple):
    """A time that must be measured, and how thoroughly."""

    what: str  # the start of a sentence, which the time ends
    capture: str  # what to capture, to measure it
    each_card_of: str = ""  # another time, on all of whose cards this one must have been measured
    lines: Sequence[str] = ()  # the lines on which it must have been measured, the lowest bit first


_NEEDS = {
    "rd_ns": _Need("RD lasts", "a mux bus"),
    "wr_ns": _Need("WR lasts", "a demux bus"),
    "address_set_up_ns": _Need(
        "the address is steady before RD for", "the address lines of a mux bus", lines=ADDRESS_LINES
    ),
    "wr_set_up_ns": _Need(
        "the address is steady before WR for",
        "the address lines of a demux bus as it is switched on, or survey such a capture again"
        " if their pins were not then known",
        lines=ADDRESS_LINES,
    ),
    "data_valid_ns": _Need(
        "a mux card's data comes after RD starts by",
        "the data lines and COS on a mux bus, with each contact of the card closed and then open",
        each_card_of="rd_ns",
        lines=DATA_LINES,
    ),
    "ak_delay_ns": _Need(
        "a mux card's AK comes after RD starts by", "AK on a mux bus", each_card_of="rd_ns"
    ),
    "mux_ak_ns": _Need("a mux card's AK lasts", "AK on a mux bus", each_card_of="rd_ns"),
    "demux_ak_ns": _Need("a demux card's AK lasts", "AK on a demux bus", each_card_of="wr_ns"),
}


class TimingCheck(NamedTuple):
    """One measured time, beside the limits that our cards need."""

    what: str  # the start of a sentence, which the time ends
    measured: int
    least: int | None  # None if there is no lower limit
    most: int | None  # None if there is no upper limit
    within: int = 0  # the truth is no further than this from `measured`
    may_grow_by: int = 0  # how much longer it could be under our own strobe

    @property
    def margin(self) -> int:
        """The distance from the time to its nearer limit, which is negative if it is outside."""
        margins = []
        if self.least is not None:
            margins.append(self.measured - self.least)
        if self.most is not None:
            margins.append(self.most - self.measured)
        return min(margins)


def checks(known: Findings) -> Iterator[TimingCheck]:
    """Yield a check of each undisputed time whose limits are known.

    Our control card is taken to have the settings that the survey gives it.
    """
    limits = _limits(known)
    for name, need in _NEEDS.items():
        if name in known.values and name in limits and name not in known.conflicts:
            value = known.values[name]
            least, most = limits[name]
            growth = _ak_delay_growth(known) if name == "ak_delay_ns" else 0
            yield TimingCheck(need.what, value.number, least, most, value.within, growth)


def _limits(known: Findings) -> dict[str, tuple[int | None, int | None]]:
    """Return the least and the most that each time may be, with None where there is no limit.

    The times whose limits depend on our own strobe are left out until its length is settled.
    """
    shortest_ak, longest_ak = (1000 * us for us in RANGES["mux_ak_us"])
    _, longest_strobe = RANGES["strobe_ns"]
    limits: dict[str, tuple[int | None, int | None]] = {
        "rd_ns": (_SHORTEST_STROBE_NS, longest_strobe),
        "wr_ns": (_SHORTEST_STROBE_NS, None),
        "address_set_up_ns": (_LEAST_SET_UP_NS, None),
        "wr_set_up_ns": (_LEAST_SET_UP_NS, None),
        "mux_ak_ns": (shortest_ak, longest_ak),
        "demux_ak_ns": (None, longest_ak),
    }
    strobe = known.number("strobe_ns")
    if strobe and "strobe_ns" not in known.conflicts:
        may_look_after_rd = known.number("ak_after_rd") != 0  # it is 1, or is not yet known
        limits["data_valid_ns"] = None, budget.latest_data(strobe)
        limits["ak_delay_ns"] = None, budget.latest_ak(strobe, may_look_after_rd)
    return limits


def _ak_delay_growth(known: Findings) -> int:
    """Return how much later AK could come under our RD than it did under the original's.

    An AK that comes after RD's end may follow that end, or may be merely slow.
    """
    their_rd = known.number("rd_ns")
    our_rd = known.number("strobe_ns")
    if not their_rd or not our_rd:
        return 0
    delay = known.values["ak_delay_ns"]
    latest = delay.number + delay.within
    return budget.ak_under_our_rd(latest, their_rd, our_rd) - latest


def misfits(known: Findings) -> list[str]:
    """Return a sentence for each thing that is sure to keep our cards from working."""
    sentences = []
    for signal, needed_level in _NEEDED_LEVELS.items():
        wrong_level = needed_level ^ 1
        is_settled = signal in known.pins and signal not in known.conflicts
        if is_settled and known.pins[signal].active == wrong_level:
            sentences.append(
                f"{signal} is active {LEVELS[wrong_level]}, and our cards cannot invert it"
            )
    for check in checks(known):
        if check.margin < -check.within:
            sentences.append(f"{check.what} {check.measured} ns, which is {-check.margin} ns out")
    return sentences


def gaps(known: Findings) -> list[str]:
    """Return a sentence for each thing that must be measured before our cards are said to fit."""
    sentences = [*_unmeasured_times(known), *_times_too_near_a_limit(known)]
    unseen = [
        signal
        for signal in _NEEDED_LEVELS
        if signal not in known.pins or known.pins[signal].active is None
    ]
    if unseen:
        sentences.append(f"the polarity of {', '.join(unseen)} has not been seen")
    for name in _SETTINGS_OF_THE_BUDGET:
        if name not in known.values:
            sentences.append(f"{name} is not known")
    return sentences


def _unmeasured_times(known: Findings) -> Iterator[str]:
    """Yield a sentence for each time that has not been measured on every card and line."""
    for name, need in _NEEDS.items():
        if name not in known.values:
            yield f"{name} has not been measured; capture {need.capture}"
            continue
        value = known.values[name]
        missed = [line for bit, line in enumerate(need.lines) if bit not in value.lines]
        if need.each_card_of in known.values:
            all_cards = known.values[need.each_card_of].cards
            missed += [f"card {card}" for card in sorted(all_cards - value.cards)]
        if need.each_card_of and not value.cards:
            missed = ["every card"]
        if missed:
            yield f"{name} is still to be measured on {', '.join(missed)}; capture {need.capture}"


def _times_too_near_a_limit(known: Findings) -> Iterator[str]:
    """Yield a sentence for each time that could turn out to be on either side of its limit."""
    for check in checks(known):
        measurement = f"{check.what} {check.measured} ns"
        if -check.within <= check.margin < check.within:
            yield (
                f"{measurement}, give or take {check.within},"
                " which is too near the limit to judge; use a higher sample rate"
            )
        elif 0 <= check.margin < check.within + check.may_grow_by:
            yield f"{measurement}, and would be too late if it follows the end of our longer RD"


def fits(known: Findings) -> bool | None:
    """Say whether our cards fit the rack.

    One misfit settles that they do not. Failing that, any gap or dispute makes the answer None.
    """
    if misfits(known):
        return False
    if gaps(known) or known.conflicts:
        return None
    return True


def unknown(known: Findings) -> list[str]:
    """Return the signals and settings that have not been found, or that are disputed."""
    settled = {*known.pins, *known.values} - known.conflicts.keys()
    return [name for name in (*SIGNALS, *SETTINGS) if name not in settled]


def advice(name: str, known: Findings, captures: Sequence["Surveyed"]) -> str:
    """Tell the user why a signal or a setting is unknown, and what to do next to settle it."""
    if name in known.conflicts:
        step = "check the channels' names, delete it from any rack file, and capture it again"
        if name in _FROM_THE_WORKED_CONTACT and len(captures) > 1:
            step += "; --worked is for every capture in the command, so survey each one alone"
        return f"{known.conflicts[name]}; {step}"
    # The last capture that has anything to say about this name is the one that is heard.
    doubts = [capture.doubts[name] for capture in captures if name in capture.doubts]
    steps = [capture.next_steps[name] for capture in captures if name in capture.next_steps]
    step = steps[-1] if steps else _USUAL_NEXT_STEPS[name]
    return f"{doubts[-1]}; {step}" if doubts else step


def _usual_next_steps() -> dict[str, str]:
    """Return what to do to find each signal and setting, unless a capture has better advice."""
    mux = "capture it on a mux bus, with LINE, RD, AK, DATA0 and DATA1"
    contact = "close a contact during a capture, and name it with --worked"
    each_bit = "work a contact of each bit"
    switch_on = "switch the bus on during the capture"
    hold = (
        "capture it with LINE, RD and two data lines, and hold a contact of bit {} closed by itself"
    )
    return {
        **dict.fromkeys(ADDRESS_LINES, mux),
        **{line: f"{hold.format(bit)} for three scans" for bit, line in enumerate(DATA_LINES[:7])},
        **dict.fromkeys(
            ("DATA7", "flag_level"), f"{mux}; have COS too, and close and open a contact"
        ),
        "RD": f"capture a mux bus's other pins with LINE, AK and two data lines, and {each_bit}",
        "WR": f"capture a demux bus with LINE, AK, ADDRESS0, DATA0, DATA1 and DATA7; {each_bit};"
        " or survey such a capture again, if those pins were not then known",
        "AK": f"capture it with LINE, RD and two data lines, and {each_bit}",
        "COS": f"{mux}, while you close and open a contact",
        "SF": f"{mux}; {switch_on}, and {each_bit}",
        "LINE": "capture other pins of the control card's slot, until one has it",
        **dict.fromkeys(("word_a_bit", "closed_bit"), contact),
        "mux_closed_level": f"find a data line on a mux bus, and {contact}",
        "demux_on_level": f"find WR on a demux bus, and {switch_on}",
        "strobe_ns": "find RD or WR",
        **dict.fromkeys(
            ("mux_ak_us", "ak_after_rd"),
            "capture AK on a mux bus, with LINE, RD and every data line",
        ),
        "demux_ak_us": "find WR and AK on a demux bus",
    }


_USUAL_NEXT_STEPS = _usual_next_steps()
