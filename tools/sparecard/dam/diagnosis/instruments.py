"""The questions that the LEDs do not answer: the report, the earpiece, the meter and the swap.

Each answer is filed under its question's *key*, like `controls.heard`. A *pair* is the two wires
that carry one line between two modems. A *swap* tries a spare in place of a card or a modem.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sparecard.dam.diagnosis.book_names import Bit
from sparecard.dam.diagnosis.questions import Answer, Answers, Lamp, Question, WhichBits
from sparecard.dam.site import LINES, Site

# What an earpiece can hear.
DATA = "data"
TONE = "tone"
SILENCE = "silence"
NOISE = "noise"
SOUNDS = (DATA, TONE, SILENCE, NOISE)
SOUNDS_LIKE = {
    DATA: "a warble, which is data",
    TONE: "a steady tone, so the modem sends but has no data",
    SILENCE: "silence",
    NOISE: "data, broken up by noise",
}

ALARM_FEED = "office.alarm_feed"  # the key for whether the alarm relay's feed is live
SWAPPED = ".swapped"  # after a card's name, the key for whether its spare cured the fault
REPORTED = ".reported"  # after a line's name, the key for the bit that the signaller reported

_SYNONYMS = {
    "warble": DATA,
    "steady": TONE,
    "steady tone": TONE,
    "carrier": TONE,
    "silent": SILENCE,
    "nothing": SILENCE,
    "noisy": NOISE,
}


@dataclass(frozen=True)
class Sound(Question):
    """A question about what an earpiece hears, whose answer is one of SOUNDS."""

    @property
    def hint(self) -> str:
        return "data, tone, silence or noise"

    def read(self, said: str) -> Answer:
        word = said.strip().lower()
        sound = _SYNONYMS.get(word, word)
        if sound not in SOUNDS:
            raise self._refusal(said)
        return sound

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return SILENCE

    def states(self, normal: Answer) -> list[Answer]:
        return list(SOUNDS)


def pairs(site: Site) -> Iterator[tuple[str, str, str]]:
    """Yield each pair's name, the modem that sends on it, and the modem that receives."""
    for link, (office, field) in site.modem_pairs().items():
        yield f"{link}controls", office, field
        yield f"{link}indications", field, office


def cards_to_swap(site: Site) -> list[str]:
    """List the names of all the cards and modems, for each of which a spare can be tried."""
    modems = [sender for _, sender, _ in pairs(site)]  # each modem sends on just one pair
    return [*site.card_names(), *modems]


def tests(site: Site) -> Iterator[Question]:
    """Yield a site's questions about the report, the earpiece, the meter and the swaps."""
    for line in LINES:
        key = line + REPORTED
        cards = tuple(site.direction(line).cards)
        yield WhichBits(key, key, f"Which of the {line} was reported?", cards)
    for pair, sender, receiver in pairs(site):
        for key, modem in ((f"{pair}.sent", sender), (f"{pair}.heard", receiver)):
            yield Sound(key, key, f"What does the earpiece hear on {pair}, at {modem}?")
    yield Lamp(ALARM_FEED, ALARM_FEED, "Is the alarm relay's feed live, beyond its fuse?")
    # The field's RELAY DRIVE is wired only where it works Receiver OK.
    stations = ("office", "field") if site.alarm.receiver_ok else ("office",)
    for station in stations:
        key = f"{station}.demux.control.RELAY_DRIVE"
        yield Lamp(key, key, f"On {station}.demux.control, does RELAY DRIVE conduct?")
    for card in cards_to_swap(site):
        yield Lamp(card + SWAPPED, card, f"Did a spare in place of {card} cure the fault?")


def keys_of(line: str) -> tuple[str, ...]:
    """Return the keys of the three questions that follow a line's bits from end to end."""
    mux, demux = LINES[line]
    return f"{mux}.inputs", f"{line}.bits", f"{demux}.relays"


def carried_rightly(answers: Answers) -> Bit | None:
    """Return the reported bit if its line was seen to be right from end to end, or else None."""
    for line in LINES:
        reported = answers.get(line + REPORTED)
        no_bit_is_wrong = all(answers.get(key) == frozenset() for key in keys_of(line))
        if reported and no_bit_is_wrong:
            return Bit(line, next(iter(reported)))
    return None
