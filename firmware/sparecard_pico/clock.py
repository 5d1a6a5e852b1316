"""The time, as `sparecard_core.ticks` takes it."""

import utime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ticks_us: "Callable[[], int]" = utime.ticks_us  # type: ignore[assignment]  # the stubs' is opaque
