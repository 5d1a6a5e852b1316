"""The bench test. Its plug loops the card's outputs back to its inputs: see boards/plugs/.

Nothing that could move a relay is driven until the lines are quiet, and the plug has been proved.
A check returns its faults, each of which names a pin or a part.
"""

import time

import rp2
from machine import Timer

from sparecard_core import ConfigError
from sparecard_core.continuity import NO_GATE, Loom
from sparecard_pico import board, plug, silicon, state_machines, uart
from sparecard_pico.probe import Probe, moving, pulled, wait_ms
from sparecard_pico.start import let_go, read_card

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_LISTEN_MS = 60  # several messages
_BYTES = b"\x00\xff\x55\xaa"  # each has an even number of ones, so its odd parity bit is 1
_PARITY_AND_STOP = 0b11 << 9  # the last two bits of a frame
_FRAME_MS = uart.FRAME_BITS * 1000 // uart.BAUD
_FEED_MS, _LOOK_MS = 100, 50


class Bench:
    def __init__(self) -> None:
        let_go()
        silicon.prepare()
        self._probe = Probe()
        self._feeder = Timer(-1)
        self.safe = False  # to drive the card's outputs

    def checks(self) -> "Iterator[tuple[str, list[str]]]":
        """The name and the faults of each check that needs nobody, until one makes it unsafe."""
        first: list[tuple[str, Callable[[], list[str]]]] = [
            ("settings", self._settings),
            ("shift registers", self._registers),
            ("plug", self._plug),
        ]
        for name, check in first:
            faults = check()
            yield name, faults
            if faults:
                return
        self.safe = True
        later: list[tuple[str, Callable[[], list[str]]]] = [
            ("resistors", self._resistors),
            ("Pico's pins", self._pins),
            ("lines and straps", self._lines),
        ]
        later += [("watchdog", self._watchdog)] if plug.WATCHDOG else []
        for name, check in later + ([("UART", self._uart)] if plug.SERIAL else []):
            yield name, check()

    def light(self, name: str) -> None:
        """Light that LED alone, or none."""
        self._rest()
        for lamp, driver, lit in plug.LAMPS:
            self._probe.set(plug.DRIVEN[driver], lit if lamp == name else lit ^ 1)
        self._settle()
        self.keep_fed()  # it may be a long time before the technician looks

    def keep_fed(self) -> None:
        """Feed the board's watchdog until something else is asked."""
        self._feed()
        self._feeder.init(period=_FEED_MS, callback=self._feed, hard=False)

    def lamps(self) -> "list[tuple[str, str]]":
        """The name of each LED, and the label of what drives it."""
        return [(name, plug.DRIVERS[driver][0]) for name, driver, _ in plug.LAMPS]

    def closed(self) -> "list[tuple[str, str]]":
        """The name and the label of each switch or contact that is."""
        self._feeder.deinit()
        probe = self._probe
        probe.shift()
        return [(name, label) for name, label, at, level in plug.SWITCHES if probe.get(at) == level]

    def finish(self) -> None:
        self._feeder.deinit()
        let_go()

    def _settings(self) -> "list[str]":
        try:
            read_card("card.json")
        except ConfigError as error:
            return [str(error)]
        return []

    def _registers(self) -> "list[str]":
        probe, echoes = self._probe, (1 << plug.ECHO_BITS) - 1
        mask, resting = board.CHECK_MASK & ~echoes, probe.outputs
        faults = []
        for pattern in (0x555555, 0xAAAAAA, resting):
            # No enable is on, so the patterns go no further than the registers.
            probe.outputs = pattern & (1 << board.SHIFT_BITS) - 1
            probe.shift()
            probe.shift()
            if probe.inputs & mask != board.CHECK_BITS & mask:
                read = f"{probe.inputs:b}"
                read = "0" * (board.SHIFT_BITS - len(read)) + read
                return [
                    f"the check bits are wrong in {read}. Is this a {board.ROLE} carrier, with its"
                    f" 5 V on? If so, look at {plug.CHAIN[0]}"
                ]
            if probe.inputs & echoes != probe.outputs >> board.SHIFT_BITS - plug.ECHO_BITS:
                faults = [f"the outputs do not come back: look at {plug.CHAIN[1]}"]
        return faults

    def _plug(self) -> "list[str]":
        labels = {gpio: label for label, gpio in plug.INPUTS}
        if busy := moving(list(labels), _LISTEN_MS):
            return [f"{labels[busy[0]]} is moving, as on a live bus. Take the card out of its rack"]
        for label, (is_gpio, number), level in plug.PRESENT:
            if (pulled(number, 1) if is_gpio else self._probe.get((False, number))) != level:
                return [f"{label} shows no bench plug. Take the card out of its rack, and fit it"]
        # A presence pin that has shorted looks the same as a plug.
        if plug.PROOFS and not any(self._comes_back(*proof[1:]) for proof in plug.PROOFS):
            loops = ", nor from ".join(proof[0] for proof in plug.PROOFS)
            return [f"nothing comes back from {loops}. Is the card on its bench plug?"]
        return []

    def _comes_back(self, gpio: int, inversion: int, sense: "plug.Place") -> bool:
        probe, follows = self._probe, True
        for level in (0, 1, 0, 1):
            probe.set((True, gpio), level ^ inversion)
            self._feed()
            wait_ms(1)
            probe.shift()
            follows = follows and probe.get(sense) == level
        pulled(gpio, 0)
        return follows

    def _resistors(self) -> "list[str]":
        """These hold the card harmless through a reset."""
        let_go()
        faults = []
        for label, gpio, level in plug.RESISTORS:
            if pulled(gpio, level ^ 1) != level:
                way = "up" if level else "down"
                faults.append(
                    f"{label} is not pulled {way}: it is open, shorted, or has no resistor"
                )
            pulled(gpio, level)
        self._probe = Probe()
        return faults

    def _pins(self) -> "list[str]":
        """Faults between the Pico and the first part."""
        self._rest()
        self._settle()
        faults = [
            f"{label} floats: it is open, or its part has failed"
            for label, gpio in plug.INPUTS
            if pulled(gpio, 0) != pulled(gpio, 1)
        ]
        own = [n for n, place in enumerate(plug.DRIVEN) if place[0]]
        drivers, places = [plug.DRIVERS[n] for n in own], [plug.DRIVEN[n] for n in own]
        wires = [[(n, 0, NO_GATE)] for n in range(len(own))]
        senses = [(label, n, NO_GATE) for n, (label, _) in enumerate(drivers)]
        return faults + self._walk(Loom(drivers, wires, senses), places, places, lambda: None)

    def _lines(self) -> "list[str]":
        loom = Loom(plug.DRIVERS, plug.WIRES, plug.SENSES)
        return self._walk(loom, plug.DRIVEN, plug.SENSED, self._settle)

    def _walk(
        self,
        loom: Loom,
        driven: "list[plug.Place]",
        sensed: "list[plug.Place]",
        settle: "Callable[[], None]",
    ) -> "list[str]":
        probe, seen = self._probe, [0] * len(sensed)
        levels = [-1] * len(driven)
        for pattern in range(loom.patterns):
            for index, trace in enumerate(loom.traces):
                if (level := trace >> pattern & 1) != levels[index]:
                    levels[index] = level
                    probe.set(driven[index], level)
            settle()
            for index, place in enumerate(sensed):
                if probe.get(place):
                    seen[index] |= 1 << pattern
        self._rest()
        return loom.faults(seen)

    def _watchdog(self) -> "list[str]":
        """Left unfed, the board must raise the alarm, though the Pico says that all is well."""
        assert plug.WATCHDOG
        (label, driver, sense), (least_ms, most_ms) = plug.WATCHDOG, plug.WATCHDOG_MS
        self._rest()
        self._probe.set(plug.DRIVEN[driver], 1)
        self._settle()
        waited = 0
        while self._probe.get(sense):
            if waited > most_ms:
                return [f"{label} stays high when the Pico stops: look at the watchdog"]
            time.sleep_ms(_LOOK_MS)
            waited += _LOOK_MS
            if plug.FEED:  # or else that would feed it
                self._probe.shift()
        if waited < least_ms:
            return [f"{label} is held up for {waited} ms, not {least_ms}: look at the watchdog"]
        if plug.FREED:
            label, gpio = plug.FREED
            time.sleep_ms(most_ms)
            if pulled(gpio, 0) == pulled(gpio, 1):
                return [f"{label} is still driven when the clock stops: look at the watchdog"]
        return []

    def _feed(self, _: object = None) -> None:
        """Keep the board's watchdog from timing out, and leave every pin as it was."""
        probe = self._probe
        if plug.FEED:
            level = probe.driving(plug.FEED)
            probe.set(plug.FEED, level ^ 1)
            if not plug.FEED[0]:
                probe.shift()
            probe.set(plug.FEED, level)
        if board.SHIFT_OUT:
            probe.shift()

    def _uart(self) -> "list[str]":
        faults = []
        for sender, hearer in plug.SERIAL:
            self._rest()
            self._settle()
            sent = [_PARITY_AND_STOP | (byte << 1) for byte in _BYTES]
            transmitter = uart.Transmitter(sender)
            receiver = uart.Receiver(hearer, state_machines.BENCH_RECEIVER)
            heard = _loop(transmitter, receiver, sent)
            if heard != sent:
                good = sum(one == other for one, other in zip(sent, heard))  # noqa: B905
                faults.append(f"{good} of {len(sent)} blocks came back from {sender} to {hearer}")
            let_go()
            for block in range(2):
                rp2.PIO(block).remove_program()
            self._probe = Probe()
        return faults

    def _rest(self) -> None:
        if not self.safe:
            raise OSError("the bench plug has not been found")
        self._feeder.deinit()
        self._probe.shift()  # the registers must be sane before they are enabled
        for index, (_, rest) in enumerate(plug.DRIVERS):
            self._probe.set(plug.DRIVEN[index], rest)

    def _settle(self) -> None:
        self._feed()
        wait_ms(plug.SETTLE_MS)
        self._probe.shift()


def _loop(transmitter: uart.Transmitter, receiver: uart.Receiver, sent: "list[int]") -> "list[int]":
    heard = []
    for frame in sent:
        transmitter.send(frame)
        wait_ms(_FRAME_MS + 3)
        while receiver.has_frame() and receiver.take():
            heard.append(receiver.frame)
    return heard


def run() -> None:
    """The whole test, with no questions. The last line that it prints is its verdict.

    A failure raises OSError, so that mpremote exits 1, and then the verdict ends the error's text.
    """
    bench, failed = Bench(), False
    try:
        for name, faults in bench.checks():
            print("FAIL" if faults else "pass", name)
            for fault in faults:
                failed = True
                print("    ", fault)
        if failed:
            raise OSError("the card has failed its bench test\nResult: failed")
        print("closed:", ", ".join(name for name, _ in bench.closed()) or "no contact or switch")
        for name, _ in bench.lamps():
            print("look:", name, "should be the only LED lit")
            bench.light(name)
            time.sleep(1)
    finally:
        bench.finish()
    print("Result: passed, if the LEDs and any contacts were as listed above")
