"""The executive, which runs a table's relay logic (6300A, 4.2.5 and section 5).

    pick, drop       a relay's going UP, and going DOWN
    front contact    one that is made while its relay is up; a *back* contact is the opposite
    equation         an expression of contacts, and the relays that its result is assigned to
    at rest          with no equation left to run
    valid            said of a relay that has been read, received or worked out since the reset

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

A program may assign a serial input, and its value then overrules the one that is received. Relay 0
exists for that. It is never picked, but the table lists every such equation as one of its uses. So
to put relay 0 on the change list, as `idle` does, has them all run again.

A relay that changes is put on the *change list*, from which `run` queues its equations. The list
is linked through an array, in which relay n has slot n + 1:

    slot 0        the first slot of the list, or END_OF_LIST if it is empty
    slot n + 1    the next slot, or END_OF_LIST; it is 0 while relay n is not on the list

The viper routines are machine code on a Pico. Each begins by taking pointers to its buffers, and
nothing checks an index into those: the host checks a table before it goes on a card. They call
nothing, and so each has its own copy of the three lines of `_list_change`. A call takes about
33 µs, which is longer than a whole equation: 1,000 of six contacts take 24 to 29 ms.
"""

from array import array

from sparecard_core.genisys.table import TWO_QUEUES, VALIDATE
from sparecard_core.native import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.buffers import Inbox, Outbox
    from sparecard_core.genisys.table import Table

# A relay's states. `state >> 1` is 0 for DOWN, and 1 for UP.
DOWN = const(1)
UP = const(2)
EITHER = const(3)

# An instruction's operation, flag and relay.
AND = const(0x0000)
OR = const(0x1000)
XOR = const(0x2000)
LOAD = const(0x3000)
STORE = const(0x4000)
FLAG = const(0x0800)
STACK = const(0x07FF)  # in place of a relay's number
_RELAY_BITS = const(11)  # the low bits, which have that number
_RELAY_MASK = const(0x07FF)
STACK_DEPTH = const(128)

BACK = const(0x8000)  # added to an equation's number in the table's `uses`, for a back contact
_BACK_BIT = const(15)

NO_TIMER = const(0x3FFFFFFF)  # in place of a time, when no timer is running

_MOST_WORDS = const(2000)  # of code in one call of `run`, so that the ports are not kept waiting
_WORDS_OVERHEAD = const(5)  # counted for each equation, besides its contacts

# The places in `_ends`. So queue q has its head at 2 * q, and its tail at 2 * q + 1.
_BREAKS_HEAD = const(0)
_BREAKS_TAIL = const(1)
_MAKES_HEAD = const(2)
_MAKES_TAIL = const(3)
_LAST_CHANGE = const(4)  # the last slot of the change list, or 0 if it is empty

_NEVER_RUN = const(4)  # in `_queued`: the equation waits from the reset, so no change need queue it
_OVERRULING_RELAY = const(0)  # relay 0, whose uses are the equations that assign a serial input
_END_OF_LIST = const(0xFFFF)


def _zeros(count: int, typecode: str = "H") -> "array[int]":
    """Return an array of zeros, of 16 bits each for "H" or 32 for "I"."""
    item_size = 2 if typecode == "H" else 4
    return array(typecode, bytes(count * item_size))


def _result(instruction: int, accumulator: int, contact: int) -> int:
    """Return the accumulator after an instruction other than STORE, given its relay's state."""
    if instruction & FLAG:  # a back contact: swap the bits for UP and DOWN
        contact = ((contact >> 1) | (contact << 1)) & EITHER
    operation = instruction & ~FLAG
    if operation == AND:  # it may be up if both may be, and down if either may be
        return (accumulator & contact & UP) | ((accumulator | contact) & DOWN)
    if operation == OR:
        return ((accumulator | contact) & UP) | (accumulator & contact & DOWN)
    if operation == LOAD:
        return contact
    if accumulator == EITHER or contact == EITHER:
        return EITHER
    return DOWN if accumulator == contact else UP


# Every `_result`, for `run` to look up. From its top, an index has three bits for the operation
# and the flag, two for the accumulator, and two for the contact.
_RESULTS = bytearray(
    _result((index >> 4) << _RELAY_BITS, (index >> 2) & EITHER, index & EITHER)
    for index in range(128)
)


class Executive:
    """The relays and timers of one program, and the queues of its equations that wait to run."""

    def __init__(self, table: "Table") -> None:
        """Reset the logic: every relay is down or unknown, and every equation is queued."""
        relays = table.relays + 1  # with relay 0
        equations = len(table.starts)
        validates = table.options & VALIDATE
        self.table = table
        self.states = bytearray(bytes([DOWN]) * relays)  # by relay: DOWN, UP or EITHER
        self.valid = bytearray(bytes([0 if validates else 1]) * relays)  # by relay: 1 or 0
        self.moved = True  # whether any relay has changed or become valid since `write_out`
        self.received = False  # whether `read_in` has changed a relay since `idle`

        # Timer 0 has no delays, and stands for "no timer", so that `run` needs no test for that.
        timers = [(0, 0, 0)] + table.timer_rows()
        self.timer_of = _zeros(relays)  # by relay, its timer
        self.timer_relays = array("H", [row[0] for row in timers])  # by timer, its relay
        # Two for each timer, in ms: the delay of a drop, and then that of a pick.
        self.delays = array("I", [delay for row in timers for delay in row[1:]])
        self.left = _zeros(len(timers), "I")  # by timer, the ms still to run, or 0 if it is stopped
        self.aims = bytearray(len(timers))  # by timer, the state that it is running towards
        for timer in range(1, len(timers)):
            self.timer_of[self.timer_relays[timer]] = timer

        # Each queue is a ring, which is empty when its head is at its tail.
        self._ring_size = equations + 1
        self._queued = bytearray(equations)  # by equation: bit q while in queue q, and _NEVER_RUN
        self._ends = _zeros(_LAST_CHANGE + 1)  # of the two queues, and of the change list
        self._makes_queue = 1 if table.options & TWO_QUEUES else 0  # breaks always go in queue 0
        self._queues = _zeros((self._makes_queue + 1) * self._ring_size)  # one ring after another
        self._changes = _zeros(relays + 1)  # the change list
        self._changes[0] = _END_OF_LIST
        self._stack = bytearray(STACK_DEPTH)

        if validates:
            self._invalidate_inputs(len(table.inputs))
        self.valid[0] = 1  # a spare output bit reads relay 0, and must not make its byte invalid
        for station in table.remotes:
            self.valid[station.relay] = 1
        if table.own:
            self.valid[table.own.relay] = 1
        self._queue_all(len(table.uses))

    @micropython.viper
    def at_rest(self) -> bool:
        """Say whether both queues and the change list are empty. Timers may still be running."""
        ends = ptr16(self._ends)
        breaks = ends[_BREAKS_HEAD] ^ ends[_BREAKS_TAIL]
        makes = ends[_MAKES_HEAD] ^ ends[_MAKES_TAIL]
        work: int = breaks | makes | ends[_LAST_CHANGE]
        return work == 0

    def waiting(self, queue: int) -> "list[int]":
        """List the equations in a queue: 0 for the breaks, or the only one; 1 for the makes.

        This allocates, and is for the host's simulator.
        """
        size = self._ring_size
        head = self._ends[2 * queue]
        count = (self._ends[2 * queue + 1] - head) % size
        return [self._queues[queue * size + (head + n) % size] for n in range(count)]

    def put(self, relay: int, up: bool) -> None:
        """Give a relay a state at once, make it valid, and stop any timer that it has."""
        state = UP if up else DOWN
        self.left[self.timer_of[relay]] = 0
        self.valid[relay] = 1
        self.moved = True
        if self.states[relay] != state:
            self.states[relay] = state
            self._list_change(relay)

    def idle(self) -> None:
        """Make the equations that assign a serial input run again, to overrule what was received.

        The logic is then no longer at rest, until `run` has been called. The name is from the
        original's idle loop, which runs every equation, and has this as its only effect.
        """
        self.received = False
        self._list_change(_OVERRULING_RELAY)

    def _list_change(self, relay: int) -> None:
        """Put a relay at the end of the change list, unless it is already on it."""
        changes = self._changes
        ends = self._ends
        if not changes[relay + 1]:
            changes[relay + 1] = _END_OF_LIST
            changes[ends[_LAST_CHANGE]] = relay + 1
            ends[_LAST_CHANGE] = relay + 1

    @micropython.viper
    def run(self, limit: int) -> int:
        """Run up to `limit` equations, or fewer if they are long, and return how many ran.

        The change list is always left empty, so a limit of 0 only queues equations. This is one
        routine of four steps, because a call for each equation would double the time.
        """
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
        changes = ptr16(self._changes)
        stack = ptr8(self._stack)
        results = ptr8(_RESULTS)
        ring_size = int(self._ring_size)
        makes_queue = int(self._makes_queue)
        equations_run = 0
        words_run = 0
        moved = 0
        while True:
            # 1. Take each relay off the change list, and queue the equations that use it.
            while changes[0] != _END_OF_LIST:
                relay = changes[0] - 1
                changes[0] = changes[relay + 1]
                changes[relay + 1] = 0
                is_up = states[relay] >> 1
                for makes in range(2):  # 0 for the contacts that break, then 1 for those that make
                    # A pick breaks the back contacts, and a drop makes them.
                    kind = BACK if makes ^ is_up else 0
                    queue = makes & makes_queue
                    already_waits = (1 << queue) | _NEVER_RUN
                    tail = ends[2 * queue + 1]
                    for use in range(first_uses[relay], first_uses[relay + 1]):
                        # A use of this kind gives its equation's number. One of the other kind
                        # comes out with BACK set, and is skipped.
                        equation = uses[use] ^ kind
                        if equation < BACK and not queued[equation] & already_waits:
                            queued[equation] = queued[equation] | (1 << queue)
                            queues[queue * ring_size + tail] = equation
                            tail = tail + 1 if tail + 1 < ring_size else 0
                    ends[2 * queue + 1] = tail
            ends[_LAST_CHANGE] = 0

            # 2. Take the next equation, from the queue of breaks if that has any.
            if equations_run == limit or words_run >= _MOST_WORDS:
                break
            queue = 0 if ends[_BREAKS_HEAD] != ends[_BREAKS_TAIL] else 1
            head = ends[2 * queue]
            if head == ends[2 * queue + 1]:
                break  # at rest
            equation = queues[queue * ring_size + head]
            ends[2 * queue] = head + 1 if head + 1 < ring_size else 0
            queued[equation] = queued[equation] & (2 >> queue)  # keep only the other queue's bit
            equations_run += 1

            # 3. Work out its contacts, as far as its first STORE. `result` is the accumulator.
            at = starts[equation]
            result = 0
            depth = 0
            instruction = code[at]
            while instruction < STORE:
                relay = instruction & _RELAY_MASK
                if relay == STACK:
                    contact = result
                    depth -= 1
                    result = stack[depth]
                else:
                    contact = states[relay]
                if instruction >= LOAD:
                    stack[depth] = result
                    depth += 1
                result = results[((instruction >> _RELAY_BITS) << 4) | (result << 2) | contact]
                at += 1
                instruction = code[at]
            words_run += at - starts[equation] + _WORDS_OVERHEAD
            if result == EITHER:
                continue  # it depends on an input that has not come, and so changes nothing

            # 4. Assign the result to the relay of each STORE.
            while True:
                relay = code[at] & _RELAY_MASK
                timer = timer_of[relay]
                delay = delays[2 * timer + (result >> 1)]
                if not valid[relay]:
                    valid[relay] = 1
                    moved = 1
                if result == states[relay]:  # cancel any change that was being timed
                    left[timer] = 0
                elif not delay:  # change it now
                    left[timer] = 0
                    states[relay] = result
                    moved = 1
                    # It is not on the list: step 1 emptied that, and a relay has only one STORE.
                    changes[relay + 1] = _END_OF_LIST
                    changes[ends[_LAST_CHANGE]] = relay + 1
                    ends[_LAST_CHANGE] = relay + 1
                elif not left[timer] or aims[timer] != result:  # start timing the change
                    left[timer] = delay
                    aims[timer] = result
                if code[at] & FLAG:
                    break
                at += 1
        if moved:
            self.moved = True
        return equations_run

    @micropython.viper
    def advance(self, milliseconds: int) -> int:
        """Let time pass, and change each relay whose timer runs out.

        Return the ms until the next timer is due, or NO_TIMER if none is running.
        """
        left = ptr32(self.left)
        relays = ptr16(self.timer_relays)
        aims = ptr8(self.aims)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        changes = ptr16(self._changes)
        ends = ptr16(self._ends)
        soonest = NO_TIMER
        for timer in range(1, int(len(self.aims))):  # noqa: RUF046
            remaining = left[timer] - milliseconds
            if remaining > 0:
                left[timer] = remaining
                if remaining < soonest:
                    soonest = remaining
            elif left[timer]:  # it was running, and has run out
                relay = relays[timer]
                left[timer] = 0
                valid[relay] = 1
                self.moved = True
                if states[relay] != aims[timer] and not changes[relay + 1]:
                    changes[relay + 1] = _END_OF_LIST
                    changes[ends[_LAST_CHANGE]] = relay + 1
                    ends[_LAST_CHANGE] = relay + 1
                states[relay] = aims[timer]
        return soonest

    def read_in(self, inbox: "Inbox") -> None:
        """Give the input relays the bytes that have come."""
        inbox.has_fresh = False
        if self._unpack_inputs(inbox.values, inbox.fresh, len(inbox.values)):
            self.moved = True
            self.received = True

    def write_out(self, outbox: "Outbox") -> None:
        """Gather the output relays into the outbox's bytes. Call it only when at rest."""
        self.moved = False
        self._pack_outputs(outbox.latest, outbox.valid, len(outbox.latest))
        outbox.note()

    @micropython.viper
    def _unpack_inputs(self, values: ptr8, fresh: ptr8, count: int) -> int:
        """Set a relay from each bit of the fresh bytes. Return 1 if any changed, or else 0."""
        inputs = ptr16(self.table.inputs)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        changes = ptr16(self._changes)
        ends = ptr16(self._ends)
        moved = 0
        for byte in range(count):
            if fresh[byte]:
                fresh[byte] = 0
                for bit in range(8):
                    relay = inputs[8 * byte + bit]  # 0 for a spare bit
                    state = UP if (values[byte] >> bit) & 1 else DOWN
                    if relay and states[relay] != state:
                        states[relay] = state
                        valid[relay] = 1
                        moved = 1
                        if not changes[relay + 1]:
                            changes[relay + 1] = _END_OF_LIST
                            changes[ends[_LAST_CHANGE]] = relay + 1
                            ends[_LAST_CHANGE] = relay + 1
        return moved

    @micropython.viper
    def _pack_outputs(self, values: ptr8, valid_bytes: ptr8, count: int) -> object:
        """Make each of `count` bytes from its eight relays. It is valid only if they all are."""
        outputs = ptr16(self.table.outputs)
        states = ptr8(self.states)
        valid = ptr8(self.valid)
        for byte in range(count):
            value = 0
            all_valid = 1
            for bit in range(8):
                relay = outputs[8 * byte + bit]
                value |= (states[relay] >> 1) << bit
                all_valid &= valid[relay]
            values[byte] = value
            valid_bytes[byte] = all_valid
        return None

    @micropython.viper
    def _queue_all(self, use_count: int) -> object:
        """Queue every equation in the program's order, as if every relay had just dropped.

        Only `__init__` may call this, for a card frees it once it has started.
        """
        uses = ptr16(self.table.uses)
        queues = ptr16(self._queues)
        queued = ptr8(self._queued)
        ends = ptr16(self._ends)
        ring_size = int(self._ring_size)
        makes_queue = int(self._makes_queue)
        for use in range(use_count):
            equation = uses[use] & (BACK - 1)
            queue = (uses[use] >> _BACK_BIT) & makes_queue  # a drop makes the back contacts
            queued[equation] = queued[equation] | _NEVER_RUN | (1 << queue)
        for queue in range(makes_queue + 1):
            tail = 0
            for equation in range(ring_size - 1):
                if (queued[equation] >> queue) & 1:
                    queues[queue * ring_size + tail] = equation
                    tail += 1
            ends[2 * queue + 1] = tail
        return None

    @micropython.viper
    def _invalidate_inputs(self, bit_count: int) -> object:
        """Make every input relay read as EITHER, until its byte comes.

        Only `__init__` may call this, for a card frees it once it has started.
        """
        inputs = ptr16(self.table.inputs)
        states = ptr8(self.states)
        for bit in range(bit_count):
            relay = inputs[bit]
            if relay:
                states[relay] = EITHER
        return None
