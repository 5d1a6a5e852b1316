"""The looks that the guided search can ask for.

A *look* is what one prompt asks of the technician: to read a whole rack, or to make one test, in
one place. Each of its *items* is one question, with the answer that a healthy site would give.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sparecard.dam.diagnosis import instruments
from sparecard.dam.diagnosis.questions import FLASHING, OFF, ON, Answer, supplies_at
from sparecard.dam.site import LINES, Site

# The relative effort of each kind of look, in our judgement. It also serves to tell the kind.
GLANCE = 1  # reading lamps, or asking the signaller
TEST = 2  # using a meter or an earpiece, or watching bits
SWAP = 6  # changing a card or a modem for the spare

_NOTHING: Answer = frozenset()  # the answer that names no supply, card or bit


class Item(NamedTuple):
    """One question of a look."""

    key: str  # the question's
    label: str  # what the prompt and the reply call it
    normal: Answer  # on a healthy site
    in_health: str = ""  # what the prompt says is normal, where `normal` alone would not be clear


@dataclass(frozen=True)
class Look:
    """The questions that one prompt asks."""

    name: str  # for a swap, this is the key of its one question
    place: str | None  # None is anywhere that has a telephone
    title: str  # what to do; the guide puts the bits to watch in place of "{bits}"
    items: tuple[Item, ...]
    effort: int = GLANCE

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of the look's questions."""
        return tuple(item.key for item in self.items)


def places(site: Site) -> tuple[str, ...]:
    """Return the places where a technician can be."""
    return ("office", "field", "yoker") if site.yoker else ("office", "field")


def looks(site: Site, local: bool) -> list[Look]:
    """List all a site's looks, with the signaller's first.

    `local` is whether the local panel has control, which changes what is normal.
    """
    listed = [_signaller_look(site)]
    for station in ("office", "field"):
        listed.append(_supplies_look(site, station))
        listed.append(_rack_look(site, f"{station}.demux"))
        listed.append(_rack_look(site, f"{station}.mux"))
    if site.yoker:
        listed.append(_router_look(local))
        listed += [_modems_look(site, place) for place in places(site)]
    listed += _bit_looks(site)
    listed += _earpiece_looks(site)
    listed += _meter_looks(site)
    listed += _swap_looks(site)
    return listed


def _signaller_look(site: Site) -> Look:
    items = [Item("office.SYSTEM_OK", "SYSTEM OK", ON, "up, with no alarm")]
    if site.yoker:
        items.append(Item("field.LOCAL", "local", OFF, "off, so that Yoker has control"))
        for number in (1, 2):
            items.append(Item(f"yoker.LINK{number}_OK", f"link {number}", ON, "shown as good"))
    return Look("signaller", None, "Ask the signaller what the panel shows.", tuple(items))


def _supplies_look(site: Site, station: str) -> Look:
    in_health = f"none of {', '.join(supplies_at(site, station))}"
    item = Item(f"{station}.supplies", "dark", _NOTHING, in_health)
    return Look(item.key, station, "Look at the lamps of the power supplies.", (item,))


def _rack_look(site: Site, bus: str) -> Look:
    station = _station_of(bus)
    items = [
        Item(f"{bus}.control.FAULT", "FAULT", OFF),
        Item(f"{bus}.control.RX_FAULT", "Rx FAULT", OFF, "off, but for a rare flash"),
        Item(f"{bus}.control.SD_OK", "SD OK", ON, "on, or flickering"),
    ]
    if site.alarm.receiver_ok and bus in LINES["indications"]:
        bit = site.alarm.receiver_ok.removeprefix("field.mux.").upper()
        in_health = f"on: it is the LED of bit {bit}"
        items.append(Item(f"{station}.RECEIVER_OK", "Receiver OK", ON, in_health))
    in_health = "lit on every card; give any that have it out"
    items.append(Item(f"{bus}.SCAN_OK", "SCAN OK", _NOTHING, in_health))
    return Look(bus, station, f"Look at the cards of {bus}.", tuple(items))


def _router_look(local: bool) -> Look:
    lit = ("RX3", "L1", "L2") if local else ("RX1", "RX2")
    remarks = {"LED1": "off: it is the lower yellow", "LED2": "off: it is the upper yellow"}
    items = (
        Item(f"field.lr.{led}", led, ON if led in lit else OFF, remarks.get(led, ""))
        for led in ("RX1", "RX2", "RX3", "L1", "L2", "LED2", "LED1")
    )
    return Look("field.lr", "field", "Look at the Line Routeing card.", tuple(items))


def _modems_look(site: Site, place: str) -> Look:
    """Return the look at the LEDs of all the modems in one place."""
    all_modems = [modem for ends in site.modem_pairs().values() for modem in ends]
    modems = sorted(modem for modem in all_modems if _station_of(modem) == place)
    are_several = len(modems) > 1
    items = []
    for modem in modems:
        prefix = f"modem {modem[-1]} " if are_several else ""
        data_in_health = "flickering"
        if modem.endswith(("1", "2")):  # it is on one of Yoker's two links
            data_in_health += ", or a flash each second if on standby"
        items += [
            Item(f"{modem}.RTS", f"{prefix}RTS", ON, "on, and so is DTR"),
            Item(f"{modem}.CD", f"{prefix}CD", ON),
            Item(f"{modem}.TXD", f"{prefix}TxD", FLASHING, data_in_health),
            Item(f"{modem}.RXD", f"{prefix}RxD", FLASHING, data_in_health),
        ]
    title = f"Watch the {'modems' if are_several else 'modem'} for a few seconds."
    return Look(f"{place}.modems", place, title, tuple(items))


def _bit_looks(site: Site) -> Iterator[Look]:
    """Yield the looks at each line's bits: one at its inputs, and one at its relays."""
    for line, (mux, demux) in LINES.items():
        item = Item(f"{mux}.inputs", "LEDs", _NOTHING, "each is lit if its contact is closed")
        title = f"On {mux}, compare {{bits}} with a meter on their terminals. Do not short any."
        yield Look(item.key, _station_of(mux), title, (item,), TEST)

        source = "the office in control" if site.yoker and line == "controls" else mux
        items = (
            Item(f"{line}.bits", "LEDs", _NOTHING, f"they are steady, and agree with {source}"),
            Item(f"{demux}.relays", "contacts", _NOTHING, "by the meter, they follow their LEDs"),
        )
        title = f"On {demux}, watch {{bits}}, while the signaller works what is safe to work."
        yield Look(f"{line}.bits", _station_of(demux), title, items, TEST)


def _earpiece_looks(site: Site) -> Iterator[Look]:
    """Yield a look for each modem, in which both of its pairs are listened to."""
    in_health = "data, which warbles; or say tone, silence or noise"
    items_by_modem: dict[str, list[Item]] = {}
    for pair, sender, receiver in instruments.pairs(site):
        line = pair.rpartition(".")[2]
        for end, modem in (("sent", sender), ("heard", receiver)):
            item = Item(f"{pair}.{end}", line, instruments.DATA, in_health)
            items_by_modem.setdefault(modem, []).append(item)
    for modem, items in items_by_modem.items():
        title = f"Listen with an earpiece to each pair, where it meets {modem}."
        yield Look(f"{modem}.earpiece", _station_of(modem), title, tuple(items), TEST)


def _meter_looks(site: Site) -> Iterator[Look]:
    """Yield the looks that trace the alarm circuit with a meter."""

    def relay_drive(station: str) -> Item:
        key = f"{station}.demux.control.RELAY_DRIVE"
        return Item(key, "RELAY DRIVE", ON, f"on: that of {station}.demux.control conducts")

    feed = Item(instruments.ALARM_FEED, "feed", ON, "on: it is live beyond its fuse")
    title = "Put a meter on the alarm relay's circuit."
    yield Look("office.meter", "office", title, (feed, relay_drive("office")), TEST)
    if site.alarm.receiver_ok:
        title = "Put a meter across the input of Receiver OK."
        yield Look("field.meter", "field", title, (relay_drive("field"),), TEST)


def _swap_looks(site: Site) -> Iterator[Look]:
    for card in instruments.cards_to_swap(site):
        key = card + instruments.SWAPPED
        title = (
            "This puts the link out of use and can drop its relays, so agree it with the signaller."
            f" Switch off, change {card} for the spare, switch on, and wait 15 s."
        )
        yield Look(key, _station_of(card), title, (Item(key, "cured", OFF),), SWAP)


def _station_of(name: str) -> str:
    """Return the place where a bus, a card or a modem is, which its name begins with."""
    return name.partition(".")[0]
