"""The scenario steps of an emulated Pico that is on no site: a bare one, or one on the bench.

- An *input* is a wire that the step `set` works. A *signal* is anything that `expect` can test.
- The *bench plug* loops a carrier's outputs back to its inputs, and has contacts to work.
- A *post* is a pin of the carrier's edge connector, where the plug meets it.

The method for a verb takes the rest of the step's words, and returns the action to run later.
"""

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

_LINE_VERBS = ("cut", "restore", "noise", "flip", "drop", "crosstalk")  # these need a site's lines
_LED_GPIO = 25  # the Pico's own LED
_SAMPLE_EVERY = MS // 10  # how often a signal's wire is brought up to date


class _Names:
    """The things that a step can name, where the Pico is on no site.

    An output is a function that must be polled, so it is sampled only once a step has named it.
    """

    def __init__(
        self,
        world: World,
        places: list[Place],
        supply: Wire,
        inputs: dict[str, Wire],
        outputs: Mapping[str, Callable[[], bool]],
    ) -> None:
        self.links: Directory[list[Line]] = Directory(world, "a line", {})
        by_name = {place.name: place for place in places}
        self.cards = Directory(world, "a part of this seat", by_name)
        self.supplies = Directory(world, "a supply", {places[0].name: supply})
        self._inputs = Directory(world, "an input of this seat", inputs)
        self._outputs = Directory(world, "a signal of this seat", dict(outputs))
        self._clock = world.clock
        self._sampled: dict[str, Wire] = {}  # the outputs named so far, by lower-case name

    def input(self, name: str) -> Wire:
        return self._inputs[name]

    def signal(self, name: str) -> Wire:
        """Return the wire of an input, or a wire that follows an output from now on."""
        if name in self._inputs:
            return self._inputs[name]
        is_on = self._outputs[name]
        key = name.lower()
        if key not in self._sampled:
            self._sampled[key] = Wire()
            self._sample(self._sampled[key], is_on)
        return self._sampled[key]

    def _sample(self, wire: Wire, is_on: Callable[[], bool]) -> None:
        """Copy an output to its wire, now and at every sampling interval from now on."""
        wire.set(is_on())
        self._clock.after(_SAMPLE_EVERY, partial(self._sample, wire, is_on))


class _Steps(Language):
    """The steps that every site has, without those that act on a line."""

    def __init__(self, world: World, names: _Names) -> None:
        super().__init__(world, names)
        for verb in _LINE_VERBS:
            del self._verbs[verb]


class BareSteps(_Steps):
    """The steps for a Pico with no carrier, whose pins can be grounded, joined and looked at."""

    def __init__(self, world: World, place: Place, supply: Wire, pico: BarePico) -> None:
        self._pico = pico
        numbers = sorted(PICO_GPIO)
        inputs = {f"GP{gpio}.GROUNDED": self._grounding_contact(gpio) for gpio in numbers}
        outputs = {f"GP{gpio}.HIGH": partial(self._is_high, gpio) for gpio in numbers}
        outputs["LED"] = partial(self._is_high, _LED_GPIO)
        super().__init__(world, _Names(world, [place], supply, inputs, outputs))
        gpios = {f"GP{gpio}": gpio for gpio in numbers}
        self._gpios: Directory[int] = Directory(world, "a pin", gpios)
        self._verbs |= {
            "join": ("join OUTPUT INPUT", self._join),
            "part": ("part OUTPUT", self._part),
        }

    def _take_gpio(self, words: StepWords) -> int:
        return self._gpios[words.take("the pin")]

    def _join(self, words: StepWords) -> Action:
        """Parse `join`, which wires an output pin to an input pin."""
        output_gpio = self._take_gpio(words)
        input_gpio = self._take_gpio(words)
        return partial(self._pico.join, output_gpio, input_gpio)

    def _part(self, words: StepWords) -> Action:
        """Parse `part`, which takes away the wire that `join` put on an output pin."""
        return partial(self._pico.join, self._take_gpio(words), None)

    def _grounding_contact(self, gpio: int) -> Wire:
        """Make an input that holds a pin at 0 V while it is on, and otherwise leaves it free."""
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
    """The steps for a card on the bench.

    The plug can be pulled, its contacts worked, and faults planted at the card's posts.
    """

    def __init__(self, world: World, place: Place, supply: Wire, bench: PlugBench) -> None:
        self._bench = bench
        self._card_place = place
        plug = bench.wiring.plug
        self._contacts = {name: Wire() for name in plug.switches}  # each is on while closed
        watch(self._work_contacts, *self._contacts.values())
        self._plug_place = Place("plug", Wire(on=True))  # so `pull` and `insert` can name it
        watch(self._fit_plug, self._plug_place.fitted)

        inputs = {_as_one_word(name): wire for name, wire in self._contacts.items()}
        lamps = {_as_one_word(name): partial(self._is_lit, name) for name in plug.lamps}
        super().__init__(world, _Names(world, [place, self._plug_place], supply, inputs, lamps))

        # A leading "!" marks a driver that inverts, and is no part of the line's name.
        looped = [end.lstrip("!") for wire in plug.wires for end in (*wire.drivers, *wire.senses)]
        self._posts = Directory(world, "a line of the bench plug", {end: end for end in looped})
        self._verbs |= {
            "fail": ("fail LINE open|low|high", self._fail),
            "mend": ("mend LINE", self._mend),
        }

    def lit(self) -> list[str]:
        """Return the names of the LEDs that are lit. None is, while the card has no power."""
        return self._bench.lit() if self._card_place.live.on else []

    def _is_lit(self, lamp: str) -> bool:
        return lamp in self.lit()

    def _work_contacts(self) -> None:
        """Close each of the bench's contacts whose input is on, and open the rest."""
        self._bench.close(name for name, wire in self._contacts.items() if wire.on)

    def _fit_plug(self) -> None:
        """Fit the bench's plug or take it off, to follow the steps `insert` and `pull`."""
        self._bench.plugged = self._plug_place.fitted.on
        self._bench.settle()

    def _take_post(self, words: StepWords) -> str:
        """Take a line's name from a step, and return the bench's name for its post."""
        line = self._posts[words.take("the line")]
        return f"edge:{line}"

    def _fail(self, words: StepWords) -> Action:
        """Parse `fail`, which makes a post open circuit, stuck low or stuck high."""
        post = self._take_post(words)
        fault = words.one_of(("open", "low", "high"))
        return partial(self._set_fault, post, fault)

    def _mend(self, words: StepWords) -> Action:
        """Parse `mend`, which clears any fault from a post."""
        return partial(self._set_fault, self._take_post(words), None)

    def _set_fault(self, post: str, fault: str | None) -> None:
        """Replace any fault at a post with this one. None leaves the post sound."""
        bench = self._bench
        bench.opens.discard(post)
        bench.stuck.pop(post, None)
        if fault == "open":
            bench.opens.add(post)
        elif fault:
            bench.stuck[post] = int(fault == "high")
        bench.settle()


def _as_one_word(name: str) -> str:
    """Spell a contact's or a lamp's name with no spaces, so that a step can give it."""
    return name.upper().replace(" ", "_")
