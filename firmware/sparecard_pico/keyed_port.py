"""One of the two serial ports of the keyed carrier, in PIO.

A port is *keyed*: RTS turns its modem's carrier on, and DCD is on while the modem hears one.

    client   The core's side of a port, which knows the protocol.
    frame    The bits that come in after one start bit, the first of them lowest.
    burst    A few bits to send, with the state of RTS. See `sparecard_core.bursts`.
"""

import rp2

from sparecard_core.bursts import NOTHING
from sparecard_core.native import micropython
from sparecard_core.scheduler import HEARD as HEARD
from sparecard_core.scheduler import SENT as SENT
from sparecard_pico import pins, state_machines
from sparecard_pico.pio import keyed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Client(Protocol):
        """The core's side of a port, which takes its frames and gives it bursts."""

        baud: int
        heard_bits: int  # in a frame

        def hear(self, frame: int, now: int) -> bool:
            """Take a frame, and return True unless a message is still coming in."""

        def overrun(self, now: int) -> None:
            """Note that frames have been lost."""

        def has_work(self) -> bool:
            """Say whether there is anything to send, or a transmission that has yet to finish."""

        def next_burst(self, carrier: bool, now: int) -> int:
            """Return the next burst to send, or NOTHING. `carrier` is DCD."""

        def is_ending(self) -> bool:
            """Say whether the transmission's last burst has been given out."""

        def finished(self, now: int) -> None:
            """Note that the transmitter has reached that last burst."""


_FULL = keyed.FIFO_DEPTH  # the number of entries in a FIFO that is full
_NO_ENDING = -1  # in place of a frame
_NO_NEWS = 0  # what `serve` returns with neither SENT nor HEARD
_FIRST_MACHINES = {  # each port's transmitter; its receiver is the next machine
    "MASTER": state_machines.MASTER_TRANSMITTER,
    "SLAVE": state_machines.SLAVE_TRANSMITTER,
}


class KeyedPort:
    """A transmitter and a receiver, whose FIFOs `serve` fills and empties for a client."""

    def __init__(
        self, name: str, client: "Client", levels_per_bit: int = 1, ending: int = _NO_ENDING
    ) -> None:
        """Set up the port MASTER or SLAVE. It hears nothing until `listen` is called.

        The transmitter runs at `levels_per_bit` times the baud rate, for a client that sends parts
        of a bit. As a rule every frame wakes the processor. If all messages end with the same
        frame, give that as `ending`, and no other frame will. The port must then be served at least
        once in the time that its FIFO takes to fill.
        """
        self.has_heard = False  # whether the client has ever been given a frame
        self.was_busy = False  # whether the last call of `serve` moved a frame or a burst
        self._client = client
        self._spare_bits = 32 - client.heard_bits  # below a frame, in an entry of the FIFO
        machine = _FIRST_MACHINES[name]
        frequency = client.baud * keyed.CYCLES_PER_BIT
        self._transmitter = rp2.StateMachine(
            machine,
            keyed.transmitter(pins.on_level(name + "_RTS")),
            freq=frequency * levels_per_bit,
            out_base=pins.pin(name + "_TXD"),
            set_base=pins.pin(name + "_RTS"),
        )
        self._carrier = pins.pio_input(name + "_DCD")
        selective = ending >= 0
        self._receiver = rp2.StateMachine(
            machine + 1,
            keyed.receiver(client.heard_bits, selective),
            freq=frequency,
            in_base=pins.line_input(name + "_RXD"),
            jmp_pin=self._carrier,
        )
        if selective:
            # Tell the receiver which frame that is. A program's first item is its instructions.
            for instruction in keyed.loader(ending, client.heard_bits)[0]:
                self._receiver.exec(instruction)
        self._waiting = self._receiver.rx_fifo  # call it for the number of frames that wait
        self._transmitter.active(1)

    def listen(self) -> None:
        """Start the receiver."""
        self._receiver.active(1)

    def has_carrier(self) -> bool:
        """Say whether DCD is on."""
        return self._carrier.value() == 1

    @micropython.native
    def serve(self, now: int) -> int:
        """Give the client the frames that have come, and queue the bursts that it has to send.

        The result has SENT if a transmission has ended, and HEARD if a message has come in.
        """
        client = self._client
        frames_waiting = self._waiting()
        self.was_busy = frames_waiting > 0
        has_work = client.has_work()
        if not (frames_waiting or has_work):
            return _NO_NEWS
        # The client must learn that its own message has ended before it is given the reply.
        news = _NO_NEWS
        if has_work and client.is_ending():
            if not self._transmitter.tx_fifo():  # the transmitter has taken the last burst
                news = SENT
                client.finished(now)
            elif not frames_waiting:
                return _NO_NEWS
        if frames_waiting == _FULL:
            self._overrun(now)
        elif frames_waiting:
            self.has_heard = True
            receiver = self._receiver
            spare_bits = self._spare_bits
            for _ in range(frames_waiting):
                # `get` takes a buffer, which is not wanted, and then a number of bits to shift out.
                if client.hear(receiver.get(None, spare_bits), now):
                    news |= HEARD
        if client.has_work():  # ask again, since what was heard may need a reply
            self._send(now)
        return news

    def _send(self, now: int) -> None:
        """Queue the client's bursts, until it has no more or the transmitter's FIFO is full."""
        client = self._client
        transmitter = self._transmitter
        carrier = self.has_carrier()
        for _ in range(_FULL - transmitter.tx_fifo()):
            burst = client.next_burst(carrier, now)
            if burst == NOTHING:
                break
            transmitter.put(burst)
            self.was_busy = True

    def _overrun(self, now: int) -> None:
        """Drop all that a full FIFO holds, since it may have lost a frame, and tell the client."""
        for _ in range(_FULL):
            self._receiver.get(None, self._spare_bits)
        self._client.overrun(now)
