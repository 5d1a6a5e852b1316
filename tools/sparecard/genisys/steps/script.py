"""The scenarios of a GENISYS site, which have no steps of their own."""

from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.steps.names import GenisysNames
from sparecard.scenario.steps import Language


class GenisysScript(Language):
    """The shared scenario language, bound to one simulated GENISYS site and its names."""

    link: GenisysNetwork  # the simulated site
    names: GenisysNames

    def __init__(self, network: GenisysNetwork) -> None:
        super().__init__(network, GenisysNames(network))
