"""What a monitored line has carried."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from sparecard.capture.watch import Watch
from sparecard.panel.layout import Layout, Part


class LineView(ABC):
    needs_parity = False  # whether a byte can be wrong, and pass, on a port that does not check it

    def __init__(self, watch: Watch, title: str, subtitle: str) -> None:
        self.watch = watch
        self._titles = title, subtitle
        self.warning = ""
        self._now = 0.0
        self._shape: object = None

    def at(self, now: float) -> Layout:
        """The same layout, until a new card or byte is heard."""
        self._now = now
        if (shape := self.shape()) != self._shape:
            self._shape, self._layout = shape, Layout(*self._titles)
            status = self._layout.note(lambda: self.watch.status() + self.warning)
            self._layout.bay("Line", [status, *self.parts()], "whole")
            self._layout.warnings.append(self._layout.note(self.watch.banner))
        return self._layout

    @abstractmethod
    def shape(self) -> object:
        """Whatever calls for a new layout when it changes."""

    @abstractmethod
    def parts(self) -> Iterator[Part]: ...
