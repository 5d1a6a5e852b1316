"""The DAM cards on emulated Picos. All but this module needs the `chip` extra."""

from sparecard.dam.rack.link import DamChipMaker, Link
from sparecard.errors import needing_chip_extra


def emulated(site: Link) -> DamChipMaker:
    """Return the maker of a link's emulated cards. Pass this function to `Link` as its `rig`."""
    with needing_chip_extra("--board" if site.boards else "--chip"):
        from sparecard.dam.chips.rig import DamRig
    return DamRig(site)
