"""What the page draws. It is described once, and then only its lamps and notes are sent.

part     anything on the page, as a dict that goes to it as JSON; static/parts.js draws each kind
bay      a titled box of parts
lamp     anything that is on, off or not known; a part refers to a lamp by its number
note     a text that can change; a part refers to a note by its number too
reading  where a lamp's state comes from: a simulated wire, or a function
step     a line of the scenario language, which the page sends back when a control is worked

A part with a lamp or a note is made by a method of `Layout`, and any other by a plain function.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sparecard.sim.wires import Wire

Part = dict[str, Any]
Reading = Wire | Callable[[], bool | None]  # None is not known

NOISE_RATES = ("0", "0.0001", "0.001", "0.01", "0.1")  # the bit error rates that a line offers
_LETTERS = {False: "0", True: "1", None: "?"}  # how a lamp's state is sent to the page


class ProbePoint(NamedTuple):
    """Somewhere that an instrument can be put. Taking its reading may take the site's time."""

    instrument: str  # its name, which is also on the button that takes the reading
    place: str
    read: Callable[[], str]  # this takes the reading, and gives it in words


class Layout:
    """One page: its parts, and the readings of the lamps and notes that they refer to."""

    def __init__(self, title: str, subtitle: str) -> None:
        self.title = title
        self.subtitle = subtitle
        self.banners: list[Part] = []  # large lamps for the top of the page
        self.warnings: list[Part] = []  # notes that stand across the page while they have any text
        self.bays: list[Part] = []
        self.names: list[Part] = []  # lists of the bits that have names, to stand beside the bays
        self.probes: list[ProbePoint] = []
        # The fault finder, if there is one. Given all the user's replies, it gives its next prompt.
        self.finder: Callable[[list[str]], Part] | None = None
        # The equipment on the ground, such as points, if any is simulated. It gives the steps by
        # which that equipment now answers the site's outputs.
        self.ground: Callable[[], Iterable[str]] | None = None
        self._lamps: list[Reading] = []  # by number
        self._notes: list[Callable[[], str]] = []  # by number
        # A control with several positions has a step for each, and is known by the first of those.
        self._control_of: dict[str, str] = {}  # by each of its steps
        self._last_step_of: dict[str, str] = {}  # by control, once it has been worked

    def described(self) -> Part:
        """Return all that the page needs to draw itself, apart from the lamps' and notes' state."""
        return {
            "title": self.title,
            "subtitle": self.subtitle,
            "banners": self.banners,
            "warnings": self.warnings,
            "bays": self.bays,
            "names": self.names,
            "probes": [(probe.instrument, probe.place) for probe in self.probes],
            "has_a_finder": self.finder is not None,
        }

    def lamps(self) -> str:
        """Read every lamp, and return a letter for each in order: 1 on, 0 off, or ? not known."""
        states = (reading.on if isinstance(reading, Wire) else reading() for reading in self._lamps)
        return "".join(_LETTERS[state] for state in states)

    def notes(self) -> list[str]:
        """Return the present text of every note, in order."""
        return [note() for note in self._notes]

    def remember(self, step: str) -> None:
        """Note that a step has been done, so that any control which gives it shows as worked."""
        if step in self._control_of:
            control = self._control_of[step]
            self._last_step_of[control] = step

    def lamp(self, label: str, reading: Reading, colour: str = "red", name: str = "") -> Part:
        """Make a lamp. `label` is engraved beside it, and `name` says in full which lamp it is."""
        number = self._add_lamp(reading)
        return {"label": label, "name": name or label, "colour": colour, "lamp": number}

    def bit(self, label: str, name: str, led: Reading, terminal: Reading, signal: str = "") -> Part:
        """Make a bit's LED, with a mark for the state of the contact at its terminal.

        Given that contact's name in a scenario, as `signal`, the user can click to work it.
        """
        part = self.lamp(label, led, name=name)
        # One reading that serves for both is sent only once.
        part["terminal"] = part["lamp"] if terminal is led else self._add_lamp(terminal)
        if signal:
            part["on"] = f"set {signal} on"
            part["off"] = f"set {signal} off"
        return part

    def contact(self, label: str, wire: Wire, signal: str, name: str = "") -> Part:
        """Make a white lamp for a contact that has no LED, which the user can click to work."""
        return self.bit(label, name or label, wire, wire, signal) | {"colour": "white"}

    def switch(self, label: str, name: str, on: str, off: str) -> Part:
        """Make a button that gives the steps `on` and `off` by turns.

        It shows what the user has done and not the site's state, so it gives away no hidden fault.
        """
        _, on_lamp = self._add_positions([off, on])
        return {
            "kind": "switch",
            "label": label,
            "name": name,
            "lamp": on_lamp,
            "on": on,
            "off": off,
        }

    def note(self, read: Callable[[], str]) -> Part:
        """Make a paragraph whose text is whatever `read` gives at the time."""
        self._notes.append(read)
        return {"kind": "note", "note": len(self._notes) - 1}

    def pull(self, card: str) -> Part:
        """Make the switch that pulls a card out of its rack, and puts it back."""
        return self.switch("Pull", f"Pull {card}", f"pull {card}", f"insert {card}")

    def power(self, supply: str, live: Reading, label: str = "") -> Part:
        """Make a row with a supply's green lamp, and a switch that turns the supply off."""
        switch = self.switch(
            "Turn off", f"Switch off {supply}", on=f"power {supply} off", off=f"power {supply} on"
        )
        lamp = self.lamp(label or supply, live, "green", f"{supply} supply")
        return row("", lamp, switch)

    def line(self, name: str, label: str, carrier: Reading, arrow: str) -> Part:
        """Make a line, with a lamp for its tone, a switch to cut it, and a choice of noise.

        `name` is the line's in a scenario. `arrow` is "left", "right" or "both".
        """
        labels = ("no noise", *NOISE_RATES[1:])
        steps = [f"noise {name} {rate}" for rate in NOISE_RATES]
        options = list(zip(labels, steps, self._add_positions(steps), strict=True))
        return {
            "kind": "line",
            "label": label,
            "arrow": arrow,
            "carrier": self.lamp("tone", carrier, "green", f"{name} tone"),
            "cut": self.switch("Cut", f"Cut {name}", f"cut {name}", f"restore {name}"),
            "noise": {"name": f"Noise on {name}", "options": options},
        }

    def bay(self, title: str, parts: Iterable[Part], width: str = "wide") -> None:
        """Add a bay to the page. `width` is one of the classes that panel.css has for a bay."""
        self.bays.append({"title": title, "width": width, "parts": list(parts)})

    def _add_lamp(self, reading: Reading) -> int:
        """Add a reading to those that are sent to the page, and return its lamp's number."""
        self._lamps.append(reading)
        return len(self._lamps) - 1

    def _add_positions(self, steps: Sequence[str]) -> list[int]:
        """Add a control that has a position for each step, and that starts at the first.

        Return, for each position, the number of a lamp that is on while the control is there.
        """
        control = steps[0]  # its name, and also where it is until it is worked

        def is_at(step: str) -> Reading:
            return lambda: self._last_step_of.get(control, control) == step

        for step in steps:
            self._control_of[step] = control
        return [self._add_lamp(is_at(step)) for step in steps]


def card(
    name: str,
    label: str,
    leds: Iterable[Part],
    words: Sequence[tuple[str, list[Part]]] = (),
    pull: Part | None = None,
) -> Part:
    """Make a card's faceplate, for a `shelf`. `label` is on its handle.

    `words` has the letter and the bits of each of its words, and `pull` is its switch, if any.
    """
    columns = [{"label": title, "bits": bits} for title, bits in words]
    return {"name": name, "label": label, "leds": list(leds), "words": columns, "pull": pull}


def shelf(title: str, cards: Iterable[Part]) -> Part:
    """Make a shelf of a rack, in which cards stand side by side."""
    return {"kind": "shelf", "title": title, "cards": list(cards)}


def listing(title: str, lamps: Iterable[Part]) -> Part:
    """Make a titled list of lamps."""
    return {"kind": "list", "title": title, "lamps": list(lamps)}


def fold(title: str, parts: Iterable[Part]) -> Part:
    """Make a group of parts that are out of sight until the user clicks its title."""
    return {"kind": "fold", "title": title, "parts": list(parts)}


def row(label: str, *items: Part) -> Part:
    """Make a row of lamps and switches, whose label may be empty."""
    return {"kind": "row", "label": label, "items": items}


def grid(title: str, columns: Sequence[object], rows: Iterable[tuple[object, list[Part]]]) -> Part:
    """Make a table of lamps, from the columns' headings and from each row's label and lamps."""
    labelled_rows = [{"label": str(label), "lamps": lamps} for label, lamps in rows]
    headings = [str(column) for column in columns]
    return {"kind": "grid", "title": title, "columns": headings, "rows": labelled_rows}


def console(
    title: str, dials: dict[str, Sequence[tuple[int, str]] | int], keys: dict[str, str]
) -> Part:
    """Make a control console, on which the user sets dials and then presses a key.

    `dials` gives each dial's choices, as numbers with their texts, or else its greatest number.
    `keys` gives each key's step, in which a dial's name in braces stands for that dial's number.
    """
    return {"kind": "console", "title": title, "dials": [*dials.items()], "keys": [*keys.items()]}
