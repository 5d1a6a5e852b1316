"""A survey of several captures together.

A capture is *helped* when it is told on which of its channels the others have found address and
data lines. That can let it prove pins which its own evidence leaves in doubt.
"""

from collections.abc import Sequence

from sparecard.dam.survey import verdict
from sparecard.dam.survey.findings import LEVELS, SETTINGS, SIGNALS, Findings
from sparecard.dam.survey.surveyed_capture import Surveyed, Worked

FORMAT = 1  # of the JSON


def survey(captures: Sequence[Surveyed], known: Findings, worked: Worked | None = None) -> Findings:
    """Add what the captures show to `known`, and return it.

    Each capture is judged alone first. Then all are helped, over and again, until that finds no
    more pins. Nothing is helped while anything is disputed.
    """
    for capture in captures:
        capture.add_to(known, worked)
    while not known.conflicts:
        pins_before = len(known.pins)
        for capture in captures:
            capture.add_to(known, worked, helped=True)
        if len(known.pins) == pins_before:
            break
    known.derive_levels()
    return known


def as_json(known: Findings, captures: Sequence[Surveyed]) -> dict[str, object]:
    """Return the object that `survey --json` prints, whose keys docs/survey.md explains."""
    unknown = verdict.unknown(known)
    pins = {name: known.pins[name] for name in SIGNALS if name not in unknown}
    levels = {name: pin.active for name, pin in pins.items() if pin.active is not None}
    # The serial line's level is that of its mark, which only its capture knows.
    readings = [capture.reading for capture in captures if capture.reading]
    marks = {reading.channel: reading.mark for reading in readings}
    if "LINE" in pins and pins["LINE"].channel in marks:
        levels["LINE"] = marks[pins["LINE"].channel]
    remarks = [f"{capture.name}: {remark}" for capture in captures for remark in capture.remarks]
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
        "remarks": remarks,
        "moving": {capture.name: capture.moving for capture in captures},
        "conflicts": sorted(set(known.conflicts.values())),
        "misfits": verdict.misfits(known),
        "unmeasured": verdict.gaps(known),
        "fits": verdict.fits(known),
    }
