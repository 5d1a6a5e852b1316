"""Buses whose cards are objects in memory, for a control card that has no backplane."""

from sparecard_core.dam.cards import DemuxCard, MuxCard
from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

IDENTITIES = 32

_NONE = -1


class SoftMuxBus:
    """A `MuxBus` with a mux card for each identity. Only those that are fitted answer."""

    def __init__(self, settings: "Settings") -> None:
        self.cos = False  # whether any fitted card has a word that differs from its latch
        self._cards = [MuxCard(settings) for _ in range(IDENTITIES)]
        self._fitted = bytearray(IDENTITIES)
        self._flags = bytearray(2 * IDENTITIES)  # by address: 1 for a word that holds COS
        self._flag_count = 0
        self._scan = bytearray(2 * IDENTITIES)  # the addresses that answer, in scan order
        self._scan_length = 0

    def fit(self, identity: int, fitted: bool) -> None:
        """Put a card on the bus, or take it off."""
        self._fitted[identity] = fitted
        self._scan_length = 0
        for select in range(2):
            self._note_flag((identity << 1) | select)
            for card in range(IDENTITIES):
                if self._fitted[card]:
                    self._scan[self._scan_length] = (card << 1) | select
                    self._scan_length += 1

    def set_inputs(self, identity: int, inputs: int) -> None:
        """Give a card's 14 contacts these states."""
        self._cards[identity].inputs = inputs
        self._note_flag(identity << 1)
        self._note_flag((identity << 1) | 1)

    @micropython.native
    def seek(self, address: int) -> int:
        found = self._first_from(address, False)
        if found == _NONE:
            return _NONE
        word = self._cards[found >> 1].read(found & 1, 0)  # its SCAN OK, and so the time, is unused
        self._note_flag(found)
        return (found << 7) | (word & 0x7F)

    @micropython.native
    def find_flag(self, address: int) -> int:
        return self._first_from(address, True)

    @micropython.native
    def _first_from(self, start: int, must_be_flagged: bool) -> int:
        scan, flags = self._scan, self._flags
        first_place = ((start & 1) << 6) | start  # this grows in scan order
        for index in range(self._scan_length):
            address = scan[index]
            is_reached = (((address & 1) << 6) | address) >= first_place
            if is_reached and (flags[address] or not must_be_flagged):
                return address
        return _NONE

    @micropython.native
    def _note_flag(self, address: int) -> None:
        identity = address >> 1
        flag = self._fitted[identity] & self._cards[identity].changed(address & 1)
        self._flag_count += flag - self._flags[address]
        self._flags[address] = flag
        self.cos = self._flag_count > 0


class SoftDemuxBus:
    """A `DemuxBus` with one demux card on it."""

    def __init__(self, identity: int, settings: "Settings") -> None:
        self.card = DemuxCard(settings)
        self.now = 0  # for the caller to keep up to date, since a write is not given the time
        self._identity = identity

    @micropython.native
    def write(self, address: int, value: int) -> None:
        if address >> 1 == self._identity:
            self.card.write(address & 1, value, self.now)

    def clear(self, addresses: "list[int]") -> None:
        for address in addresses:
            self.write(address, 0)
