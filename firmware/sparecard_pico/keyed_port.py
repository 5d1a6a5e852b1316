"""One of the two serial ports of the keyed carrier, in PIO."""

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
        baud: int
        heard_bits: int

        def hear(self, frame: int, now: int) -> bool: ...
        def overrun(self, now: int) -> None: ...
        def has_work(self) -> bool: ...
        def next_burst(self, carrier: bool, now: int) -> int: ...
        def is_ending(self) -> bool: ...
        def finished(self, now: int) -> None: ...


_FULL = keyed.FIFO_DEPTH
_FIRST_MACHINES = {
    "MASTER": state_machines.MASTER_TRANSMITTER,
    "SLAVE": state_machines.SLAVE_TRANSMITTER,
}


class KeyedPort:
    def __init__(
        self, name: str, client: "Client", levels_per_bit: int = 1, ending: int = -1
    ) -> None:
        """`name` is MASTER or SLAVE.

        If messages have an `ending` frame, no other wakes the processor. The port must then be
        served at least once in the time that its FIFO takes to fill.
        """
        self.has_heard = False
        self.was_busy = False  # in the last call of `serve`
        self._client = client
        self._spare_bits = 32 - client.heard_bits
        machine, frequency = _FIRST_MACHINES[name], client.baud * keyed.CYCLES_PER_BIT
        self._transmitter = rp2.StateMachine(
            machine,
            keyed.transmitter(pins.on_level(name + "_RTS")),
            freq=frequency * levels_per_bit,
            out_base=pins.pin(name + "_TXD"),
            set_base=pins.pin(name + "_RTS"),
        )
        self._carrier = pins.pio_input(name + "_DCD")
        self._receiver = rp2.StateMachine(
            machine + 1,
            keyed.receiver(client.heard_bits, ending >= 0),
            freq=frequency,
            in_base=pins.line_input(name + "_RXD"),
            jmp_pin=self._carrier,
        )
        if ending >= 0:
            for instruction in keyed.loader(ending, client.heard_bits)[0]:
                self._receiver.exec(instruction)
        self._waiting = self._receiver.rx_fifo
        self._transmitter.active(1)

    def listen(self) -> None:
        self._receiver.active(1)

    def has_carrier(self) -> bool:
        return self._carrier.value() == 1

    @micropython.native
    def serve(self, now: int) -> int:
        """Returns SENT, HEARD, both or 0."""
        client, waiting = self._client, self._waiting()
        self.was_busy, has_work = waiting > 0, client.has_work()
        if not (waiting or has_work):
            return 0
        # If a transmission has ended, it did so before any reply that is waiting.
        news = 0
        if has_work and client.is_ending():
            if not self._transmitter.tx_fifo():
                news = SENT
                client.finished(now)
            elif not waiting:
                return 0
        if waiting == _FULL:
            self._overrun(now)
        elif waiting:
            self.has_heard = True
            receiver, spare_bits = self._receiver, self._spare_bits
            for _ in range(waiting):
                if client.hear(receiver.get(None, spare_bits), now):
                    news |= HEARD
        if client.has_work():
            self._send(now)
        return news

    def _send(self, now: int) -> None:
        client, transmitter = self._client, self._transmitter
        carrier = self.has_carrier()
        for _ in range(_FULL - transmitter.tx_fifo()):
            burst = client.next_burst(carrier, now)
            if burst == NOTHING:
                break
            transmitter.put(burst)
            self.was_busy = True

    def _overrun(self, now: int) -> None:
        """A full FIFO may have lost a frame, so all that it holds is dropped."""
        for _ in range(_FULL):
            self._receiver.get(None, self._spare_bits)
        self._client.overrun(now)
