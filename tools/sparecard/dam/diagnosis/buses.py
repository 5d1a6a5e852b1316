"""How one bus looks with a fault on it or ahead of it: section 4 of the manual, as rules."""

from collections.abc import Iterable

from sparecard.dam.diagnosis.questions import bit_names
from sparecard.dam.diagnosis.signs import (
    ANYHOW,
    NONE,
    Lit,
    Maybe,
    Sign,
    Some,
    all_of,
    any_of,
    lit,
    not_,
)
from sparecard.dam.diagnosis.suspects import PartFault
from sparecard.dam.diagnosis.traffic import State, Traffic
from sparecard.dam.site import BITS, Site

_RX_FAULT = {
    State.IDLE: Lit(off=1),
    State.STOPPED: Lit(0.5, 0.5),
    State.BREAK: Lit(on=1),
    State.NOISE: Lit(off=0.2, flashing=0.8),
    State.DIN: Lit(0.3, 0.01, 0.69),
    State.GARBLED: Lit(on=1),
    State.UNKNOWN: ANYHOW,
}
_SD_OK: dict[State, Maybe] = {
    **dict.fromkeys((State.FLOWING, State.NOISE), True),
    **dict.fromkeys((State.IDLE, State.STOPPED, State.BREAK), False),
    **dict.fromkeys((State.DIN, State.GARBLED, State.UNKNOWN), None),
}


def _names(cards: Iterable[int]) -> frozenset[str]:
    return frozenset(map(str, cards))


class BusPicture:
    def __init__(self, site: Site, name: str, fault: PartFault, signs: dict[str, Sign]) -> None:
        self.name = name
        self.cards = frozenset(site.cards_on(name))
        self.every_bit = bit_names(self.cards)
        self.powered = fault != PartFault(name, "off")
        self.running = self.powered and fault != PartFault(f"{name}.control", "out")
        self.alarm: Maybe = False  # FAULT is lit, and ROK/TOFF low
        self._site = site
        self._fault = fault
        self._signs = signs
        # The part of this bus that has failed, if any has.
        self._part = fault.part.removeprefix(f"{name}.") if fault.part.startswith(name) else ""
        self._card = {int(self._part)} if self._part.isdigit() else set()

        first = site.direction_of(name).extension
        cut_off = self._part == "busbender" and first is not None
        beyond = {card for card in self.cards if cut_off and card >= (first or 0)}
        self._live = self.cards - self._card_that_is("out") if self.powered else frozenset()
        self._joined = self._live - (beyond if fault.how != "dead" else set())
        deaf = self.cards if self._part in ("RD", "WR") else self._card_that_is("deaf") | beyond
        self._hearing = self._live - deaf
        # A card in a slot with the identity of another card, or of none that is fitted.
        self._misplaced = self._card_that_is("identity", "identity of none")

    def relay_drive(self) -> Maybe:
        return all_of(self.running, not_(self.alarm), self._part != "control.RELAY_DRIVE")

    def _card_that_is(self, *hows: str) -> set[int]:
        return self._card if self._fault.how in hows else set()

    def _stuck(self, line: str, level: str) -> bool:
        return self._part == line and self._fault.how == level

    def _reached(self, card: int) -> int:
        """The card that an address really selects."""
        if not self._part.startswith("ADDRESS"):
            return card
        line = 1 << int(self._part[-1]) >> 1
        return card | line if self._fault.how == "high" else card & ~line

    def _spoilt(self) -> frozenset[str]:
        """The bits that a stuck line can make wrong."""
        if self._part.startswith("DATA"):
            return bit_names(self.cards, [bit for bit in BITS if bit[1] == self._part[-1]])
        return self.every_bit if self._part.startswith("ADDRESS") else frozenset()

    def _one_bit(self, *hows: str) -> Some:
        cards = self._card_that_is(*(f"bit {how}" for how in hows))
        return Some(perhaps=bit_names(cards), most=1) if cards else NONE

    def _show_scan(self, served: frozenset[int], perhaps_not: frozenset[int]) -> Maybe:
        """Returns whether SF is low."""
        out = Some(_names(self.cards - served), _names(served & perhaps_not))
        self._signs[f"{self.name}.SCAN_OK"] = out
        pulled = any_of(bool(self._joined - served), None if served & perhaps_not else False)
        return any_of(self._stuck("SF", "low"), all_of(pulled, not self._stuck("SF", "high")))

    def _show_control(self, sd_ok: Maybe, rx_fault: Lit, trouble: Maybe) -> None:
        self.alarm = all_of(self.running, any_of(not_(sd_ok), trouble))
        card = f"{self.name}.control"
        self._signs[f"{card}.FAULT"] = lit(self.alarm)
        self._signs[f"{card}.RX_FAULT"] = rx_fault if self.running else lit(False)
        self._signs[f"{card}.SD_OK"] = lit(all_of(self.running, sd_ok))


class MuxPicture(BusPicture):
    def send(self, rok_low: Maybe, own_toff: bool) -> Traffic:
        answered = [n for n in range(32) if self.running and self._reached(n) in self._hearing]
        read = frozenset(map(self._reached, answered))
        # While AK is stuck low, only a rapid scan reads anything.
        scan_fail = self._show_scan(read, read if self._stuck("AK", "low") else frozenset())
        mute = self._part in ("AK", "control.UART")
        sent = frozenset([] if mute else answered) - self._misplaced

        confused = self._part == "control" and self._fault.how == "confused"
        trouble = any_of(scan_fail, rok_low, None if confused else False)
        stops = own_toff and bool(self._site.settings.get("toff_stops_uart"))
        sd_ok = all_of(bool(sent), not_(all_of(stops, trouble)))
        self._show_control(sd_ok, Lit(0.5, 0, 0.5) if confused else lit(False), trouble)
        self._signs[f"{self.name}.inputs"] = self._inputs()

        wrong = self._spoilt()
        if self._card_that_is("answers", "identity"):
            wrong = bit_names(self.cards - self._card)
        silenced = all_of(own_toff, self.alarm)
        if not self.running:
            return Traffic(State.STOPPED)
        if silenced or not sent:
            return Traffic(State.IDLE)
        return Traffic(State.UNKNOWN if silenced is None else State.FLOWING, sent, wrong)

    def led(self, bit: str, contact: Maybe) -> Maybe:
        """An input as the card sees it."""
        if self._part == bit:
            return self._fault.how == "stuck"
        return all_of(contact, self.follows(bit))

    def follows(self, bit: str) -> bool:
        return bit not in self._dark() and self._part != bit

    def prompt(self) -> Maybe:
        """Whether a change is sent at once. Without COS or its flag, it waits for the scan."""
        return None if self._part in ("COS", "DATA7") else True

    def _dark(self) -> frozenset[str]:
        if self._fault == PartFault(self.name.replace("mux", "isolation"), "off"):
            return self.every_bit
        return bit_names(self.cards - self._live)

    def _inputs(self) -> Some:
        return Some(perhaps=self._dark()) if self._dark() else self._one_bit("dead", "stuck")


class DemuxPicture(BusPicture):
    def receive(self, traffic: Traffic, rok_low: Maybe, line: str) -> None:
        if self._part == "control.UART":
            traffic = traffic.but(State.BREAK)
        delivers = all_of(self.running, traffic.delivers())
        sent = self.cards if traffic.state is State.UNKNOWN else traffic.cards
        written = frozenset(map(self._reached, () if delivers is False else sent)) & self._hearing
        written -= self._card_that_is("identity of none")
        scan_fail = self._show_scan(written, frozenset() if delivers else written)

        strays = self._site.settings.get("stray_lights_rx_fault")
        rx_fault = _RX_FAULT.get(traffic.state, Lit(0, 0.5, 0.5) if strays else lit(False))
        trouble = any_of(scan_fail, rok_low, not_(traffic.delivers()))
        self._show_control(_SD_OK[traffic.state], rx_fault, trouble)

        held = self._site.station(self.name.partition(".")[0]).hold_relay_supply
        unfed = self._fault == PartFault(self.name.replace("demux", "relays"), "off")
        dark = self.cards if unfed or (held and not self.running) else self.cards - self._live
        self._dark = bit_names(dark)
        self._stale = bit_names(self.cards - written)
        self._wrong = self._spoilt() | bit_names(self._card_that_is("answers", "identity"))
        self._wrong |= traffic.wrong if traffic.state is State.FLOWING else self.every_bit

        differing = self._dark | self._stale | self._wrong
        stray = self._fault.how == "answers" and traffic.state is State.FLOWING
        self._signs[f"{line}.bits"] = (
            Some(perhaps=differing, one_card=stray or traffic.state is State.NOISE)
            if differing
            else self._one_bit("driver")
        )
        self._signs[f"{self.name}.relays"] = self._one_bit("dead", "stuck")

    def led(self, bit: str, sent: Maybe) -> Maybe:
        if bit in self._dark or (self._part == bit and self._fault.how == "driver"):
            return False
        return None if bit in self._stale or bit in self._wrong else sent

    def contact(self, bit: str, led: Maybe) -> Maybe:
        return self._fault.how == "stuck" if self._part == bit else led

    def follows(self, bit: str) -> Maybe:
        """Whether a relay does as it is told."""
        if bit in self._dark or bit in self._stale or self._part == bit:
            return False
        return None if bit in self._wrong else True
