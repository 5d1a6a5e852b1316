"""Trials of cuts, lost blocks and single errors, on both lines of a simulated DAM link at once."""

from collections import Counter
from itertools import product

from sparecard.dam.site import LINES
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.line import BIT
from sparecard_core.dam.blocks import ADDRESS_MARK, IDLE_FRAME, decode, encode
from testbed.campaign.trial import Trial, dam_site, microseconds

BLOCK = 11 * BIT
SENDERS = ["office.mux.control", "field.mux.control"]


def cuts(seed: int, count: int) -> Counter[str]:
    """Cut and restore both lines while contacts move, and fail if a relay moves wrongly.

    Each cut is at least a block long, and is joined again at any phase.
    """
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
    """Flip or drop both lines at one bit of each block of a scan in turn, and check the relays.

    The senders began at time 0, so a block starts at each multiple of BLOCK.
    """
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
    """Make one error in each block of a scan in turn, and fail if a relay moves wrongly.

    The error is the loss of the block, or a flip of one of its ten bits after the start bit. Each
    seed has its own data, and takes one of those eleven errors.
    """
    bit, is_original = seed % 11, seed // 11 % 2
    cards = min(cards, 26) if is_original else cards  # or an original loses SCAN OK
    trial, blocks = (
        Trial(dam_site(cards, originals=SENDERS * is_original), seed),
        4 * cards + 1 - is_original,
    )
    trial.mix()
    _at_every_block(trial, blocks, "flip" if bit else "drop", bit, BIT if bit else BLOCK)
    for bus in ("office.demux", "field.demux"):
        receiver = trial.script.link.cards[f"{bus}.control"].card  # type: ignore[attr-defined]
        assert sum(receiver.errors.counts) >= (blocks - 1 if bit else cards), "they went unheard"
    return Counter({"single errors outside a start bit" if bit else "lost blocks": 2 * blocks})


def start_bits(seed: int, cards: int) -> Counter[str]:
    """Flip the start bit of each block of a scan in turn, and count the wrong relays.

    A flipped start bit can misframe a message. With `confirm`, a wrong relay is a failure.
    """
    counts: Counter[str] = Counter({"flipped start bits": 2 * (4 * cards + 1)})
    for confirm in (0, 1):
        trial = Trial(dam_site(cards, settings={"confirm": confirm}), seed)
        trial.mix()
        trial.strict = bool(confirm)
        _at_every_block(trial, 4 * cards + 1, "flip", 0, BIT)
        counts[f"wrong relays from those{', with confirm' * confirm}"] += trial.wrong
    return counts


def start_bits_before_a_change(seed: int, count: int) -> Counter[str]:
    """Flip a start bit just before each change, with `confirm`, and fail on a wrong relay.

    Each change is to a word that, sent twice, can misframe twice alike.
    """
    trial = Trial(dam_site(32, settings={"confirm": 1}), seed)
    trial.mix()
    trial.lately = SECOND // 2
    chance, words = trial.chance, _words_that_misframe()
    for _ in range(count):
        address, data = chance.choice(words)
        word = f"office.mux.{address >> 1}.{'AB'[address & 1]}"
        trial.wait((BLOCK - BIT / 2 - trial.clock.now) % BLOCK)
        before = chance.randrange(3)  # how many blocks ahead of the change the flip comes
        for block in range(3):
            if block == before:
                trial.do(*(f"set {word}{n} {'on' if data >> n & 1 else 'off'}" for n in range(7)))
            trial.wait(BIT / 2)
            if not block:
                trial.do(f"flip controls {microseconds(BIT)}")
            trial.wait(BLOCK - BIT / 2)
        trial.wait(250 * MS)
    trial.wait(4 * SECOND)
    trial.expect_all_right()
    return Counter({"flipped start bits just before a change, with confirm": count})


def _words_that_misframe() -> list[tuple[int, int]]:
    words = []
    for address, data in product(range(64), range(128)):
        bits = encode(ADDRESS_MARK | address, True) | encode(data, True) << 11
        for slip in {*range(1, 22)} - {11}:
            turned = (bits | bits << 22) >> slip
            first, second = (turned >> at & IDLE_FRAME for at in (0, 11))
            is_framed = not (first | second) & 1
            if (
                is_framed
                and decode(first, True) >= ADDRESS_MARK
                and 0 <= decode(second, True) < 128
            ):
                words.append((address, data))
    return words
