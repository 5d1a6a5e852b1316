"""The sending end of a DAM line, whose contacts are worked by a program."""

from sparecard_core.dam.blocks import IDLE_FRAME
from sparecard_core.dam.control import MuxControl
from sparecard_core.dam.soft_bus import SoftMuxBus
from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

# The ways to spoil a block.
_WAYS = 4
WRONG_PARITY, NO_STOP_BIT, ALL_SPACE, LEFT_OUT = range(_WAYS)

_PARITY_BIT, _STOP_BIT = 1 << 9, 1 << 10
_ADDRESS_BIT = 1 << 8  # the top bit of a block, where its frame has it


def is_address(frame: int) -> bool:
    """Tell whether a frame carries an address, and is neither data nor idle."""
    return frame != IDLE_FRAME and bool(frame & _ADDRESS_BIT)


class FarEnd:
    """A control card in mux mode, with its bus of mux cards. It can spoil what it sends."""

    def __init__(self, odd: bool, settings: "Settings", now: int) -> None:
        self.bus = SoftMuxBus(settings)
        self.control = MuxControl(self.bus, odd, settings, now)
        # How many blocks are still to be spoilt in each way: of the data, and then of addresses.
        self._spoils_left = [0] * _WAYS, [0] * _WAYS
        self._ended_in_space = False  # the last frame did, so the next start bit would have no edge
        self._in_a_break = False  # which lasts two blocks, since a UART needs more than one

    def set_inputs(self, identity: int, inputs: int, now: int) -> None:
        """Work a card's contacts. The change is read at once, so that a brief one is not lost."""
        self.bus.set_inputs(identity, inputs)
        self._serve_cos(now)

    def spoil(self, how: int, addresses: bool, count: int) -> None:
        """Spoil so many addresses, or so many blocks of data. Other ways of spoiling go on."""
        self._spoils_left[addresses][how] = count

    @micropython.native
    def next_frame(self, now: int) -> int:
        """Choose the frame to send now. Call `prepare` while it goes out."""
        if self._in_a_break:
            self._in_a_break = False
            return 0
        if self._ended_in_space:
            self._ended_in_space = False
            return IDLE_FRAME
        frame = self.control.next_frame(now)
        left = self._spoils_left[is_address(frame)]
        for how in range(_WAYS):
            if left[how] and frame != IDLE_FRAME:
                left[how] -= 1
                return self._spoilt(frame, how)
        return frame

    @micropython.native
    def prepare(self, now: int) -> None:
        """Read the words that the next frame may need."""
        self.control.scan(now)
        self._serve_cos(now)

    @micropython.native
    def _serve_cos(self, now: int) -> None:
        while self.bus.cos and self.control.serve_cos(now):
            pass

    def _spoilt(self, frame: int, how: int) -> int:
        if how == WRONG_PARITY:
            return frame ^ _PARITY_BIT
        if how == LEFT_OUT:
            return IDLE_FRAME
        self._ended_in_space = True
        if how == ALL_SPACE:
            self._in_a_break = True
            return 0
        if frame == _STOP_BIT:  # without its stop bit, this frame would be a break
            return _PARITY_BIT
        return frame ^ _STOP_BIT
