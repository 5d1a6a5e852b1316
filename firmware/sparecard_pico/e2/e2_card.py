"""What the two E2 roles share: the profile, the word boards, and orders from the laptop."""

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

TICK_US = 5000


def _load_profile() -> "tuple[str, Profile]":
    try:
        with open(FILE_NAME, "rb") as file:
            kind, given = card_file.loads(file.read())
        if kind == FILE_KIND:
            return str(given["name"]), Profile(given)
    except (OSError, ConfigError):
        pass
    raise ConfigError(f"{FILE_NAME} is missing or damaged: install the card's image again")


class E2Card(Role):
    """A subclass fills in `ports` and `outputs`, gives `update`, and calls `note_housekeeping`."""

    def __init__(self, outputs: int, inputs: int) -> None:
        self.faceplate = Faceplate(TICK_US)
        self.service = self.faceplate.service
        name, self.profile = _load_profile()
        self.boards = WordBoards(outputs, inputs)
        self.facts: dict[str, object] = {"profile": name, "bit_rate": self.profile.bit_rate}
        self.ports: list[KeyedPort] = []
        self.counts = array("H", [0, 0])  # of the orders that have been obeyed, and refused

    def counting(self, obey: "Callable[[int], bool]") -> "Callable[[int], None]":
        self._obey = obey
        return self._count

    def run(self) -> None:
        self._scheduler = Scheduler(self, self.boards, self.ports, ticks_us())
        self.service.in_rack = self.boards.fitted
        for port in self.ports:
            port.listen()
        self.service.run(self._scheduler.poll, pacer=self._scheduler)

    def note_housekeeping(self) -> None:
        """Do what both roles do each time that the service loop observes them."""
        self._scheduler.housekeeping_done(ticks_us())
        for port in self.ports:
            self.service.in_rack |= port.has_heard

    def take_outputs(self) -> bool:
        """Give the boards the outputs, as the scheduler does, and tell whether they must write."""
        self.boards.set_outputs(self.outputs)
        return self.boards.has_work

    def _count(self, order: int) -> None:
        place = 0 if self._obey(order) else 1
        self.counts[place] = self.counts[place] + 1 & 0xFFFF
        self._scheduler.wake()
