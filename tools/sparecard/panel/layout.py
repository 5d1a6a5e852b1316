"""What the page draws. It is described once, and then only its lamps and notes are sent."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sparecard.sim.wires import Wire

Part = dict[str, Any]
Reading = Wire | Callable[[], bool | None]  # None is unknown

NOISE_RATES = ("0", "0.0001", "0.001", "0.01", "0.1")
_LETTERS = {False: "0", True: "1", None: "?"}


class ProbePoint(NamedTuple):
    """Somewhere that an instrument can be put. Taking its reading may take the site's time."""

    instrument: str
    place: str
    read: Callable[[], str]


class Layout:
    def __init__(self, title: str, subtitle: str) -> None:
        self.title, self.subtitle = title, subtitle
        self.banners: list[Part] = []
        self.warnings: list[Part] = []  # notes that stand across the page while they have any text
        self.bays: list[Part] = []
        self.names: list[Part] = []  # of the bits that have one, to stand beside the bays
        self.probes: list[ProbePoint] = []
        self.finder: Callable[[list[str]], Part] | None = None  # what follows those replies
        self.ground: Callable[[], Iterable[str]] | None = None  # the steps that are now due
        self._lamps: list[Reading] = []
        self._notes: list[Callable[[], str]] = []
        self._choices: dict[str, str] = {}  # for each step that a switch can give, its first
        self._chosen: dict[str, str] = {}  # by that, the one that it last gave

    def described(self) -> Part:
        return {
            "title": self.title,
            "subtitle": self.subtitle,
            "banners": self.banners,
            "warnings": self.warnings,
            "bays": self.bays,
            "names": self.names,
            "probes": [probe[:2] for probe in self.probes],
            "has_a_finder": self.finder is not None,
        }

    def lamps(self) -> str:
        return "".join(_LETTERS[one.on if isinstance(one, Wire) else one()] for one in self._lamps)

    def notes(self) -> list[str]:
        return [note() for note in self._notes]

    def remember(self, step: str) -> None:
        if step in self._choices:
            self._chosen[self._choices[step]] = step

    def lamp(self, label: str, reading: Reading, colour: str = "red", name: str = "") -> Part:
        """`label` is engraved beside it, and `name` says in full which it is."""
        return {"label": label, "name": name or label, "colour": colour, "lamp": self._add(reading)}

    def bit(self, label: str, name: str, led: Reading, terminal: Reading, signal: str = "") -> Part:
        """An LED with the contact that it stands for. Given its `signal`, that can be worked."""
        bit = self.lamp(label, led, name=name)
        bit["terminal"] = bit["lamp"] if terminal is led else self._add(terminal)
        return bit | ({"on": f"set {signal} on", "off": f"set {signal} off"} if signal else {})

    def contact(self, label: str, wire: Wire, signal: str, name: str = "") -> Part:
        return self.bit(label, name or label, wire, wire, signal) | {"colour": "white"}

    def switch(self, label: str, name: str, on: str, off: str) -> Part:
        """It shows what the user has done, and so gives away no hidden fault."""
        position = self._positions([off, on])[1]
        return {
            "kind": "switch",
            "label": label,
            "name": name,
            "lamp": position,
            "on": on,
            "off": off,
        }

    def note(self, read: Callable[[], str]) -> Part:
        self._notes.append(read)
        return {"kind": "note", "note": len(self._notes) - 1}

    def pull(self, card: str) -> Part:
        return self.switch("Pull", f"Pull {card}", f"pull {card}", f"insert {card}")

    def power(self, supply: str, live: Reading, label: str = "") -> Part:
        steps = f"power {supply} off", f"power {supply} on"
        off = self.switch("Turn off", f"Switch off {supply}", *steps)
        return row("", self.lamp(label or supply, live, "green", f"{supply} supply"), off)

    def line(self, name: str, label: str, carrier: Reading, arrow: str) -> Part:
        steps = [f"noise {name} {rate}" for rate in NOISE_RATES]
        options = zip(("no noise", *NOISE_RATES[1:]), steps, self._positions(steps), strict=True)
        return {
            "kind": "line",
            "label": label,
            "arrow": arrow,
            "carrier": self.lamp("tone", carrier, "green", f"{name} tone"),
            "cut": self.switch("Cut", f"Cut {name}", f"cut {name}", f"restore {name}"),
            "noise": {"name": f"Noise on {name}", "options": [*options]},
        }

    def bay(self, title: str, parts: Iterable[Part], width: str = "wide") -> None:
        self.bays.append({"title": title, "width": width, "parts": list(parts)})

    def _add(self, reading: Reading) -> int:
        self._lamps.append(reading)
        return len(self._lamps) - 1

    def _positions(self, steps: Sequence[str]) -> list[int]:
        def is_at(step: str) -> Reading:
            return lambda: self._chosen.get(steps[0], steps[0]) == step

        self._choices |= dict.fromkeys(steps, steps[0])
        return [self._add(is_at(step)) for step in steps]


def card(
    name: str,
    label: str,
    leds: Iterable[Part],
    words: Sequence[tuple[str, list[Part]]] = (),
    pull: Part | None = None,
) -> Part:
    """A faceplate."""
    columns = [{"label": title, "bits": bits} for title, bits in words]
    return {"name": name, "label": label, "leds": list(leds), "words": columns, "pull": pull}


def shelf(title: str, cards: Iterable[Part]) -> Part:
    return {"kind": "shelf", "title": title, "cards": list(cards)}


def listing(title: str, lamps: Iterable[Part]) -> Part:
    return {"kind": "list", "title": title, "lamps": list(lamps)}


def fold(title: str, parts: Iterable[Part]) -> Part:
    """Parts that are out of sight until they are asked for."""
    return {"kind": "fold", "title": title, "parts": list(parts)}


def row(label: str, *items: Part) -> Part:
    return {"kind": "row", "label": label, "items": items}


def grid(title: str, columns: Sequence[object], rows: Iterable[tuple[object, list[Part]]]) -> Part:
    """Of indicators."""
    lines = [{"label": str(label), "lamps": lamps} for label, lamps in rows]
    return {"kind": "grid", "title": title, "columns": [*map(str, columns)], "rows": lines}


def console(
    title: str, dials: dict[str, Sequence[tuple[int, str]] | int], keys: dict[str, str]
) -> Part:
    """A dial has its choices, or its greatest number. A key's step names dials in braces."""
    return {"kind": "console", "title": title, "dials": [*dials.items()], "keys": [*keys.items()]}
