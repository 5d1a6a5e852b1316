"""What sending through a tester and sending through a serial adapter have in common.

A *far end* is an imitation of the mux bus that sends on a line: a control card and its mux cards.
"""

from abc import ABC, abstractmethod


class FarEndSender(ABC):
    """A far end, which begins with no cards, and transmits from the first `run_for` to `stop`."""

    elapsed = 0.0  # the seconds for which it has sent

    @abstractmethod
    def fit(self, identity: int, fitted: bool) -> None:
        """Put a mux card on the far end's bus, or take it off."""

    @abstractmethod
    def set_inputs(self, identity: int, inputs: int) -> None:
        """Set a card's 14 contacts from the bits of `inputs`, in which bit 0 is A0 and 1 closed."""

    @abstractmethod
    def run_for(self, seconds: float) -> None:
        """Go on sending for at least this long, and add the time to `elapsed`."""

    @abstractmethod
    def stop(self) -> None:
        """Stop sending, and leave the line idle, at mark."""
