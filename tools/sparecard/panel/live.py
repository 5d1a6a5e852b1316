"""A real card on a USB port, or a line on a serial port. Neither is ever told to do anything.

A source's *trouble* is the reason why nothing that it last showed can be trusted, or "" if there
is none. While it has any, the page says NOT LIVE, and draws every lamp as not known.
"""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import Any, Generic, TypeVar

from sparecard.capture.blocks import later
from sparecard.capture.line_port import LinePort
from sparecard.errors import InputError
from sparecard.kit import status
from sparecard.kit.card import NO_ANSWER, ConnectedCard, talking
from sparecard.kit.report import Event, Report
from sparecard.panel.card_view import CardView
from sparecard.panel.layout import Layout, Part
from sparecard.panel.line_view import LineView
from sparecard.panel.source import PanelSource
from sparecard.panel.timeline import ALARM, CHANGE, MESSAGE, Timeline

Opened = TypeVar("Opened")  # what is got by opening the port: a card, or a listener on a line

_RETRY_SECONDS = 1.0  # between tries, while a port or its card is lost
_SECONDS_BETWEEN_REPORTS = 0.05
_ALARM_PREFIXES = ("no message", "messages again")  # of a line's events that are alarms


class _Live(PanelSource, Generic[Opened]):
    """A source that reads a real port over and over, and opens it again if it is lost.

    state    `trouble`  `_opened`  it comes to this when
    live     ""         the port   a reading succeeds
    waiting  the cause  the port   it starts, a card gives no report, or the reading is stale
    lost     the cause  None       the port fails, or cannot be opened again
    """

    patience = 3.0  # the time-out, in seconds, after which the last reading is stale

    def __init__(self, name: str, opener: Callable[[], AbstractContextManager[Opened]]) -> None:
        """Open the port, or raise InputError. Only a port that is lost later is tried again."""
        super().__init__()
        self.name = name  # the port's
        began = time.monotonic()
        self._read_at = began  # when `tell` was last called
        self.timeline = Timeline(lambda: time.monotonic() - began)
        self.layout = Layout(name, "")  # an empty page, until the first reading
        self.trouble = "waiting for the first reading"
        self._opener = opener
        self._stack = ExitStack()  # to close this is to close the port
        self._opened: Opened | None = self._stack.enter_context(opener())  # None while it is lost

    @abstractmethod
    def read(self, opened: Opened, stop: threading.Event) -> None:
        """Take one reading, and show it. Raise InputError if the port has failed."""

    def run(self, stop: threading.Event) -> None:
        """Read the port until `stop` is set, opening it again whenever it fails."""
        with self._stack:
            while not stop.is_set():
                try:
                    if not self._opened:
                        self._opened = self._reopen()
                    self.read(self._opened, stop)
                except InputError as error:
                    self._stack.close()
                    self._opened = None
                    self.tell(error.cause)
                    stop.wait(_RETRY_SECONDS)

    def state(self, after: int, messages: bool) -> Part:
        """Return the page's state, having first checked that the last reading is not stale.

        That is checked here, in the server's thread, for the reading thread may be held up.
        """
        if not self.trouble and time.monotonic() - self._read_at > self.patience:
            self.tell("it has stopped answering")
        return super().state(after, messages)

    def tell(self, trouble: str) -> None:
        """Set the trouble, and put any change on the timeline. "" means a good reading just now."""
        with self.lock:
            if trouble != self.trouble:
                if trouble:
                    self.timeline.add(ALARM, self.name, trouble)
                else:
                    self.timeline.add(CHANGE, self.name, "it is being read")
            self.trouble = trouble
            self._read_at = time.monotonic()

    def show(self, layout: Layout) -> None:
        """Make a layout the current one, and have the page drawn afresh if it is a new one."""
        if layout is not self.layout:
            self.layout = layout
            self.edition += 1

    def _reopen(self) -> Opened:
        """Open the port again after it was lost, or raise InputError."""
        return self._stack.enter_context(self._opener())


class LiveCard(_Live[ConnectedCard]):
    """One of our cards on a USB port, which is asked for its status report over and over."""

    patience = 5.0

    def __init__(
        self, name: str, opener: Callable[[], AbstractContextManager[ConnectedCard]], view: CardView
    ) -> None:
        super().__init__(name, opener)
        self._view = view
        self._last_events: list[Event] = []  # the last report's, which are on the timeline already

    def read(self, opened: ConnectedCard, stop: threading.Event) -> None:
        """Ask the card for one report, show it or say why there is none, and then pause."""
        self.patience = LiveCard.patience * opened.slowness  # an emulated card needs longer
        with talking(opened):
            report = opened.report()
        if report:
            with self.lock:
                self._show_report(report)
            stop.wait(_SECONDS_BETWEEN_REPORTS)
        else:
            self.tell("the card is out of service" if opened.at_prompt else NO_ANSWER)
            stop.wait(_RETRY_SECONDS)

    def _show_report(self, report: Report) -> None:
        """Show a report, and put its new events on the timeline. The lock must be held."""
        self.show(self._view.take(report))
        self.tell("")
        for event in report.events:
            if event in self._last_events:
                continue
            text = self._view.event_text(event)
            age = report.uptime - event.time
            if age > self.patience:  # the timeline would date it now, which is too far out
                text += f", {status.span(age)} ago"
            self.timeline.add(ALARM if event.kind == "signal" else CHANGE, report.role, text)
        self._last_events = report.events


class LiveLine(_Live[LinePort[Any]]):
    """A line that is listened to through a serial port or a tester.

    Its view has a *watch*, which decodes the line's characters and keeps what they have said.
    """

    def __init__(
        self, name: str, opener: Callable[[], AbstractContextManager[LinePort[Any]]], view: LineView
    ) -> None:
        super().__init__(name, opener)
        self._view = view
        # The port's clock restarts whenever the port is opened. This is when, on the watch's clock.
        self._opened_at = 0.0
        view.watch.on_message = partial(self.timeline.add, MESSAGE, name)

    def tell(self, trouble: str) -> None:
        """Set the trouble. If there is any, tell the watch that some of the line went unheard."""
        with self.lock:
            if trouble:
                self._view.watch.lose()
            super().tell(trouble)

    def _reopen(self) -> LinePort[Any]:
        """Open the port again, and note when, since its clock then starts afresh."""
        opened = super()._reopen()
        self._opened_at = self.timeline.now()
        return opened

    def read(self, opened: LinePort[Any], stop: threading.Event) -> None:
        """Give the watch whatever the port has heard, and show what comes of it."""
        blocks = opened.read()
        watch = self._view.watch
        with self.lock:
            now = self._opened_at + opened.elapsed
            events = watch.take_all(later(block, self._opened_at) for block in blocks)
            for event in events + watch.tick(now):
                self._add_to_timeline(event)
            if self._view.needs_parity and not opened.checks_parity:
                self._view.warning = (
                    ". This port does not report parity errors, so a word may be wrong."
                )
            if losses := opened.describe_losses():
                self._view.warning = f". {losses}"
            self.show(self._view.at(now))
            self.tell("")

    def _add_to_timeline(self, event: str) -> None:
        """Put one of the watch's events on the timeline, as an error, an alarm or a change."""
        _time_of_day, _, text = event.partition("  ")
        if text.startswith("error: "):
            self.timeline.error(self.name, text.removeprefix("error: "))
        elif text.startswith(_ALARM_PREFIXES):
            self.timeline.add(ALARM, self.name, text)
        else:
            self.timeline.add(CHANGE, self.name, text)
