"""When to latch a chain of word boards, so that no single error in its shifting moves a relay.

Word boards carry a card's relays and contacts, on one long shift register.

    pass    one shift of the whole chain, which brings back the inputs and the last pass's outputs
    piece   as much of a pass as is shifted at one go, so that the ports are served in between
    scan    a pass whose inputs are used
    latch   the pulse that copies the output boards' registers to their relays

What the registers hold can be read only by shifting it out, so the pass that is latched can never
be checked beforehand. It is checked straight afterwards, and put right sooner than a relay moves.

    STEADY     The relays are as `outputs` has them. Passes read the inputs, and latch nothing.
               New outputs, or a refresh, lead to WRITING.
    WRITING    Passes go on until the outputs have been round the chain and come back intact,
               which rules out any fault that lasts. They are then latched.
    CHECKING   The next pass reads back what was latched. If that was right, all is STEADY. If it
               was wrong, the fresh copy that has just gone in is latched, and checked in its turn.
               A pass that is out of step was itself the error, and leads back to WRITING.

A pass is *out of step* if the chain's fixed bytes come back wrong. See `word_chain`.
"""

from sparecard_core import Missing
from sparecard_core.tally import Tally
from sparecard_core.word_chain import SOUND, WRONG_ECHO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    from sparecard_core.word_chain import WordChain

    class Cable(Protocol):
        """The carrier's end of the word boards' cable."""

        def load(self) -> None:
            """Have the input boards take in their contacts."""

        def shift(self, sending: memoryview, received: memoryview) -> None:
            """Clock `sending` into the chain, and fill `received` with what comes out of it."""

        def latch(self) -> None:
            """Have the output boards put what they hold on to their relays."""


_STEADY, _WRITING, _CHECKING = range(3)
_PIECE = 76  # bytes that are shifted at one go: all those of 25 boards
_PROVING_PASSES = 2  # one takes new outputs in, and the next brings them back
_PROMPT_RETRIES = 3  # after so many errors, passes wait for the next scan
_MAX_ERRORS = 8  # so many since the chain was last sound and steady restart the card
_GLITCH = 0  # the only counter in `glitches`

# Whether a pass is a scan.
_READ_INPUTS = True
_IGNORE_INPUTS = False


class CheckedBoards:
    """A chain of word boards, whose outputs are latched only with a check before and after."""

    def __init__(self, chain: "WordChain", cable: "Cable") -> None:
        self.outputs = chain.outputs  # 16 bits for each output board: its relays, as wanted
        self.inputs = chain.inputs  # 16 bits for each input board: its contacts, as last scanned
        self.fitted = len(chain.outputs) + len(chain.inputs) > 0  # whether there is any board
        self.glitches = Tally("word board glitches")  # passes that came back wrong
        self.has_work = False  # `step` should be called again as soon as may be
        starts = range(0, len(chain.sending), _PIECE)
        self.pieces = len(starts)  # in one pass
        self._chain = chain
        self._cable = cable
        # The chain's two buffers, cut into pieces here because to slice them later would allocate.
        self._sending = [memoryview(chain.sending)[at : at + _PIECE] for at in starts]
        self._received = [memoryview(chain.received)[at : at + _PIECE] for at in starts]
        self._state = _STEADY
        self._piece = 0  # the next to be shifted
        self._reading = False  # whether the pass in hand is a scan
        self._unproved = _PROVING_PASSES  # sound passes that must come before a latch
        self._errors = 0  # bad passes since the chain was last sound and steady

    def start(self) -> None:
        """Read the inputs and latch every output off, or raise `Missing`."""
        for _ in range(self.pieces):  # one pass goes unchecked, as the registers power up at random
            self._shift_piece()
        self.refresh()
        try:
            while self._state != _STEADY:
                self.step(_READ_INPUTS)
        except OSError:
            raise Missing(
                f"the word boards are not {len(self.outputs)} output and then"
                f" {len(self.inputs)} input, or their cable is broken"
            ) from None

    def set_outputs(self, words: "array[int]") -> None:
        """Copy `words` into `outputs`, and start to write them if any has changed.

        Call it only between passes, or else a pass of the old outputs would count as proof.
        """
        if self._chain.set_outputs(words):
            self._unproved = _PROVING_PASSES
            self.refresh()

    def refresh(self) -> None:
        """Have the coming steps latch `outputs` on to the relays, even if they have not changed.

        A board that is not latched for a second takes itself out of the chain.
        """
        if self.fitted:
            self._state = _WRITING
            self.has_work = self._errors < _PROMPT_RETRIES

    def scan(self) -> bool:
        """Read `inputs` before returning, and say whether any has changed.

        Call it between passes. It also finishes any write that is due, which latches the relays.
        """
        return self._step_all(_READ_INPUTS)

    def step(self, read: bool) -> bool:
        """Shift one piece, and latch the relays if that is due.

        Return True if the piece ended a scan in which an input has changed. `read` makes the pass a
        scan, and counts only at its first piece. A chain that stays unsound raises `OSError`, which
        restarts the card.
        """
        if not self.fitted:
            return False
        if not self._piece:  # a pass begins
            self._reading = read
            if self._state == _WRITING and self._unproved == 0:
                self._state = _CHECKING
                self._cable.latch()
        self._shift_piece()
        changed = False
        if not self._piece:  # that was its last piece
            changed = self._end_pass()
        unfinished = self._state != _STEADY and self._errors < _PROMPT_RETRIES
        self.has_work = unfinished or self._piece > 0
        return changed

    def _step_all(self, read: bool) -> bool:
        """Step until the boards have no work left, and say whether an input has changed."""
        changed = self.step(read)
        while self.has_work:
            changed |= self.step(_IGNORE_INPUTS)
        return changed

    def _shift_piece(self) -> None:
        """Shift the next piece. Before the first, take in the outputs and load the contacts."""
        piece = self._piece
        if not piece:
            self._chain.prepare()
            self._cable.load()
        self._cable.shift(self._sending[piece], self._received[piece])
        self._piece = (piece + 1) % self.pieces

    def _end_pass(self) -> bool:
        """Judge the pass that has ended, move the state on, and say whether an input changed."""
        verdict = self._chain.verdict()
        if verdict != SOUND:
            self._recover(verdict)
            return False
        if self._unproved > 0:
            self._unproved -= 1
        if self._state != _WRITING:
            self._state = _STEADY
            self._errors = 0
        return self._reading and self._chain.sample() != 0

    def _recover(self, verdict: int) -> None:
        """Count a bad pass, and put the relays right if that pass was the check of a latch."""
        if self._state == _CHECKING:
            if verdict == WRONG_ECHO:
                # Wrong outputs were latched. Latch the fresh copy before a relay has time to move.
                self._cable.latch()
            else:
                self._state = _WRITING
        self._unproved = 1  # the outputs are in the chain already, and need only come back
        self.glitches.add(_GLITCH)
        self._errors += 1
        if self._errors >= _MAX_ERRORS:
            raise OSError("the word boards have stopped answering")

    # Kept for programs written for earlier releases. No firmware calls these.

    def write(self) -> None:
        """Put `outputs` on the relays before returning, if the chain is sound."""
        self._unproved = _PROVING_PASSES
        self.refresh()
        self._step_all(_IGNORE_INPUTS)

    def in_mid_pass(self) -> bool:
        """Say whether a pass has begun and still has pieces to shift."""
        return self._piece > 0
