"""Runs a tester's checks in order, and reports each one as the bench record does.

A *check* passes or raises `Fault`. A *measurement* returns one or more *figures*, and each figure
passes if it is within its limit. Each check and each figure has a *result* in the record.
"""

import gc
import json

import machine

# To collect often keeps the garbage of so many imports from leaving the heap in small pieces.
gc.threshold(24_000)
# ruff: noqa: E402
from sparecard_core.check_report import describe, verdict_of
from sparecard_pico import board, silicon
from sparecard_pico.selftest import (
    bus_checks,
    chip_checks,
    fixture,
    line_checks,
    link_check,
    speed,
    unit_checks,
)
from sparecard_pico.selftest.fixture import Fault
from sparecard_pico.tester import boot_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    Result = dict[str, Any]  # `name`, `result` and `faults`, and a `figure` if it measures one

FORMAT = 1  # of the record
RECORD_FILE = "selftest.json"
_NO_THRESHOLD = -1  # for `gc.threshold`: collect only when asked, or when the heap is full

# The name and the function of each check that follows "bare pads".
CHECKS = (
    ("plain Pico", chip_checks.plain_pico),
    ("edge recorder", chip_checks.edge_recorder),
    ("bus master and mux slave", bus_checks.mux_bus),
    ("bus master and demux slave", bus_checks.demux_bus),
    ("AK stretcher", bus_checks.acknowledgement),
    ("UART", line_checks.uart_loop),
    ("LR gate", line_checks.lr_gate),
    ("keyed port", unit_checks.keyed_port),
    ("word clock", unit_checks.word_clock),
    ("shift register scanner", chip_checks.shift_scanner),
    ("ticker", chip_checks.ticker),
    ("GENISYS executive", unit_checks.executive),
    ("watchdog", chip_checks.watchdog),
)
# The names of each measurement's figures, and the function that returns them in that order.
_MEASUREMENTS = (
    (("contact to relay",), lambda: [link_check.contact_to_relay()]),
    (("time to wake", "margin for a frame"), speed.deadlines),
    (("share awake", "cache hit rate"), speed.load),
)

_AT_MOST = "at most"
_AT_LEAST = "at least"
# Each figure's unit, its limit, and what an emulated Pico gives. docs/tester.md has the reasons
# for the limits, and a test holds the last column to the emulator.
FIGURES = {
    "contact to relay": ("ms", _AT_MOST, 30, 27.8),
    "time to wake": ("us", _AT_MOST, 100, 11),
    "margin for a frame": ("us", _AT_LEAST, 0, 36),
    "share awake": ("%", _AT_MOST, 15, 11.0),
    "cache hit rate": ("%", _AT_LEAST, 97, 98.5),
    "start-up": ("ms", _AT_MOST, 425, 355),
}


def _result(name: str, faults: "list[str] | None") -> "Result":
    """Return the result of a check. With None for its faults, the check was skipped."""
    if faults is None:
        return {"name": name, "result": "skipped", "faults": []}
    return {"name": name, "result": "failed" if faults else "passed", "faults": faults}


def _figure(name: str, measured: float) -> "Result":
    """Return the result of a figure, which fails if it is beyond its limit."""
    unit, bound, limit, emulator = FIGURES[name]
    is_within = measured <= limit if bound == _AT_MOST else measured >= limit
    fault = f"it must be {bound} {limit} {unit}. The Pico may be sound, but slower than our model"
    result = _result(name, faults=[] if is_within else [fault])
    result["figure"] = {
        "measured": round(measured, 2),
        "unit": unit,
        "bound": bound,
        "limit": limit,
        "emulator": emulator,
    }
    return result


def attempt(check: "Callable[[], Any]") -> "tuple[Any, list[str]]":
    """Run a check or a measurement, and leave the chip clear.

    Return whatever it returned, or None if it raised; and a list of its faults.
    """
    gc.collect()
    returned = None
    faults = []
    try:
        returned = check()
    except Fault as fault:
        faults.append(str(fault))
    except Exception as error:  # a faulty program can upset its driver in any way
        faults.append(f"it ended with {error!r}")
    finally:
        if fixture.has_stalled():  # any other fault is then only a symptom
            faults = ["a state machine has stalled"]
        fixture.clear()
    return returned, faults


def results() -> "Iterator[Result]":
    """Yield the result of each check and figure. Nothing is driven unless the Pico is bare."""
    silicon.prepare()
    # A collection in mid-check would spoil a time, so `attempt` makes one before each instead.
    gc.threshold(_NO_THRESHOLD)
    _, faults = attempt(chip_checks.pads)
    yield _result("bare pads", faults)
    if faults:
        return
    for name, check in CHECKS:
        _, faults = attempt(check)
        yield _result(name, faults)

    for names, measure in _MEASUREMENTS:
        figures, faults = attempt(measure)
        for place, name in enumerate(names):
            yield _result(name, faults) if faults else _figure(name, figures[place])

    start_up_us = boot_time.microseconds()
    if start_up_us != 0:
        yield _figure("start-up", start_up_us / 1000)
    else:  # it has had only soft resets as a tester
        yield _result("start-up", faults=None)


def facts() -> "dict[str, object]":
    """Return what the record says about this Pico and its firmware."""
    return {
        "role": board.ROLE,
        "pico": machine.unique_id().hex(),
        "firmware": board.FIRMWARE,
        "stepping": "B0 or B1" if silicon.has_erratum_e5() else "B2",
    }


def run() -> None:
    """Run and print the whole test, and save its record on the Pico. Raise OSError if it fails."""
    checks = []
    for result in results():
        checks.append(result)
        for line in describe(result):
            print(line)
    outcomes = {result["result"] for result in checks}
    verdict = verdict_of(outcomes)
    record = {"format": FORMAT, "verdict": verdict, "checks": checks}
    record.update(facts())
    with open(RECORD_FILE, "w") as file:
        json.dump(record, file)
    print(f"To copy the record: mpremote cp :{RECORD_FILE} .")
    print("To make this Pico a tester again, unplug it and plug it in.")
    print(f"Result: {verdict}.")
    if verdict == "failed":
        raise OSError("this Pico has failed its self-test")
