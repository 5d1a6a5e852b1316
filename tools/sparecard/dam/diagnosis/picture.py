"""All that a technician would see of one fault, once the alarms have had time to act."""

from sparecard.dam.diagnosis.buses import DemuxPicture, MuxPicture
from sparecard.dam.diagnosis.instruments import ALARM_FEED, REPORTED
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
from sparecard.dam.site import BITS, LINES, LINKS, Site
from sparecard_core.dam.router import LEDS

_NOISES = {"noise": State.NOISE, "din": State.DIN}
_RXD_WITH_NO_TONE = Lit(0.9, 0.1)  # it should show the break, but no manual says that it does
_SILENCE = heard(silence=1)
_SPOILT = {
    "cut": _SILENCE,
    "noise": heard(noise=0.6, data=0.35, tone=0.05),
    "din": heard(noise=1),
    "crosstalk": heard(data=0.5, tone=0.3, noise=0.2),
}


class Picture:
    """It follows the signals: the controls to the field, and the indications back."""

    def __init__(self, site: Site, fault: PartFault, local: bool = False) -> None:
        """`local` is the position of the change-over switch, where there is one."""
        self.signs: dict[str, Sign] = {}
        self._site = site
        self._fault = fault
        self._office_mux, self._field_mux = (
            MuxPicture(site, bus, fault, self.signs) for bus in ("office.mux", "field.mux")
        )
        self._office_demux, self._field_demux = (
            DemuxPicture(site, bus, fault, self.signs) for bus in ("office.demux", "field.demux")
        )
        self._show_supplies()

        controls = self._office_mux.send(False, own_toff=False)
        if site.yoker:
            controls = self._route_controls(controls, local)
        else:
            controls = self._over_modems("", "controls", controls)
        self._field_demux.receive(controls, False, "controls")

        rok_low = self._field_demux.alarm if site.alarm.wiring == "simple" else False
        indications = self._field_mux.send(rok_low, own_toff=True)
        if site.yoker:
            indications = self._route_indications(indications)
        else:
            indications = self._over_modems("", "indications", indications)
        self._office_demux.receive(indications, self._office_mux.alarm, "indications")
        self._show_alarm()
        for line, (mux, demux) in LINES.items():
            signs = (
                self.signs[key] for key in (f"{mux}.inputs", f"{line}.bits", f"{demux}.relays")
            )
            self.signs[line + REPORTED] = Reportable(tuple(s for s in signs if isinstance(s, Some)))

    def _is(self, part: str, *hows: str) -> bool:
        return self._fault.part == part and self._fault.how in hows

    def _show_supplies(self) -> None:
        for station in ("office", "field"):
            dark = {
                s for s in supplies_at(self._site, station) if self._is(f"{station}.{s}", "off")
            }
            if not self._fed(f"{station}.modem"):
                dark.add("modem")
            self.signs[f"{station}.supplies"] = Some(frozenset(dark))

    def _show_alarm(self) -> None:
        office, relay = self._office_demux, all_of()
        if place := self._site.receiver_ok_place():
            bit = f"{place[0]}.{BITS[place[1]]}"
            sent = self._field_mux.led(bit, self._field_demux.relay_drive())
            shown = office.led(bit, sent)
            self.signs |= {"field.RECEIVER_OK": lit(sent), "office.RECEIVER_OK": lit(shown)}
            relay = office.contact(bit, shown)
        fused = not self._is("office.SYSTEM_OK", "dead")
        self.signs["office.SYSTEM_OK"] = lit(all_of(office.relay_drive(), relay, fused))
        self.signs[ALARM_FEED] = lit(fused)
        for bus in (office, self._field_demux):
            self.signs[f"{bus.name}.control.RELAY_DRIVE"] = lit(bus.relay_drive())

    # Lines and modems.

    def _fed(self, modem: str) -> bool:
        return not any(self._is(supply, "off") for supply in self._site.modem_supplies(modem))

    def _trouble_on(self, line: str) -> str:
        """The fault on a pair, or on the cable that it is in."""
        how = self._fault.how
        hit = self._fault.part in (line, line.partition(".")[0])
        hit = hit or (self._fault.part == "yoker.cable" and line.startswith("link"))
        return how if hit and how in ("cut", "crosstalk", *_NOISES) else ""

    def _over_wire(self, line: str, traffic: Traffic) -> Traffic:
        trouble = self._trouble_on(line)
        if trouble == "cut":
            return traffic.but(State.BREAK)
        if trouble == "crosstalk":
            alike = self._site.odd_parity("controls") == self._site.odd_parity("indications")
            return traffic.but(State.UNKNOWN if alike else State.GARBLED)
        if trouble:
            return traffic.but(_NOISES[trouble] if traffic.delivers() else State.UNKNOWN)
        return traffic

    def _over_modems(self, link: str, line: str, sent: Traffic) -> Traffic:
        near, far = self._site.modem_pairs()[link][:: 1 if line == "controls" else -1]
        near_live, far_live = (self._fed(m) and not self._is(m, "dead") for m in (near, far))
        if self._is(f"{near}.wiring", "tx"):
            sent = sent.but(State.STOPPED)
        mute = self._is(near, "mute") or self._is(f"{near}.wiring", "rts")
        deaf = self._is(far, "deaf") or self._is(f"{far}.wiring", "dtr")
        works = near_live and far_live and not (mute or deaf)
        arrives = self._over_wire(link + line, sent) if works else sent.but(State.BREAK)
        self._show_sounds(link + line, sent.sound() if near_live and not mute else _SILENCE)
        self.signs[f"{near}.RTS"] = lit(near_live and not self._is(f"{near}.wiring", "rts", "dtr"))
        self.signs[f"{near}.TXD"] = sent.modem_led() if near_live else lit(False)
        has_tone = works and self._trouble_on(link + line) != "cut"
        received = arrives.modem_led() if has_tone else _RXD_WITH_NO_TONE
        self.signs[f"{far}.CD"] = lit(has_tone)
        self.signs[f"{far}.RXD"] = received if far_live else lit(False)
        return arrives.but(State.BREAK) if self._is(f"{far}.wiring", "rx") else arrives

    def _show_sounds(self, pair: str, sent: Heard) -> None:
        self.signs[f"{pair}.sent"] = sent
        self.signs[f"{pair}.heard"] = _SPOILT.get(self._trouble_on(pair), sent)

    # The Line Routeing card and the RRII.

    def _route_controls(self, from_panel: Traffic, switched: bool) -> Traffic:
        self.signs["field.LOCAL"] = lit(switched)
        blind = self._is("field.LOCAL", "dead") or self._is("field.isolation", "off")
        self._local = self._is("field.LOCAL", "stuck") or (switched and not blind)
        self._routing = not self._is("field.lr", "out", "off")
        scan = Traffic(State.FLOWING, self._field_demux.cards)
        *self._links, panel = (
            self._over_modems(f"{link}.", "controls", from_panel if link == "local" else scan)
            for link in LINKS
        )
        self._show_router()

        states = {link.state for link in self._links}
        if not self._routing:
            routed = Traffic(State.STOPPED)
        elif self._local:
            routed = panel
        elif states == {State.BREAK}:
            routed = Traffic(State.STOPPED)
        elif self._is("field.lr", "confused"):
            routed = scan.but(State.UNKNOWN)
        elif states <= {State.FLOWING, State.BREAK, State.STOPPED}:
            routed = scan
        else:  # errors get through until the link is dropped, and for a while nothing does
            routed = scan.but(State.NOISE if State.NOISE in states else State.UNKNOWN)
        if self._is("field.lr.BREAK_RXRR", "on"):
            routed = routed.but(State.BREAK)
        if self._local != switched:  # the field is not obeying the office that it should
            routed = Traffic(routed.state, routed.cards, self._field_demux.every_bit)
        return self._over_wire("controls", routed)

    def _show_router(self) -> None:
        local, remote = self._routing and self._local, self._routing and not self._local
        self.signs |= dict.fromkeys(("field.lr.RX3", "field.lr.L1", "field.lr.L2"), lit(local))
        for number, link in enumerate(self._links, 1):
            green, yellow = {
                State.FLOWING: (lit(True), lit(False)),
                State.BREAK: (lit(False), Lit(0.1, 0.9)),  # lit only if it was before the break
                State.NOISE: (Lit(0.8, 0.2), Lit(0.05, 0.35, 0.6)),
                State.DIN: (Lit(0.1, 0.9), Lit(0.7, 0.05, 0.25)),
                State.STOPPED: (lit(None), lit(None)),
            }.get(link.state, (lit(None), ANYHOW))
            other = self._links[2 - number].state
            if other is State.UNKNOWN:  # the card may blame either of two links that clash
                green, yellow = lit(None), ANYHOW
            elif link.state is State.FLOWING and other is not State.FLOWING:
                yellow = Lit(0.05, 0.95)  # the appendix also gives the yellows the other way round
            self.signs[f"field.lr.RX{number}"] = green if remote else lit(False)
            self.signs[f"field.lr.LED{number}"] = yellow if remote else lit(False)
        if self._is("field.lr", "confused"):
            self.signs |= dict.fromkeys((f"field.lr.{led}" for led in LEDS), ANYHOW)

    def _route_indications(self, sent: Traffic) -> Traffic:
        assert self._site.yoker
        txrr = self._over_wire("indications", sent) if self._routing else Traffic(State.STOPPED)
        for index, (card, place) in enumerate(self._site.yoker.test_places()):
            number, bit, link = index + 1, f"{card}.{BITS[place]}", self._links[index]
            back = link if self._local and self._routing else txrr
            if self._is(f"field.lr.BREAK{number}", "on"):
                back = back.but(State.BREAK)
            returned = self._over_modems(f"link{number}.", "indications", back)
            good = all_of(
                link.carries(bit), returned.carries(bit), self._local or self._returns(bit)
            )
            doubted = (
                self._is("field.lr", "confused") or self._links[1 - index].state is State.UNKNOWN
            )
            self.signs[f"yoker.LINK{number}_OK"] = lit(None if doubted else good)
        return self._over_modems("local.", "indications", txrr)

    def _returns(self, bit: str) -> Maybe:
        """Whether the field turns a test bit round."""
        inverts = not self._is("field.inverter", "dead")
        mux = self._field_mux
        return all_of(self._field_demux.follows(bit), inverts, mux.follows(bit), mux.prompt())
