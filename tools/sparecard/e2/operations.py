"""Gives a running E2 card its orders over USB, and waits for what comes of them.

- An *order* is one number that asks something of a card: a kind, a station and a 16-bit number.
- A *report* is what a card says of itself. Its `facts` are fixed, and its `signals` come and go.
- A *callup* is a message of data words from one remote to another.
"""

from collections.abc import Callable

from sparecard.e2 import usb
from sparecard.e2.usb import CentralState, RemoteState
from sparecard.errors import InputError
from sparecard.kit.card import NO_ANSWER, ConnectedCard
from sparecard.kit.report import Report
from sparecard_core.e2 import orders

_TIMEOUT = 120  # seconds, for each thing that a card is waited for
# The fact that gives the largest number which each kind of order may have, under a card's profile.
_LIMITING_FACTS = {orders.SWITCH: "last_switch", orders.TURNAROUND: "last_pattern"}


def report_of(card: ConnectedCard, role: str) -> Report:
    """Return a card's report, or raise InputError unless the card is running in that role."""
    report = card.report()
    if not report:
        raise InputError("the card is out of service" if card.at_prompt else NO_ANSWER, card.name)
    if report.role != role:
        raise InputError(f"this needs an {role} card, and that is a {report.role}", card.name)
    return report


def operate(card: ConnectedCard, order: int, trim: bool = False) -> Report:
    """Give a central an order once, and return its report when that has succeeded or failed.

    With `trim`, a turnaround's pattern is cut down to fit the card's profile.
    """
    report = report_of(card, usb.CENTRAL)
    station = orders.station_of(order)
    kind = orders.kind_of(order)
    if not any(station in network for network in report.facts["networks"]):
        raise InputError(f"station {station} is on neither of its networks", card.name)
    if trim:
        pattern = orders.number_of(order) & report.facts["last_pattern"]
        order = orders.order(kind, station, pattern)
    limit = _LIMITING_FACTS.get(kind)
    if limit and orders.number_of(order) > report.facts[limit]:
        cause = f"its profile's {limit.replace('_', ' ')} is {report.facts[limit]}"
        raise InputError(cause, card.name)
    report = _wait_until(card, report, lambda latest: not latest.signals["BUSY"])
    finished = CentralState.of(report).finished  # a count of operations
    card.tell(usb.request(order))
    return _wait_until(card, report, lambda latest: CentralState.of(latest).finished != finished)


def call_up(card: ConnectedCard, device: int, batch: list[int]) -> None:
    """Have a remote send a callup, from `usb.callup_orders`, and wait until it has gone."""
    report = report_of(card, usb.REMOTE)
    if report.signals["CALLING"]:
        raise InputError("its last message has yet to go; is it being polled?", card.name)
    if device > report.facts["last_device"]:
        raise InputError(f"its profile's last device is {report.facts['last_device']}", card.name)
    all_obeyed = (RemoteState.of(report).obeyed + len(batch)) & usb.COUNT_MASK
    card.tell(b"".join(map(usb.request, batch)))
    report = _wait_until(card, report, lambda latest: RemoteState.of(latest).obeyed == all_obeyed)
    _wait_until(card, report, lambda latest: not latest.signals["CALLING"])


def _wait_until(card: ConnectedCard, initial: Report, is_done: Callable[[Report], bool]) -> Report:
    """Return the earliest report, from `initial` on, that satisfies `is_done`.

    Raise InputError if the card stops answering, restarts or takes too long.
    """
    report: Report | None = initial
    deadline = card.now() + _TIMEOUT
    while report and report.uptime >= initial.uptime:  # a lower uptime means a restart
        if is_done(report):
            return report
        if card.now() >= deadline:
            break
        report = card.report()
    raise InputError(
        "it has not finished, and may or may not have done it; see `sparecard status`", card.name
    )
