"""Trials of resets and lost power, of floods of changes, and of the wrap of a card's ticks."""

from collections import Counter

from sparecard.api.sites import load_any_site
from sparecard.chip.card import Chip
from sparecard.dam.site import LINES
from sparecard.sim.clock import MS, SECOND, US
from sparecard_core import ticks
from testbed.campaign.trial import Trial, dam_site

PERIOD = (ticks.MASK + 1) * US
CHIPS = ("office.mux.0", "office.mux.control", "field.demux.control", "field.demux.0")


def _upset(trial: Trial, card: str, longest: int) -> None:
    trial.wait(trial.chance.uniform(0, 300 * MS))
    if trial.chance.random() < 0.5:
        trial.do(f"reset {card}")
        return
    is_bus = card not in trial.script.names.cards
    trial.do(f"power {card} off" if is_bus else f"pull {card}")
    trial.wait(trial.chance.uniform(0, longest))
    trial.do(f"power {card} on" if is_bus else f"insert {card}")


def resets(seed: int, count: int) -> Counter[str]:
    """Reset or unpower cards and buses, three at a time, and check that the link recovers."""
    site = dam_site((4, 32)[seed % 2], settings={"confirm": seed // 2 % 2})
    trial = Trial(site, seed)
    trial.mix()
    trial.may_drop = True
    for _ in range(count // 3):
        for _ in range(3):
            bus = trial.chance.choice(("office.mux", "field.demux", "field.mux", "office.demux"))
            card = trial.chance.choice(("control", trial.chance.choice(site.cards_on(bus))))
            if trial.chance.random() < 0.2:
                trial.do(f"power {bus} off")
                trial.wait(trial.chance.uniform(0, 7 * SECOND))
                trial.do(f"power {bus} on")
            else:
                _upset(trial, f"{bus}.{card}", 2 * SECOND)
        trial.do("wait 3.5s", "expect office.SYSTEM_OK on")
        trial.expect_all_right()
    return Counter({"resets and losses of power": count // 3 * 3})


def chip_resets(seed: int, count: int) -> Counter[str]:
    """Reset or pull an emulated card, and check that the link recovers.

    Every other upset comes while the chip is still starting from the last.
    """
    card = CHIPS[seed % len(CHIPS)]
    trial = Trial(dam_site(1), seed, (card,))
    trial.lately = SECOND // 2
    trial.mix()
    trial.may_drop = True
    for _ in range(count // 2):
        for _ in range(2):
            _upset(trial, card, 50 * MS)
        trial.do("wait 500ms", "expect office.SYSTEM_OK on")
        trial.expect_all_right()
    return Counter({"resets and losses of power, on chips": count // 2 * 2})


def floods(seed: int, count: int) -> Counter[str]:
    """Flood a full link with changes, and check that it stays healthy and its relays follow.

    All 448 inputs of each direction change at once. Then up to all of them chatter, for 12 s or
    more.
    """
    trial = Trial(dam_site(32, settings={"confirm": seed % 2}), seed)
    chance, contacts = trial.chance, list(trial.routes)
    trial.do("wait 3s")
    for bus in (bus for buses in LINES.values() for bus in buses):
        for card in range(32):
            trial.hold(f"{bus}.{card}.SCAN_OK")
    for _ in range(count):
        trial.lately = 0  # so that no relay may go back
        for contact in contacts:
            trial.toggle(contact)
        trial.do("expect office.SYSTEM_OK on for 3.6s")
        trial.expect_all_right()
        trial.lately = 10 * SECOND
        chattering = chance.sample(contacts, chance.choice((1, 10, 100, len(contacts))))
        trial.do(*(f"chatter {contact} {chance.randrange(20, 400)}ms" for contact in chattering))
        trial.do(f"expect office.SYSTEM_OK on for {chance.uniform(12, 14):.3f}s")
        trial.do(*(f"set {contact} {chance.choice(('on', 'off'))}" for contact in chattering))
        # A word is sent every 2 s, and may owe a brief state before its last. With `confirm`
        # each goes twice, after the second copy of the one before.
        trial.do(f"expect office.SYSTEM_OK on for {10 if seed % 2 else 4}s")
        trial.expect_all_right()
    return Counter({"floods and spells of chatter": count})


def _site_trial(system: str, seed: int, chips: tuple[str, ...] = ()) -> tuple[Trial, str]:
    """Return a trial that follows a site's relays, and a state that must hold throughout."""
    if system == "dam":
        return Trial(dam_site(2), seed, chips), "office.SYSTEM_OK on"
    trial = Trial(load_any_site(system), seed, chips)
    if system == "loop":
        trial.follow("west.NORMAL", "office.W.NORMAL")
        trial.follow("office.W.POINTS", "west.CALL.REVERSE")
        trial.follow("office.E.POINTS", "east.CALL.REVERSE")
        return trial, "office.card.MASTER_PORT on"
    for station in range(1, 5):
        trial.follow(
            f"remote.{station}.display.{station}.7", f"central.{station}.ALARM{station + 1}"
        )
    return trial, "central.card.MASTER_PORT on"


def _work(trial: Trial, healthy: str, until: int, every: float) -> None:
    while trial.clock.now < until:
        trial.toggle(trial.chance.choice(list(trial.routes)))
        trial.do(f"expect {healthy} for {trial.chance.uniform(1, 1.3) * every:.3f}s")
        trial.expect_all_right()
        if healthy.startswith("central") and not trial.script.link.chips:
            switch = "remote.1.switch.3"
            trial.do(
                "switch 1 3",
                f"expect {switch} on within 300ms",
                f"expect {switch} off within 301ms",
            )


def wraps(seed: int, count: int) -> Counter[str]:
    """Work a simulated site through `count` wraps of its cards' ticks.

    A simulated card's ticks wrap 2.5 s after its power-up, and then every 18 minutes. The site is
    left alone between the wraps, so that stored ticks grow old.
    """
    system = ("dam", "loop", "e2")[seed % 3]
    trial, healthy = _site_trial(system, seed)
    trial.wait(trial.chance.uniform(1, 2) * SECOND)
    for wrap in range(count):
        due = 2500 * MS + wrap * PERIOD
        trial.do(f"expect {healthy} for {max(0, due - trial.clock.now - 3 * SECOND) // MS}ms")
        _work(trial, healthy, due + 3 * SECOND, 1)
    return Counter({f"tick wraps, {system}": count})


def chip_wraps(seed: int, _: int) -> Counter[str]:
    """Work an emulated card through a wrap of its timer, which is started just short of it."""
    cards = [("dam", card) for card in CHIPS] + [("loop", "office"), ("loop", "west")]
    system, card = [*cards, ("e2", "central"), ("e2", "remote.1")][seed % 8]
    trial, healthy = _site_trial(system, seed, (card,))
    chip = trial.script.link.cards[card]  # type: ignore[attr-defined]
    assert isinstance(chip, Chip)
    # Alternately that of the 30 bits in a tick, and of the 32 in the timer's register too.
    chip.pico.first_tick = (1 << 30 + seed // 8 % 2 * 2) - trial.chance.randrange(
        2_000_000, 2_600_000
    )
    trial.do(f"reset {card}", "wait 1.9s")
    _work(trial, healthy, 3 * SECOND, 0.3 if system == "dam" else 0.9)
    assert not chip.pico.restarts, f"{card} crashed or stalled, with seed {seed}"
    return Counter({"tick wraps, on chips": 1})
