"""Lays the panel's page out for a real line that is being listened to."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from sparecard.capture.watch import Watch
from sparecard.panel.layout import Layout, Part


class LineView(ABC):
    """The page for one line. Each system's subclass gives the parts that show its messages."""

    needs_parity = False  # whether a byte can be wrong, and pass, on a port that does not check it

    _layout: Layout  # valid once `at` has been called

    def __init__(self, watch: Watch, title: str, subtitle: str) -> None:
        self.watch = watch  # this decodes the line, and holds what has been heard
        self.warning = ""  # any text that is to follow the line's status
        self._title = title
        self._subtitle = subtitle
        self._now = 0.0  # seconds, as last given to `at`; a subclass tells by it what is stale
        self._shape: object = None  # what the layout was made for

    def at(self, now: float) -> Layout:
        """Take the present time, in seconds on the watch's clock, and return the line's layout.

        That is the same object as before until `shape` changes, as when a new card is heard.
        """
        self._now = now
        shape = self.shape()
        if shape != self._shape:
            self._shape = shape
            self._layout = Layout(self._title, self._subtitle)
            status = self._layout.note(lambda: self.watch.status() + self.warning)
            self._layout.bay("Line", [status, *self.parts()], width="whole")
            self._layout.warnings.append(self._layout.note(self.watch.banner))
        return self._layout

    @abstractmethod
    def shape(self) -> object:
        """Return whatever calls for a new layout when it changes, such as the cards heard."""

    @abstractmethod
    def parts(self) -> Iterator[Part]:
        """Yield the parts that show what the line has carried, with their lamps in `_layout`."""
