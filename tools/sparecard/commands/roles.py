"""What `image` and `flash` share: the ROLE argument, and the planning of a card from their options.

This is apart from `common.py` because the argument's help needs every carrier's file to be read.
"""

from typing import Annotated

import typer

from sparecard.api.roles import plan_card, system_of
from sparecard.commands.system_options import Given, refuse_others_options
from sparecard.hardware.boards import every_role
from sparecard.images.plan import CardPlan

RoleArgument = Annotated[
    str, typer.Argument(metavar="ROLE", help=f"One of {', '.join(every_role())}.")
]


def plan_from_options(
    command: str,
    role: str,
    site: str | None,
    unit: str | None,
    changes: list[str] | None,
    system_options: Given,
) -> CardPlan:
    """Work out what is to go on a card, after refusing the options of any other system.

    `changes` has each --set.
    """
    refuse_others_options(command, system_of(role).name, system_options)
    return plan_card(role, site, unit, assignments=changes or (), **system_options)
