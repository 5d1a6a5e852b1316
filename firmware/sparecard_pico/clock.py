"""The time as `sparecard_core.ticks` takes it: microseconds that wrap every 18 minutes."""

import utime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The stubs give a tick a type of its own, on which the core could do no arithmetic.
ticks_us: "Callable[[], int]" = utime.ticks_us  # type: ignore[assignment]
