"""The settings and files that `image` and `flash` put on a tester, a Pico that has no carrier."""

from pathlib import Path

from sparecard.dam import plan as dam_plan
from sparecard.dam.site import Site
from sparecard.genisys.logic.compiler import load_table
from sparecard.images.plan import CardPlan, CardRequest
from sparecard_core.genisys.table import FILE_NAME

_PROGRAM = Path(__file__).with_name("selftest.gen")


def plan_card(request: CardRequest[Site]) -> CardPlan:
    """Plan a tester: a DAM card's settings for its link, and a GENISYS program to test itself."""
    plan = dam_plan.plan_card(request)
    plan.files[FILE_NAME] = load_table(_PROGRAM)
    return plan
