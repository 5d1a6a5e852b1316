"""Turns received frames into messages that are safe to act on.

A UART that joins a running line can take a data bit for a start bit, and then read well-formed
but wrong messages. So the receiver starts out of step, and falls out of step at every error. It
is in step again once the line has idled for a block, or two clean messages have gone by.

A *frame* is a block's 11 bits as the UART received them. A *message* is an address block and then a
data block, which must start within the *window* that the address opens. An address with no data,
or data with no address, is a *stray*. Rx FAULT is the LED that shows an error.
"""

from sparecard_core.dam.blocks import BREAK, decode
from sparecard_core.native import micropython
from sparecard_core.tally import Tally

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

# The least time at mark that counts as an idle block. No mark inside a block is as long. It is less
# than a block's time to allow for a sender that is 4% fast, in that block and in the one before.
_IDLE_US = 8400
_PROOF_MESSAGES = 2  # clean messages in a row that bring the receiver into step
_NONE = -1  # in place of an address
_IS_ADDRESS = 0x80  # the bit of a block that tells an address from data
_ADDRESS_MASK = 0x3F

# The counters in `errors`. The first four are in the order of the errors in `blocks`.
_ERRORS = ("parity errors", "framing errors", "breaks", "format errors", "lone data", "overruns")
_LONE_DATA = 4
OVERRUN = 5  # only the caller can see one, and so it does the counting


class BlockReceiver:
    """The receiving end of a line, which pairs each address with its data and counts errors."""

    def __init__(self, odd: bool, settings: "Settings") -> None:
        self.address = 0  # of the latest message for which `hear` returned True
        self.data = 0  # of that message, as it was on the line
        self.block = 0  # in the latest frame; or that frame's error, which is negative
        self.rx_fault = False  # on from an error until enough good messages have followed it
        self.in_break = False  # whether the latest frame was all space, as from a cut pair
        self.errors = Tally(*_ERRORS)
        self._odd = odd  # whether the line's parity is odd
        self._settings = settings
        self._open_address = _NONE  # the one whose window is open, awaiting its data
        self._unproven = _PROOF_MESSAGES  # clean messages still needed to be in step; 0 once it is
        self._to_clear = 0  # good messages still needed to put Rx FAULT out; valid while it is on

    @micropython.native
    def hear(self, frame: int, idle_us: int) -> bool:
        """Take a frame that began `idle_us` after the last one ended.

        Return True if it completes a message to act on, which is then in `address` and `data`.
        This is on the path from a contact to its relay, and is one method to save calls.
        """
        block = decode(frame, self._odd)
        self.block = block
        self.in_break = block == BREAK
        if block < 0:
            self.errors.add(~block)  # errors -1 to -4 have counters 0 to 3
            self.fail()
            return False
        if idle_us >= _IDLE_US:  # after so long at mark, this frame's start bit was a true one
            self._unproven = 0

        address = self._open_address
        if address != _NONE and (block & _IS_ADDRESS or idle_us > self._settings.window_us):
            address = _NONE  # its data never came, or has come too late
            self._show_stray()
        if block & _IS_ADDRESS:
            self._open_address = block & _ADDRESS_MASK
            return False

        # The block is data.
        self._open_address = _NONE
        if address == _NONE:
            self._show_stray()
            if self._unproven:  # out of step: this may be misframing, so the proof starts again
                self._unproven = _PROOF_MESSAGES
            else:
                self.errors.add(_LONE_DATA)
            return False

        # The block completes a message.
        if self.rx_fault:
            self._to_clear -= 1
            self.rx_fault = self._to_clear > 0
        if self._unproven:  # out of step: the message counts towards the proof, but is not acted on
            self._unproven -= 1
            return False
        self.address = address
        self.data = block
        return True

    def in_step(self) -> bool:
        """Say whether the UART is known to have its framing right, so that messages count."""
        return self._unproven == 0

    def fail(self) -> None:
        """Close the window, fall out of step, and light Rx FAULT, because of an error.

        The caller uses it for an error that only the UART can see, such as an overrun.
        """
        self._open_address = _NONE
        self._unproven = _PROOF_MESSAGES
        self._light_rx_fault()

    def _show_stray(self) -> None:
        """Light Rx FAULT for a lone address or lone data, if the settings ask for that."""
        if self._settings.stray_lights_rx_fault:
            self._light_rx_fault()

    def _light_rx_fault(self) -> None:
        self.rx_fault = True
        self._to_clear = self._settings.rx_fault_messages


# Kept for programs written for earlier releases.
Receiver = BlockReceiver
