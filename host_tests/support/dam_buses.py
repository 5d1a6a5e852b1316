"""Buses for a control card, which follow docs/dam.md and use nothing from the product."""

SCAN_ORDER = [*range(0, 64, 2), *range(1, 64, 2)]

_FROM = {address: SCAN_ORDER[place:] for place, address in enumerate(SCAN_ORDER)}


class MuxBus:
    """Its `words` are the contacts of each address that answers."""

    def __init__(self, cards):
        self.words = {}
        self.latches = {}
        for card in cards:
            self.fit(card)

    def fit(self, card):
        for address in (2 * card, 2 * card + 1):
            self.words[address] = self.latches[address] = 0

    def pull(self, card):
        for address in (2 * card, 2 * card + 1):
            del self.words[address], self.latches[address]

    @property
    def cos(self):
        return self.words != self.latches

    def seek(self, start):
        for address in _FROM[start]:
            if address in self.words:
                self.latches[address] = self.words[address]
                return 128 * address + self.words[address]
        return -1

    def find_flag(self, start):
        for address in _FROM[start]:
            if self.words.get(address) != self.latches.get(address):
                return address
        return -1


class DemuxBus:
    """It keeps a list of the writes."""

    def __init__(self):
        self.writes = []

    def write(self, address, value):
        self.writes.append((address, value))
