"""A board's parts and the nets that join them, from boards/NAME/netlist.toml."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Literal

from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable
from sparecard.hardware.boards import carriers
from sparecard.hardware.catalogue import PartKind, catalogue

GROUND = "GND"

Pin = tuple[str, str]  # a part's reference, and the name of one of its pins


class Component(TomlTable):
    part: str  # its kind, in the catalogue
    value: str = ""  # of a resistor
    legend: str = ""  # what the silkscreen calls an LED, a jumper or a test point
    pins: dict[str, str]  # the net of each pin that has one

    @property
    def kind(self) -> PartKind:
        return catalogue()[self.part]


class Netlist(TomlTable):
    format: Literal[1]
    name: str
    rails: list[str]
    parts: dict[str, Component]

    def nets(self) -> dict[str, list[Pin]]:
        nets = defaultdict(list)
        for ref, component in self.parts.items():
            for pin, net in component.pins.items():
                nets[net].append((ref, pin))
        return dict(nets)

    def of_model(self, *models: str) -> Iterator[tuple[str, Component]]:
        return ((ref, part) for ref, part in self.parts.items() if part.kind.model in models)

    def as_toml(self) -> str:
        """Give the text of its netlist.toml, which has one part on each line."""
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
    """The carriers that plug into a backplane, and so have a link field."""
    return [name for name in carriers() if any(load_netlist(name).of_model("card posts"))]


@cache
def load_netlist(name: str) -> Netlist:
    return tomlfile.load(paths.BOARDS / name / "netlist.toml", Netlist)
