"""What the two E2 roles share: the profile, the word boards, and orders from the laptop.

profile        the line's rate, parity code and word layouts, from a file on the card
word boards    the card's inputs and outputs, 16 to a board
faceplate      the card's LEDs and its alarm relay
order          an operator's request, as one number that comes over USB
housekeeping   the service loop's own turn, in which the role sets its faceplate and its journal
"""

from array import array

from sparecard_core import ConfigError, card_file
from sparecard_core.e2.profile import FILE_KIND, FILE_NAME, Profile
from sparecard_core.scheduler import Role, Scheduler
from sparecard_pico.clock import ticks_us
from sparecard_pico.faceplate import Faceplate
from sparecard_pico.word_boards import WordBoards

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_pico.keyed_port import KeyedPort

TICK_US = 5000  # the card wakes at least this often

# The places in `E2Card.counts`.
_OBEYED = 0
_REFUSED = 1
_COUNT_MASK = 0xFFFF  # each has 16 bits


def _load_profile() -> "tuple[str, Profile]":
    """Return the name of the card's profile, and the profile. Raise ConfigError if it has none."""
    try:
        with open(FILE_NAME, "rb") as file:
            kind, content = card_file.loads(file.read())
        if kind == FILE_KIND:
            return str(content["name"]), Profile(content)
    except (OSError, ConfigError):
        pass  # whatever the cause, the remedy is the same
    raise ConfigError(f"{FILE_NAME} is missing or damaged: install the card's image again")


class E2Card(Role):
    """The base of both roles: a faceplate, word boards, ports, and the loop that serves them.

    A subclass fills in `ports` and `outputs`, defines `update`, and calls `note_housekeeping`.
    """

    def __init__(self, outputs: int, inputs: int) -> None:
        """Start a card that has `outputs` output boards and `inputs` input boards.

        This enables the relays, with every one off, or raises `ConfigError`.
        """
        self.faceplate = Faceplate(TICK_US)  # first, before anything else drives a pin
        self.service = self.faceplate.service
        name, self.profile = _load_profile()
        self.boards = WordBoards(outputs, inputs)
        # What `sparecard status` is told that never changes. A subclass adds its own.
        self.facts: dict[str, object] = {"profile": name, "bit_rate": self.profile.bit_rate}
        self.ports: list[KeyedPort] = []  # those that are in use
        self.counts = array("H", [0, 0])  # of the orders obeyed and refused, modulo 65,536

    def counting(self, obey: "Callable[[int], bool]") -> "Callable[[int], None]":
        """Return a handler that passes each order to `obey`, and counts it as obeyed or refused.

        The handler is a method, since a call of a closure may allocate.
        """
        self._obey = obey
        return self._obey_and_count

    def run(self) -> None:
        """Put the card in service. Only an exception ends this."""
        self._scheduler = Scheduler(self, self.boards, self.ports, ticks_us())
        self.service.in_rack = self.boards.fitted
        for port in self.ports:
            port.listen()
        self.service.run(self._scheduler.poll, pacer=self._scheduler)

    def note_housekeeping(self) -> None:
        """Tell the scheduler that housekeeping has had its turn, and note any sign of a rack."""
        self._scheduler.housekeeping_done(ticks_us())
        for port in self.ports:
            self.service.in_rack |= port.has_heard

    def _obey_and_count(self, order: int) -> None:
        """Give the role an order, count it as obeyed or refused, and have the role updated soon."""
        outcome = _OBEYED if self._obey(order) else _REFUSED
        self.counts[outcome] = (self.counts[outcome] + 1) & _COUNT_MASK
        self._scheduler.wake()

    # Kept for programs written for an earlier release. The scheduler does this for itself.

    def take_outputs(self) -> bool:
        """Give the boards the outputs, and say whether they have anything to write."""
        self.boards.set_outputs(self.outputs)
        return self.boards.has_work
