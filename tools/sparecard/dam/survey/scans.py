"""Counts out the empty addresses that a master tries between one word and the next.

They move every address line, and so part the lines that the cards' identities do not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_BINARY = np.arange(64)
_UPWARDS = _BINARY, _BINARY ^ 1, np.concatenate([_BINARY[::2], _BINARY[1::2]])
# Card by card with either word first, or one word of every card and then the other.
_ORDERS = *_UPWARDS, *(order[::-1] for order in _UPWARDS)
_UNDISTURBED = 0.8  # the least share of the bursts
_MOST_READS = 3  # of one word


class Scan(NamedTuple):
    pulses: np.ndarray
    addresses: np.ndarray  # of each


def scans(
    before: np.ndarray, words: np.ndarray, firsts: np.ndarray, lengths: np.ndarray
) -> Iterator[Scan]:
    """Give the addresses in these bursts, by each order that accounts for their lengths.

    Each burst leads from the word `before` to its own, in so many pulses from its first. A master
    may read each address more than once, and the word that answers more often still.
    """
    usual = _is_usual(words, lengths)
    if usual.mean() < _UNDISTURBED:
        return
    before, words, firsts, lengths = before[usual], words[usual], firsts[usual], lengths[usual]
    burst = np.repeat(np.arange(len(words)), lengths)
    place = np.arange(len(burst)) - (np.cumsum(lengths) - lengths)[burst]
    for order in _ORDERS:
        turn = np.argsort(order)
        steps = (turn[words] - turn[before] - 1) % 64 + 1
        if each := _reads_of_each(steps, lengths):
            step = np.minimum(place // each + 1, steps[burst])
            addresses = order[(turn[before][burst] + step) % 64]
            if not np.isin(addresses[step < steps[burst]], words).any():
                yield Scan(firsts[burst] + place, addresses)


def _is_usual(words: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Say which bursts are as long as most of their word's, as a rapid scan's need not be."""
    usual = np.zeros(64, int)
    for word in np.unique(words):
        usual[word] = np.bincount(lengths[words == word]).argmax()
    return np.asarray(lengths == usual[words])


def _reads_of_each(steps: np.ndarray, lengths: np.ndarray) -> int:
    """Give the number of pulses at each empty address, or 0 if no number gives these lengths."""
    if np.ptp(steps):
        each = np.ptp(lengths) // np.ptp(steps)
    else:
        # The cards are evenly spaced, so a short burst could be one word that is read again.
        each = lengths[0] // steps[0] * (steps[0] > _MOST_READS)
    extra = lengths - each * steps
    return 0 if np.ptp(extra) or extra[0] < 0 else int(each)
