"""A control card in mux mode on a bus, and a record of what a listener hears from it."""

from typing import NamedTuple

from host_tests.support.dam_buses import MuxBus
from host_tests.support.frames import BLOCK_US, byte_in
from host_tests.support.wrapping import SECOND, WRAP
from sparecard_core.dam.control import MuxControl
from sparecard_core.dam.settings import Settings

IDLE = "idle"


class Message(NamedTuple):
    time: int  # when its data block starts
    address: int
    data: int


class Sending:
    """It starts two seconds before the ticks wrap."""

    def __init__(self, cards, odd=True, **settings):
        self.now = WRAP - 2 * SECOND
        self.bus = MuxBus(cards)
        self.card = MuxControl(self.bus, odd, Settings(settings), self.now % WRAP)
        self.blocks = []  # each a byte, or IDLE
        self.messages = []
        self._odd = odd

    def set(self, address, value):
        """Work a word's contacts, during the block that is going out."""
        self.bus.words[address] = value
        self._serve_cos()

    def toggle(self, address):
        self.set(address, self.bus.words[address] ^ 1)

    def send(self, count=1):
        """Send some blocks, and return them."""
        for _ in range(count):
            self.now += BLOCK_US
            self._listen(self.card.next_frame(self.now % WRAP))
            self.card.scan(self.now % WRAP)
            self._serve_cos()
        return self.blocks[-count:]

    def run(self, seconds):
        self.send(round(seconds * SECOND / BLOCK_US))

    def send_until_data_of(self, address):
        """Send until the next message for a word is complete, and count the blocks."""
        for count in range(1, 400):
            if self.send() != [IDLE] and self.messages[-1][:2] == (self.now, address):
                return count
        raise AssertionError(f"word {address} is never sent")

    def longest_wait(self, addresses):
        """Find the longest time, since their first, with no message for any of these words."""
        times = [message.time for message in self.messages if message.address in addresses]
        return max(end - start for start, end in zip(times, [*times[1:], self.now], strict=True))

    def _serve_cos(self):
        while self.bus.cos and self.card.serve_cos(self.now % WRAP):
            pass

    def _listen(self, frame):
        block = IDLE if frame == 0b11111111111 else byte_in(frame, self._odd)
        if block != IDLE and block < 0xC0:
            address = self.blocks[-1]
            assert block < 0x80 and address >= 0xC0, "data must follow an address"
            self.messages.append(Message(self.now, address - 0xC0, block))
        self.blocks.append(block)
