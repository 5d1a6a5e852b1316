"""The steps that an E2 scenario adds.

- A *manual operation* is a status display, a remote switch or a turnaround, begun at the central.
- A *turnaround* sends a pattern to a remote, which sends it back.
- A *callup* is a message of data words from one remote to an I/O device at another.

Each step's method reads the words after its verb, and returns what is to be done when it runs.
"""

from functools import partial

from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import LAST_DISPLAY
from sparecard.e2.steps.names import E2Names
from sparecard.e2.usb import callup_orders
from sparecard.errors import InputError, quoted
from sparecard.files.settings import whole_number
from sparecard.scenario.steps import Expect, Language
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import Action
from sparecard.sim.wires import Wire
from sparecard_core.e2 import orders
from sparecard_core.e2.device import MOST_WORDS
from sparecard_core.e2.settings import MOST_REMOTES

PATTERN = 0x2CA5  # for a turnaround that is given none, as far as it fits


def data_word(text: str) -> int:
    """Read a 16-bit number in decimal or hexadecimal, or raise InputError."""
    word = whole_number(text)
    if word is None or word > 0xFFFF:
        raise InputError(f"{quoted(text)} is not a data word; write 0 to 65535, or 0x0 to 0xFFFF")
    return word


class E2Script(Language):
    """A simulated E2 site, together with the scenario steps that it obeys."""

    link: E2Network  # the site
    names: E2Names

    def __init__(self, system: E2Network) -> None:
        super().__init__(system, E2Names(system))
        self._profile = system.site.profile
        # Each verb has its usage, for messages, and the method that reads its step.
        self._verbs |= {
            "display": ("display STATION DISPLAY", self._display),
            "switch": ("switch STATION SWITCH", self._switch),
            "turnaround": ("turnaround STATION [PATTERN]", self._turnaround),
            "callup": ("callup STATION STATION [device N] [immediate] WORD...", self._callup),
            "received": ("received STATION WORD... [within DURATION]", self._received),
        }

    def _manual_operation(self, kind: int, station: int, number: int) -> Action:
        """Return the action that queues one order for the central."""
        return partial(self.link.operators["central"].give, [orders.order(kind, station, number)])

    def _display(self, words: StepWords) -> Action:
        """Read a step that asks a remote for one display of statuses."""
        station = words.number("station", 1, MOST_REMOTES)
        display = words.number("display", 0, LAST_DISPLAY)
        return self._manual_operation(orders.DISPLAY, station, display)

    def _switch(self, words: StepWords) -> Action:
        """Read a step that closes a remote's contact, given by its name or its number."""
        station = words.number("station", 1, MOST_REMOTES)
        plan = self.link.site.remotes.get(station)
        names = plan.switches if plan else {}
        for number, name in names.items():
            if not name.isdigit() and words.accept(name):  # digits are always a switch's number
                return self._manual_operation(orders.SWITCH, station, number)
        number = words.number("switch", 0, self._profile.last_switch)
        return self._manual_operation(orders.SWITCH, station, number)

    def _turnaround(self, words: StepWords) -> Action:
        """Read a step that tests a remote, with the given pattern or the usual one."""
        station = words.number("station", 1, MOST_REMOTES)
        largest = self._profile.last_pattern  # all its bits are 1, so it serves as a mask
        pattern = data_word(words.take("the pattern")) if words else (PATTERN & largest)
        if pattern > largest:
            raise InputError(f"the pattern is at most 0x{largest:X}")
        return self._manual_operation(orders.TURNAROUND, station, pattern)

    def _callup(self, words: StepWords) -> Action:
        """Read a step that has a remote of this site send data words to any station."""
        caller = self.names.station(words.number("station that calls", 1, MOST_REMOTES))
        called = words.number("station that is called", 1, MOST_REMOTES)
        last_device = self._profile.last_device
        device = words.number("device", 0, last_device) if words.accept("device") else 0
        immediate = words.accept("immediate")
        data = [data_word(words.take("a word"))]
        while words:
            data.append(data_word(words.take("a word")))
        if len(data) > MOST_WORDS:
            raise InputError(f"a message has at most {MOST_WORDS} words")
        operator = self.link.operators[f"remote.{caller}"]
        return partial(operator.give, callup_orders(called, device, immediate, data))

    def _received(self, words: StepWords) -> Expect:
        """Read a step that expects some data words to be the latest that have reached a remote."""
        station = self.names.station(words.number("station", 1, MOST_REMOTES))
        data = [data_word(words.take("a word"))]
        duration = 0
        while words:
            if words.accept("within"):
                duration = words.duration()
                break
            data.append(data_word(words.take("a word")))
        inbox = self.link.inboxes[station]
        has_arrived = Wire()
        inbox.watchers.append(lambda: has_arrived.set(inbox.words[-len(data) :] == data))
        name = f'"remote.{station} has just received these words"'
        return Expect(name, has_arrived, on=True, duration=duration)
