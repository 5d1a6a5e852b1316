"""Runs a tester's self-test, and adds the check that cuts its USB port off: a whole restart.

A *tester* is a Pico that is on no carrier, and runs our firmware as a test instrument.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass

from sparecard.errors import InputError
from sparecard.kit.bench import Check, Record
from sparecard.kit.card import ConnectedCard, talking
from sparecard.kit.report import Report
from sparecard.kit.tester import ConnectedTester
from sparecard_core import tester_orders as orders

Connector = Callable[[], AbstractContextManager[ConnectedCard]]  # opens the Pico's port afresh

_RESTART_SECONDS = 1.2  # longer than the tester stalls, and than it takes to start
_TRIES = 20  # to open its port again, which an operating system may take seconds to put back
_HINT = (
    "a virtual machine may need the port attached again. Then"
    ' `mpremote exec "import selftest"` makes the other checks, with no restart'
)
# This runs on the Pico. `results` then makes one more check each time that it is advanced.
_LOAD = """
import archive
archive.mount("firmware.zip")
from sparecard_pico import sequence
results = sequence.results()
"""


@dataclass
class SelfTestRecord(Record):
    """The record of a self-test, which also says what revision of the chip was tested."""

    stepping: str | None = None  # the RP2040's revision, such as "B2"; None until it has been read


def restart_check(connect: Connector, before: Report, pause: Callable[[], object]) -> Check:
    """Have the tester hang, and see that its watchdog brings it back, and that it says so.

    `before` is the tester's report from before the hang. `pause` waits between two tries at
    opening the port again.
    """
    with connect() as card:
        ConnectedTester(card).order(orders.STALL)
        with suppress(InputError), talking(card):  # a real port goes away as the Pico restarts
            card.wait(_RESTART_SECONDS)
    cause = "it did not answer"
    for _ in range(_TRIES):
        try:
            with connect() as card:
                after = ConnectedTester(card).report
        except InputError as error:
            cause = error.cause
            pause()
        else:
            return Check("watchdog restart", _restart_faults(before, after))
    return Check("watchdog restart", [f"the Pico has not come back from a hang: {cause}", _HINT])


def _restart_faults(before: Report, after: Report) -> list[str]:
    """Return what is wrong with a tester's report after a hang, which is nothing if all is well."""
    if after.facts["pico"] != before.facts["pico"]:
        return ["another Pico has taken this port; unplug that one, and try again"]
    # The signal SUSPECT is on for a while after any restart by the watchdog.
    if after.facts["reset"] != "watchdog" or not after.signals["SUSPECT"]:
        return ["the Pico hung for a second, and does not report a restart by its watchdog"]
    return []


def own_checks(card: ConnectedCard, record: SelfTestRecord) -> Iterator[Check]:
    """Yield each check that a tester makes by itself, and put its chip's revision in the record.

    The Pico must be at its raw REPL.
    """
    card.exec(_LOAD)
    record.stepping = card.eval("sequence.facts()")["stepping"]
    while result := card.eval("next(results, None)"):
        faults = None if result["result"] == "skipped" else result["faults"]
        yield Check(result["name"], faults, result.get("figure"))
