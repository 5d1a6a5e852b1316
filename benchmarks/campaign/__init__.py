"""The campaign, which tries hard to move a relay wrongly. Run it with `make campaign`.

The trials are in `testbed.campaign`, and `PLAN` says how many of each to run.
"""

# The tests of earlier releases import the trials from here.
from testbed.campaign import confirm, lines, noise, readers, upsets

__all__ = ["confirm", "lines", "noise", "readers", "upsets"]
