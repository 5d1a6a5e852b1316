"""Counts out the empty addresses that a control card tries between one word and the next.

They move every address line, and so tell apart the lines that the cards' identities do not.

- A *word* is half of a card, and is given by its address.
- A *burst* is the run of RD pulses that leads from one word to the next, over the empty addresses.
- An *order* is all 64 addresses, in the order that a control card might try them.
- A *step* is a move from one address to the next in that order.

A pulse is given by its index among all the pulses of RD.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparecard.dam.survey.arrays import varies

_ADDRESS_COUNT = 64
_ADDRESSES = np.arange(_ADDRESS_COUNT)
_UPWARD_ORDERS = (
    _ADDRESSES,  # card by card
    _ADDRESSES ^ 1,  # card by card, with the other word first
    np.concatenate([_ADDRESSES[::2], _ADDRESSES[1::2]]),  # one word of every card, then the other
)
_ORDERS = (*_UPWARD_ORDERS, *(order[::-1] for order in _UPWARD_ORDERS))
_LEAST_USUAL_SHARE = 0.8  # of the bursts, that must have their word's usual length
_MOST_READS = 3  # of one word, in one burst


class Scan(NamedTuple):
    """The pulses of some bursts, and the address that each has under one order."""

    pulses: np.ndarray
    addresses: np.ndarray  # in step with `pulses`


def scans(
    before: np.ndarray, words: np.ndarray, firsts: np.ndarray, lengths: np.ndarray
) -> Iterator[Scan]:
    """Yield the addresses in some bursts, under each order that accounts for their lengths.

    Each argument is indexed by burst. A burst leads from the word `before` to its own in `words`.
    It begins at the pulse in `firsts`, and `lengths` counts its pulses. A control card may read
    each address more than once, and the word that answers more often still.
    """
    is_usual = _has_usual_length(words, lengths)
    if is_usual.mean() < _LEAST_USUAL_SHARE:
        return
    before = before[is_usual]
    words = words[is_usual]
    firsts = firsts[is_usual]
    lengths = lengths[is_usual]

    # With the bursts laid end to end, these have each pulse's burst, and its place there from 0.
    burst = np.repeat(np.arange(len(words)), lengths)
    pulses_before = np.cumsum(lengths) - lengths  # by burst
    place = np.arange(len(burst)) - pulses_before[burst]

    for order in _ORDERS:
        turn = np.argsort(order)  # by address, its place in the order
        steps = ((turn[words] - turn[before] - 1) % _ADDRESS_COUNT) + 1  # by burst, from 1 to 64
        reads = _reads_per_step(steps, lengths)
        if not reads:
            continue
        steps_taken = np.minimum((place // reads) + 1, steps[burst])  # by pulse
        addresses = order[(turn[before][burst] + steps_taken) % _ADDRESS_COUNT]
        passed_over = addresses[steps_taken < steps[burst]]
        if not np.isin(passed_over, words).any():  # a burst would have stopped at a word
            yield Scan(firsts[burst] + place, addresses)


def _has_usual_length(words: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Say of each burst whether it has the length that is commonest for its word.

    A burst that went in search of a changed word may not.
    """
    usual_length = np.zeros(_ADDRESS_COUNT, int)  # by address
    for word in np.unique(words):
        usual_length[word] = np.bincount(lengths[words == word]).argmax()
    return np.asarray(lengths == usual_length[words])


def _reads_per_step(steps: np.ndarray, lengths: np.ndarray) -> int:
    """Return the number of pulses at each empty address, or 0 if no number gives these lengths.

    Every burst must have that many pulses for each of its steps, and the same number left over.
    """
    if varies(steps):
        reads = np.ptp(lengths) // np.ptp(steps)  # the extra pulses, over the extra steps
    elif steps[0] > _MOST_READS:
        reads = lengths[0] // steps[0]
    else:
        return 0  # the cards are evenly spaced, and so short a burst could be one word read again
    left_over = lengths - (reads * steps)
    if varies(left_over) or left_over[0] < 0:
        return 0
    return int(reads)
