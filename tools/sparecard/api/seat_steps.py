"""The scenario steps of an emulated Pico that is on no site: a bare one, or one on the bench."""

from collections.abc import Callable, Mapping
from functools import partial

from sparecard.chip.bare import BarePico
from sparecard.chip.bench import PlugBench
from sparecard.hardware.boards import PICO_GPIO
from sparecard.scenario.directory import Directory
from sparecard.scenario.steps import Language
from sparecard.scenario.words import StepWords
from sparecard.sim.clock import MS, Action
from sparecard.sim.line import Line
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World

_LINE_VERBS = ("cut", "restore", "noise", "flip", "drop", "crosstalk")
_LED_GPIO = 25
_SAMPLE_EVERY = MS // 10


class _Names:
    """The names of such a seat. A signal is sampled only once a step has named it."""

    def __init__(
        self,
        world: World,
        places: list[Place],
        supply: Wire,
        inputs: dict[str, Wire],
        outputs: Mapping[str, Callable[[], bool]],
    ) -> None:
        self.links: Directory[list[Line]] = Directory(world, "a line", {})
        self.cards = Directory(world, "a part of this seat", {one.name: one for one in places})
        self.supplies = Directory(world, "a supply", {places[0].name: supply})
        self._inputs = Directory(world, "an input of this seat", inputs)
        self._outputs = Directory(world, "a signal of this seat", dict(outputs))
        self._clock = world.clock
        self._sampled: dict[str, Wire] = {}  # by name, in lower case

    def input(self, name: str) -> Wire:
        return self._inputs[name]

    def signal(self, name: str) -> Wire:
        if name in self._inputs:
            return self._inputs[name]
        is_on = self._outputs[name]
        if name.lower() not in self._sampled:
            self._sampled[name.lower()] = wire = Wire()
            self._sample(wire, is_on)
        return self._sampled[name.lower()]

    def _sample(self, wire: Wire, is_on: Callable[[], bool]) -> None:
        wire.set(is_on())
        self._clock.after(_SAMPLE_EVERY, partial(self._sample, wire, is_on))


class _Steps(Language):
    def __init__(self, world: World, names: _Names) -> None:
        super().__init__(world, names)
        for verb in _LINE_VERBS:
            del self._verbs[verb]


class BareSteps(_Steps):
    """Each pin can be joined to 0 V or to another, and looked at."""

    def __init__(self, world: World, place: Place, supply: Wire, pico: BarePico) -> None:
        self._pico = pico
        inputs = {f"GP{gpio}.GROUNDED": self._contact(gpio) for gpio in sorted(PICO_GPIO)}
        outputs = {f"GP{gpio}.HIGH": partial(self._is_high, gpio) for gpio in sorted(PICO_GPIO)}
        outputs["LED"] = partial(self._is_high, _LED_GPIO)
        super().__init__(world, _Names(world, [place], supply, inputs, outputs))
        gpios = {f"GP{gpio}": gpio for gpio in sorted(PICO_GPIO)}
        self._gpios: Directory[int] = Directory(world, "a pin", gpios)
        self._verbs |= {
            "join": ("join OUTPUT INPUT", self._join),
            "part": ("part OUTPUT", lambda words: partial(pico.join, self._gpio(words), None)),
        }

    def _gpio(self, words: StepWords) -> int:
        return self._gpios[words.take("the pin")]

    def _join(self, words: StepWords) -> Action:
        return partial(self._pico.join, self._gpio(words), self._gpio(words))

    def _contact(self, gpio: int) -> Wire:
        contact = Wire()

        def changed() -> None:
            if contact.on:
                self._pico.drive(gpio, 0)
            else:
                self._pico.release(gpio)

        watch(changed, contact)
        return contact

    def _is_high(self, gpio: int) -> bool:
        return self._pico.level(gpio) == 1


class BenchSteps(_Steps):
    """The plug can be pulled, its contacts worked, and faults planted at the card's posts."""

    def __init__(self, world: World, place: Place, supply: Wire, bench: PlugBench) -> None:
        self._bench, self._card_place = bench, place
        plug = bench.wiring.plug
        self._contacts = {name: Wire() for name in plug.switches}
        watch(self._work_contacts, *self._contacts.values())
        self._plug_place = Place("plug", Wire(True))
        watch(self._fit_plug, self._plug_place.fitted)

        inputs = {_as_one_word(name): wire for name, wire in self._contacts.items()}
        lamps = {_as_one_word(name): partial(self._is_lit, name) for name in plug.lamps}
        super().__init__(world, _Names(world, [place, self._plug_place], supply, inputs, lamps))

        looped = [end.lstrip("!") for wire in plug.wires for end in (*wire.drivers, *wire.senses)]
        self._posts = Directory(world, "a line of the bench plug", {end: end for end in looped})
        self._verbs |= {
            "fail": ("fail LINE open|low|high", self._fail),
            "mend": ("mend LINE", lambda words: partial(self._plant, self._post(words), None)),
        }

    def lit(self) -> list[str]:
        """The names of the LEDs that are lit."""
        return self._bench.lit() if self._card_place.live.on else []

    def _is_lit(self, lamp: str) -> bool:
        return lamp in self.lit()

    def _work_contacts(self) -> None:
        self._bench.close(name for name, wire in self._contacts.items() if wire.on)

    def _fit_plug(self) -> None:
        self._bench.plugged = self._plug_place.fitted.on
        self._bench.settle()

    def _post(self, words: StepWords) -> str:
        return f"edge:{self._posts[words.take('the line')]}"

    def _fail(self, words: StepWords) -> Action:
        return partial(self._plant, self._post(words), words.one_of(("open", "low", "high")))

    def _plant(self, post: str, fault: str | None) -> None:
        bench = self._bench
        bench.opens.discard(post)
        bench.stuck.pop(post, None)
        if fault == "open":
            bench.opens.add(post)
        elif fault:
            bench.stuck[post] = int(fault == "high")
        bench.settle()


def _as_one_word(name: str) -> str:
    return name.upper().replace(" ", "_")
