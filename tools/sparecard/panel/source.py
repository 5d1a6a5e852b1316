"""Whatever the page is showing: a simulated site, or a real port."""

import threading
from abc import ABC, abstractmethod
from typing import Any

from sparecard.errors import InputError
from sparecard.panel.layout import Layout, Part
from sparecard.panel.timeline import Timeline

READ_ONLY = "this page only watches"  # the refusal of a source that cannot be worked


class PanelSource(ABC):
    """Something that the panel's page can show.

    One thread runs it, and the server's threads read it. Each holds `lock` while it does so.
    """

    layout: Layout  # what is on the page
    timeline: Timeline  # what has lately happened

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.edition = 0  # it changes whenever the page must be drawn afresh
        self.trouble = ""  # why nothing that was last shown can be trusted; "" while it can

    @abstractmethod
    def run(self, stop: threading.Event) -> None:
        """Keep the source up to date until `stop` is set. This has a thread of its own."""

    def described(self) -> Part:
        """Return the layout for the page to draw, with its edition."""
        return self.layout.described() | {"edition": self.edition}

    def state(self, after: int, messages: bool) -> Part:
        """Return what the page polls for: the lamps, the notes and the timeline's new entries.

        `after` is the number of the last entry that the page has, and `messages` asks for routine
        traffic too. While there is trouble, every lamp is not known, and every note is empty.
        """
        lamps = self.layout.lamps()
        notes = self.layout.notes()
        if self.trouble:
            lamps = "?" * len(lamps)
            notes = [""] * len(notes)
        return {
            "edition": self.edition,
            "time": self.timeline.now(),
            "trouble": self.trouble,
            "lamps": lamps,
            "notes": notes,
            "events": self.timeline.after(after, messages),
        }

    def act(self, request: dict[str, Any]) -> None:
        """Do what one of the page's controls asks for. By default, a source refuses."""
        raise InputError(READ_ONLY)

    def scenario(self) -> str:
        """Return all that has been done, as a scenario's text. By default, a source refuses."""
        raise InputError(READ_ONLY)
