"""Whatever the page is showing: a simulated site, or a real port."""

import threading
from abc import ABC, abstractmethod
from typing import Any

from sparecard.errors import InputError
from sparecard.panel.layout import Layout, Part
from sparecard.panel.timeline import Timeline

READ_ONLY = "this page only watches"


class PanelSource(ABC):
    """One thread runs it, and the server's read it. Each holds the lock while it does."""

    layout: Layout
    timeline: Timeline

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.edition = 0  # it changes whenever the page must be drawn afresh
        self.trouble = ""  # why nothing that it last showed can be trusted

    @abstractmethod
    def run(self, stop: threading.Event) -> None: ...

    def described(self) -> Part:
        return self.layout.described() | {"edition": self.edition}

    def state(self, after: int, messages: bool) -> Part:
        lamps, notes = self.layout.lamps(), self.layout.notes()
        return {
            "edition": self.edition,
            "time": self.timeline.now(),
            "trouble": self.trouble,
            "lamps": "?" * len(lamps) if self.trouble else lamps,
            "notes": [""] * len(notes) if self.trouble else notes,
            "events": self.timeline.after(after, messages),
        }

    def act(self, request: dict[str, Any]) -> None:
        raise InputError(READ_ONLY)

    def scenario(self) -> str:
        raise InputError(READ_ONLY)
