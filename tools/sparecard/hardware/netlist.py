"""A board's parts and the nets that join them, from boards/NAME/netlist.toml.

net        a named conductor, which joins some pins
reference  a part's own name on the board, such as R12; in the code it is `ref`
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Literal

from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable
from sparecard.hardware.boards import carriers
from sparecard.hardware.catalogue import PartKind, catalogue

GROUND = "GND"  # the net that is 0 V

Pin = tuple[str, str]  # a part's reference, and the name of one of its pins


class Component(TomlTable):
    """One part on a board."""

    part: str  # its kind, in the catalogue
    value: str = ""  # of a resistor
    legend: str = ""  # what the silkscreen calls an LED, a jumper or a test point
    pins: dict[str, str]  # the net of each pin that has one

    @property
    def kind(self) -> PartKind:
        """The catalogue's entry for this kind of part."""
        return catalogue()[self.part]


class Netlist(TomlTable):
    """The whole circuit of one board."""

    format: Literal[1]
    name: str  # of the board's folder in boards/
    rails: list[str]  # the nets that are supplies
    parts: dict[str, Component]  # by reference

    def nets(self) -> dict[str, list[Pin]]:
        """Return the pins that are on each net, by the net's name."""
        nets = defaultdict(list)
        for ref, component in self.parts.items():
            for pin, net in component.pins.items():
                nets[net].append((ref, pin))
        return dict(nets)

    def of_model(self, *models: str) -> Iterator[tuple[str, Component]]:
        """Yield each part whose kind has one of these models, after its reference."""
        return ((ref, part) for ref, part in self.parts.items() if part.kind.model in models)

    def as_toml(self) -> str:
        """Return the text of the board's netlist.toml, which has one part on each line."""
        import tomlkit  # here, so that the commands that only read these files start sooner

        parts = tomlkit.table()
        for ref, component in self.parts.items():
            pins = tomlkit.inline_table()
            pins.update(component.pins)
            entry = tomlkit.inline_table()
            entry.update(component.model_dump(exclude={"pins"}, exclude_defaults=True))
            entry["pins"] = pins
            parts[ref] = entry
        document = tomlkit.document()
        document.add(
            tomlkit.comment(f"`make layout` writes this file from boards/{self.name}/circuit.py.")
        )
        document.update(self.model_dump(exclude={"parts"}))
        document["parts"] = parts
        return tomlkit.dumps(document)


@cache
def linked_cards() -> list[str]:
    """List the carriers that plug into a backplane, and so have posts for links to its pins."""
    return [name for name in carriers() if any(load_netlist(name).of_model("card posts"))]


@cache
def load_netlist(name: str) -> Netlist:
    """Return the netlist of the board that has this folder in boards/."""
    return tomlfile.load(paths.BOARDS / name / "netlist.toml", Netlist)
