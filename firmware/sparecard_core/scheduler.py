"""What a card on the keyed carrier does next, whichever role it has.

Each poll serves the ports, and then does one long job at most, so that a message is never left
long unanswered. The jobs come in this order:

    1. the service loop's housekeeping, if it is overdue
    2. the word boards, while they are in the middle of a pass or of a write
    3. a scan of the inputs, every 20 ms
    4. a refresh of the outputs, every 100 ms
    5. the role's own `update`, when it has asked for that or has had news

While the word boards or the role have work to do, the periodic jobs give way to them for a time.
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


SENT, HEARD = 1, 2  # the end of a message

SCAN_US = 20_000
_SCAN_DUE_US = SCAN_US - 2000  # a card polls at each tick, and so scans on the nearest one
_REFRESH_US = 100_000
_HOUSEKEEPING_US = 50_000
_LEEWAY_US = 40_000


class Role:
    """What a scheduler runs. One that has no inputs needs only `outputs` and `update`."""

    outputs: "array[int]"  # at least as many words as there are output boards

    def update(self, now: int) -> int:
        """Do what is due, and return how soon to call again, in µs."""
        raise NotImplementedError

    def can_take_inputs(self) -> bool:
        return True

    def take_inputs(self, words: "array[int]") -> None:
        """Take a scan in which some input has changed. An `update` follows."""


class Scheduler:
    """Shares one processor between a role, its ports and its word boards."""

    def __init__(
        self, role: Role, boards: "CheckedBoards", ports: "Sequence[ServedPort]", now: int
    ) -> None:
        """The boards must have been started. The first of two ports is the more urgent."""
        self.can_wait = True  # whether the last poll left time for housekeeping
        self.scanned_at = now
        self._role, self._boards = role, boards
        self._first_port = ports[0] if ports else None
        self._second_port = ports[1] if len(ports) > 1 else None
        self._pause = 0  # that the role asked for, from `_updated_at`
        self._updated_at = self._refreshed_at = self._housekeeping_at = now
        role.take_inputs(boards.inputs)

    def wake(self) -> None:
        """Have the role updated soon, for it has had news by some other way than its ports."""
        self._pause = 0

    def housekeeping_done(self, now: int) -> None:
        """Note that the service loop has had its turn. The role is updated after each."""
        self._housekeeping_at = now
        self._pause = 0

    def update_due_in(self, now: int) -> int:
        """Say how soon the role is to be updated, in µs."""
        return self._pause - since(self._updated_at, now)

    def poll(self, now: int) -> bool:
        """Serve the ports and do one job. Return False if there was none to do."""
        first, second = self._first_port, self._second_port
        if first and first.serve(now) & HEARD:
            self._pause = 0
        if first and second:
            if second.serve(now) & HEARD:
                self._pause = 0
            if second.was_busy and first.serve(now) & HEARD:
                self._pause = 0

        role, boards = self._role, self._boards
        update_is_due = since(self._updated_at, now) >= self._pause
        leeway = _LEEWAY_US if update_is_due or boards.has_work else 0
        self.can_wait = since(self._housekeeping_at, now) >= _HOUSEKEEPING_US + leeway
        if self.can_wait:
            pass  # housekeeping is this poll's job
        elif boards.has_work:
            self._step_boards(False)
        elif since(self.scanned_at, now) >= _SCAN_DUE_US + leeway and role.can_take_inputs():
            self.scanned_at = now
            self._step_boards(True)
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
        if self._boards.step(read):
            self._role.take_inputs(self._boards.inputs)
            self._pause = 0
