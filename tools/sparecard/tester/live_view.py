"""What the panel shows of a real tester that is an end of a link."""

from collections.abc import Iterator, Mapping
from functools import partial

from sparecard.kit.report import Report
from sparecard.panel.card_view import Latest
from sparecard.panel.layout import Layout, Part, listing


class TesterParts:
    """Its own contacts, and those of its far end."""

    colours = dict.fromkeys(("SCAN_OK", "LISTENING", "SENDING"), "green")

    def legends(self, role: str) -> Mapping[str, str]:
        return {}

    def shape(self, report: Report) -> None:
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        def is_closed(word: int, bit: int) -> bool | None:
            if word and not latest().signals["SCAN_OK"]:
                return None
            return bool((latest().words[word] >> bit) & 1)

        for word, where in enumerate(("here", "at the far end")):
            lamps = [
                layout.lamp(f"A{bit}", partial(is_closed, word, bit), name=f"A{bit} {where}")
                for bit in range(7)
            ]
            yield listing(f"contacts {where}", lamps)
