"""Tells the user of the far end's CRC seed: the one that was found, or one that is not as set."""

from collections.abc import Callable

from sparecard.genisys.line.listener import SEEDS
from sparecard.genisys.settings_text import seed_text
from sparecard_core.genisys import messages as m
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.slave import Slave

_CONVINCING = 2  # messages. One in 65,536 would fit by chance.
_TRY_EVERY = 3  # recalls


def given_seed(settings: Settings) -> int | None:
    """Give the CRC seed that the user has set, or None if the card is to find it."""
    return settings.crc_seed if settings.crc_seed == settings.other_seed else None


class FoundSeeds:
    """Announces each seed that an end finds for itself."""

    def __init__(self, end: Master | Slave, own: Settings, say: Callable[[str], None]) -> None:
        self._end, self._say = end, say
        self._values = {m.FIRST_SEED: own.crc_seed, m.OTHER_SEED: own.other_seed}
        self._announced = bytes(end.seeds)

    def hear(self, byte: int) -> None:
        """Look at the end, which has just been given this byte."""
        end = self._end
        if end.seeds == self._announced:
            return
        for place, found in enumerate(end.seeds):
            if found != self._announced[place]:
                whose = "the master"
                if isinstance(end, Master):
                    whose = f"station {end.stations[place].address}"
                self._say(f"{whose} uses the CRC seed {seed_text(self._values[found])}")
        self._announced = bytes(end.seeds)

    def to_send(self, message: bytes) -> bytes:
        return message


class SeedWatch:
    """Suggests the other seed where one was set, unless any message has fitted that."""

    def __init__(self, own: Settings, say: Callable[[str], None]) -> None:
        self._own, self._say = own.crc_seed, say
        self._other = next(seed for seed in SEEDS if seed != own.crc_seed)
        self._fits = dict.fromkeys((self._own, self._other), 0)
        self._readers = {seed: self._reader(seed) for seed in self._fits}
        self._recalls = 0

    def hear(self, byte: int) -> None:
        for reader in self._readers.values():
            reader.hear(byte)

    def to_send(self, message: bytes) -> bytes:
        """A slave ignores a bad CRC, so now and then an unanswered recall tries the other seed."""
        if message[0] != m.RECALL or self._fits[self._own] or self._is_convinced():
            return message
        self._recalls += 1
        if self._recalls % _TRY_EVERY:
            return message
        station = message[1] | message[2] if message[1] == m.ESCAPE else message[1]
        writer, tried = m.Writer(Settings({"crc_seed": self._other})), bytearray()
        writer.begin(m.RECALL, station)
        while writer.busy:
            tried.append(writer.next_byte())
        return bytes(tried)

    def _is_convinced(self) -> bool:
        return self._fits[self._other] >= _CONVINCING

    def _reader(self, seed: int) -> m.Reader:
        def deliver(fault: int) -> None:
            # Our own recalls may be heard, on a two-wire line, and prove nothing.
            is_echo = self._recalls and reader.header >= m.COMMON
            if fault == m.GOOD and reader.secure and not is_echo:
                self._fits[seed] += 1
                if self._fits == {self._own: 0, self._other: _CONVINCING}:
                    cure = f"try --set crc_seed={self._other}"
                    self._say(f"the far end's CRC fits only the seed 0x{self._other:04X}; {cure}")

        reader = m.Reader(seed, deliver)
        return reader


def watch_seeds(
    end: Master | Slave, own: Settings, say: Callable[[str], None]
) -> FoundSeeds | SeedWatch:
    return FoundSeeds(end, own, say) if given_seed(own) is None else SeedWatch(own, say)
