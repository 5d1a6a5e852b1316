"""The E2 cards on emulated Picos. All but this module needs the `chip` extra."""

from sparecard.e2.rack.network import E2ChipMaker, E2Network
from sparecard.errors import needing_chip_extra


def emulated(site: E2Network) -> E2ChipMaker:
    """Return the maker of a site's emulated cards. Give this function to a site as its `rig`."""
    with needing_chip_extra("--chip"):
        from sparecard.e2.chips.rig import E2Rig  # only here, for the extra may be missing
    return E2Rig(site)
