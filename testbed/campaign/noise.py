"""Wrong relays on a noisy line of 32 cards, for three receivers that hear the same bits.

The simulator is too slow for a hundred million messages. Here the cards' own classes are given
frames by a UART that knows only whole bits, and a clean stretch of line is skipped unless it has
a word that a receiver has wrong. The contacts are still, and are mixed afresh for each seed.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator

from sparecard.dam.rack.originals import ManualReceiver
from sparecard_core.dam.blocks import ADDRESS_MARK, IDLE_FRAME, encode
from sparecard_core.dam.control import DemuxControl
from sparecard_core.dam.settings import Settings

RECEIVERS = ("the manual's", "ours", "confirm")

_SCAN = 129 * 11  # bits
_ORDER = [*range(0, 64, 2), *range(1, 64, 2)]
_PROOF = 6 * 11  # clean bits, after which a receiver is in step
_BURST_EVERY = 100 * 22


class _Relays:
    def __init__(self, words: list[int], unsettled: set[int]) -> None:
        self.held = list(words)
        self.wrong = 0
        self._words, self._unsettled = words, unsettled

    def write(self, address: int, value: int) -> None:
        right = self._words[address]
        if value != right:
            self.wrong += ((value ^ self.held[address]) & (value ^ right)).bit_count()
            self._unsettled.add(address)
        self.held[address] = value

    def clear(self, addresses: list[int]) -> None:
        raise NotImplementedError


def _errors(chance: random.Random, rate: float, burst: int, end: int) -> Iterator[int]:
    """Yield the place of each wrong bit before `end`. A burst spoils about half of its bits."""
    at = 3 * _SCAN
    while (at := at + burst + 1 + int(math.log(1 - chance.random()) / math.log1p(-rate))) < end:
        yield from (at + bit for bit in range(burst) if chance.random() < 0.5) if burst else (at,)


def wrong_relays(seed: int, messages: int, rate: float, burst: int = 0) -> list[int]:
    chance, unsettled = random.Random(seed), set[int]()
    words = [chance.getrandbits(7) for _ in range(64)]
    frames = [encode(block, True) for a in _ORDER for block in (ADDRESS_MARK | a, words[a])]
    scan = sum(frame << 11 * n for n, frame in enumerate([*frames, IDLE_FRAME, *frames[:2]]))
    windows = [scan >> at & 0x7FF for at in range(_SCAN)]  # the 11 bits from each place on
    places = {address: 22 * n for n, address in enumerate(_ORDER)}
    buses = [_Relays(words, unsettled) for _ in RECEIVERS]
    hearers = [
        ManualReceiver(buses[0], True, Settings()).hear,
        *(DemuxControl(buses[1 + n], True, Settings({"confirm": n})).hear for n in (0, 1)),
    ]

    end = 3 * _SCAN + messages * _SCAN // 64
    errors = _errors(chance, rate, burst, end)
    near: list[int] = []  # errors that the UART has not passed
    coming = next(errors, math.inf)
    at = free_at = 0
    clean_from, awaits_mark = 3 * _SCAN, False
    while at < end:
        while coming < at + 11:
            near.append(int(coming))
            coming = next(errors, math.inf)
        frame = windows[at % _SCAN]
        if near:
            near = [error for error in near if error >= at]
            for error in near:
                frame ^= 1 << error - at
                clean_from = error + _PROOF
        if frame & 1 or awaits_mark:
            at, awaits_mark = at + 1, awaits_mark and not frame & 1
            free_at = at if awaits_mark else free_at
            continue
        place = at % _SCAN
        if place % 11:
            clean_from = at + 11 + _PROOF
        elif at >= clean_from and not place % 22 and place < 64 * 22:
            # In step, at an address. Skip to just before the next error, or to a wrong word.
            unsettled.difference_update(
                [a for a in unsettled if all(bus.held[a] == words[a] for bus in buses)]
            )
            wanted = min(
                [min(coming, end) - 33, *(at + (places[a] - place) % _SCAN for a in unsettled)]
            )
            wanted = int(
                wanted - min(wanted % _SCAN % 22 + 22 * (wanted % _SCAN >= 64 * 22), wanted)
            )
            if wanted > at:
                at = free_at = wanted
                continue
        if at < 2 * _SCAN:  # they are learning the words
            for bus in buses:
                bus.wrong = 0
        for hear in hearers:
            hear(frame, (at - free_at) * 833, 0)
        at = free_at = at + 11
        awaits_mark = not frame >> 10
    return [bus.wrong for bus in buses]


def noise(seed: int, messages: int, rate: float = 0, burst: int = 0) -> Counter[str]:
    name = f"bursts of {burst} bits" if burst else f"error rate {rate:g}"
    counts = wrong_relays(seed, messages, rate or 1 / _BURST_EVERY, burst)
    return Counter(
        {f"{name}|messages": messages}
        | {f"{name}|{r}": n for r, n in zip(RECEIVERS, counts, strict=True)}
    )
