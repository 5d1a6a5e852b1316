"""How one bus looks with a fault on it or ahead of it: section 4 of the manual, as rules.

- A *sign* gives the probability of each answer to one question, supposing the fault. `Lit` is the
  sign for a lamp, and `Some` for a set of cards or bits. The figures are our judgement.
- A *picture* works out the signs, and files each under its question's key.
- A `Maybe` is True, False, or None where the fault does not settle which.
- A card is given by its identity, and a bit by a name like "2.A3".

`suspects.PartFault` lists the parts, and the ways in which each can fail.
"""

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

_IDENTITIES = range(32)

# A receiving control card's Rx FAULT, by the state of a line that is not flowing.
_RX_FAULT = {
    State.IDLE: Lit(off=1),
    State.STOPPED: Lit(on=0.5, off=0.5),  # on if the last block was cut short
    State.BREAK: Lit(on=1),
    State.NOISE: Lit(off=0.2, flashing=0.8),
    State.DIN: Lit(on=0.3, off=0.01, flashing=0.69),
    State.GARBLED: Lit(on=1),
    State.UNKNOWN: ANYHOW,
}
# A receiving control card's SD OK, by the state of its line.
_SD_OK: dict[State, Maybe] = {
    State.FLOWING: True,
    State.NOISE: True,
    State.IDLE: False,
    State.STOPPED: False,
    State.BREAK: False,
    State.DIN: None,
    State.GARBLED: None,
    State.UNKNOWN: None,
}


def _card_names(cards: Iterable[int]) -> frozenset[str]:
    return frozenset(map(str, cards))


class BusPicture:
    """The rules that mux and demux buses share, applied to one bus and one fault."""

    def __init__(self, site: Site, name: str, fault: PartFault, signs: dict[str, Sign]) -> None:
        """Work out which cards the fault leaves working. Signs are added to `signs` later."""
        self.name = name  # like "office.mux"
        self.cards = frozenset(site.cards_on(name))  # those that the site should have
        self.every_bit = bit_names(self.cards)
        self.powered = fault != PartFault(name, "off")
        # The control card is in place and has power.
        self.running = self.powered and fault != PartFault(f"{name}.control", "out")
        # FAULT is lit, and ROK/TOFF is low. It is valid after `send` or `receive`.
        self.alarm: Maybe = False
        self._site = site
        self._fault = fault
        self._signs = signs  # by key, and shared with the other buses
        # The part of this bus that has failed, like "3", "3.A0" or "AK", or "" if none has.
        self._part = fault.part.removeprefix(f"{name}.") if fault.part.startswith(name) else ""
        # The mux or demux card that has failed, as a set of one, or else an empty set.
        self._failed_card = {int(self._part)} if self._part.isdigit() else set()

        cut_off = self._cards_beyond_failed_busbender()
        # The cards that are in place and have power.
        self._live = (self.cards - self._card_that_is("out")) if self.powered else frozenset()
        # The live cards whose SF reaches the control card. A dead buffer stops only RD or WR.
        self._joined_to_sf = self._live if fault.how == "dead" else self._live - cut_off
        deaf = self.cards if self._part in ("RD", "WR") else self._card_that_is("deaf") | cut_off
        # The live cards that respond to RD or WR.
        self._responding = self._live - deaf
        # A card in a slot with the identity of another card, or of none that is fitted.
        self._misplaced = self._card_that_is("identity", "identity of none")

    def relay_drive(self) -> Maybe:
        """Say whether the control card's RELAY DRIVE conducts."""
        return all_of(self.running, not_(self.alarm), self._part != "control.RELAY_DRIVE")

    def _cards_beyond_failed_busbender(self) -> set[int]:
        first_in_extension = self._site.direction_of(self.name).extension
        if self._part != "busbender" or first_in_extension is None:
            return set()
        return {card for card in self.cards if card >= first_in_extension}

    def _card_that_is(self, *hows: str) -> set[int]:
        """Return the set of cards that have failed in one of these ways. It has one at most."""
        return self._failed_card if self._fault.how in hows else set()

    def _is_stuck(self, line: str, level: str) -> bool:
        return self._part == line and self._fault.how == level

    def _selected_by(self, card: int) -> int:
        """Return the identity that a card's address really selects, given any stuck line."""
        if not self._part.startswith("ADDRESS"):
            return card
        address_mask = 1 << int(self._part[-1])
        identity_mask = address_mask >> 1  # ADDRESS0 picks the word, and not the card
        if self._fault.how == "high":
            return card | identity_mask
        return card & ~identity_mask

    def _spoilt_bits(self) -> frozenset[str]:
        """Return the bits that a stuck data or address line can make wrong."""
        if self._part.startswith("DATA"):
            number = self._part[-1]
            return bit_names(self.cards, [bit for bit in BITS if bit.endswith(number)])
        if self._part.startswith("ADDRESS"):
            return self.every_bit
        return frozenset()

    def _one_bit_sign(self, *hows: str) -> Some:
        """Return the sign for some one bit that has failed in one of these ways, or else NONE."""
        cards = self._card_that_is(*(f"bit {how}" for how in hows))
        return Some(perhaps=bit_names(cards), most=1) if cards else NONE

    def _show_scan(self, served: frozenset[int], uncertain: frozenset[int]) -> Maybe:
        """File the sign for the cards that have SCAN OK out, and say whether SF is low.

        `served` has the cards that are read or written. Those that are also in `uncertain` may be
        served too seldom to keep SCAN OK.
        """
        perhaps_out = served & uncertain
        self._signs[f"{self.name}.SCAN_OK"] = Some(
            sure=_card_names(self.cards - served), perhaps=_card_names(perhaps_out)
        )
        if self._is_stuck("SF", "low"):
            return True
        if self._is_stuck("SF", "high"):
            return False
        if self._joined_to_sf - served:  # any card that has lost SCAN OK pulls SF low
            return True
        return None if perhaps_out else False

    def _show_control(self, sd_ok: Maybe, rx_fault: Lit, trouble: Maybe) -> None:
        """Set `alarm`, and file the signs for the control card's three LEDs.

        `trouble` is whether anything but the loss of SD OK would light FAULT.
        """
        self.alarm = all_of(self.running, any_of(not_(sd_ok), trouble))
        card = f"{self.name}.control"
        self._signs[f"{card}.FAULT"] = lit(self.alarm)
        self._signs[f"{card}.RX_FAULT"] = rx_fault if self.running else lit(False)
        self._signs[f"{card}.SD_OK"] = lit(all_of(self.running, sd_ok))


class MuxPicture(BusPicture):
    """What one fault does to a bus that reads contacts and sends them."""

    def send(self, rok_low: Maybe, own_toff: bool) -> Traffic:
        """File this bus's signs, and return what it puts on its line.

        `rok_low` is whether another card holds its ROK low. `own_toff` is whether its ROK/TOFF is
        wired to its own TOFF, so that its FAULT silences it.
        """
        scanned = _IDENTITIES if self.running else ()
        answered = frozenset(
            identity for identity in scanned if self._selected_by(identity) in self._responding
        )
        read = frozenset(map(self._selected_by, answered))
        # While AK is stuck low, only a rapid scan reads anything.
        seldom_read = read if self._is_stuck("AK", "low") else frozenset()
        sf_low = self._show_scan(read, seldom_read)
        is_mute = self._part in ("AK", "control.UART")
        sent = frozenset() if is_mute else answered - self._misplaced

        is_confused = self._part == "control" and self._fault.how == "confused"
        trouble = any_of(sf_low, rok_low, None if is_confused else False)
        toff_stops_uart = own_toff and bool(self._site.settings.get("toff_stops_uart"))
        uart_stopped = all_of(toff_stops_uart, trouble)
        sd_ok = all_of(bool(sent), not_(uart_stopped))
        rx_fault = Lit(on=0.5, flashing=0.5) if is_confused else lit(False)
        self._show_control(sd_ok, rx_fault, trouble)
        self._signs[f"{self.name}.inputs"] = self._inputs_sign()

        return self._traffic(sent, silenced=all_of(own_toff, self.alarm))

    def led(self, bit: str, contact: Maybe) -> Maybe:
        """Say whether an input's LED is lit, given whether its contact is closed."""
        if self._part == bit:  # it is either stuck on, or dead
            return self._fault.how == "stuck"
        return all_of(contact, self.follows(bit))

    def follows(self, bit: str) -> bool:
        """Say whether an input follows its contact."""
        return bit not in self._unpowered_bits() and self._part != bit

    def prompt(self) -> Maybe:
        """Say whether a change is sent promptly.

        With COS or its flag stuck, it waits for the scan, which may or may not be soon enough.
        """
        return None if self._part in ("COS", "DATA7") else True

    def _traffic(self, sent: frozenset[int], silenced: Maybe) -> Traffic:
        """Return what is on the line. `sent` has the cards, and `silenced` is TOFF being low."""
        if not self.running:
            return Traffic(State.STOPPED)
        if silenced or not sent:
            return Traffic(State.IDLE)
        if self._card_that_is("answers", "identity"):
            wrong = bit_names(self.cards - self._failed_card)  # it could clash with any other
        else:
            wrong = self._spoilt_bits()
        state = State.UNKNOWN if silenced is None else State.FLOWING
        return Traffic(state, sent, wrong)

    def _unpowered_bits(self) -> frozenset[str]:
        """Return the inputs that cannot light, for want of their card or the isolation supply."""
        if self._fault == PartFault(self.name.replace("mux", "isolation"), "off"):
            return self.every_bit
        return bit_names(self.cards - self._live)

    def _inputs_sign(self) -> Some:
        """Return the sign for the inputs whose LEDs do not follow their contacts."""
        if unpowered := self._unpowered_bits():
            return Some(perhaps=unpowered)  # only those whose contacts are closed will show it
        return self._one_bit_sign("dead", "stuck")


class DemuxPicture(BusPicture):
    """What one fault does to a bus that receives a line and works relays. Call `receive` first."""

    # `receive` sets these.
    _dark_bits: frozenset[str]  # they have no card, or no supply
    _stale_bits: frozenset[str]  # they are not being written, and so hold their last state
    _wrong_bits: frozenset[str]  # they may be written with the wrong state

    def receive(self, traffic: Traffic, rok_low: Maybe, line: str) -> None:
        """File this bus's signs, given what arrives on `line` and whether its ROK is held low."""
        if self._part == "control.UART":
            traffic = traffic.but(State.BREAK)
        delivers = all_of(self.running, traffic.delivers())
        written = frozenset() if delivers is False else self._cards_written(traffic)
        seldom_written = written if delivers is None else frozenset()
        sf_low = self._show_scan(written, seldom_written)

        trouble = any_of(sf_low, rok_low, not_(traffic.delivers()))
        self._show_control(_SD_OK[traffic.state], self._rx_fault_sign(traffic.state), trouble)

        self._dark_bits = bit_names(self._dark_cards())
        self._stale_bits = bit_names(self.cards - written)
        if traffic.state is State.FLOWING:
            misaddressed = bit_names(self._card_that_is("answers", "identity"))
            self._wrong_bits = self._spoilt_bits() | misaddressed | traffic.wrong
        else:
            self._wrong_bits = self.every_bit
        self._signs[f"{line}.bits"] = self._bits_sign(traffic.state)
        self._signs[f"{self.name}.relays"] = self._one_bit_sign("dead", "stuck")

    def led(self, bit: str, sent: Maybe) -> Maybe:
        """Say whether a relay's LED is lit, given whether the far end sends its bit as on."""
        has_dead_driver = self._part == bit and self._fault.how == "driver"
        if bit in self._dark_bits or has_dead_driver:
            return False
        if bit in self._stale_bits or bit in self._wrong_bits:
            return None
        return sent

    def contact(self, bit: str, led: Maybe) -> Maybe:
        """Say whether a relay's contact is closed, given whether its LED is lit."""
        if self._part == bit:
            return self._fault.how == "stuck"
        return led

    def follows(self, bit: str) -> Maybe:
        """Say whether a relay follows the bit that the far end sends."""
        if bit in self._dark_bits or bit in self._stale_bits or self._part == bit:
            return False
        return None if bit in self._wrong_bits else True

    def _cards_written(self, traffic: Traffic) -> frozenset[int]:
        """Return the cards that are written, supposing that the traffic's messages get through."""
        sent = self.cards if traffic.state is State.UNKNOWN else traffic.cards
        selected = frozenset(map(self._selected_by, sent))
        return (selected & self._responding) - self._card_that_is("identity of none")

    def _rx_fault_sign(self, state: State) -> Lit:
        if state is not State.FLOWING:
            return _RX_FAULT[state]
        # Even on a good line, a change of state can leave an address with no data.
        if self._site.settings.get("stray_lights_rx_fault"):
            return Lit(off=0.5, flashing=0.5)
        return lit(False)

    def _dark_cards(self) -> frozenset[int]:
        """Return the cards that can light no LED, because they are out or lack a supply."""
        station = self._site.station(self.name.partition(".")[0])
        supply_held_off = station.hold_relay_supply and not self.running
        supply_failed = self._fault == PartFault(self.name.replace("demux", "relays"), "off")
        if supply_failed or supply_held_off:
            return self.cards
        return self.cards - self._live

    def _bits_sign(self, state: State) -> Some:
        """Return the sign for the LEDs that differ from those at the sending end."""
        differing = self._dark_bits | self._stale_bits | self._wrong_bits
        if not differing:
            return self._one_bit_sign("driver")
        # A card that answers a second address spoils one card's bits, and so does a rare error.
        has_second_address = self._fault.how == "answers" and state is State.FLOWING
        return Some(perhaps=differing, one_card=has_second_address or state is State.NOISE)
