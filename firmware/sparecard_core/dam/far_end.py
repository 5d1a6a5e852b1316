"""The sending end of a DAM line, whose contacts are worked by a program.

It can *spoil* a block, or send it wrongly on purpose, to test a receiver. A *frame* is a block's 11
bits with the start bit lowest, where 1 is mark and 0 is space. A frame that is spoilt so as to end
in space needs others after it:

    state       the next frame                      next state
    NORMAL      the control card's, perhaps spoilt  BREAK_DUE after ALL_SPACE, and MARK_DUE after
                                                    NO_STOP_BIT; otherwise NORMAL
    BREAK_DUE   all space, since a UART needs more  MARK_DUE
                than one block to see a break
    MARK_DUE    idle, or the next start bit would   NORMAL
                have no edge
"""

from sparecard_core.dam.blocks import IDLE_FRAME
from sparecard_core.dam.control import MuxControl
from sparecard_core.dam.soft_bus import SoftMuxBus
from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

# The ways to spoil a block.
WRONG_PARITY = 0
NO_STOP_BIT = 1  # a framing error
ALL_SPACE = 2  # a break
LEFT_OUT = 3  # the line idles in its place
_WAYS = 4

# The bits of a frame.
_ADDRESS_BIT = 1 << 8  # the top bit of its block
_PARITY_BIT = 1 << 9
_STOP_BIT = 1 << 10
_BREAK_FRAME = 0

_NORMAL = 0
_BREAK_DUE = 1
_MARK_DUE = 2


def is_address(frame: int) -> bool:
    """Say whether a frame carries an address, and is neither data nor idle."""
    return frame != IDLE_FRAME and bool(frame & _ADDRESS_BIT)


class FarEnd:
    """A control card in mux mode, with its bus of mux cards. It can spoil what it sends."""

    def __init__(self, odd: bool, settings: "Settings", now: int) -> None:
        self.bus = SoftMuxBus(settings)  # it has no cards until the caller fits them
        self.control = MuxControl(self.bus, odd, settings, now)
        # For each way, how many blocks of each kind are still to be spoilt in it.
        self._data_to_spoil = [0] * _WAYS
        self._addresses_to_spoil = [0] * _WAYS
        self._state = _NORMAL

    def set_inputs(self, identity: int, inputs: int, now: int) -> None:
        """Work a card's contacts. The change is read at once, so that a brief one is not lost."""
        self.bus.set_inputs(identity, inputs)
        self._serve_cos(now)

    def spoil(self, how: int, addresses: bool, count: int) -> None:
        """Spoil the next `count` address blocks, or data blocks, in the way `how`.

        Any that are still to be spoilt in other ways remain so.
        """
        to_spoil = self._addresses_to_spoil if addresses else self._data_to_spoil
        to_spoil[how] = count

    @micropython.native
    def next_frame(self, now: int) -> int:
        """Return the frame to send now. Call `prepare` while it goes out."""
        if self._state == _BREAK_DUE:
            self._state = _MARK_DUE
            return _BREAK_FRAME
        if self._state == _MARK_DUE:
            self._state = _NORMAL
            return IDLE_FRAME
        frame = self.control.next_frame(now)
        to_spoil = self._addresses_to_spoil if is_address(frame) else self._data_to_spoil
        for how in range(_WAYS):
            if to_spoil[how] != 0 and frame != IDLE_FRAME:
                to_spoil[how] -= 1
                return self._spoil_frame(frame, how)
        return frame

    @micropython.native
    def prepare(self, now: int) -> None:
        """Read the words that the next frame may need."""
        self.control.scan(now)
        self._serve_cos(now)

    @micropython.native
    def _serve_cos(self, now: int) -> None:
        """Read changed words until none is left, or the control card's searches are used up."""
        while self.bus.cos and self.control.serve_cos(now):
            pass

    def _spoil_frame(self, frame: int, how: int) -> int:
        """Return what to send in place of a frame, and note any frames that must follow it."""
        if how == WRONG_PARITY:
            return frame ^ _PARITY_BIT
        if how == LEFT_OUT:
            return IDLE_FRAME
        if how == ALL_SPACE:
            self._state = _BREAK_DUE
            return _BREAK_FRAME
        self._state = _MARK_DUE
        if frame == _STOP_BIT:
            # The stop bit is this frame's only mark, so just to clear it would make a break. Set
            # the parity bit instead, so that the receiver sees a framing error.
            return _PARITY_BIT
        return frame ^ _STOP_BIT
