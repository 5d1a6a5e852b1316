"""Whether our cards would work in a rack, and what is still to be found out."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey import budget
from sparecard.dam.survey.findings import SETTINGS, SIGNALS, Findings
from sparecard_core.dam.settings import RANGES

if TYPE_CHECKING:
    from sparecard.dam.survey.surveyed_capture import Surveyed

_SHORTEST_STROBE, _LEAST_SET_UP = 400, 100  # ns, which docs/dam.md gives as our slaves' needs


_OURS = "strobe_ns", "ak_after_rd"  # the settings on which the budget depends
_FROM_THE_WORKED_CONTACT = "word_a_bit", "closed_bit"
_ACTIVE = dict.fromkeys(ADDRESS_LINES, 1) | dict.fromkeys(("RD", "WR", "AK", "COS", "SF"), 0)


class _Need(NamedTuple):
    what: str
    capture: str  # what shows it
    each_card_of: str = ""  # the time whose cards it must have been measured on
    lines: Sequence[str] = ()  # and the lines


_BUDGET = {
    "rd_ns": _Need("RD lasts", "a mux bus"),
    "wr_ns": _Need("WR lasts", "a demux bus"),
    "address_set_up_ns": _Need(
        "the address is steady before RD for", "the address lines of a mux bus", "", ADDRESS_LINES
    ),
    "wr_set_up_ns": _Need(
        "the address is steady before WR for",
        "the address lines of a demux bus as it is switched on, or survey such a capture again"
        " if their pins were not then known",
        "",
        ADDRESS_LINES,
    ),
    "data_valid_ns": _Need(
        "a mux card's data comes after RD starts by",
        "the data lines and COS on a mux bus, with each contact of the card closed and then open",
        "rd_ns",
        DATA_LINES,
    ),
    "ak_delay_ns": _Need("a mux card's AK comes after RD starts by", "AK on a mux bus", "rd_ns"),
    "mux_ak_ns": _Need("a mux card's AK lasts", "AK on a mux bus", "rd_ns"),
    "demux_ak_ns": _Need("a demux card's AK lasts", "AK on a demux bus", "wr_ns"),
}


class TimingCheck(NamedTuple):
    what: str
    measured: int
    least: int | None
    most: int | None
    within: int = 0
    may_grow_by: int = 0  # under our own strobe

    @property
    def margin(self) -> int:
        over = [self.measured - self.least] if self.least is not None else []
        return min(over + ([self.most - self.measured] if self.most is not None else []))


def checks(known: Findings) -> Iterator[TimingCheck]:
    """Each is in ns. Our control card is taken to have the settings that the survey gives it."""
    shortest_ak, longest_ak = (1000 * us for us in RANGES["mux_ak_us"])
    limits: dict[str, tuple[int | None, int | None]] = {
        "rd_ns": (_SHORTEST_STROBE, RANGES["strobe_ns"][1]),
        "wr_ns": (_SHORTEST_STROBE, None),
        "address_set_up_ns": (_LEAST_SET_UP, None),
        "wr_set_up_ns": (_LEAST_SET_UP, None),
        "mux_ak_ns": (shortest_ak, longest_ak),
        "demux_ak_ns": (None, longest_ak),
    }
    leeway: dict[str, int] = {}
    if (strobe := known.number("strobe_ns")) and "strobe_ns" not in known.conflicts:
        ak_by = budget.latest_ak(strobe, known.number("ak_after_rd") != 0)
        if (rd := known.number("rd_ns")) and (ak := known.values.get("ak_delay_ns")):
            # An AK that comes after RD's end may follow that end, or may be merely slow.
            latest = ak.number + ak.within
            leeway["ak_delay_ns"] = budget.ak_under_our_rd(latest, rd, strobe) - latest
        limits["data_valid_ns"] = None, budget.latest_data(strobe)
        limits["ak_delay_ns"] = None, ak_by
    for name, need in _BUDGET.items():
        if name in known.values and name in limits and name not in known.conflicts:
            value = known.values[name]
            yield TimingCheck(
                need.what, value.number, *limits[name], value.within, leeway.get(name, 0)
            )


def misfits(known: Findings) -> list[str]:
    """Give each thing that is sure to keep our cards from working."""
    found = [
        f"{signal} is active {('low', 'high')[level ^ 1]}, and our cards cannot invert it"
        for signal, level in _ACTIVE.items()
        if signal in known.pins.keys() - known.conflicts.keys()
        and known.pins[signal].active == level ^ 1
    ]
    return found + [
        f"{c.what} {c.measured} ns, which is {-c.margin} ns out"
        for c in checks(known)
        if c.margin < -c.within
    ]


def gaps(known: Findings) -> list[str]:
    """Give each thing that must still be measured before our cards can be said to fit."""
    found = []
    for name, need in _BUDGET.items():
        if name not in known.values:
            found.append(f"{name} has not been measured; capture {need.capture}")
            continue
        value, heard = known.values[name], known.values.get(need.each_card_of)
        missed = [line for bit, line in enumerate(need.lines) if bit not in value.lines]
        missed += [f"card {card}" for card in sorted(heard.cards - value.cards)] if heard else []
        if need.each_card_of and not value.cards:
            missed = ["every card"]
        if missed:
            said = f"{name} is still to be measured on {', '.join(missed)}"
            found.append(f"{said}; capture {need.capture}")
    for check in checks(known):
        if -check.within <= check.margin < check.within:
            said = f"{check.what} {check.measured} ns, give or take {check.within}"
            found.append(f"{said}, which is too near the limit to judge; use a higher sample rate")
        elif 0 <= check.margin < check.within + check.may_grow_by:
            said = f"{check.what} {check.measured} ns"
            found.append(f"{said}, and would be too late if it follows the end of our longer RD")
    unseen = [name for name in _ACTIVE if name not in known.pins or known.pins[name].active is None]
    if unseen:
        found.append(f"the polarity of {', '.join(unseen)} has not been seen")
    found += [f"{name} is not known" for name in _OURS if name not in known.values]
    return found


def fits(known: Findings) -> bool | None:
    """Say whether our cards fit, or None while anything is disputed or still to be measured."""
    if misfits(known):
        return False
    return None if gaps(known) or known.conflicts else True


def unknown(known: Findings) -> list[str]:
    have = {*known.pins, *known.values} - known.conflicts.keys()
    return [name for name in (*SIGNALS, *SETTINGS) if name not in have]


def advice(name: str, known: Findings, captures: Sequence["Surveyed"]) -> str:
    """What to do next, to settle a signal or a setting."""
    if name in known.conflicts:
        cure = "check the channels' names, delete it from any rack file, and capture it again"
        if name in _FROM_THE_WORKED_CONTACT and len(captures) > 1:
            cure += "; --worked is for every capture in the command, so survey each one alone"
        return f"{known.conflicts[name]}; {cure}"
    doubts = [capture.doubts[name] for capture in captures if name in capture.doubts]
    cures = [capture.cures[name] for capture in captures if name in capture.cures]
    return "; ".join([*doubts[-1:], cures[-1] if cures else _NEXT[name]])


def _what_to_do() -> dict[str, str]:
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


_NEXT = _what_to_do()
