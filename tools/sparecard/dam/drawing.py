"""Draws a link's LEDs as text, each mux bus beside the demux bus that it feeds."""

import itertools

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import LINES
from sparecard.dam.steps.names import DamNames
from sparecard.sim.wires import Wire
from sparecard_core.dam.router import LEDS


class Racks:
    def __init__(self, names: DamNames, ascii_only: bool = False) -> None:
        self._names = names
        self._lit, self._dark = ("*", ".") if ascii_only else ("●", "·")

    @property
    def legend(self) -> str:
        return f"{self._lit} is a lit LED and {self._dark} a dark one. Each word shows bits 0 to 6."

    def draw(self) -> RenderableType:
        link = self._names.link
        table = Table.grid(padding=(0, 3))
        for line, (mux, demux) in LINES.items():
            table.add_row(*(Text(title, "bold") for title in (line, mux, demux)))
            table.add_row("control", self._control(mux), self._control(demux))
            pairs = zip(link.words[mux], link.words[demux], strict=True)
            rows = [(near.identity, self._card(near), self._card(far)) for near, far in pairs]
            # A run of consecutive cards that look alike shares a row.
            alike = itertools.groupby(enumerate(rows), lambda r: (r[1][0] - r[0], r[1][1:]))
            for (_, faces), run in alike:
                first, *rest = (row[0] for _, row in run)
                table.add_row(f"cards {first}-{rest[-1]}" if rest else f"card {first}", *faces)
        alarm = Text("up", "green") if link.system_ok.on else Text("DOWN: alarm", "bold red")
        routeing = self._routeing() if link.routeing else ()
        return Group(table, *routeing, Text.assemble(("SYSTEM OK", "bold"), " relay ", alarm))

    def _routeing(self) -> tuple[Text, Text]:
        signals = self._names.signals
        card = Text.assemble(("field.lr   ", "bold"))
        for name, colour in zip(LEDS, ["green"] * 3 + ["red"] * 2 + ["yellow"] * 2, strict=True):
            card.append(Text.assemble(f"  {name} ", self._led(signals[f"field.lr.{name}"], colour)))
        links = [
            f"link {n} {'good' if signals[f'yoker.LINK{n}_OK'].on else 'FAULTY'}"
            + (" and in use" if signals[f"yoker.LINK{n}_IN_USE"].on else "")
            for n in (1, 2)
        ]
        links += ["sees local control"] * signals["yoker.LOCAL"].on
        return card, Text.assemble(("yoker        ", "bold"), ", ".join(links))

    def _led(self, led: Wire, colour: str) -> Text:
        return Text(self._lit, colour) if led.on else Text(self._dark, "dim")

    def _control(self, bus: str) -> Text:
        def led(name: str, colour: str) -> Text:
            return self._led(self._names.signals[f"{bus}.control.{name}"], colour)

        return Text.assemble(
            *("SD OK ", led("SD_OK", "green")),
            *("  Rx FAULT ", led("RX_FAULT", "yellow")),
            *("  FAULT ", led("FAULT", "red")),
        )

    def _card(self, slot: WordSlot) -> Text:
        bits = [self._led(led, "red") for led in slot.lamps]
        scan_ok = self._led(slot.scan_ok, "green")
        return Text.assemble("A ", *bits[:7], " B ", *bits[7:], " SCAN OK ", scan_ok)
