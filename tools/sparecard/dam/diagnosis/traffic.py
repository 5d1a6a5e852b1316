"""What is on a line once a fault has settled, in as much detail as LEDs or an earpiece can show.

`Lit` and `Heard` are signs: they give the probability of each thing that might be observed.
A `Maybe` is True, False, or None where the fault does not settle which.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from sparecard.dam.diagnosis.signs import ANYHOW, Heard, Lit, Maybe, heard


class State(Enum):
    """The condition in which a fault leaves a line."""

    FLOWING = auto()  # good messages
    IDLE = auto()  # held at mark
    STOPPED = auto()  # held at mark, perhaps from the middle of a block
    BREAK = auto()  # held at space, as when the pair is cut
    NOISE = auto()  # light noise: now and then an error
    DIN = auto()  # heavy noise: enough errors to lose cards
    GARBLED = auto()  # every block has the wrong parity
    UNKNOWN = auto()  # it could be any of the others


_NO_GOOD_MESSAGES = (State.IDLE, State.STOPPED, State.BREAK, State.GARBLED)
_PERHAPS_GOOD_MESSAGES = (State.DIN, State.UNKNOWN)


@dataclass(frozen=True)
class Traffic:
    """What is being carried at one point of a line."""

    state: State
    cards: frozenset[int] = frozenset()  # the identities whose words are being sent
    wrong: frozenset[str] = frozenset()  # bits, like "2.A3", that may differ from their contacts

    def but(self, state: State) -> "Traffic":
        """Return a copy of this traffic in another state."""
        return replace(self, state=state)

    def delivers(self) -> Maybe:
        """Say whether enough good messages get through to keep a receiver healthy."""
        if self.state in _NO_GOOD_MESSAGES:
            return False
        if self.state in _PERHAPS_GOOD_MESSAGES:
            return None
        return True

    def carries(self, bit: str) -> Maybe:
        """Say whether a bit, like "2.A3", gets through unchanged."""
        if self.delivers() is False:
            return False
        if self.state is not State.FLOWING:
            return None
        card = int(bit.partition(".")[0])
        if card not in self.cards:
            return False
        return None if bit in self.wrong else True

    def sound(self) -> Heard:
        """Return the sign for an earpiece on a pair whose modem is sending this traffic."""
        if self.state in (State.IDLE, State.STOPPED, State.BREAK):
            return heard(tone=1)
        if self.state in (State.FLOWING, State.GARBLED):
            return heard(data=1)
        return heard(data=0.7, tone=0.3)

    def modem_led(self) -> Lit:
        """Return the sign for a modem's TxD or RxD LED, which is lit for a space."""
        if self.state in (State.IDLE, State.STOPPED):
            return Lit(off=1)
        if self.state is State.BREAK:
            return Lit(on=1)
        if self.state is State.UNKNOWN:
            return ANYHOW
        return Lit(flashing=1)
