"""`sparecard selftest`, which has a bare Pico with the tester role test the firmware's drivers.

A `Connector` opens the Pico's port afresh, which is needed because a restart drops it.
"""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import partial
from typing import Annotated

import typer

from sparecard.commands.activity import activity, say
from sparecard.commands.force import ForceOption
from sparecard.commands.kit import PortOption, is_emulator
from sparecard.commands.records import RecordOption, path_for, refuse_if_there, run_and_save
from sparecard.commands.tester import testers_card
from sparecard.errors import InputError
from sparecard.kit.bench import Check
from sparecard.kit.card import ConnectedCard, talking
from sparecard.kit.report import Report
from sparecard.kit.selftest import Connector, SelfTestRecord, own_checks, restart_check
from sparecard.kit.tester import ConnectedTester

_RETRY_PAUSE = 0.5  # seconds, between two tries to open a port


def selftest(
    port: PortOption = "auto",
    record: RecordOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the record, and nothing else.")
    ] = False,
    force: ForceOption = False,
) -> None:
    """Prove the firmware on a bare Pico that has the role tester, and save a record."""
    refuse_if_there(record, force)
    with ExitStack() as stack:
        connect: Connector = partial(testers_card, port)
        if is_emulator(port):  # a new connection would be a new Pico
            emulated_card = stack.enter_context(testers_card(port))
            connect = partial(_already_open, emulated_card)
        with connect() as card:
            report = ConnectedTester(card).report
        facts = report.facts
        results = SelfTestRecord(report.role, facts["pico"], facts["firmware"], card.emulated)
        path = record or path_for("selftest", results)
        show = partial(say, err=as_json)
        show(f"Testing the tester with Pico {results.pico}, firmware {results.firmware}")
        with activity("Testing"):
            run_and_save(results, _checks(connect, report, results), path, show, force)
    if as_json:
        typer.echo(json.dumps(results.as_json()))
    show(f"Result: {results.verdict}. The record is {path}.")
    raise typer.Exit(0 if results.verdict.startswith("passed") else 1)


def _already_open(card: ConnectedCard) -> AbstractContextManager[ConnectedCard]:
    """Stand in for a new connection with one that is open, and that stays open afterwards."""
    return nullcontext(card)


def _checks(connect: Connector, report: Report, record: SelfTestRecord) -> Iterator[Check]:
    """Make every check, and add each to the record. The restart is first, to time the start-up."""
    restart = restart_check(connect, report, partial(time.sleep, _RETRY_PAUSE))
    record.checks.append(restart)
    yield restart
    with connect() as card, talking(card):
        if card.report():  # the firmware is running
            card.stop()
        card.enter()
        try:
            for check in own_checks(card, record):
                record.checks.append(check)
                yield check
            record.finished = True
        finally:
            with suppress(InputError), talking(card):  # a first failure is the one to report
                card.enter(soft_reset=False)
                card.restart()
