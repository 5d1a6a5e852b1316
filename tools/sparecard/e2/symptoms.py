"""The symptoms that `sparecard diagnose` lists for an E2 site.

A *symptom* is a sign that a technician can see, the check to make next, and the state of each lamp
that goes with the sign.
"""

from sparecard.e2.site import E2Site
from sparecard.scenario.symptoms import NO_SUPPLY, ONE_BIT, Symptom, faulty, unheard

_ERROR = Symptom(
    "At the central, ERROR is lit, so the last manual operation had no good reply.",
    "A remote switch may have acted all the same, so see from a status display before you repeat"
    " one. Then run `sparecard e2 turnaround` on that station, which tests both ways.",
    {"central.ERROR": True},
)


def symptoms(site: E2Site) -> list[Symptom]:
    """Return the symptoms of the central and its networks, and then those of each remote."""
    listed = [NO_SUPPLY, faulty("the central", "central.card.")]
    for number, stations in enumerate(site.networks(), 1):
        if stations:
            listed.append(_whole_network_fails(number, stations))
    listed.append(_ERROR)
    for station, plan in site.remotes.items():
        name = f"remote {station} {plan.name}".rstrip()
        card = f"remote.{station}.card."  # how the names of its LEDs begin
        listed.append(_replies_are_lost(station, name, card))
        listed.append(faulty(name, card))
        listed.append(unheard(name, card, "SLAVE_PORT", "the central", "their word profile"))
    return [*listed, ONE_BIT]


def _whole_network_fails(number: int, stations: list[int]) -> Symptom:
    return Symptom(
        f"At the central, every station of network {number} shows station fail.",
        "Suspect that network's data set at the central, and then its trunk.",
        {f"central.{station}.FAIL": True for station in stations},
    )


def _replies_are_lost(station: int, name: str, card: str) -> Symptom:
    return Symptom(
        f"The central shows station fail for {name}, where SLAVE PORT is lit.",
        "It hears the central, so its replies are being lost, or it has the wrong address."
        " `sparecard status` there gives its station. Listen to its outgoing pair.",
        {f"central.{station}.FAIL": True, f"{card}SLAVE_PORT": True},
    )
