"""What a control card needs of its bus. Only the type checker reads this file.

Values here are logical: a 1 is a closed contact or a picked relay, whatever its level on the bus.
*Scan order* is every even address, then every odd one, so that each half visits all the cards.
A card answers a read by pulling the line AK, and *flags* a word that has changed.
"""

from typing import Protocol


class MuxBus(Protocol):
    """A bus of mux cards, whose contacts the control card reads."""

    def seek(self, address: int) -> int:
        """Read from `address` to the end of scan order, and stop at a word that answers with AK.

        Return its `(address << 7) | value`, or -1 if none answers or an old AK never clears.
        """

    def find_flag(self, address: int) -> int:
        """Read from `address` to the end of scan order, and stop at a word that is flagged.

        Return that word's address, or -1 if there is none. This is the *rapid scan*, which takes
        no notice of AK.
        """


class DemuxBus(Protocol):
    """A bus of demux cards, whose relays the control card writes."""

    def write(self, address: int, value: int) -> None:
        """Write one word of seven relays, whether or not any card has that address."""

    def clear(self, addresses: list[int]) -> None:
        """Write 0 to each address, in one burst."""
