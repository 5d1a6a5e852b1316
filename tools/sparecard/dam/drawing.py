"""Draws a simulated link's LEDs as text, each mux bus beside the demux bus that it feeds."""

import itertools
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from sparecard.dam.addresses import WORD_BITS
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import LINES
from sparecard.dam.steps.names import DamNames
from sparecard.sim.wires import Wire
from sparecard_core.dam.router import LEDS

_LR_COLOURS = ("green", "green", "green", "red", "red", "yellow", "yellow")  # of each of LEDS


class Racks:
    """A picture, for the terminal, of every rack in a link."""

    def __init__(self, names: DamNames, ascii_only: bool = False) -> None:
        self._names = names
        self._lit = "*" if ascii_only else "●"
        self._dark = "." if ascii_only else "·"

    @property
    def legend(self) -> str:
        return f"{self._lit} is a lit LED and {self._dark} a dark one. Each word shows bits 0 to 6."

    def draw(self) -> RenderableType:
        """Draw the LEDs as they are now, and below them the state of the office's alarm."""
        link = self._names.link
        table = Table.grid(padding=(0, 3))
        for line, (mux, demux) in LINES.items():
            table.add_row(*(Text(title, "bold") for title in (line, mux, demux)))
            table.add_row("control", self._control_card(mux), self._control_card(demux))
            for label, faces in self._card_rows(mux, demux):
                table.add_row(label, *faces)
        routeing = [self._lr_card(), self._yoker()] if link.routeing else []
        alarm = Text("up", "green") if link.system_ok.on else Text("DOWN: alarm", "bold red")
        return Group(table, *routeing, Text.assemble(("SYSTEM OK", "bold"), " relay ", alarm))

    def _card_rows(self, mux: str, demux: str) -> Iterator[tuple[str, tuple[Text, Text]]]:
        """Yield a label and both ends' LEDs for each run of consecutive cards that look alike."""
        slots = self._names.link.words
        keyed = []
        for index, (near, far) in enumerate(zip(slots[mux], slots[demux], strict=True)):
            faces = self._word_card(near), self._word_card(far)
            offset = near.identity - index  # which changes only at a gap in the identities
            keyed.append(((offset, faces), near.identity))
        for (_, faces), run in itertools.groupby(keyed, key=lambda pair: pair[0]):
            first, *rest = (identity for _, identity in run)
            label = f"cards {first}-{rest[-1]}" if rest else f"card {first}"
            yield label, faces

    def _lr_card(self) -> Text:
        """Draw the LEDs of the Line Routeing card."""
        card = Text.assemble(("field.lr   ", "bold"))
        for name, colour in zip(LEDS, _LR_COLOURS, strict=True):
            led = self._led(self._names.signals[f"field.lr.{name}"], colour)
            card.append(Text.assemble(f"  {name} ", led))
        return card

    def _yoker(self) -> Text:
        """Say what the distant office, Yoker, makes of its two links to the field."""
        signals = self._names.signals
        phrases = []
        for number in (1, 2):
            health = "good" if signals[f"yoker.LINK{number}_OK"].on else "FAULTY"
            use = " and in use" if signals[f"yoker.LINK{number}_IN_USE"].on else ""
            phrases.append(f"link {number} {health}{use}")
        if signals["yoker.LOCAL"].on:
            phrases.append("sees local control")
        return Text.assemble(("yoker        ", "bold"), ", ".join(phrases))

    def _led(self, led: Wire, colour: str) -> Text:
        return Text(self._lit, colour) if led.on else Text(self._dark, "dim")

    def _control_card(self, bus: str) -> Text:
        """Draw the three LEDs of a bus's control card."""

        def led(name: str, colour: str) -> Text:
            return self._led(self._names.signals[f"{bus}.control.{name}"], colour)

        return Text.assemble(
            "SD OK ",
            led("SD_OK", "green"),
            "  Rx FAULT ",
            led("RX_FAULT", "yellow"),
            "  FAULT ",
            led("FAULT", "red"),
        )

    def _word_card(self, slot: WordSlot) -> Text:
        """Draw a mux or demux card: seven LEDs for each of its two words, and SCAN OK."""
        bits = [self._led(led, "red") for led in slot.lamps]
        scan_ok = self._led(slot.scan_ok, "green")
        return Text.assemble(
            "A ", *bits[:WORD_BITS], " B ", *bits[WORD_BITS:], " SCAN OK ", scan_ok
        )
