"""A whole link from the core alone. It runs on CPython, and on MicroPython with the heap locked."""

import sys

from sparecard_core import card_file
from sparecard_core.console import Console
from sparecard_core.dam.blocks import BLOCK_US, IDLE_FRAME, encode
from sparecard_core.dam.cards import FLAG, DemuxCard, MuxCard
from sparecard_core.dam.control import DemuxControl, MuxControl
from sparecard_core.dam.round_robin import following
from sparecard_core.dam.router import Router
from sparecard_core.dam.settings import Settings
from sparecard_core.dam.startup import clear_relays
from sparecard_core.journal import Journal
from sparecard_core.ticks import after, before


class Link:
    def __init__(self):
        settings = Settings(card_file.loads(card_file.dumps("mux", {"word_a_bit": 1}).encode())[1])
        self.now = before(0, 20_000_000)
        self.muxes = [MuxCard(settings) for _ in range(32)]
        self.demuxes = [DemuxCard(settings) for _ in range(32)]
        self.fitted = 32
        self.sender = MuxControl(self, True, settings, self.now)
        clear_relays(self, settings)
        self.receiver = DemuxControl(self, True, settings)
        self.seed = self.digest = 1
        self.idle = self.faults = 0

    def random(self, limit):
        self.seed = self.seed * 75 % 65537
        return self.seed % limit

    def seek(self, address):
        while address >> 1 >= self.fitted:
            address = following(address)
            if not address:
                return -1
        return address << 7 | self.muxes[address >> 1].read(address & 1, self.now) & 0x7F

    def find_flag(self, address):
        while not self.muxes[address >> 1].read(address & 1, self.now) & FLAG:
            address = following(address)
            if not address:
                return -1
        return address

    def write(self, address, value):
        self.demuxes[address >> 1].write(address & 1, value, self.now)

    def clear(self, addresses):
        for address in addresses:
            self.write(address, 0)

    def run(self, blocks, changes_in_100, errors_in_100):
        for _ in range(blocks):
            now = self.now = after(self.now, BLOCK_US)
            while self.random(100) < changes_in_100:
                self.muxes[self.random(32)].inputs ^= 1 << self.random(14)
            frame = self.sender.next_frame(now)
            self.digest = (self.digest * 31 + frame) % 1_000_003
            self.sender.scan(now)
            while changes_in_100 and self.sender.serve_cos(now):
                pass
            if self.random(100) < errors_in_100:
                frame ^= 2 << self.random(10)
                if not self.random(5):
                    self.receiver.uart_failed()
            if frame == IDLE_FRAME:
                self.idle += BLOCK_US
            else:
                self.receiver.hear(frame, self.idle, now)
                self.idle = 0
            self.sender.update(now)
            self.receiver.update(now)
            self.muxes[0].update(now)
            self.demuxes[0].update(now)
            self.faults += self.receiver.alarms.fault

    def every_path(self):
        self.run(600, 5, 0)
        self.run(600, 90, 3)
        self.fitted = 0
        self.run(600, 0, 0)
        self.fitted = 5
        self.run(200, 40, 0)
        self.fitted = 32
        for _ in range(3):
            for card in range(32):
                self.muxes[card].inputs ^= 1
            self.run(230, 1, 0)
        self.run(300, 0, 0)


class Routeing:
    """A Line Routeing card, whose gates only add to a digest."""

    def __init__(self, link):
        self.link = link
        settings = Settings({"quiet_link_ms": 300, "break_needs_proof": 0})
        self.card = Router(self, 0, settings, link.now)

    def throw(self, source, route):
        self.link.digest = (self.link.digest * 31 + 4 * source + route) % 1_000_003

    def force(self, source, route):
        self.throw(source + 4, route)

    def at_mark(self, source):
        return self.link.random(3) > 0

    def every_path(self):
        link, card, silent = self.link, self.card, 0
        for block in range(4000):
            now = link.now = after(link.now, BLOCK_US)
            if not link.random(60):
                card.switches, silent = link.random(16), link.random(16)
            for source in range(4):
                frame = encode(0x15 if block & 1 else 0xC3, False)
                if not link.random(90):
                    frame = link.random(3) * (frame ^ 2 << link.random(10)) & 0x7FE
                if not link.random(500):
                    card.overrun(source, now)
                elif (card.listening & ~silent) >> source & 1:
                    card.hear(source, frame, 0, now)
            card.update(now)
            link.digest = (link.digest + card.leds + card.breaks) % 1_000_003


class Laptop:
    """Asks the receiving card for its report, among bytes that mean nothing."""

    def __init__(self, link):
        self.link = link
        self.journal = Journal({}, ("A",), [("", link.receiver.errors)], link.receiver.words)
        self.console = Console(self.journal)

    def every_path(self):
        link, console = self.link, self.console
        for _ in range(50):
            link.run(20, 5, 3)
            self.journal.note(link.now, link.random(8) | 1)
            self.journal.set_word(63, link.random(128))
            console.tick()
            for _ in range(60):
                console.hear(link.random(256))
            for byte in REQUEST:
                console.hear(byte)
            while console.talking:
                link.digest = (link.digest + console.next_byte()) % 1_000_003
        link.run(300, 0, 0)


REQUEST = list(b"#sparecard status 12345678\r")
link = Link()
laptop = Laptop(link)
routeing = Routeing(link)
if sys.implementation.name == "micropython":
    import micropython

    micropython.heap_lock()
    link.every_path()
    laptop.every_path()
    routeing.every_path()
    micropython.heap_unlock()
else:
    link.every_path()
    laptop.every_path()
    routeing.every_path()
agree = [mux.inputs for mux in link.muxes] == [demux.relays for demux in link.demuxes]
print(agree, link.faults > 0, link.digest)
