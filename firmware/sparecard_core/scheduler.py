"""What a card on the keyed carrier does next, whichever role it has.

Each poll serves the ports, and then does one long job at most, so that a message is never left
long unanswered. The jobs come in this order:

    1. the service loop's housekeeping, if it is overdue
    2. the word boards, while they are in the middle of a pass or of a write
    3. a scan of the inputs, every 20 ms
    4. a refresh of the outputs, every 100 ms
    5. the role's own `update`, when it has asked for that or has had news

While the word boards or the role have work to do, the periodic jobs give way to them for a time.

The *role* is the protocol that the card speaks, and the *word boards* carry its contacts and
relays. *Housekeeping* is the service loop's own work: the watchdog, the LEDs and the alarm relay,
the journal and the USB port. `now` is a tick, which is a time in µs.
"""

from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence
    from typing import Protocol

    from sparecard_core.latching import CheckedBoards

    class ServedPort(Protocol):
        """A serial port that must be polled."""

        was_busy: bool  # in the last call of `serve`

        def serve(self, now: int) -> int:
            """Move what is waiting, and return SENT, HEARD, both or 0."""


# The bits that a port's `serve` returns.
SENT = 1  # it has finished sending a message
HEARD = 2  # it has received the end of one

SCAN_US = 20_000  # from one scan of the inputs to the next
# An idle card polls only when its timer wakes it. It scans up to 2 ms early, so as not to be late
# by a whole period of that timer.
_SCAN_DUE_US = SCAN_US - 2000
_REFRESH_US = 100_000  # a word board that is not latched for a second leaves the chain
_HOUSEKEEPING_US = 50_000  # as in the service loop
_LEEWAY_US = 40_000  # how long a periodic job gives way to other work
_AT_ONCE = 0  # as the pause before the role's next update

# Whether a pass through the word boards is a scan.
_BEGIN_SCAN = True
_NO_NEW_SCAN = False


class Role:
    """The protocol that a scheduler runs. A role with no inputs needs only `outputs` and `update`.

    A bit of a word is 1 for a closed contact or a picked relay.
    """

    outputs: "array[int]"  # at least as many words as there are output boards

    def update(self, now: int) -> int:
        """Do what is due, and return how soon to call again, in µs."""
        raise NotImplementedError

    def can_take_inputs(self) -> bool:
        """Say whether the role is ready for new inputs. No scan starts until it is."""
        return True

    def take_inputs(self, words: "array[int]") -> None:
        """Take a scan in which some input has changed. An `update` follows."""


class Scheduler:
    """Shares one processor between a role, its ports and its word boards."""

    def __init__(
        self, role: Role, boards: "CheckedBoards", ports: "Sequence[ServedPort]", now: int
    ) -> None:
        """Take boards that have been started, and up to two ports, the more urgent one first."""
        self.can_wait = True  # whether the service loop may do housekeeping after the last poll
        self.scanned_at = now  # when the last scan of the inputs began
        self._role = role
        self._boards = boards
        self._first_port = ports[0] if ports else None
        self._second_port = ports[1] if len(ports) > 1 else None
        self._pause = _AT_ONCE  # µs from `_updated_at` until the role's next update
        self._updated_at = now  # when the role was last updated
        self._refreshed_at = now  # when the outputs were last refreshed
        self._housekeeping_at = now  # when the service loop last had its turn
        role.take_inputs(boards.inputs)

    def wake(self) -> None:
        """Have the role updated soon, for it has had news by some other way than its ports."""
        self._pause = _AT_ONCE

    def housekeeping_done(self, now: int) -> None:
        """Note that the service loop has had its turn. The role is updated after each."""
        self._housekeeping_at = now
        self._pause = _AT_ONCE

    def update_due_in(self, now: int) -> int:
        """Say how soon the role is to be updated, in µs."""
        return self._pause - since(self._updated_at, now)

    def poll(self, now: int) -> bool:
        """Serve the ports and do one job, which may latch the word boards' relays.

        Return False if there was no job to do.
        """
        first = self._first_port
        second = self._second_port
        if first and first.serve(now) & HEARD:
            self._pause = _AT_ONCE
        if first and second:
            if second.serve(now) & HEARD:
                self._pause = _AT_ONCE
            # Serve the urgent port again, or it would wait for the other port and a long job too.
            if second.was_busy and first.serve(now) & HEARD:
                self._pause = _AT_ONCE

        role = self._role
        boards = self._boards
        update_is_due = since(self._updated_at, now) >= self._pause
        leeway = _LEEWAY_US if update_is_due or boards.has_work else 0
        self.can_wait = since(self._housekeeping_at, now) >= _HOUSEKEEPING_US + leeway
        if self.can_wait:
            pass  # housekeeping is overdue, so do no job and let the service loop have its turn
        elif boards.has_work:
            self._step_boards(_NO_NEW_SCAN)
        elif since(self.scanned_at, now) >= _SCAN_DUE_US + leeway and role.can_take_inputs():
            self.scanned_at = now
            self._step_boards(_BEGIN_SCAN)
        elif since(self._refreshed_at, now) >= _REFRESH_US + leeway:
            self._refreshed_at = now
            boards.refresh()
        elif update_is_due:
            self._updated_at = now
            self._pause = role.update(now)
            boards.set_outputs(role.outputs)
        else:
            self.can_wait = True
            return False
        return True

    def _step_boards(self, read: bool) -> None:
        """Shift one piece of a pass, latch the relays if due, and give the role any new inputs.

        With `read`, a pass that begins here is a scan.
        """
        if self._boards.step(read):
            self._role.take_inputs(self._boards.inputs)
            self._pause = _AT_ONCE
