"""Gives a running E2 card its orders over USB, and waits for what comes of them."""

from collections.abc import Callable

from sparecard.e2 import usb
from sparecard.e2.usb import CentralState, RemoteState
from sparecard.errors import InputError
from sparecard.kit.card import NO_ANSWER, ConnectedCard
from sparecard.kit.report import Report
from sparecard_core.e2 import orders

_PATIENCE = 120  # seconds


def report_of(card: ConnectedCard, role: str) -> Report:
    """It is refused unless the card is running, in that role."""
    if not (report := card.report()):
        raise InputError("the card is out of service" if card.at_prompt else NO_ANSWER, card.name)
    if report.role != role:
        raise InputError(f"this needs an {role} card, and that is a {report.role}", card.name)
    return report


def operate(card: ConnectedCard, order: int, trim: bool = False) -> Report:
    """Give a central an order, once, whatever becomes of it. Returns its report after that.

    With `trim`, the order's pattern is cut down to fit the profile.
    """
    report = report_of(card, usb.CENTRAL)
    station, kind = orders.station_of(order), orders.kind_of(order)
    if not any(station in network for network in report.facts["networks"]):
        raise InputError(f"station {station} is on neither of its networks", card.name)
    most = {orders.SWITCH: "last_switch", orders.TURNAROUND: "last_pattern"}.get(kind)
    if trim:
        order &= ~0xFFFF | report.facts["last_pattern"]
    if most and orders.number_of(order) > report.facts[most]:
        cause = f"its profile's {most.replace('_', ' ')} is {report.facts[most]}"
        raise InputError(cause, card.name)
    report = _await(card, report, lambda r: not r.signals["BUSY"])
    before = CentralState.of(report).finished
    card.tell(usb.request(order))
    return _await(card, report, lambda r: CentralState.of(r).finished != before)


def call_up(card: ConnectedCard, device: int, batch: list[int]) -> None:
    """Have a remote send a callup, from `usb.callup_orders`, and wait until it has gone."""
    report = report_of(card, usb.REMOTE)
    if report.signals["CALLING"]:
        raise InputError("its last message has yet to go; is it being polled?", card.name)
    if device > report.facts["last_device"]:
        raise InputError(f"its profile's last device is {report.facts['last_device']}", card.name)
    wanted = RemoteState.of(report).obeyed + len(batch) & 0xFFFF
    card.tell(b"".join(map(usb.request, batch)))
    report = _await(card, report, lambda r: RemoteState.of(r).obeyed == wanted)
    _await(card, report, lambda r: not r.signals["CALLING"])


def _await(card: ConnectedCard, first: Report, is_done: Callable[[Report], bool]) -> Report:
    report: Report | None = first
    deadline = card.now() + _PATIENCE
    while report and report.uptime >= first.uptime:  # or it has restarted
        if is_done(report):
            return report
        if card.now() >= deadline:
            break
        report = card.report()
    raise InputError(
        "it has not finished, and may or may not have done it; see `sparecard status`", card.name
    )
