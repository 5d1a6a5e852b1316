"""The GENISYS cards on emulated Picos. All but this module needs the `chip` extra."""

from sparecard.errors import needing_chip_extra
from sparecard.genisys.rack.network import GenisysChipMaker, GenisysNetwork


def emulated(site: GenisysNetwork) -> GenisysChipMaker:
    """Return the rig that builds a site's emulated Picos, or say that the extra is missing."""
    with needing_chip_extra("--chip"):
        from sparecard.genisys.chips.rig import GenisysRig
    return GenisysRig(site)
