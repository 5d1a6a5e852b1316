"""Measures the delay that `confirm` adds to a lone change, with our sender and an original."""

from collections import Counter

from sparecard.sim.clock import MS, SECOND
from testbed.campaign.lines import SENDERS
from testbed.campaign.trial import Trial, dam_site

KINDS = {
    "without confirm": (0, []),
    "with confirm": (1, []),
    "with confirm, from an original": (1, SENDERS),
}


def latencies(seed: int, count: int) -> Counter[str]:
    """Time lone changes with and without `confirm`, and return the worst and mean ms.

    An even seed has 4 cards, and an odd one has 26, the most on which an original keeps SCAN OK.
    """
    cards, counts = (4, 26)[seed % 2], Counter[str]()
    for kind, (confirm, originals) in KINDS.items():
        trial, taken = (
            Trial(dam_site(cards, settings={"confirm": confirm}, originals=originals), seed),
            [],
        )
        trial.do("wait 3s")
        for _ in range(count):
            trial.wait(trial.chance.uniform(1, 2) * SECOND)
            contact, began = trial.chance.choice(list(trial.routes)), trial.clock.now
            trial.toggle(contact)
            state = "on" if trial.is_on(contact) else "off"
            trial.do(f"expect {trial.routes[contact]} {state} within 2s")
            taken.append((trial.clock.now - began) / MS)
        counts[f"{cards} cards, {kind}: worst ms"] = round(max(taken))
        counts[f"{cards} cards, {kind}: mean ms"] = round(sum(taken) / count)
    return counts
