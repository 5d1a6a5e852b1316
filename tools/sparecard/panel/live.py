"""A real card on a USB port, or a line on a serial port. Neither is ever told to do anything."""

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

Opened = TypeVar("Opened")

_RETRY = 1.0
_ALARMS = ("no message", "messages again")


class _Live(PanelSource, Generic[Opened]):
    patience = 3.0  # seconds for which a reading may be shown

    def __init__(self, name: str, opener: Callable[[], AbstractContextManager[Opened]]) -> None:
        """The port must open now. If it is lost later, it is tried until it comes back."""
        super().__init__()
        self.name = name
        began = self._read_at = time.monotonic()
        self.timeline = Timeline(lambda: time.monotonic() - began)
        self.layout = Layout(name, "")
        self.trouble = "waiting for the first reading"
        self._opener, self._stack = opener, ExitStack()
        self._opened: Opened | None = self._stack.enter_context(opener())

    @abstractmethod
    def read(self, opened: Opened, stop: threading.Event) -> None: ...

    def run(self, stop: threading.Event) -> None:
        with self._stack:
            while not stop.is_set():
                try:
                    self._opened = self._opened or self._reopen()
                    self.read(self._opened, stop)
                except InputError as error:
                    self._stack.close()
                    self._opened = None
                    self.tell(error.cause)
                    stop.wait(_RETRY)

    def state(self, after: int, messages: bool) -> Part:
        if not self.trouble and time.monotonic() - self._read_at > self.patience:
            self.tell("it has stopped answering")
        return super().state(after, messages)

    def tell(self, trouble: str) -> None:
        """Or with none, that it has just been read."""
        with self.lock:
            if trouble != self.trouble:
                self.timeline.add(
                    ALARM if trouble else CHANGE, self.name, trouble or "it is being read"
                )
            self.trouble, self._read_at = trouble, time.monotonic()

    def show(self, layout: Layout) -> None:
        if layout is not self.layout:
            self.layout, self.edition = layout, self.edition + 1

    def _reopen(self) -> Opened:
        return self._stack.enter_context(self._opener())


class LiveCard(_Live[ConnectedCard]):
    patience = 5.0

    def __init__(
        self, name: str, opener: Callable[[], AbstractContextManager[ConnectedCard]], view: CardView
    ) -> None:
        super().__init__(name, opener)
        self._view = view
        self._told: list[Event] = []

    def read(self, opened: ConnectedCard, stop: threading.Event) -> None:
        self.patience = LiveCard.patience * opened.slowness
        with talking(opened):
            report = opened.report()
        if report:
            with self.lock:
                self._take(report)
        else:
            self.tell("the card is out of service" if opened.at_prompt else NO_ANSWER)
        stop.wait(0.05 if report else _RETRY)

    def _take(self, report: Report) -> None:
        self.show(self._view.take(report))
        self.tell("")
        for event in report.events:
            if event not in self._told:
                kind = ALARM if event.kind == "signal" else CHANGE
                age = report.uptime - event.time
                when = f", {status.span(age)} ago" if age > self.patience else ""
                self.timeline.add(kind, report.role, self._view.event_text(event) + when)
        self._told = report.events


class LiveLine(_Live[LinePort[Any]]):
    def __init__(
        self, name: str, opener: Callable[[], AbstractContextManager[LinePort[Any]]], view: LineView
    ) -> None:
        super().__init__(name, opener)
        self._view = view
        self._opened_at = 0.0  # the start of the port's own clock, on that of the watch
        view.watch.on_message = partial(self.timeline.add, MESSAGE, name)

    def tell(self, trouble: str) -> None:
        with self.lock:
            if trouble:
                self._view.watch.lose()
            super().tell(trouble)

    def _reopen(self) -> LinePort[Any]:
        opened = super()._reopen()
        self._opened_at = self.timeline.now()
        return opened

    def read(self, opened: LinePort[Any], stop: threading.Event) -> None:
        heard, watch = opened.read(), self._view.watch
        with self.lock:
            now = self._opened_at + opened.elapsed
            events = watch.take_all(later(one, self._opened_at) for one in heard)
            for event in events + watch.tick(now):
                text = event.partition("  ")[2]
                if text.startswith("error: "):
                    self.timeline.error(self.name, text.removeprefix("error: "))
                else:
                    self.timeline.add(
                        ALARM if text.startswith(_ALARMS) else CHANGE, self.name, text
                    )
            if self._view.needs_parity and not opened.checks_parity:
                self._view.warning = (
                    ". This port does not report parity errors, so a word may be wrong."
                )
            if dropped := opened.describe_losses():
                self._view.warning = f". {dropped}"
            self.show(self._view.at(now))
            self.tell("")
