"""The scenarios of a GENISYS site, which have no steps of their own."""

from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.steps.names import GenisysNames
from sparecard.scenario.steps import Language


class GenisysScript(Language):
    link: GenisysNetwork
    names: GenisysNames

    def __init__(self, network: GenisysNetwork) -> None:
        super().__init__(network, GenisysNames(network))
