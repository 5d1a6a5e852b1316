"""A site made to fit one card's settings and profile."""

from sparecard.e2.profiles import ProfileFile, spell_bits, spell_polynomial
from sparecard.e2.site import E2Site, RemotePlan, network_setting
from sparecard.e2.usb import CENTRAL
from sparecard_core import card_file
from sparecard_core.e2.profile import LAYOUTS, PARITY_BITS
from sparecard_core.e2.settings import Settings


def site_for(role: str, settings: dict[str, int], profile: bytes) -> tuple[E2Site, str]:
    """Make a site for one card, and return it with the card's name there.

    `profile` is the content of the card's own file. A central gets a remote for each station that
    it polls. A remote gets a central, and one neighbour to call up.
    """
    site = E2Site("example", _profile_from_a_card(profile), central=settings, remotes={})
    if role == CENTRAL:
        _add_default_remotes(site)
        return site, "central"
    station = Settings(settings).station
    neighbour = 2 if station == 1 else 1
    site.central = {"network1": network_setting([station, neighbour])}
    _add_default_remotes(site)
    site.remotes[station] = RemotePlan(settings)
    return site, f"remote.{station}"


def _add_default_remotes(site: E2Site) -> None:
    """Give a site a remote with the default settings for each station that its central polls."""
    for station in sorted(station for network in site.networks() for station in network):
        site.remotes[station] = RemotePlan({"station": station})


def _profile_from_a_card(content: bytes) -> ProfileFile:
    """Read a card's profile file back, undoing `ProfileFile.for_a_card`."""
    _, flat = card_file.loads(content)
    keys: dict[str, object] = dict(flat)
    keys["words"] = {name: keys.pop(name) for name, _ in LAYOUTS}
    keys["polynomial"] = spell_polynomial(flat["polynomial"])
    keys["inverted"] = spell_bits(flat["inversion"], PARITY_BITS)
    del keys["inversion"]
    return ProfileFile.model_validate(keys)
