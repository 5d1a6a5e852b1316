"""The description of every system in the registry. Importing this loads them all."""

from sparecard import registry
from sparecard.protocols import Description

SYSTEMS: tuple[Description, ...] = tuple(
    registry.module_of(name, "description").DESCRIPTION for name in registry.NAMES
)
