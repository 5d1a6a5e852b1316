"""Finds answers that the wiring does not allow together, so that one is probably a misreading.

Each answer is filed under its question's *key*, like `office.SYSTEM_OK`. A *rule* is a set of
answers that cannot all be true, with the reason.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sparecard.dam.diagnosis.questions import FLASHING, OFF, ON, Answer, Answers, show
from sparecard.dam.site import LINES, LINKS, Site

_Rule = tuple[Mapping[str, Answer], str]


@dataclass(frozen=True)
class Contradiction:
    """Two or more answers that do not go together."""

    keys: tuple[str, ...]
    reason: str  # a clause, with no capital or full stop

    def explain(self, answers: Answers) -> str:
        """Return a sentence that quotes the answers, and says why they do not go together."""
        *others, last = (f"`{key} {show(answers[key])}`" for key in self.keys)
        return f"{', '.join(others)} and {last} do not go together: {self.reason}."


def contradictions(site: Site, answers: Answers) -> list[Contradiction]:
    """List every contradiction among the answers."""
    broken_rules = [
        Contradiction(tuple(states), reason)
        for states, reason in _rules(site)
        if all(answers.get(key) == state for key, state in states.items())
    ]
    return broken_rules + list(_lit_without_power(answers))


def _rules(site: Site) -> Iterator[_Rule]:
    """Yield each set of answers that this site's wiring forbids, with the reason."""
    yield (
        {"office.SYSTEM_OK": ON, "office.demux.control.FAULT": ON},
        "that FAULT turns off the alarm relay's drive",
    )
    yield (
        {"office.SYSTEM_OK": ON, "office.RECEIVER_OK": OFF},
        "the alarm relay is fed over that bit's contact, unless the contact has stuck",
    )
    rok_wiring = [("office.mux.control", "office.demux.control")]
    if site.alarm.wiring == "simple":
        rok_wiring.append(("field.demux.control", "field.mux.control"))
    for source, follower in rok_wiring:
        # SD OK shows that the follower is running, and so could light its FAULT.
        yield (
            {f"{source}.FAULT": ON, f"{follower}.FAULT": OFF, f"{follower}.SD_OK": ON},
            "the ROK/TOFF wiring passes the first FAULT on to the second card at once",
        )
    for _, demux in LINES.values():
        card = f"{demux}.control"
        yield (
            {f"{card}.RX_FAULT": ON, f"{card}.SD_OK": OFF, f"{card}.FAULT": OFF},
            "FAULT follows within 5 s",
        )
        yield (
            {f"{card}.SD_OK": OFF, f"{demux}.SCAN_OK": frozenset()},
            "with no data coming, every card loses SCAN OK",
        )
    if site.yoker:
        yield from _routeing_rules()


def _routeing_rules() -> Iterator[_Rule]:
    """Yield the rules for the LEDs of the Line Routeing card and of its modems."""
    both_connected = {"field.lr.RX1": ON, "field.lr.RX2": ON}
    for number in (1, 2):
        green = f"field.lr.RX{number}"
        yield {green: ON, "field.lr.RX3": ON}, "Yoker and the local panel are never both connected"
        yield {green: ON, f"field.lr.L{number}": ON}, "a link in loop-back is disconnected"
        yield both_connected | {f"field.lr.LED{number}": ON}, "a link with errors is disconnected"
    for modems in LINKS.values():
        for modem in modems:
            yield {f"{modem}.CD": OFF, f"{modem}.RXD": FLASHING}, "no data comes without a carrier"


def _lit_without_power(answers: Answers) -> Iterator[Contradiction]:
    """Yield a contradiction for each LED that is said to be lit while its supply is dark."""
    for station in ("office", "field"):
        supplies_key = f"{station}.supplies"
        dark = answers.get(supplies_key, ())
        for supply in ("demux", "lr", "mux"):  # each feeds the LEDs whose keys bear its name
            if supply not in dark:
                continue
            for key, answer in answers.items():
                if key.startswith(f"{station}.{supply}.") and answer in (ON, FLASHING):
                    yield Contradiction((supplies_key, key), "that LED runs from that supply")
