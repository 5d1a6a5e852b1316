"""What the technician is asked, in the manual's order, and the forms that an answer takes.

- A question's *key*, like `office.SYSTEM_OK`, names it in `Answers` and in an answers file.
- A *faceplate* is a group of questions that are asked together, such as those about one bus.
- A bit is named by its card and its position there, like "2.A3".
- *Yoker* is a second, distant office, which only some sites have. The *SDS* is its display.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from sparecard.dam.diagnosis.book_names import bit_place, tidied
from sparecard.dam.site import BITS, LINES, Site
from sparecard.errors import InputError, quoted

ON = "on"
OFF = "off"
FLASHING = "flashing"
STEADY = "steady"  # on, said of a lamp that flickers in health
SEVERAL = "*"  # in a bit's name: "2.*" is several bits of card 2, and "*.A3" that bit of several

# A lamp's state or an earpiece's sound, or else the names of some cards, supplies or bits.
Answer = str | frozenset[str]
Answers = dict[str, Answer]  # by key

# The words for a lamp's state.
_STATES = {
    **dict.fromkeys(("on", "lit", "up", "yes", "y", "1", "true"), ON),
    **dict.fromkeys(("off", "out", "dark", "down", "no", "n", "0", "false"), OFF),
    **dict.fromkeys(("flashing", "flickering", "varying", "flash", "f"), FLASHING),
}
_NONE = ("none", "no", "n", "-")  # the words for an empty list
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
    """One thing for the technician to observe. Each subclass reads its own kind of answer."""

    key: str
    faceplate: str  # questions with the same one are asked together
    text: str  # as the lamp-by-lamp dialogue puts it

    @property
    def hint(self) -> str:
        """A phrase that says what can be answered, like "on or off"."""
        raise NotImplementedError

    def read(self, said: str) -> Answer:
        """Return the answer that some typed text gives, or raise InputError."""
        raise NotImplementedError

    def plain(self, said: str, reported_bit: str) -> str:
        """Put a technician's own words as `read` takes them, or give "" if they say too little.

        `reported_bit` is the one that the signaller reported, like "2.A3", or "" if none applies.
        """
        return said

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        """Give a reply that differs from the normal one, to show what form a reply takes."""
        raise NotImplementedError

    def when_dark(self) -> Answer:
        """Give the answer that "all dark" stands for."""
        return self.read(OFF)

    def states(self, normal: Answer) -> list[Answer]:
        """List the answers to choose from, with the normal one first. A typed answer has none."""
        return []

    def _refusal(self, text: str) -> InputError:
        return InputError(f"{quoted(text)} is no answer for {self.key}; write {self.hint}")


@dataclass(frozen=True)
class Lamp(Question):
    """A question about a lamp, or about anything else that is on or off."""

    flashes: bool = False  # whether it is usual for it to flash

    @property
    def hint(self) -> str:
        return "on, off or flashing" if self.flashes else "on or off"

    def read(self, said: str) -> Answer:
        state = _STATES.get(said.strip().lower())
        if state is None:
            raise self._refusal(said)
        if state == FLASHING and self.key.endswith("SD_OK"):  # it flickers in health
            return ON
        if state == FLASHING and self.key == "field.LOCAL":  # it is a switch
            raise self._refusal(said)
        return state

    def plain(self, said: str, reported_bit: str) -> str:
        return _LOOSE_STATES.get(said, said)

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        opposites = {ON: OFF, OFF: ON, FLASHING: "dark"}
        return opposites[str(normal)]

    def states(self, normal: Answer) -> list[Answer]:
        others = [state for state in (ON, OFF, FLASHING) if state != normal]
        return [normal, *others]


@dataclass(frozen=True)
class DataLamp(Lamp):
    """A question about a modem's TxD or RxD. It refuses "on", which could be data or a break."""

    flashes: bool = True

    @property
    def hint(self) -> str:
        return "dark, flickering or steady"

    def read(self, said: str) -> Answer:
        if said.strip().lower() == STEADY:
            return STEADY
        state = super().read(said)
        if state == ON:
            raise self._refusal(said)
        return state

    def states(self, normal: Answer) -> list[Answer]:
        return ["flickering", "dark", STEADY]


@dataclass(frozen=True)
class Which(Question):
    """A question whose answer is a set of cards or of supplies: those that are dark."""

    choices: tuple[str, ...]  # all the cards' identities, or all the supplies' names

    @property
    def hint(self) -> str:
        return f"none, all, or some of {show(frozenset(self.choices))}"

    def read(self, said: str) -> Answer:
        words = _list_items(said)
        if words == ["all"]:
            return frozenset(self.choices)
        named = frozenset(name for word in words for name in self._expand(word))
        if not said.strip() or not named.issubset(self.choices):  # a blank is not taken for "none"
            raise self._refusal(said)
        return named

    def plain(self, said: str, reported_bit: str) -> str:
        listed = reworded(said, _IN_A_LIST).strip()
        return "" if listed in (*_NO, "none") else listed  # it could mean none lit, or none out

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return self.choices[-1]

    def when_dark(self) -> Answer:
        return self.read("all")

    def _expand(self, word: str) -> list[str]:
        """List the names that one word stands for, which are several for a range like "2-5".

        A range passes over cards that the site lacks. Its ends are always listed, so that `read`
        can refuse a wrong one.
        """
        match = re.fullmatch(r"(?P<start>[0-9]{1,2})(?:-(?P<end>[0-9]{1,2}))?", word)
        if not match:
            return [word]
        start = int(match["start"])
        end = int(match["end"]) if match["end"] else start
        first, last = sorted((start, end))
        between = [name for name in map(str, range(first, last)) if name in self.choices]
        return [str(first), *between, str(last)]


@dataclass(frozen=True)
class WhichBits(Question):
    """A question whose answer is a set of bits of one line, in which SEVERAL may stand."""

    cards: tuple[int, ...]  # the identities on that line
    left_out: frozenset[str] = frozenset()  # bits that the system works, which an answer drops
    # Each bit, like "2.A3", by its tidied name in the book.
    names: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def hint(self) -> str:
        card = self.cards[-1]
        return (
            f"none, bits like {card}.A3, {card} for several bits of that card,"
            " A3 for that bit of several cards, or many"
        )

    def read(self, said: str) -> Answer:
        if not said.strip():
            raise self._refusal(said)
        # A name in the book may itself have a comma in it.
        parts = [said] if tidied(said) in self.names else re.split("[,;]", said)
        places = ",".join(self.names.get(tidied(part), part) for part in parts)
        return frozenset(map(self._bit_name, _list_items(places))) - self.left_out

    def plain(self, said: str, reported_bit: str) -> str:
        bits = reported_bit if said in _NO else said  # "no" means that the reported bit is wrong
        if bits in self.names:
            return bits
        return re.sub(r"\b([0-9]{1,2}) ?([ab][0-6])\b", r"\1.\2", bits)  # "2 a3" is "2.a3"

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return reported_bit or f"{self.cards[-1]}.A3"

    def _bit_name(self, word: str) -> str:
        """Turn "2.a3", "2", "a3" or "many" into "2.A3", "2.*", "*.A3" or "*.*", or refuse it."""
        if word in ("many", "all"):
            return f"{SEVERAL}.{SEVERAL}"
        if re.fullmatch("[ab][0-6]", word):
            return f"{SEVERAL}.{word.upper()}"
        match = re.fullmatch(r"(?P<card>[0-9]{1,2})(?:\.(?P<bit>[ab][0-6]))?", word)
        if not match or int(match["card"]) not in self.cards:
            raise self._refusal(word)
        bit = match["bit"] or SEVERAL
        return f"{int(match['card'])}.{bit.upper()}"


def reworded(text: str, words: Mapping[str, str]) -> str:
    """Replace each pattern of `words` by its plain form."""
    for pattern, plain in words.items():
        text = re.sub(pattern, plain, text)
    return text


def _list_items(text: str) -> list[str]:
    """Split a typed list into words in lower case. "2 to 5" becomes "2-5", and "none" no words."""
    text = re.sub(r"(?<=[0-9])\s*(?:-|\u2013|to)\s*(?=[0-9])", "-", text.lower())
    words = [word for word in re.split(r"[\s,;]+", text) if word and word != "and"]
    if len(words) == 1 and words[0] in _NONE:
        return []
    return words


def show(answer: Answer) -> str:
    """Return an answer as text, in a form that its question's `read` takes."""
    if isinstance(answer, str):
        return answer
    if not answer:
        return "none"
    if all(name.isdigit() for name in answer):
        return _ranges(sorted(map(int, answer)))
    # Padding a bit's name to the width of "10.A3" puts card 2 before card 10.
    ordered = sorted(answer, key=lambda name: name.rjust(5) if "." in name else name)
    return " ".join("many" if name == "*.*" else name.strip("*.") for name in ordered)


def _ranges(numbers: list[int]) -> str:
    """Write rising numbers with each unbroken run as a range, like "2 12-17"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return " ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def bit_names(cards: Iterable[int], bits: Iterable[str] = BITS) -> frozenset[str]:
    """Return a name like "2.A3" for each of these bits on each of these cards."""
    return frozenset(f"{card}.{bit}" for bit in bits for card in cards)


def supplies_at(site: Site, station: str) -> tuple[str, ...]:
    """Return the names of the power supplies at the office or at the field."""
    router = ("lr",) if site.yoker and station == "field" else ()
    return ("mux", "demux", "isolation", "relays", "modem", *router)


def questions(site: Site) -> list[Question]:
    """List the questions about the offices, then the field, and then the bits.

    The bits come last because they must be seen at both ends.
    """
    listed: list[Question] = [Lamp("office.SYSTEM_OK", "alarm", "Is the SYSTEM OK relay up?")]
    if site.yoker:
        listed.append(Lamp("field.LOCAL", "alarm", "Is the panel switched to local control?"))
    listed += _station_questions(site, "office")
    if site.yoker:
        for number in (1, 2):
            text = f"Does Yoker show link {number} as good?"
            listed.append(Lamp(f"yoker.LINK{number}_OK", "SDS", text))
        for modem in ("office.modem", "yoker.modem1", "yoker.modem2"):
            listed += _modem_questions(modem)
    listed += _station_questions(site, "field")
    for line in LINES:
        listed += _bit_questions(site, line)
    return listed


def _station_questions(site: Site, station: str) -> Iterator[Question]:
    has_router = site.yoker is not None and station == "field"
    key = f"{station}.supplies"
    text = f"At the {station}, which power supplies are dark?"
    yield Which(key, key, text, supplies_at(site, station))
    if has_router:
        yield from _router_questions()
    for bus in (f"{station}.demux", f"{station}.mux"):
        card = f"{bus}.control"
        yield Lamp(f"{card}.FAULT", bus, f"On {card}, is the red FAULT lit?")
        yield Lamp(f"{card}.RX_FAULT", bus, f"On {card}, is the yellow Rx FAULT lit?", flashes=True)
        yield Lamp(f"{card}.SD_OK", bus, f"On {card}, is the green SD OK lit, or flickering?")
        if site.alarm.receiver_ok and bus in LINES["indications"]:
            bit = site.alarm.receiver_ok.removeprefix("field.mux.").upper()
            key = f"{station}.RECEIVER_OK"
            yield Lamp(key, bus, f"On {bus}, is the LED of Receiver OK, {bit}, lit?")
        cards = tuple(map(str, site.cards_on(bus)))
        yield Which(f"{bus}.SCAN_OK", bus, f"On {bus}, which cards have SCAN OK out?", cards)
    if has_router:
        for number in (1, 2, 3):
            yield from _modem_questions(f"field.modem{number}")


def _router_questions() -> Iterator[Question]:
    for colour, leds in (("green", ("RX1", "RX2", "RX3")), ("red", ("L1", "L2"))):
        for led in leds:
            yield Lamp(f"field.lr.{led}", "field.lr", f"On field.lr, is the {colour} {led} lit?")
    for led, place in (("LED1", "lower"), ("LED2", "upper")):
        text = f"On field.lr, is {led}, the {place} yellow, lit?"
        yield Lamp(f"field.lr.{led}", "field.lr", text, flashes=True)


def _modem_questions(modem: str) -> Iterator[Question]:
    yield Lamp(f"{modem}.RTS", modem, f"On {modem}, are RTS and DTR lit?")
    yield Lamp(f"{modem}.CD", modem, f"On {modem}, is CD lit?")
    for led in ("TxD", "RxD"):
        text = f"On {modem}, what does {led} do over a second or two?"
        yield DataLamp(f"{modem}.{led.upper()}", modem, text)


def _bit_questions(site: Site, line: str) -> Iterator[Question]:
    """Yield the questions about a line's inputs, its far LEDs and its far relays."""
    mux, demux = LINES[line]
    cards = tuple(site.direction(line).cards)

    key = f"{mux}.inputs"
    yield WhichBits(key, key, f"On {mux}, which bits' LEDs do not follow their contacts?", cards)

    key = f"{line}.bits"
    source = "the office in control" if site.yoker and line == "controls" else mux
    text = f"On {demux}, which bits' LEDs are erratic, or differ from {source}?"
    test_bits: frozenset[str] = frozenset()
    if site.yoker:
        test_bits = frozenset(bit_place(*place) for place in site.yoker.test_places())
        text += f" Leave out the test bits, {show(test_bits)}."
    yield WhichBits(key, key, text, cards, left_out=test_bits)

    key = f"{demux}.relays"
    text = f"On {demux}, which relays' contacts do not follow their LEDs?"
    yield WhichBits(key, key, text, cards)
