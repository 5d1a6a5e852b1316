"""Cuts, lost blocks and single errors, on both lines of a simulated DAM link at once."""

from collections import Counter

from benchmarks.campaign.trial import Trial, dam_site, microseconds
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.line import BIT
from sparecard.site import LINES

BLOCK = 11 * BIT
SENDERS = ["office.mux.control", "field.mux.control"]


def cuts(seed: int, count: int) -> Counter[str]:
    """Each is at least a block long, and is joined again at any phase. Contacts move meanwhile."""
    originals = SENDERS * (seed % 4 == 3)  # whose line has no idle block
    trial = Trial(dam_site((32, 4, 18, 8)[seed % 4], originals=originals), seed)
    chance, contacts = trial.chance, list(trial.routes)
    trial.mix()
    for _ in range(count // 2):
        for verb, least in (("cut", BLOCK), ("restore", 6 * BLOCK)):
            for line in chance.sample(list(LINES), 2):
                trial.do(f"{verb} {line}")
                trial.wait(chance.uniform(0, BLOCK / 2))
            trial.wait(least + chance.uniform(0, BLOCK))
        if chance.random() < 0.05:
            trial.toggle(chance.choice(contacts))
    trial.wait(3 * SECOND)
    trial.expect_all_right()
    return Counter({"cuts, each with its join": count // 2 * 2})


def _at_every_block(trial: Trial, blocks: int, verb: str, bit: int, length: int) -> None:
    """The senders began at time 0, so a block starts at each multiple of BLOCK."""
    stride = next(
        step for step in range(8, 20) if all(blocks % n or step % n for n in range(2, 20))
    )
    trial.wait(-trial.clock.now % BLOCK + bit * BIT)
    for _ in range(blocks):
        trial.do(*(f"{verb} {line} {microseconds(length)}" for line in LINES))
        trial.wait(stride * BLOCK)
    trial.wait(2400 * MS)
    trial.expect_all_right()


def single_errors(seed: int, cards: int) -> Counter[str]:
    """A lost block, or one of its ten bits after the start, in every block of a scan.

    Each seed has its own data, and takes one of those eleven errors.
    """
    bit, is_original = seed % 11, seed // 11 % 2
    cards = min(cards, 26) if is_original else cards  # or an original loses SCAN OK
    trial, blocks = (
        Trial(dam_site(cards, originals=SENDERS * is_original), seed),
        4 * cards + 1 - is_original,
    )
    trial.mix()
    _at_every_block(trial, blocks, "flip" if bit else "drop", bit, BIT if bit else BLOCK)
    return Counter({"single errors outside a start bit" if bit else "lost blocks": 2 * blocks})


def start_bits(seed: int, cards: int) -> Counter[str]:
    """These can misframe. That is counted; with `confirm`, it is a failure."""
    counts: Counter[str] = Counter({"flipped start bits": 2 * (4 * cards + 1)})
    for confirm in (0, 1):
        trial = Trial(dam_site(cards, settings={"confirm": confirm}), seed)
        trial.mix()
        trial.strict = bool(confirm)
        _at_every_block(trial, 4 * cards + 1, "flip", 0, BIT)
        counts[f"wrong relays from those{', with confirm' * confirm}"] += trial.wrong
    return counts
