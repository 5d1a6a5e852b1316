"""The questions that the LEDs do not answer: the report, the earpiece, the meter and the swap."""

from collections.abc import Iterator
from dataclasses import dataclass

from sparecard.dam.diagnosis.book_names import Bit
from sparecard.dam.diagnosis.questions import Answer, Answers, Lamp, Question, WhichBits
from sparecard.dam.site import LINES, Site

DATA, TONE, SILENCE, NOISE = SOUNDS = "data", "tone", "silence", "noise"
SOUNDS_LIKE = {
    DATA: "a warble, which is data",
    TONE: "a steady tone, so the modem sends but has no data",
    SILENCE: "silence",
    NOISE: "data, broken up by noise",
}
ALARM_FEED = "office.alarm_feed"
SWAPPED, REPORTED = ".swapped", ".reported"

_OTHER_WORDS = {"warble": DATA, "steady": TONE, "steady tone": TONE, "carrier": TONE}
_OTHER_WORDS |= {"silent": SILENCE, "nothing": SILENCE, "noisy": NOISE}


@dataclass(frozen=True)
class Sound(Question):
    @property
    def hint(self) -> str:
        return "data, tone, silence or noise"

    def read(self, said: str) -> Answer:
        if (sound := _OTHER_WORDS.get(said.strip().lower(), said.strip().lower())) not in SOUNDS:
            raise self._refuse(said)
        return sound

    def abnormal_example(self, normal: Answer, reported_bit: str) -> str:
        return SILENCE

    def states(self, normal: Answer) -> list[Answer]:
        return list(SOUNDS)


def pairs(site: Site) -> Iterator[tuple[str, str, str]]:
    """Each pair, with the modem that sends on it and the one that receives."""
    for link, (office, field) in site.modem_pairs().items():
        yield f"{link}controls", office, field
        yield f"{link}indications", field, office


def cards_to_swap(site: Site) -> list[str]:
    return [*site.card_names(), *(modem for _, modem, _ in pairs(site))]


def tests(site: Site) -> Iterator[Question]:
    for line in LINES:
        key, cards = line + REPORTED, tuple(site.direction(line).cards)
        yield WhichBits(key, key, f"Which of the {line} was reported?", cards)
    for pair, sender, receiver in pairs(site):
        for key, modem in ((f"{pair}.sent", sender), (f"{pair}.heard", receiver)):
            yield Sound(key, key, f"What does the earpiece hear on {pair}, at {modem}?")
    yield Lamp(ALARM_FEED, ALARM_FEED, "Is the alarm relay's feed live, beyond its fuse?")
    for station in ("office", "field") if site.alarm.receiver_ok else ("office",):
        key = f"{station}.demux.control.RELAY_DRIVE"
        yield Lamp(key, key, f"On {station}.demux.control, does RELAY DRIVE conduct?")
    for card in cards_to_swap(site):
        yield Lamp(card + SWAPPED, card, f"Did a spare in place of {card} cure the fault?")


def keys_of(line: str) -> tuple[str, ...]:
    """The questions that follow a bit from one end to the other."""
    mux, demux = LINES[line]
    return f"{mux}.inputs", f"{line}.bits", f"{demux}.relays"


def carried_rightly(answers: Answers) -> Bit | None:
    """The bit that was reported, if it has been followed from end to end."""
    for line in LINES:
        if all(answers.get(key) == frozenset() for key in keys_of(line)):
            for place in answers.get(line + REPORTED, ()):
                return Bit(line, place)
    return None
