"""Shift registers for a role that has no state machine to spare.

A reading of the inputs is *sound* if its check bits are right. `chain` has the other terms.
"""

from machine import SoftSPI

from sparecard_pico import pins
from sparecard_pico.chain import Chain

_CLOCK_HZ = 500_000


class SoftChain(Chain):
    """A chain of eight bits, which the processor shifts to read it or to change an output."""

    def __init__(self) -> None:
        self._byte = bytearray(1)  # the outputs before a shift, and the inputs after it
        self._strobe = pins.output("SHIFT_STROBE")
        self._spi = SoftSPI(
            _CLOCK_HZ,
            # Each bit must be read before the registers shift, which they do as the clock goes on.
            # SoftSPI reads after the first edge of a pulse, so the clock idles on and pulses off.
            polarity=pins.on_level("SHIFT_CLOCK"),
            sck=pins.pin("SHIFT_CLOCK"),
            mosi=pins.pin("SHIFT_OUT"),
            miso=pins.pin("SHIFT_IN"),
        )
        super().__init__()

    def poll(self) -> bool:
        """Read the inputs afresh, and say whether the reading was sound."""
        self._send()
        return self.sound

    def flush(self) -> None:
        self._send()

    def _send(self) -> None:
        """Shift the outputs out and the inputs in, before returning."""
        self._byte[0] = self._outputs
        self._strobe.on()  # the inputs load
        self._strobe.off()
        self._spi.write_readinto(self._byte, self._byte)
        self._strobe.on()
        self._strobe.off()  # the outputs latch
        self._take(self._byte[0])
