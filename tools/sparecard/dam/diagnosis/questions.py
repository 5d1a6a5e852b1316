"""What the technician is asked, in the manual's order, and the forms that an answer takes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

from sparecard.dam.diagnosis.book_names import tidied
from sparecard.dam.site import BITS, LINES, Site
from sparecard.errors import InputError, quoted

ON, OFF, FLASHING = "on", "off", "flashing"
STEADY = "steady"  # on, said of a lamp that is lit in health too
SEVERAL = "*"  # in a bit's name: "2.*" is several bits of card 2, and "*.A3" that bit of several

# A lamp's state, or the names of some cards, supplies or bits.
Answer = str | frozenset[str]
Answers = dict[str, Answer]

_STATES = {
    **dict.fromkeys(("on", "lit", "up", "yes", "y", "1", "true"), ON),
    **dict.fromkeys(("off", "out", "dark", "down", "no", "n", "0", "false"), OFF),
    **dict.fromkeys(("flashing", "flickering", "varying", "flash", "f"), FLASHING),
}
_NONE = ("none", "no", "n", "-")
_NO = ("n", "no")
# A reply may use these words for a lamp's state, or for what a meter shows.
_LOOSE_STATES = {
    **dict.fromkeys(("failed", "faulty", "dead", "open", "0v", "0 v", "not lit"), OFF),
    **dict.fromkeys(("good", "live", "closed", "conducts", "50v", "50 v"), ON),
}
# In a reply that lists cards or supplies, each of these patterns is replaced by its plain form.
_IN_A_LIST = {
    r"\b(cards?|on|logic|supply|is|are|out|off|dark)\b": "",
    r"\brelay\b": "relays",
    r"\btransmission\b": "modem",
}


@dataclass(frozen=True)
class Question:
    key: str
    faceplate: str  # questions with the same one are asked together
    text: str

    @property
    def hint(self) -> str:
        raise NotImplementedError

    def read(self, said: str) -> Answer:
        raise NotImplementedError

    def plain(self, said: str, reported_bit: str) -> str:
        """Put a technician's own words as `read` takes them, or give "" if they say too little."""
        return said

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        """Give a reply that differs from the normal one, to show what form a reply takes."""
        raise NotImplementedError

    def when_dark(self) -> Answer:
        """Give the answer that "all dark" stands for."""
        return self.read(OFF)

    def states(self, normal: Answer) -> list[Answer]:
        """List the answers to choose from, with the normal one first, or none if it is typed."""
        return []

    def _refuse(self, said: str) -> InputError:
        return InputError(f"{quoted(said)} is no answer for {self.key}; write {self.hint}")


@dataclass(frozen=True)
class Lamp(Question):
    flashes: bool = False  # whether it is usual for it to flash

    @property
    def hint(self) -> str:
        return "on, off or flashing" if self.flashes else "on or off"

    def read(self, said: str) -> Answer:
        state = _STATES.get(said.strip().lower())
        if state == FLASHING and self.key.endswith("SD_OK"):
            return ON
        if state is None or (state == FLASHING and self.key == "field.LOCAL"):
            raise self._refuse(said)
        return state

    def plain(self, said: str, reported_bit: str) -> str:
        return _LOOSE_STATES.get(said, said)

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return {ON: OFF, OFF: ON, FLASHING: "dark"}[str(normal)]

    def states(self, normal: Answer) -> list[Answer]:
        return list(dict.fromkeys([normal, ON, OFF, FLASHING]))


@dataclass(frozen=True)
class DataLamp(Lamp):
    """A modem's TxD or RxD. "On" would not say whether it shows data or a break."""

    flashes: bool = True

    @property
    def hint(self) -> str:
        return "dark, flickering or steady"

    def read(self, said: str) -> Answer:
        if said.strip().lower() == STEADY:
            return STEADY
        if (state := super().read(said)) == ON:
            raise self._refuse(said)
        return state

    def states(self, normal: Answer) -> list[Answer]:
        return ["flickering", "dark", STEADY]


@dataclass(frozen=True)
class Which(Question):
    """Some of a list of cards or supplies."""

    choices: tuple[str, ...]

    @property
    def hint(self) -> str:
        return f"none, all, or some of {show(frozenset(self.choices))}"

    def read(self, said: str) -> Answer:
        words = _words(said)
        if words == ["all"]:
            return frozenset(self.choices)
        named = frozenset(name for word in words for name in self._names(word))
        if not said.strip() or not named.issubset(self.choices):
            raise self._refuse(said)
        return named

    def plain(self, said: str, reported_bit: str) -> str:
        listed = reworded(said, _IN_A_LIST).strip()
        return "" if listed in (*_NO, "none") else listed  # it could mean none lit, or none out

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return self.choices[-1]

    def when_dark(self) -> Answer:
        return self.read("all")

    def _names(self, word: str) -> list[str]:
        found = re.fullmatch(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", word)
        if not found:
            return [word]
        first, last = sorted((int(found[1]), int(found[2] or found[1])))
        between = [name for name in map(str, range(first, last)) if name in self.choices]
        return [str(first), *between, str(last)]


@dataclass(frozen=True)
class WhichBits(Question):
    cards: tuple[int, ...]
    left_out: frozenset[str] = frozenset()  # the system works these itself
    names: Mapping[str, str] = field(default_factory=dict, compare=False)  # the book's, tidied

    @property
    def hint(self) -> str:
        card = self.cards[-1]
        return (
            f"none, bits like {card}.A3, {card} for several bits of that card,"
            " A3 for that bit of several cards, or many"
        )

    def read(self, said: str) -> Answer:
        if not said.strip():
            raise self._refuse(said)
        parts = [said] if tidied(said) in self.names else re.split("[,;]", said)
        places = ",".join(self.names.get(tidied(part), part) for part in parts)
        return frozenset(map(self._name, _words(places))) - self.left_out

    def plain(self, said: str, reported_bit: str) -> str:
        bits = reported_bit if said in _NO else said
        if bits in self.names:
            return bits
        return re.sub(r"\b([0-9]{1,2}) ?([ab][0-6])\b", r"\1.\2", bits)  # "2 a3" is "2.a3"

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return reported_bit or f"{self.cards[-1]}.A3"

    def _name(self, word: str) -> str:
        found = re.fullmatch(r"many|all|([0-9]{1,2})?(?:(?(1)\.)([ab][0-6]))?", word)
        if not found or (found[1] and int(found[1]) not in self.cards):
            raise self._refuse(word)
        return f"{int(found[1]) if found[1] else SEVERAL}.{(found[2] or SEVERAL).upper()}"


def reworded(text: str, words: Mapping[str, str]) -> str:
    """Replace each pattern of `words` by its plain form."""
    for pattern, plain in words.items():
        text = re.sub(pattern, plain, text)
    return text


def _words(said: str) -> list[str]:
    said = re.sub(r"(?<=[0-9])\s*(?:-|\u2013|to)\s*(?=[0-9])", "-", said.lower())
    words = [word for word in re.split(r"[\s,;]+", said) if word and word != "and"]
    return [] if len(words) == 1 and words[0] in _NONE else words


def show(answer: Answer) -> str:
    """An answer as `read` takes it."""
    if isinstance(answer, str):
        return answer
    if all(name.isdigit() for name in answer):
        return _ranges(sorted(map(int, answer))) or "none"
    ordered = sorted(answer, key=lambda name: name.rjust(5) if "." in name else name)
    return " ".join(name.replace("*.*", "many").strip("*.") for name in ordered)


def _ranges(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return " ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def bit_names(cards: Iterable[int], bits: Iterable[str] = BITS) -> frozenset[str]:
    return frozenset(f"{card}.{bit}" for bit in bits for card in cards)


def supplies_at(site: Site, station: str) -> tuple[str, ...]:
    router = ("lr",) if site.yoker and station == "field" else ()
    return ("mux", "demux", "isolation", "relays", "modem", *router)


def questions(site: Site) -> list[Question]:
    """The offices first, then the field, then the bits, which take both ends."""
    asked: list[Question] = [Lamp("office.SYSTEM_OK", "alarm", "Is the SYSTEM OK relay up?")]
    if site.yoker:
        asked.append(Lamp("field.LOCAL", "alarm", "Is the panel switched to local control?"))
    asked += _station(site, "office")
    if site.yoker:
        for n in (1, 2):
            asked.append(Lamp(f"yoker.LINK{n}_OK", "SDS", f"Does Yoker show link {n} as good?"))
        for modem in ("office.modem", "yoker.modem1", "yoker.modem2"):
            asked += _modem(modem)
    asked += _station(site, "field")
    places = site.yoker.test_places() if site.yoker else []
    tests = frozenset(f"{card}.{BITS[bit]}" for card, bit in places)
    for line, (mux, demux) in LINES.items():
        cards = tuple(site.direction(line).cards)
        source = "the office in control" if site.yoker and line == "controls" else mux
        for key, text in (
            (f"{mux}.inputs", f"On {mux}, which bits' LEDs do not follow their contacts?"),
            (f"{line}.bits", f"On {demux}, which bits' LEDs are erratic, or differ from {source}?"),
            (f"{demux}.relays", f"On {demux}, which relays' contacts do not follow their LEDs?"),
        ):
            aside = f" Leave out the test bits, {show(tests)}." if tests and "bits" in key else ""
            asked.append(WhichBits(key, key, text + aside, cards, tests if aside else frozenset()))
    return asked


def _station(site: Site, station: str) -> Iterator[Question]:
    key = f"{station}.supplies"
    text = f"At the {station}, which power supplies are dark?"
    yield Which(key, key, text, supplies_at(site, station))
    if site.yoker and station == "field":
        yield from _router()
    for bus in (f"{station}.demux", f"{station}.mux"):
        card = f"{bus}.control"
        yield Lamp(f"{card}.FAULT", bus, f"On {card}, is the red FAULT lit?")
        yield Lamp(f"{card}.RX_FAULT", bus, f"On {card}, is the yellow Rx FAULT lit?", True)
        yield Lamp(f"{card}.SD_OK", bus, f"On {card}, is the green SD OK lit, or flickering?")
        if site.alarm.receiver_ok and bus in LINES["indications"]:
            bit = site.alarm.receiver_ok.removeprefix("field.mux.").upper()
            key = f"{station}.RECEIVER_OK"
            yield Lamp(key, bus, f"On {bus}, is the LED of Receiver OK, {bit}, lit?")
        cards = tuple(map(str, site.cards_on(bus)))
        yield Which(f"{bus}.SCAN_OK", bus, f"On {bus}, which cards have SCAN OK out?", cards)
    if site.yoker and station == "field":
        for number in (1, 2, 3):
            yield from _modem(f"field.modem{number}")


def _router() -> Iterator[Question]:
    for colour, leds in (("green", ("RX1", "RX2", "RX3")), ("red", ("L1", "L2"))):
        for led in leds:
            yield Lamp(f"field.lr.{led}", "field.lr", f"On field.lr, is the {colour} {led} lit?")
    for led, place in (("LED1", "lower"), ("LED2", "upper")):
        text = f"On field.lr, is {led}, the {place} yellow, lit?"
        yield Lamp(f"field.lr.{led}", "field.lr", text, True)


def _modem(modem: str) -> Iterator[Question]:
    yield Lamp(f"{modem}.RTS", modem, f"On {modem}, are RTS and DTR lit?")
    yield Lamp(f"{modem}.CD", modem, f"On {modem}, is CD lit?")
    for led in ("TxD", "RxD"):
        text = f"On {modem}, what does {led} do over a second or two?"
        yield DataLamp(f"{modem}.{led.upper()}", modem, text)
