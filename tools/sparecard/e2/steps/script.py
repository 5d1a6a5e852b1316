"""The steps that an E2 scenario adds."""

from functools import partial

from sparecard.e2.rack.network import E2Network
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
    if (word := whole_number(text)) is None or word > 0xFFFF:
        raise InputError(f"{quoted(text)} is not a data word; write 0 to 65535, or 0x0 to 0xFFFF")
    return word


class E2Script(Language):
    link: E2Network
    names: E2Names

    def __init__(self, system: E2Network) -> None:
        super().__init__(system, E2Names(system))
        self._profile = system.site.profile.core
        self._verbs |= {
            "display": ("display STATION DISPLAY", self._display),
            "switch": ("switch STATION SWITCH", self._switch),
            "turnaround": ("turnaround STATION [PATTERN]", self._turnaround),
            "callup": ("callup STATION STATION [device N] [immediate] WORD...", self._callup),
            "received": ("received STATION WORD... [within DURATION]", self._received),
        }

    def _manual(self, kind: int, station: int, number: int) -> Action:
        return partial(self.link.operators["central"].give, [orders.order(kind, station, number)])

    def _display(self, words: StepWords) -> Action:
        station = words.number("station", 1, MOST_REMOTES)
        return self._manual(orders.DISPLAY, station, words.number("display", 0, 63))

    def _switch(self, words: StepWords) -> Action:
        station = words.number("station", 1, MOST_REMOTES)
        plan = self.link.site.remotes.get(station)
        for number, name in plan.switches.items() if plan else ():
            if not name.isdigit() and words.accept(name):
                return self._manual(orders.SWITCH, station, number)
        most = self._profile.which_switch.most("k")
        return self._manual(orders.SWITCH, station, words.number("switch", 0, most))

    def _turnaround(self, words: StepWords) -> Action:
        station, most = words.number("station", 1, MOST_REMOTES), self._profile.pattern.most("p")
        pattern = data_word(words.take("the pattern")) if words else PATTERN & most
        if pattern > most:
            raise InputError(f"the pattern is at most 0x{most:X}")
        return self._manual(orders.TURNAROUND, station, pattern)

    def _callup(self, words: StepWords) -> Action:
        caller = self.names.station(words.number("station that calls", 1, MOST_REMOTES))
        called = words.number("station that is called", 1, MOST_REMOTES)
        most = self._profile.address.most("o")
        device = words.number("device", 0, most) if words.accept("device") else 0
        immediate, data = words.accept("immediate"), [data_word(words.take("a word"))]
        while words:
            data.append(data_word(words.take("a word")))
        if len(data) > MOST_WORDS:
            raise InputError(f"a message has at most {MOST_WORDS} words")
        give = self.link.operators[f"remote.{caller}"].give
        return partial(give, callup_orders(called, device, immediate, data))

    def _received(self, words: StepWords) -> Expect:
        station = self.names.station(words.number("station", 1, MOST_REMOTES))
        data, duration = [data_word(words.take("a word"))], 0
        while words:
            if words.accept("within"):
                duration = words.duration()
                break
            data.append(data_word(words.take("a word")))
        inbox, wire = self.link.inboxes[station], Wire()
        inbox.watchers.append(lambda: wire.set(inbox.words[-len(data) :] == data))
        return Expect(f'"remote.{station} has just received these words"', wire, True, duration)
