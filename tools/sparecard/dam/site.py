"""Site files: which cards a DAM link has, and how its alarms are wired. See docs/sites.md.

station    an end of the link: `office` or `field`
line       a direction: `controls` go to the field, and `indications` come back
bus        a rack of cards, like `office.mux`. A mux bus reads contacts, and a demux works relays.
identity   a card's number on its bus, from 0 to 31. Its *position* in the rack may be another.
place      a bit, as its card's identity and its index in BITS
original   a card of the old make, as against one of ours
Yoker      a second, distant office. Its equipment, the RRII, has two links to the field, where a
           Line Routeing (LR) card chooses between them and the local office's link.
"""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sparecard.dam.rack_file import RackFile, read_rack
from sparecard.errors import did_you_mean, quoted
from sparecard.files import tomlfile
from sparecard.files.bundled import bundled_sites as bundled_sites
from sparecard.files.settings import checked
from sparecard.files.textfile import printable
from sparecard.files.tomlfile import AnyCase, KeyProblem, SiteFile, TomlTable
from sparecard_core.dam.settings import RANGES, Settings

FORMAT = tomlfile.SITE_FORMAT
# Why a site with an RRII cannot have `confirm`, the setting by which a word must be heard twice.
NO_CONFIRM = "the RRII sends the standby link's test bit only once, so that link would always fail"
# The names of a card's 14 contacts or relays, from A0 to B6.
BITS = [f"{word}{bit}" for word in "AB" for bit in range(7)]
# Each line, with the bus that sends on it and the bus that receives.
LINES = {"controls": ("office.mux", "field.demux"), "indications": ("field.mux", "office.demux")}
# Where there is a Line Routeing card: each link, with its modem at its office and at the field.
LINKS = {
    "link1": ("yoker.modem1", "field.modem1"),
    "link2": ("yoker.modem2", "field.modem2"),
    "local": ("office.modem", "field.modem3"),
}


def _identities(cards: object) -> list[int]:
    """Check the key `cards`, which is a count or a list, and return the identities in order."""
    if type(cards) is int and 1 <= cards <= 32:  # `isinstance` would let true and false through
        return list(range(cards))
    if not isinstance(cards, list) or not cards:
        raise ValueError(
            f"must be a count from 1 to 32, or identities such as [0, 1, 5], not {quoted(cards)}"
        )
    for card in cards:
        if type(card) is not int or not 0 <= card <= 31:
            raise ValueError(f"an identity is a whole number from 0 to 31, not {quoted(card)}")
        if cards.count(card) > 1:
            raise ValueError(f"identity {card} is given twice; each card needs its own")
    return sorted(cards)


def position_label(text: str) -> str:
    """Give one spelling to a card's position, so that 01 is 1 and a3 is A3."""
    number = re.fullmatch(r"'?0*([0-9]+)([.,]0+)?", text.strip())  # a spreadsheet may give '1.0
    if number:
        return number[1]
    return " ".join(text.upper().split())


def _positions(given: object) -> object:
    """Check the key `positions`. If it is a table, return it with its labels in one spelling."""
    if given is None or (type(given) is int and given >= 0):
        return given
    if not isinstance(given, dict) or not given:
        forms = "the first card's position, or each position's identity, like { 1 = 0, 2 = 5 }"
        raise ValueError(f"must be {forms}, not {quoted(given)}")
    positions: dict[str, int] = {}
    for position, card in given.items():
        label = position_label(str(position))
        if type(card) is not int:
            raise ValueError(f"position {quoted(label)} needs an identity, not {quoted(card)}")
        if label in positions:
            raise ValueError(f"position {quoted(label)} is given twice; keep one")
        if card in positions.values():
            raise ValueError(f"identity {card} is at two positions; each card has one")
        positions[label] = card
    return positions


class Direction(TomlTable):
    """The table `[controls]` or `[indications]`, which describes both ends of that line."""

    cards: Annotated[list[int], BeforeValidator(_identities)]  # their identities, in order
    parity: Annotated[Literal["odd", "even"], AnyCase] | None = None  # see `Site.odd_parity`
    extension: int | None = None  # the first card beyond the Busbender, which extends a bus
    # For a book that goes by positions: the first card's, or the identity at each.
    positions: Annotated[int | dict[str, int] | None, BeforeValidator(_positions)] = None

    def identities_by_position(self) -> dict[str, int]:
        """Return the identity at each position. The result is empty if the site does not say."""
        if isinstance(self.positions, int):
            return {str(at): card for at, card in enumerate(self.cards, self.positions)}
        return self.positions or {}

    @model_validator(mode="after")
    def _positions_have_cards(self) -> Self:
        for position, card in self.identities_by_position().items():
            if card not in self.cards:
                cause = f"position {quoted(position)} has identity {card}, which is not in cards"
                raise KeyProblem(cause, "positions")
        return self

    @model_validator(mode="after")
    def _extension_exists(self) -> Self:
        if self.extension is not None and self.extension not in self.cards[1:]:
            cause = "must be the identity of one of these cards, and not the first"
            raise KeyProblem(f"{cause}; it is {self.extension}", "extension")
        return self


class Yoker(TomlTable):
    """The RRII. A site that has one has a Line Routeing card too."""

    major_cycle_ms: Annotated[int, Field(ge=200, le=2000)] = 1000  # how often each link is tested
    # The controls that test links 1 and 2. The field sends each back, inverted, as an indication.
    test_bits: list[Annotated[str, AnyCase]] = ["0.a0", "0.a1"]  # noqa: RUF012
    links_recover: bool = True  # a faulty link is good again once it passes a test

    def test_places(self) -> list[tuple[int, int]]:
        """Return each link's test bit, as its card and its index in BITS."""
        places = (name.split(".") for name in self.test_bits)
        return [(int(card), BITS.index(bit.upper())) for card, bit in places]

    @model_validator(mode="after")
    def _two_bits_of_one_word(self) -> Self:
        # A card and word (group 1) and a bit (group 2), and then group 1 again with another bit.
        both = r"((?:0|[1-9][0-9]?)\.[ab])([0-6]) \1(?!\2)[0-6]"
        if len(self.test_bits) != 2 or not re.fullmatch(both, " ".join(self.test_bits)):
            raise KeyProblem('must be two bits of one word, like ["0.A0", "0.A1"]', "test_bits")
        return self


class Alarm(TomlTable):
    """The table `[alarm]`, which says how the office learns that the field has lost its controls.

    With simple wiring the field stops sending. With practical wiring it drops one indication,
    Receiver OK, and the others still flow.
    """

    wiring: Annotated[Literal["simple", "practical"], AnyCase] = "simple"
    receiver_ok: Annotated[str, AnyCase] | None = None  # its input, like field.mux.7.b6


class StationTable(TomlTable):
    """The table `[office]` or `[field]`, which says how that end's supplies are wired."""

    modem_supply: Annotated[Literal["own", "mux", "demux"], AnyCase] = "own"  # or that bus's too
    hold_relay_supply: bool = False  # it is off until the control card has cleared the relays


class Site(SiteFile):
    """A whole DAM site file. Names of cards and bits are held in lower case."""

    system: Annotated[Literal["dam"], AnyCase] = "dam"
    book: str | None = None  # the bit allocation book's file
    rack: str | None = None  # a rack file, whose settings it takes unless it has its own
    # The cards, or whole buses, that are simulated as originals.
    originals: list[Annotated[str, AnyCase]] = []  # noqa: RUF012 (pydantic copies it)
    controls: Direction
    indications: Direction
    alarm: Alarm = Alarm()
    office: StationTable = StationTable()
    field: StationTable = StationTable()
    yoker: Yoker | None = None
    # The cards' settings that are given. The others keep their defaults.
    settings: dict[str, int] = {}  # noqa: RUF012

    def direction(self, line: str) -> Direction:
        return self.controls if line == "controls" else self.indications

    def book_path(self) -> Path | None:
        return Path(self.book) if self.book else None

    def files(self) -> list[Path]:
        """List the files that the site file names."""
        return [Path(name) for name in (self.book, self.rack) if name]

    def direction_of(self, bus: str) -> Direction:
        """Return the table of the line that a bus sends or receives on."""
        return self.controls if bus in LINES["controls"] else self.indications

    def cards_on(self, bus: str) -> list[int]:
        """List the identities of a bus's mux or demux cards."""
        return self.direction_of(bus).cards

    def station(self, name: str) -> StationTable:
        return self.office if name == "office" else self.field

    def odd_parity(self, line: str) -> bool:
        """Say whether a line has odd parity.

        Where the file does not say, the controls are odd and the indications even. With an RRII
        both are even.
        """
        parity = self.direction(line).parity
        if parity is not None:
            return parity == "odd"
        return line == "controls" and not self.yoker

    def receiver_ok_place(self) -> tuple[int, int] | None:
        """Return the card of Receiver OK and its index in BITS, or None under simple wiring."""
        if self.alarm.receiver_ok is None:
            return None
        *_, card, bit = self.alarm.receiver_ok.split(".")
        return int(card), BITS.index(bit.upper())

    def card_names(self) -> list[str]:
        """List every card, like `office.mux.control`, `office.mux.0` and `field.lr`."""
        names = [
            f"{bus}.{card}"
            for line, buses in LINES.items()
            for bus in buses
            for card in ("control", *self.direction(line).cards)
        ]
        if self.yoker:
            names.append("field.lr")
        return names

    def line_names(self) -> list[str]:
        """List every line that can be cut or listened to.

        With a Line Routeing card each link has two, like `link1.controls`. Plain `controls` and
        `indications` then join that card to the field's buses.
        """
        names = list(LINES)
        if self.yoker:
            names += [f"{link}.{line}" for link in LINKS for line in LINES]
        return names

    def modem_pairs(self) -> dict[str, tuple[str, str]]:
        """Return each link's modems, at the office and the field, by the prefix of its lines."""
        if self.yoker:
            return {f"{link}.": modems for link, modems in LINKS.items()}
        return {"": ("office.modem", "field.modem")}

    def modem_supplies(self, modem: str) -> list[str]:
        """List the supplies that must all be on for a modem to work."""
        station = modem.partition(".")[0]
        supplies = [f"{station}.modem"]
        # Yoker has no bus whose supply its modems could share.
        source = "own" if station == "yoker" else self.station(station).modem_supply
        if source != "own":
            supplies.append(f"{station}.{source}")
        return supplies

    def is_original(self, card: str) -> bool:
        """Say whether a card is an original. `originals` may name the card or its whole bus."""
        bus = card.rpartition(".")[0]
        return card in self.originals or bus in self.originals

    @field_validator("settings", mode="before")
    @classmethod
    def _known_settings(cls, given: object) -> object:
        return checked(given, RANGES, Settings)

    @model_validator(mode="after")
    def _originals_exist(self) -> Self:
        known = self.card_names() + [bus for buses in LINES.values() for bus in buses]
        for name in self.originals:
            if name == "field.lr" and self.yoker:
                raise KeyProblem("the simulator has no original field.lr; remove it", "originals")
            if name not in known:
                cause = f"this site has no card or bus {quoted(name)}{did_you_mean(name, known)}"
                raise KeyProblem(cause, "originals")
        return self

    @model_validator(mode="after")
    def _receiver_ok_exists(self) -> Self:
        """Require Receiver OK to be a field input under practical wiring, and absent otherwise."""
        name = self.alarm.receiver_ok
        if self.alarm.wiring == "simple":
            if name is None:
                return self
            cause = 'simple wiring has no Receiver OK bit; remove it, or write wiring = "practical"'
        else:
            cards = self.indications.cards
            match = re.fullmatch(r"field\.mux\.(0|[1-9][0-9]?)\.[ab][0-6]", name or "")
            if match and int(match[1]) in cards:
                return self
            cause = f'practical wiring needs an input of this site, like "field.mux.{cards[-1]}.B6"'
        raise KeyProblem(cause, "alarm", "receiver_ok")

    @model_validator(mode="after")
    def _suits_the_rrii(self) -> Self:
        """Refuse whatever would keep the RRII's tests of its links from passing."""
        if self.yoker is None:
            return self
        places = self.yoker.test_places()
        test_card, _ = places[0]  # both bits are on one card
        for line in LINES:
            if self.odd_parity(line):
                raise KeyProblem('the RRII needs "even" both ways', line, "parity")
            if test_card not in self.direction(line).cards:
                raise KeyProblem(f"{line} has no card {test_card}", "yoker", "test_bits")
        if self.settings.get("confirm"):
            raise KeyProblem(f"{NO_CONFIRM}; remove this", "settings", "confirm")
        if self.receiver_ok_place() in places:
            raise KeyProblem("this is a test bit; use another input", "alarm", "receiver_ok")
        return self


def read_site(path: Path) -> Site:
    """Read a site file, and add any settings from its rack file that it does not give itself.

    The file names its book and its rack file from its own folder. The result has their paths.
    """
    site = tomlfile.load(path, Site)
    rack = read_rack(path.parent / site.rack) if site.rack else RackFile()
    if disputes := list(rack.disputes().values()):
        cause = f"something in it is disputed, for {printable(disputes[0], '?')}; survey that again"
        raise tomlfile.error_at(path, cause, "rack")
    settings = rack.card_settings() | site.settings
    if site.yoker and settings.get("confirm"):
        raise tomlfile.error_at(path, f"it sets confirm, but {NO_CONFIRM}", "rack")
    changes = {
        "name": site.name or path.stem,
        "settings": settings,
        "book": str(path.parent / site.book) if site.book else site.book,
        "rack": str(path.parent / site.rack) if site.rack else site.rack,
    }
    return site.model_copy(update=changes)
