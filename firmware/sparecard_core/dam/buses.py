"""What a control card needs of its bus. Only the type checker reads this file.

Values here are logical: a 1 is a closed contact or a picked relay, whatever its level on the bus.
*Scan order* is every even address, then every odd one, so that each half visits all the cards.
"""

from typing import Protocol


class MuxBus(Protocol):
    def seek(self, address: int) -> int:
        """Read from `address` to the end of scan order, and stop at a word that answers with AK.

        Returns its `address << 7 | value`, or -1 if none answers or an old AK never clears.
        """

    def find_flag(self, address: int) -> int:
        """The rapid scan: as `seek`, but it stops at a flagged word and takes no notice of AK.

        Returns the word's address, or -1.
        """


class DemuxBus(Protocol):
    def write(self, address: int, value: int) -> None: ...

    def clear(self, addresses: list[int]) -> None:
        """Write 0 to each address, in one burst."""
