"""Buses whose cards are objects in memory, for a control card that has no backplane.

A card has an *identity*, and two words, whose addresses are `(identity << 1) | select`. A word that
has changed since it was read is *flagged*, and any such word pulls the bus line COS. *Scan order*
is every even address, then every odd one.
"""

from sparecard_core.dam.cards import DemuxCard, MuxCard
from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

IDENTITIES = 32  # the most cards that a bus can have

_NONE = -1  # in place of an address
_WORD_BITS = 7
_WORD_MASK = 0x7F
_ADDRESS_BITS = 6
_ALL_OFF = 0  # as a word's value
_ANY_TIME = 0  # for a mux card's read: the time matters only to SCAN OK, which is unused here

# Which words a search stops at.
_FLAGGED_ONLY = True
_ANY_FITTED = False


class SoftMuxBus:
    """A `MuxBus` with a mux card for each identity. Only those that are fitted answer."""

    def __init__(self, settings: "Settings") -> None:
        self.cos = False  # whether any fitted card has a word that differs from its latch
        self._cards = [MuxCard(settings) for _ in range(IDENTITIES)]
        self._fitted = bytearray(IDENTITIES)  # by identity: 1 for a card that is on the bus
        self._flags = bytearray(2 * IDENTITIES)  # by address: 1 for a word that holds COS
        self._flag_count = 0  # how many of `_flags` are 1
        self._scan = bytearray(2 * IDENTITIES)  # the addresses that answer, in scan order
        self._scan_length = 0  # how much of `_scan` is filled

    def fit(self, identity: int, fitted: bool) -> None:
        """Put a card on the bus, or take it off."""
        self._fitted[identity] = fitted
        self._scan_length = 0
        for select in range(2):
            self._update_flag((identity << 1) | select)
            for card in range(IDENTITIES):
                if self._fitted[card]:
                    self._scan[self._scan_length] = (card << 1) | select
                    self._scan_length += 1

    def set_inputs(self, identity: int, inputs: int) -> None:
        """Give a card's 14 contacts these states."""
        self._cards[identity].inputs = inputs
        self._update_flag(identity << 1)
        self._update_flag((identity << 1) | 1)

    @micropython.native
    def seek(self, address: int) -> int:
        """Read the first fitted word from `address` to the end of scan order.

        Return its `(address << 7) | value`, or -1 if there is none.
        """
        answering = self._first_from(address, _ANY_FITTED)
        if answering == _NONE:
            return _NONE
        value = self._cards[answering >> 1].read(answering & 1, _ANY_TIME)
        self._update_flag(answering)
        return (answering << _WORD_BITS) | (value & _WORD_MASK)

    @micropython.native
    def find_flag(self, address: int) -> int:
        """Return the first flagged address from `address` to the end of scan order, or -1."""
        return self._first_from(address, _FLAGGED_ONLY)

    @micropython.native
    def _first_from(self, start: int, must_be_flagged: bool) -> int:
        """Return the first fitted address, or flagged one, from `start` in scan order; or _NONE."""
        scan = self._scan
        flags = self._flags
        # To compare addresses in scan order, copy the lowest bit of each to its top. That puts
        # every odd address above every even one.
        first_place = ((start & 1) << _ADDRESS_BITS) | start
        for index in range(self._scan_length):
            address = scan[index]
            is_reached = (((address & 1) << _ADDRESS_BITS) | address) >= first_place
            if is_reached and (flags[address] or not must_be_flagged):
                return address
        return _NONE

    @micropython.native
    def _update_flag(self, address: int) -> None:
        """Bring one word's flag, and `cos`, up to date with its card."""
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
        """Give a word to the card if the address is one of its two, and otherwise do nothing."""
        if (address >> 1) == self._identity:
            self.card.write(address & 1, value, self.now)

    def clear(self, addresses: "list[int]") -> None:
        """Write "all off" to each address."""
        for address in addresses:
            self.write(address, _ALL_OFF)
