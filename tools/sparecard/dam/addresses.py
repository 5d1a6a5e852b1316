"""How the 14 bits of a mux or demux card are addressed, on a bus and on a line.

word         seven of a card's bits: 0 for word A, or 1 for word B
index        a bit's place among all 14, from 0 for A0 to 13 for B6
address      twice a card's identity, plus 0 or 1 to pick one of its two words
word_a_bit   the setting that says which of those, 0 or 1, picks word A. It depends on the rack.
"""

WORD_BITS = 7


def word_addresses(identity: int, word_a_bit: int) -> tuple[int, int]:
    """Return the addresses of a card's word A and of its word B."""
    address_of_a = 2 * identity + word_a_bit
    return address_of_a, address_of_a ^ 1


def word_at(address: int, word_a_bit: int) -> int:
    """Return the word that an address picks: 0 for A, or 1 for B."""
    return (address & 1) ^ word_a_bit


def locate_bit(identity: int, index: int, word_a_bit: int) -> tuple[int, int]:
    """Return the address of the word that has one of a card's bits, and the bit's number in it."""
    word, bit = divmod(index, WORD_BITS)
    return word_addresses(identity, word_a_bit)[word], bit
