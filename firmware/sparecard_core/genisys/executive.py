"""Runs a table's relay logic (6300A, 4.2.5 and section 5).

When a relay changes, the equations that use it are queued: first those whose contact breaks, and
then those whose contact makes. With two queues, every break goes before any make. An equation
waits in a queue only once, so no queue can overflow.

A relay reads as DOWN or UP, or as EITHER if it is an input that has not come yet. Those are sets
of one or both states, which makes `1 OR x` and `0 AND x` come out right with no special case.

An instruction is an operation, a flag, and a relay's number. There is one accumulator, and a stack.

    LOAD            push the accumulator, and load the relay
    AND, OR, XOR    combine it with the relay
    STORE           assign it to the relay; the flag ends the equation

For the first four, the flag takes the back contact. In place of a relay, STACK takes the
accumulator, and pops it.

Relay 0 is never picked, and is only made to "change". It is used by the equations that assign a
serial input.
"""

from array import array

from sparecard_core.genisys.table import TWO_QUEUES, VALIDATE
from sparecard_core.native import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.buffers import Inbox, Outbox
    from sparecard_core.genisys.table import Table

DOWN = const(1)
UP = const(2)
EITHER = const(3)

AND = const(0x0000)
OR = const(0x1000)
XOR = const(0x2000)
LOAD = const(0x3000)
STORE = const(0x4000)
FLAG = const(0x0800)
STACK = const(0x07FF)
STACK_DEPTH = const(128)

BACK = const(0x8000)

NO_TIMER = const(0x3FFFFFFF)
_MOST_WORDS = const(2000)  # of code in one run, counting _OVERHEAD more for each equation
_OVERHEAD = const(5)
_AT_RESET = const(4)  # in `queued`: it has yet to run at all, so no change need queue it
_LAST_NOTED = const(4)  # in `ends`, after the head and the tail of each queue
_NO_MORE = const(0xFFFF)  # in `noted`


def _words(count: int, kind: str = "H") -> "array[int]":
    return array(kind, bytes(count * (2 if kind == "H" else 4)))


def _result(operation: int, held: int, contact: int) -> int:
    if operation & FLAG:
        contact = (contact >> 1 | contact << 1) & EITHER
    if operation < OR:
        return held & contact & UP | (held | contact) & DOWN
    if operation < XOR:
        return (held | contact) & UP | held & contact & DOWN
    if operation >= LOAD:
        return contact
    return EITHER if held == EITHER or contact == EITHER else DOWN if held == contact else UP


# By operation and flag, then the accumulator, then the contact.
_RESULTS = bytearray(_result(at >> 4 << 11, at >> 2 & 3, at & 3) for at in range(128))


class Executive:
    def __init__(self, table: "Table") -> None:
        relays, equations = table.relays + 1, len(table.starts)
        self.table = table
        self.states = bytearray(bytes([DOWN]) * relays)
        self.valid = bytearray(bytes([not table.options & VALIDATE]) * relays)
        self.moved = True  # whether any relay has changed since `write_out`
        self.received = False  # whether `read_in` has changed one since `idle`

        timers = [(0, 0, 0)] + table.timer_rows()
        self.timer_of = _words(relays)  # by relay; 0 is none
        self.timer_relays = array("H", [row[0] for row in timers])
        self.delays = array("I", [delay for row in timers for delay in row[1:]])
        self.left = _words(len(timers), "I")  # ms, for a timer that is running
        self.aims = bytearray(len(timers))  # the state that it is running towards
        for timer in range(1, len(timers)):
            self.timer_of[timers[timer][0]] = timer

        self._size = equations + 1
        self._queued = bytearray(equations)  # a bit for each queue
        self._ends = _words(5)
        self._last_queue = 1 if table.options & TWO_QUEUES else 0
        self._queues = _words((self._last_queue + 1) * self._size)
        # A linked list of the relays whose equations have yet to be queued. Place 0 is its head,
        # and relay n has place n + 1, which holds the next place, or 0 if it is not in the list.
        self._noted = _words(relays + 1)
        self._noted[0] = _NO_MORE
        self._stack = bytearray(STACK_DEPTH)

        if table.options & VALIDATE:
            self._invalidate(len(table.inputs))
        self.valid[0] = 1
        for station in table.remotes + ([table.own] if table.own else []):
            self.valid[station.relay] = 1
        self._queue_all(len(table.uses))

    @micropython.viper
    def at_rest(self) -> bool:
        ends = ptr16(self._ends)
        waiting: int = ends[0] ^ ends[1] | ends[2] ^ ends[3] | ends[_LAST_NOTED]
        return waiting == 0

    def waiting(self, queue: int) -> "list[int]":
        """The equations in a queue: 0 for the breaks, or the only one; 1 for the makes."""
        size, head, tail = self._size, self._ends[2 * queue], self._ends[2 * queue + 1]
        return [self._queues[queue * size + (head + n) % size] for n in range((tail - head) % size)]

    def put(self, relay: int, up: bool) -> None:
        """Give a relay a state at once, whatever its timer."""
        state = UP if up else DOWN
        self.left[self.timer_of[relay]] = 0
        self.valid[relay] = self.moved = True
        if self.states[relay] != state:
            self.states[relay] = state
            self._note(relay)

    def idle(self) -> None:
        """What the original's idle loop comes to: a received input is assigned again."""
        self.received = False
        self._note(0)

    def _note(self, relay: int) -> None:
        noted, ends = self._noted, self._ends
        if not noted[relay + 1]:
            noted[relay + 1] = _NO_MORE
            noted[ends[_LAST_NOTED]] = relay + 1
            ends[_LAST_NOTED] = relay + 1

    @micropython.viper
    def run(self, limit: int) -> int:
        """Run up to so many equations, or fewer if they are long. Returns how many."""
        table = self.table
        code = ptr16(table.code)
        starts = ptr16(table.starts)
        uses = ptr16(table.uses)
        first_uses = ptr16(table.first_uses)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        timer_of = ptr16(self.timer_of)
        delays = ptr32(self.delays)
        left = ptr32(self.left)
        aims = ptr8(self.aims)
        queues = ptr16(self._queues)
        queued = ptr8(self._queued)
        ends = ptr16(self._ends)
        noted = ptr16(self._noted)
        stack = ptr8(self._stack)
        results = ptr8(_RESULTS)
        size = int(self._size)
        last_queue = int(self._last_queue)
        done = 0
        spent = 0
        moved = 0
        while True:
            # Queue the users of each relay that has changed. Its pick breaks its back contacts.
            while noted[0] != _NO_MORE:
                relay = noted[0] - 1
                noted[0] = noted[relay + 1]
                noted[relay + 1] = 0
                for makes in range(2):
                    contact = BACK if makes ^ states[relay] >> 1 else 0
                    queue = makes & last_queue
                    tail = ends[2 * queue + 1]
                    for use in range(first_uses[relay], first_uses[relay + 1]):
                        equation = uses[use] ^ contact
                        if equation < BACK and not queued[equation] & (1 << queue | _AT_RESET):
                            queued[equation] = queued[equation] | 1 << queue
                            queues[queue * size + tail] = equation
                            tail = tail + 1 if tail + 1 < size else 0
                    ends[2 * queue + 1] = tail
            ends[_LAST_NOTED] = 0

            # Take the next equation.
            queue = 0 if ends[0] != ends[1] else 1
            head = ends[2 * queue]
            if done == limit or spent >= _MOST_WORDS or head == ends[2 * queue + 1]:
                break
            equation = queues[queue * size + head]
            ends[2 * queue] = head + 1 if head + 1 < size else 0
            queued[equation] = queued[equation] & 2 >> queue
            done += 1

            # Work it out.
            at = starts[equation]
            result = 0
            depth = 0
            word = code[at]
            while word < STORE:
                contact = word & STACK
                if contact == STACK:
                    contact = result
                    depth -= 1
                    result = stack[depth]
                else:
                    contact = states[contact]
                if word >= LOAD:
                    stack[depth] = result
                    depth += 1
                result = results[word >> 11 << 4 | result << 2 | contact]
                at += 1
                word = code[at]

            spent += at - starts[equation] + _OVERHEAD

            # Assign it.
            while result != EITHER:
                relay = code[at] & STACK
                timer = timer_of[relay]
                moved |= valid[relay] ^ 1
                valid[relay] = 1
                if result == states[relay]:
                    left[timer] = 0
                elif not delays[2 * timer + (result >> 1)]:
                    left[timer] = 0
                    states[relay] = result
                    moved = 1
                    noted[relay + 1] = _NO_MORE
                    noted[ends[_LAST_NOTED]] = relay + 1
                    ends[_LAST_NOTED] = relay + 1
                elif not left[timer] or aims[timer] != result:
                    left[timer] = delays[2 * timer + (result >> 1)]
                    aims[timer] = result
                if code[at] & FLAG:
                    break
                at += 1
        if moved:
            self.moved = True
        return done

    @micropython.viper
    def advance(self, milliseconds: int) -> int:
        """Let time pass. Returns the ms until the next timer is due, or NO_TIMER."""
        left = ptr32(self.left)
        relays = ptr16(self.timer_relays)
        aims = ptr8(self.aims)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        noted = ptr16(self._noted)
        ends = ptr16(self._ends)
        soonest = NO_TIMER
        for timer in range(1, int(len(self.aims))):  # noqa: RUF046
            remaining = left[timer] - milliseconds
            if remaining > 0:
                left[timer] = remaining
                if remaining < soonest:
                    soonest = remaining
            elif left[timer]:
                relay = relays[timer]
                left[timer] = 0
                valid[relay] = 1
                self.moved = True
                if states[relay] != aims[timer] and not noted[relay + 1]:
                    noted[relay + 1] = _NO_MORE
                    noted[ends[_LAST_NOTED]] = relay + 1
                    ends[_LAST_NOTED] = relay + 1
                states[relay] = aims[timer]
        return soonest

    def read_in(self, inbox: "Inbox") -> None:
        """Give the input relays the bytes that have come."""
        inbox.has_fresh = False
        if self._read_in(inbox.values, inbox.fresh, len(inbox.values)):
            self.moved = self.received = True

    def write_out(self, outbox: "Outbox") -> None:
        """Gather the output relays into bytes. One is valid only when all its relays are."""
        self.moved = False
        self._write_out(outbox.latest, outbox.valid, len(outbox.latest))
        outbox.note()

    @micropython.viper
    def _read_in(self, values: ptr8, fresh: ptr8, count: int) -> int:
        inputs = ptr16(self.table.inputs)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        noted = ptr16(self._noted)
        ends = ptr16(self._ends)
        moved = 0
        for byte in range(count):
            if fresh[byte]:
                fresh[byte] = 0
                for bit in range(8):
                    relay = inputs[8 * byte + bit]
                    state = DOWN + (values[byte] >> bit & 1)
                    if relay and states[relay] != state:
                        states[relay] = state
                        valid[relay] = 1
                        moved = 1
                        if not noted[relay + 1]:
                            noted[relay + 1] = _NO_MORE
                            noted[ends[_LAST_NOTED]] = relay + 1
                            ends[_LAST_NOTED] = relay + 1
        return moved

    @micropython.viper
    def _write_out(self, latest: ptr8, whole: ptr8, count: int) -> object:
        outputs = ptr16(self.table.outputs)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        for byte in range(count):
            value = 0
            known = 1
            for bit in range(8):
                relay = outputs[8 * byte + bit]
                value |= states[relay] >> 1 << bit
                known &= valid[relay]
            latest[byte] = value
            whole[byte] = known
        return None

    @micropython.viper
    def _queue_all(self, count: int) -> object:
        """In the program's order, as if every relay had just dropped."""
        uses = ptr16(self.table.uses)
        queues = ptr16(self._queues)
        queued = ptr8(self._queued)
        ends = ptr16(self._ends)
        size = int(self._size)
        last_queue = int(self._last_queue)
        for use in range(count):
            equation = uses[use] & BACK - 1
            queued[equation] = queued[equation] | _AT_RESET | 1 << (uses[use] >> 15 & last_queue)
        for queue in range(last_queue + 1):
            for equation in range(size - 1):
                if queued[equation] >> queue & 1:
                    queues[queue * size + ends[2 * queue + 1]] = equation
                    ends[2 * queue + 1] = ends[2 * queue + 1] + 1
        return None

    @micropython.viper
    def _invalidate(self, count: int) -> object:
        inputs = ptr16(self.table.inputs)
        states = ptr8(self.states)
        for at in range(count):
            if inputs[at]:
                states[inputs[at]] = EITHER
        return None
