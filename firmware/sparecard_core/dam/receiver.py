"""Turns received frames into messages that are safe to act on.

A UART that joins a running line can take a data bit for a start bit, and then read well-formed
but wrong messages. So the receiver starts out of step, and falls out of step at every error. It
is in step again once the line has idled for a block, or two clean messages have gone by.
"""

from sparecard_core.dam.blocks import BREAK, decode
from sparecard_core.native import micropython
from sparecard_core.tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

# An idle block from a sender 4% fast, whose block before it also ended early. No mark inside a
# block is as long.
_IDLE_US = 8400
_PROOF_MESSAGES = 2
_NONE = -1
# The first four are in the order of the errors in `blocks`.
_ERRORS = ("parity errors", "framing errors", "breaks", "format errors", "lone data", "overruns")
_NO_ADDRESS = 4
OVERRUN = 5


class BlockReceiver:
    def __init__(self, odd: bool, settings: "Settings") -> None:
        self.address = 0  # of the latest message
        self.data = 0
        self.block = 0  # the latest, or its error
        self.rx_fault = False
        self.in_break = False
        self.errors = Tally(*_ERRORS)
        self._odd = odd
        self._settings = settings
        self._open = _NONE  # the address whose window is open
        self._unproven = _PROOF_MESSAGES
        self._to_clear = 0

    @micropython.native
    def hear(self, frame: int, idle_us: int) -> bool:
        """Take a frame that began `idle_us` after the last one ended.

        True if it completes a message to act on, which is then in `address` and `data`.
        """
        block = self.block = decode(frame, self._odd)
        self.in_break = block == BREAK
        if block < 0:
            self.errors.add(~block)
            self.fail()
            return False
        if idle_us >= _IDLE_US:
            self._unproven = 0

        address = self._open
        if address != _NONE and (block & 0x80 or idle_us > self._settings.window_us):
            address = _NONE
            self._stray()
        if block & 0x80:
            self._open = block & 0x3F
            return False
        self._open = _NONE
        if address == _NONE:
            self._stray()
            if self._unproven:
                self._unproven = _PROOF_MESSAGES
            else:
                self.errors.add(_NO_ADDRESS)
            return False
        if self.rx_fault:
            self._to_clear -= 1
            self.rx_fault = self._to_clear > 0
        if self._unproven:
            self._unproven -= 1
            return False
        self.address, self.data = address, block
        return True

    def in_step(self) -> bool:
        return not self._unproven

    def fail(self) -> None:
        """Take an error: one in a frame, or one that only the UART can see, such as an overrun."""
        self._open = _NONE
        self._unproven = _PROOF_MESSAGES
        self._light_rx_fault()

    def _stray(self) -> None:
        if self._settings.stray_lights_rx_fault:
            self._light_rx_fault()

    def _light_rx_fault(self) -> None:
        self.rx_fault = True
        self._to_clear = self._settings.rx_fault_messages


Receiver = BlockReceiver  # its name in earlier releases
