"""A survey of several captures together."""

from collections.abc import Sequence

from sparecard.dam.survey import verdict
from sparecard.dam.survey.findings import LEVELS, SETTINGS, SIGNALS, Findings
from sparecard.dam.survey.surveyed_capture import Surveyed, Worked

FORMAT = 1


def survey(captures: Sequence[Surveyed], known: Findings, worked: Worked | None = None) -> Findings:
    """Add to what is `known`. Each capture is judged alone, before any is helped by the rest."""
    for capture in captures:
        capture.add_to(known, worked)
    count = -1
    while count < (count := len(known.pins)) and not known.conflicts:
        for capture in captures:
            capture.add_to(known, worked, helped=True)
    known.derive_levels()
    return known


def as_json(known: Findings, captures: Sequence[Surveyed]) -> dict[str, object]:
    unknown = verdict.unknown(known)
    pins = {name: known.pins[name] for name in SIGNALS if name not in unknown}
    levels = {name: pin.active for name, pin in pins.items() if pin.active is not None}
    marks = {one.reading.channel: one.reading.mark for one in captures if one.reading}
    if "LINE" in pins and pins["LINE"].channel in marks:
        levels["LINE"] = marks[pins["LINE"].channel]
    return {
        "format": FORMAT,
        "signals": {name: pin.channel for name, pin in pins.items()},
        "active": {name: LEVELS[level] for name, level in levels.items()},
        "settings": {name: known.number(name) for name in SETTINGS if name not in unknown},
        "measured": {
            name: value.number
            for name, value in known.values.items()
            if name not in (*SETTINGS, *known.conflicts)
        },
        "within": {
            name: value.within
            for name, value in known.values.items()
            if value.within and name not in known.conflicts
        },
        "unknown": unknown,
        "next": {name: verdict.advice(name, known, captures) for name in unknown},
        "remarks": [f"{one.name}: {remark}" for one in captures for remark in one.remarks],
        "moving": {one.name: one.moving for one in captures},
        "conflicts": sorted(set(known.conflicts.values())),
        "misfits": verdict.misfits(known),
        "unmeasured": verdict.gaps(known),
        "fits": verdict.fits(known),
    }
