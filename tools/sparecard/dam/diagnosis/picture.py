"""All that a technician would see of one fault, once the alarms have had time to act.

- A *sign* gives the probability of each answer to one question, supposing the fault. `Lit` is the
  sign for a lamp, `Some` for a set of names, and `Heard` for an earpiece.
- The fault's *picture* has a sign for each question, under that question's key.
- A `Maybe` is True, False, or None where the fault does not settle which.

Every figure here is a probability, and is our judgement. `suspects.PartFault` lists the parts,
and the ways in which each can fail.
"""

from sparecard.dam.diagnosis.book_names import bit_place
from sparecard.dam.diagnosis.buses import DemuxPicture, MuxPicture
from sparecard.dam.diagnosis.instruments import ALARM_FEED, REPORTED, keys_of
from sparecard.dam.diagnosis.questions import supplies_at
from sparecard.dam.diagnosis.signs import (
    ANYHOW,
    Heard,
    Lit,
    Maybe,
    Reportable,
    Sign,
    Some,
    all_of,
    heard,
    lit,
)
from sparecard.dam.diagnosis.suspects import PartFault
from sparecard.dam.diagnosis.traffic import State, Traffic
from sparecard.dam.site import LINES, Site
from sparecard_core.dam.router import LEDS

_ONLY_LINK = ""  # where a site has one link, its pairs' names have no prefix
_NOISES = {"noise": State.NOISE, "din": State.DIN}  # light and heavy
_RXD_WITH_NO_TONE = Lit(on=0.9, off=0.1)  # it should show the break, but no manual says so
_SILENCE = heard(silence=1)
# What is heard at the receiving end of a pair, for each way in which a pair can fail.
_SOUND_OF_FAULT = {
    "cut": _SILENCE,
    "noise": heard(noise=0.6, data=0.35, tone=0.05),
    "din": heard(noise=1),
    "crosstalk": heard(data=0.5, tone=0.3, noise=0.2),
}

# The Line Routeing card's green and yellow LEDs for one link, by the state of that link.
_LINK_LEDS = {
    State.FLOWING: (lit(True), lit(False)),
    State.BREAK: (lit(False), Lit(on=0.1, off=0.9)),  # yellow only if it was before the break
    State.NOISE: (Lit(on=0.8, off=0.2), Lit(on=0.05, off=0.35, flashing=0.6)),
    State.DIN: (Lit(on=0.1, off=0.9), Lit(on=0.7, off=0.05, flashing=0.25)),
    State.STOPPED: (lit(None), lit(None)),
}
_UNKNOWN_LINK_LEDS = (lit(None), ANYHOW)
# A good link's yellow beside a bad link. The appendix also gives the yellows the other way round.
_YELLOW_BESIDE_A_BAD_LINK = Lit(on=0.05, off=0.95)


class Picture:
    """The signs of one fault, found by following the controls out and the indications back."""

    def __init__(self, site: Site, fault: PartFault, local: bool = False) -> None:
        """Work out `signs`. `local` is whether the change-over switch, if any, is at local."""
        self.signs: dict[str, Sign] = {}  # by each question's key
        self._site = site
        self._fault = fault
        self._office_mux = MuxPicture(site, "office.mux", fault, self.signs)
        self._field_mux = MuxPicture(site, "field.mux", fault, self.signs)
        self._office_demux = DemuxPicture(site, "office.demux", fault, self.signs)
        self._field_demux = DemuxPicture(site, "field.demux", fault, self.signs)
        # The next three describe the Line Routeing card, and are valid after `_route_controls`.
        self._router_runs = False  # it is in place and has power
        self._router_is_local = False  # it believes that the local panel has control
        self._from_yoker: list[Traffic] = []  # what reaches it on links 1 and 2

        self._show_supplies()
        self._follow_controls(local)
        self._follow_indications()
        self._show_alarm()
        self._show_reports()

    def _has_failed(self, part: str, *hows: str) -> bool:
        """Say whether the fault is in this part, and is of one of these kinds."""
        return self._fault.part == part and self._fault.how in hows

    def _follow_controls(self, local: bool) -> None:
        """File the signs along the way from the office's inputs to the field's relays."""
        sent = self._office_mux.send(rok_low=False, own_toff=False)
        if self._site.yoker:
            arriving = self._route_controls(sent, local)
        else:
            arriving = self._over_modems(_ONLY_LINK, "controls", sent)
        self._field_demux.receive(arriving, rok_low=False, line="controls")

    def _follow_indications(self) -> None:
        """File the signs along the way back, which depend on the alarms of the controls' buses."""
        # Simple wiring passes the field's alarm back by silencing the field's mux bus.
        rok_low = self._field_demux.alarm if self._site.alarm.wiring == "simple" else False
        sent = self._field_mux.send(rok_low, own_toff=True)
        if self._site.yoker:
            arriving = self._route_indications(sent)
        else:
            arriving = self._over_modems(_ONLY_LINK, "indications", sent)
        self._office_demux.receive(arriving, rok_low=self._office_mux.alarm, line="indications")

    def _show_supplies(self) -> None:
        """File the sign for the supplies that are dark at each station."""
        for station in ("office", "field"):
            supplies = supplies_at(self._site, station)
            dark = {name for name in supplies if self._has_failed(f"{station}.{name}", "off")}
            if not self._has_power(f"{station}.modem"):
                dark.add("modem")
            self.signs[f"{station}.supplies"] = Some(frozenset(dark))

    def _show_alarm(self) -> None:
        """File the signs for SYSTEM OK, and for each thing that is in series with it."""
        office = self._office_demux
        receiver_ok_contact: Maybe = True  # simple wiring has no such contact in the circuit
        if place := self._site.receiver_ok_place():
            bit = bit_place(*place)
            at_field = self._field_mux.led(bit, self._field_demux.relay_drive())
            at_office = office.led(bit, at_field)
            self.signs["field.RECEIVER_OK"] = lit(at_field)
            self.signs["office.RECEIVER_OK"] = lit(at_office)
            receiver_ok_contact = office.contact(bit, at_office)
        fuse_is_good = not self._has_failed("office.SYSTEM_OK", "dead")
        system_ok = all_of(office.relay_drive(), receiver_ok_contact, fuse_is_good)
        self.signs["office.SYSTEM_OK"] = lit(system_ok)
        self.signs[ALARM_FEED] = lit(fuse_is_good)
        for bus in (office, self._field_demux):
            self.signs[f"{bus.name}.control.RELAY_DRIVE"] = lit(bus.relay_drive())

    def _show_reports(self) -> None:
        """File the sign for the bit that the signaller might report on each line."""
        for line in LINES:
            stages = (self.signs[key] for key in keys_of(line))
            wrong = tuple(sign for sign in stages if isinstance(sign, Some))
            self.signs[line + REPORTED] = Reportable(wrong)

    # Lines and modems.

    def _has_power(self, modem: str) -> bool:
        supplies = self._site.modem_supplies(modem)
        return not any(self._has_failed(supply, "off") for supply in supplies)

    def _is_live(self, modem: str) -> bool:
        return self._has_power(modem) and not self._has_failed(modem, "dead")

    def _fault_on(self, pair: str) -> str:
        """Return how a pair, or the cable that it is in, has failed, or "" if it is sound."""
        fault = self._fault
        own_cable = pair.partition(".")[0]
        is_in_yokers_cable = fault.part == "yoker.cable" and pair.startswith("link")
        is_affected = fault.part in (pair, own_cable) or is_in_yokers_cable
        return fault.how if is_affected and fault.how in _SOUND_OF_FAULT else ""

    def _over_wire(self, pair: str, traffic: Traffic) -> Traffic:
        """Return what comes out of a pair when this traffic goes in."""
        how = self._fault_on(pair)
        if not how:
            return traffic
        if how == "cut":
            return traffic.but(State.BREAK)
        if how == "crosstalk":
            # The other line's messages pass for good ones only if they have the same parity.
            same_parity = self._site.odd_parity("controls") == self._site.odd_parity("indications")
            return traffic.but(State.UNKNOWN if same_parity else State.GARBLED)
        # Noise has a known effect only on a line that surely had good messages.
        return traffic.but(_NOISES[how] if traffic.delivers() else State.UNKNOWN)

    def _over_modems(self, link: str, line: str, sent: Traffic) -> Traffic:
        """File the signs for a pair and its two modems, and return what comes out of the far one.

        `link` is what the pair's name begins with, such as "link1.".
        """
        pair = link + line
        at_office, at_field = self._site.modem_pairs()[link]
        near, far = (at_office, at_field) if line == "controls" else (at_field, at_office)

        if self._has_failed(f"{near}.wiring", "tx"):
            sent = sent.but(State.STOPPED)
        near_is_live = self._is_live(near)
        is_mute = self._has_failed(near, "mute") or self._has_failed(f"{near}.wiring", "rts")
        sends = near_is_live and not is_mute
        rts_or_dtr_is_open = self._has_failed(f"{near}.wiring", "rts", "dtr")
        self.signs[f"{near}.RTS"] = lit(near_is_live and not rts_or_dtr_is_open)
        self.signs[f"{near}.TXD"] = sent.modem_led() if near_is_live else lit(False)
        self._show_sounds(pair, sent.sound() if sends else _SILENCE)

        far_is_live = self._is_live(far)
        is_deaf = self._has_failed(far, "deaf") or self._has_failed(f"{far}.wiring", "dtr")
        has_tone = sends and far_is_live and not is_deaf and self._fault_on(pair) != "cut"
        arriving = self._over_wire(pair, sent) if has_tone else sent.but(State.BREAK)
        rxd = arriving.modem_led() if has_tone else _RXD_WITH_NO_TONE
        self.signs[f"{far}.CD"] = lit(has_tone)
        self.signs[f"{far}.RXD"] = rxd if far_is_live else lit(False)

        if self._has_failed(f"{far}.wiring", "rx"):
            return arriving.but(State.BREAK)
        return arriving

    def _show_sounds(self, pair: str, sent: Heard) -> None:
        """File the signs for an earpiece at each end of a pair."""
        self.signs[f"{pair}.sent"] = sent
        self.signs[f"{pair}.heard"] = _SOUND_OF_FAULT.get(self._fault_on(pair), sent)

    # The Line Routeing card (the router), and the RRII at Yoker.

    def _route_controls(self, from_panel: Traffic, switch_is_local: bool) -> Traffic:
        """File the signs from both offices to the router, and return what reaches the field."""
        self.signs["field.LOCAL"] = lit(switch_is_local)
        input_is_dead = self._has_failed("field.LOCAL", "dead")
        input_has_no_supply = self._has_failed("field.isolation", "off")
        sees_local = switch_is_local and not (input_is_dead or input_has_no_supply)
        self._router_is_local = sees_local or self._has_failed("field.LOCAL", "stuck")
        self._router_runs = not self._has_failed("field.lr", "out", "off")

        rrii_scan = Traffic(State.FLOWING, self._field_demux.cards)
        self._from_yoker = [
            self._over_modems(link, "controls", rrii_scan) for link in ("link1.", "link2.")
        ]
        on_local_link = self._over_modems("local.", "controls", from_panel)
        self._show_router()

        if not self._router_runs:
            routed = Traffic(State.STOPPED)
        elif self._router_is_local:
            routed = on_local_link
        else:
            routed = self._merge_links(rrii_scan)
        if self._has_failed("field.lr.BREAK_RXRR", "on"):
            routed = routed.but(State.BREAK)
        if self._router_is_local != switch_is_local:  # the field obeys the wrong office
            routed = Traffic(routed.state, routed.cards, self._field_demux.every_bit)
        return self._over_wire("controls", routed)

    def _merge_links(self, rrii_scan: Traffic) -> Traffic:
        """Return what the router passes on from Yoker's two links, under remote control."""
        states = {link.state for link in self._from_yoker}
        if states == {State.BREAK}:
            return Traffic(State.STOPPED)
        if self._has_failed("field.lr", "confused"):
            return rrii_scan.but(State.UNKNOWN)
        if states <= {State.FLOWING, State.BREAK, State.STOPPED}:  # a quiet link spoils nothing
            return rrii_scan
        # Errors get through until the link is dropped, and for a while nothing does.
        return rrii_scan.but(State.NOISE if State.NOISE in states else State.UNKNOWN)

    def _show_router(self) -> None:
        """File the signs for the router's LEDs."""
        if self._has_failed("field.lr", "confused"):
            for led in LEDS:
                self.signs[f"field.lr.{led}"] = ANYHOW
            return
        is_local = self._router_runs and self._router_is_local
        is_remote = self._router_runs and not self._router_is_local
        for led in ("RX3", "L1", "L2"):
            self.signs[f"field.lr.{led}"] = lit(is_local)
        for number in (1, 2):
            green, yellow = _link_leds(*self._link_and_other(number))
            self.signs[f"field.lr.RX{number}"] = green if is_remote else lit(False)
            self.signs[f"field.lr.LED{number}"] = yellow if is_remote else lit(False)

    def _link_and_other(self, number: int) -> tuple[Traffic, Traffic]:
        """Return what reaches the router on link 1 or 2, and then on Yoker's other link."""
        link1, link2 = self._from_yoker
        return (link1, link2) if number == 1 else (link2, link1)

    def _route_indications(self, sent: Traffic) -> Traffic:
        """File the signs from the field to both offices, and return what reaches the local one."""
        assert self._site.yoker
        if self._router_runs:
            from_field = self._over_wire("indications", sent)
        else:
            from_field = Traffic(State.STOPPED)
        for number, place in enumerate(self._site.yoker.test_places(), 1):
            self._show_link_test(number, bit_place(*place), from_field)
        return self._over_modems("local.", "indications", from_field)

    def _show_link_test(self, number: int, test_bit: str, from_field: Traffic) -> None:
        """File the signs for a link's way back, and for whether Yoker shows that link as good.

        Yoker calls a link good if its test bit comes back: from the field, or under local control
        from the router's loop-back.
        """
        outward, other = self._link_and_other(number)
        is_looped_back = self._router_is_local and self._router_runs
        sent_back = outward if is_looped_back else from_field
        if self._has_failed(f"field.lr.BREAK{number}", "on"):
            sent_back = sent_back.but(State.BREAK)
        returned = self._over_modems(f"link{number}.", "indications", sent_back)

        turned_round = True if self._router_is_local else self._field_returns(test_bit)
        is_good = all_of(outward.carries(test_bit), turned_round, returned.carries(test_bit))
        if self._has_failed("field.lr", "confused") or other.state is State.UNKNOWN:
            is_good = None
        self.signs[f"yoker.LINK{number}_OK"] = lit(is_good)

    def _field_returns(self, test_bit: str) -> Maybe:
        """Say whether the field inverts a test bit, and sends it back in time."""
        return all_of(
            self._field_demux.follows(test_bit),
            not self._has_failed("field.inverter", "dead"),
            self._field_mux.follows(test_bit),
            self._field_mux.prompt(),
        )


def _link_leds(link: Traffic, other: Traffic) -> tuple[Lit, Lit]:
    """Return the signs for the router's green and yellow LEDs for a link, under remote control."""
    if other.state is State.UNKNOWN:  # the card may blame either of two links that clash
        return _UNKNOWN_LINK_LEDS
    green, yellow = _LINK_LEDS.get(link.state, _UNKNOWN_LINK_LEDS)
    if link.state is State.FLOWING and other.state is not State.FLOWING:
        yellow = _YELLOW_BESIDE_A_BAD_LINK
    return green, yellow
