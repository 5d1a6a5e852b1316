"""What the two ways of sending have in common."""

from abc import ABC, abstractmethod


class FarEndSender(ABC):
    """A far end with no cards. It transmits from when time first passes, until it is stopped."""

    elapsed = 0.0  # the seconds for which it has sent

    @abstractmethod
    def fit(self, identity: int, fitted: bool) -> None:
        """Put a mux card on the far end's bus, or take it off."""

    @abstractmethod
    def set_inputs(self, identity: int, inputs: int) -> None:
        """Give a card's 14 contacts these states."""

    @abstractmethod
    def run_for(self, seconds: float) -> None:
        """Go on sending, and return after so long."""

    @abstractmethod
    def stop(self) -> None:
        """Leave the line at mark."""
