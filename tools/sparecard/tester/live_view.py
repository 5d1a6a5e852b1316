"""What the panel shows of a real tester that is an end of a link.

A *tester* is a Pico on no carrier. Its report has two words of seven contacts each: its own, and
those of the link's far end. Its signal SCAN_OK is on while it hears that far end.
"""

from collections.abc import Iterator
from functools import partial

from sparecard.kit.report import Report
from sparecard.panel.card_view import Latest
from sparecard.panel.layout import Layout, Part, listing

_FAR_WORD = 1
_CONTACTS_PER_WORD = 7


class TesterParts:
    """The panel's `CardParts` for a tester: its own contacts, and those of its far end."""

    colours = dict.fromkeys(("SCAN_OK", "LISTENING", "SENDING"), "green")  # of its signals' lamps

    def shape(self, report: Report) -> None:
        """Return None, since nothing in a tester's report calls for a new layout."""
        return None

    def parts(self, layout: Layout, latest: Latest) -> Iterator[Part]:
        """Yield a list of lamps for each end's contacts. `latest` gives the newest report."""

        def is_closed(word: int, bit: int) -> bool | None:
            if word == _FAR_WORD and not latest().signals["SCAN_OK"]:
                return None  # not known
            return bool((latest().words[word] >> bit) & 1)

        for word, where in enumerate(("here", "at the far end")):
            lamps = [
                layout.lamp(f"A{bit}", partial(is_closed, word, bit), name=f"A{bit} {where}")
                for bit in range(_CONTACTS_PER_WORD)
            ]
            yield listing(f"contacts {where}", lamps)
