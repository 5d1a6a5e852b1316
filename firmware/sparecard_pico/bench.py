"""The bench test. Its plug loops the card's outputs back to its inputs: see boards/plugs/.

Nothing that could move a relay is driven until the lines are quiet, and the plug has been proved.
A check returns its *faults*, each of which is a sentence that names a pin or a part.

    driver   An output that the test moves. It is *at rest* when nothing is being tested with it.
    sense    An input that the test reads.
    place    Where one of those is: (True, a GPIO), or (False, a bit of a shift register).
    loom     Some drivers, some senses, and the wires that should join them.

The module `plug` lists them for this card, and plug.pyi explains its tables. The watchdog here is
the board's own circuit, and not the RP2040's.

Two imported functions do more than their names say. `let_go` puts the card's pins back as reset
leaves them, and stops PIO. `pulled` makes a GPIO an input with a weak pull to a level, reads it,
and leaves it so.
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

_LISTEN_MS = 60  # for a live bus: several messages
_FEED_MS = 100  # between feeds of the watchdog, while the technician looks at an LED
_WATCHDOG_POLL_MS = 50  # between readings of the output that it holds up, while it is not fed

_BYTES = b"\x00\xff\x55\xaa"  # each has an even number of ones, so its odd parity bit is 1
_PARITY_AND_STOP = 0b11 << 9  # the last two bits of a frame
_FRAME_MS = uart.FRAME_BITS * 1000 // uart.BAUD
_FRAME_MARGIN_MS = 3
_PIO_BLOCKS = 2
_NOT_INVERTED = 0  # for a wire of a loom
_NOT_SET = -1  # in place of a driver's level


class Bench:
    """One card's bench test. Run `checks` first, and call `finish` whatever happens."""

    def __init__(self) -> None:
        let_go()
        silicon.prepare()
        self._probe = Probe()  # made afresh after each `let_go`, which takes its pins away
        self._feed_timer = Timer(-1)  # runs from `keep_fed` until the probe is next needed
        self.safe = False  # whether the plug has been proved, so that outputs may be driven

    def checks(self) -> "Iterator[tuple[str, list[str]]]":
        """Make each check that needs no technician, and yield its name and its faults.

        A fault in one of the first three ends the test, since it would be unsafe to go on.
        """
        first: list[tuple[str, Callable[[], list[str]]]] = [
            ("settings", self._check_settings),
            ("shift registers", self._check_registers),
            ("plug", self._check_plug),
        ]
        for name, check in first:
            faults = check()
            yield name, faults
            if faults:
                return
        self.safe = True
        yield "resistors", self._check_resistors()
        yield "Pico's pins", self._check_pins()
        yield "lines and straps", self._check_lines()
        if plug.WATCHDOG:
            yield "watchdog", self._check_watchdog()
        if plug.SERIAL:
            yield "UART", self._check_uart()

    def light(self, name: str) -> None:
        """Light the named LED alone, or none if no LED has that name."""
        self._rest()
        for lamp, driver, lit_level in plug.LAMPS:
            level = lit_level if lamp == name else lit_level ^ 1
            self._probe.set(plug.DRIVEN[driver], level)
        self._settle()
        self.keep_fed()  # it may be a long time before the technician looks

    def keep_fed(self) -> None:
        """Feed the board's watchdog from a timer, until `light`, `closed` or `finish` is called.

        Call one of those before `checks` or this method, which do not stop the timer first.
        """
        self._feed()
        self._feed_timer.init(period=_FEED_MS, callback=self._feed, hard=False)

    def lamps(self) -> "list[tuple[str, str]]":
        """Return the name of each LED, and the label of what drives it."""
        return [(name, plug.DRIVERS[driver][0]) for name, driver, _ in plug.LAMPS]

    def closed(self) -> "list[tuple[str, str]]":
        """Return the name and the label of each switch or contact that is closed."""
        self._feed_timer.deinit()
        self._probe.shift()
        return [
            (name, label)
            for name, label, place, closed_level in plug.SWITCHES
            if self._probe.get(place) == closed_level
        ]

    def finish(self) -> None:
        """End the test, and put every pin back as reset leaves it."""
        self._feed_timer.deinit()
        let_go()

    def _check_settings(self) -> "list[str]":
        """Check that card.json is whole, and is for this image's role."""
        try:
            read_card("card.json")
        except ConfigError as error:
            return [str(error)]
        return []

    def _check_registers(self) -> "list[str]":
        """Shift patterns through the registers, and check the inputs whose levels are known.

        Those are the check bits, which are tied high or low, and on some carriers the lowest few
        inputs, which are wired to the top outputs and so *echo* them.
        """
        probe = self._probe
        echo_mask = (1 << plug.ECHO_BITS) - 1
        tied_mask = board.CHECK_MASK & ~echo_mask
        all_off = probe.outputs
        faults = []
        for pattern in (0x555555, 0xAAAAAA, all_off):
            # No enable is on, so the patterns go no further than the registers.
            probe.outputs = pattern & ((1 << board.SHIFT_BITS) - 1)
            probe.shift()
            probe.shift()  # this reads the echo of the first
            if (probe.inputs & tied_mask) != (board.CHECK_BITS & tied_mask):
                digits = f"{probe.inputs:b}"
                digits = "0" * (board.SHIFT_BITS - len(digits)) + digits
                return [
                    f"the check bits are wrong in {digits}. Is this a {board.ROLE} carrier, with"
                    f" its 5 V on? If so, look at {plug.CHAIN[0]}"
                ]
            top_outputs = probe.outputs >> (board.SHIFT_BITS - plug.ECHO_BITS)
            if (probe.inputs & echo_mask) != top_outputs:
                faults = [f"the outputs do not come back: look at {plug.CHAIN[1]}"]
        return faults

    def _check_plug(self) -> "list[str]":
        """Check that the card is on its bench plug, and not in a rack."""
        labels = {gpio: label for label, gpio in plug.INPUTS}
        live = moving(list(labels), _LISTEN_MS)
        if live:
            return [f"{labels[live[0]]} is moving, as on a live bus. Take the card out of its rack"]
        for label, place, fitted_level in plug.PRESENT:
            is_gpio, number = place
            level = pulled(number, level=1) if is_gpio else self._probe.get(place)
            if level != fitted_level:
                return [f"{label} shows no bench plug. Take the card out of its rack, and fit it"]
        # A presence pin that has shorted looks the same as a plug. So a harmless output must also
        # come back through one of the plug's loops.
        if not plug.PROOFS:
            return []
        for _, gpio, inversion, sense in plug.PROOFS:
            if self._try_loop(gpio, inversion, sense):
                return []
        loops = ", nor from ".join(label for label, _, _, _ in plug.PROOFS)
        return [f"nothing comes back from {loops}. Is the card on its bench plug?"]

    def _try_loop(self, gpio: int, inversion: int, sense: "plug.Place") -> bool:
        """Toggle a GPIO, say whether a sense follows it, and leave the GPIO an input.

        `inversion` is 1 if the loop between them inverts.
        """
        probe = self._probe
        is_gpio = True
        driver = (is_gpio, gpio)
        follows = True
        for level in (0, 1, 0, 1):
            probe.set(driver, level ^ inversion)
            self._feed()
            wait_ms(1)
            probe.shift()
            if probe.get(sense) != level:
                follows = False
        pulled(gpio, level=0)  # stop driving the pin, and leave it as reset does
        return follows

    def _check_resistors(self) -> "list[str]":
        """Check the resistors that keep the card harmless in reset.

        Each must hold its pin at its level, even while the Pico's weak one pulls the other way.
        """
        let_go()
        faults = []
        for label, gpio, level in plug.RESISTORS:
            if pulled(gpio, level ^ 1) != level:
                way = "up" if level else "down"
                faults.append(
                    f"{label} is not pulled {way}: it is open, shorted, or has no resistor"
                )
            pulled(gpio, level)  # leave the pin harmless, even if its resistor is missing
        self._probe = Probe()
        return faults

    def _check_pins(self) -> "list[str]":
        """Check for opens and shorts between the Pico and the first part on each of its pins."""
        self._rest()
        self._settle()
        faults = [
            f"{label} floats: it is open, or its part has failed"
            for label, gpio in plug.INPUTS
            if _floats(gpio)
        ]
        # Each output GPIO is read back at its own pin, as a wire with one driver and one sense.
        on_gpio = [index for index, (is_gpio, _) in enumerate(plug.DRIVEN) if is_gpio]
        drivers = [plug.DRIVERS[index] for index in on_gpio]
        places = [plug.DRIVEN[index] for index in on_gpio]
        wires = [[(driver, _NOT_INVERTED, NO_GATE)] for driver in range(len(drivers))]
        senses = [(label, wire, NO_GATE) for wire, (label, _) in enumerate(drivers)]
        loom = Loom(drivers, wires, senses)
        return faults + self._check_loom(loom, places, places, settle=lambda: None)

    def _check_lines(self) -> "list[str]":
        """Check for opens and shorts on the way from each driver, through the plug, to a sense."""
        loom = Loom(plug.DRIVERS, plug.WIRES, plug.SENSES)
        return self._check_loom(loom, plug.DRIVEN, plug.SENSED, self._settle)

    def _check_loom(
        self,
        loom: Loom,
        driven: "list[plug.Place]",
        sensed: "list[plug.Place]",
        settle: "Callable[[], None]",
    ) -> "list[str]":
        """Drive each of a loom's patterns, read its senses, and return the faults that they show.

        `driven` and `sensed` are the places of its drivers and senses. `settle` is called between
        driving and reading. A *trace* is one point's levels, with a bit for each pattern.
        """
        probe = self._probe
        sense_traces = [0] * len(sensed)
        levels = [_NOT_SET] * len(driven)  # as each was last set, so that only changes are made
        for pattern in range(loom.patterns):
            for index, trace in enumerate(loom.traces):
                level = (trace >> pattern) & 1
                if level != levels[index]:
                    levels[index] = level
                    probe.set(driven[index], level)
            settle()
            for index, place in enumerate(sensed):
                if probe.get(place):
                    sense_traces[index] |= 1 << pattern
        self._rest()
        return loom.faults(sense_traces)

    def _check_watchdog(self) -> "list[str]":
        """Turn on the output that the watchdog guards, stop feeding, and time how soon it drops."""
        assert plug.WATCHDOG
        label, driver, sense = plug.WATCHDOG
        least_ms, most_ms = plug.WATCHDOG_MS
        self._rest()
        self._probe.set(plug.DRIVEN[driver], level=1)
        self._settle()  # this is the last feed
        waited = 0
        while self._probe.get(sense):
            if waited > most_ms:
                return [f"{label} stays high when the Pico stops: look at the watchdog"]
            time.sleep_ms(_WATCHDOG_POLL_MS)
            waited += _WATCHDOG_POLL_MS
            # A shift reads the sense afresh. On a board with no FEED it would feed the watchdog.
            if plug.FEED:
                self._probe.shift()
        if waited < least_ms:
            return [f"{label} is held up for {waited} ms, not {least_ms}: look at the watchdog"]
        if plug.FREED:  # this board must also turn off a buffer once shifting stops
            label, gpio = plug.FREED
            time.sleep_ms(most_ms)
            if not _floats(gpio):
                return [f"{label} is still driven when the clock stops: look at the watchdog"]
        return []

    def _feed(self, _: object = None) -> None:
        """Keep the board's watchdog from timing out, and leave every pin as it was.

        After `keep_fed` this runs in a soft interrupt, where it could spoil a shift that was under
        way. So `_rest`, `closed` and `finish` each stop the timer first.
        """
        probe = self._probe
        if plug.FEED:
            is_gpio = plug.FEED[0]
            level = probe.driving(plug.FEED)
            probe.set(plug.FEED, level ^ 1)
            if not is_gpio:
                probe.shift()
            probe.set(plug.FEED, level)
        if board.SHIFT_OUT:
            probe.shift()

    def _check_uart(self) -> "list[str]":
        """Check that frames come back whole through each of the plug's serial loops."""
        faults = []
        for txd, rxd in plug.SERIAL:
            self._rest()
            self._settle()
            sent = [_PARITY_AND_STOP | (byte << 1) for byte in _BYTES]
            transmitter = uart.Transmitter(txd)
            receiver = uart.Receiver(rxd, state_machines.BENCH_RECEIVER)
            heard = _loop_back(transmitter, receiver, sent)
            if heard != sent:
                good = sum(frame == echo for frame, echo in zip(sent, heard))  # noqa: B905
                faults.append(f"{good} of {len(sent)} blocks came back from {txd} to {rxd}")
            let_go()
            for block in range(_PIO_BLOCKS):
                rp2.PIO(block).remove_program()  # make room for the next loop's
            self._probe = Probe()
        return faults

    def _rest(self) -> None:
        """Stop the feed timer, and set every driver to its level at rest.

        It raises `OSError` if the plug has not been proved, since some drivers work relays.
        """
        if not self.safe:
            raise OSError("the bench plug has not been found")
        self._feed_timer.deinit()
        self._probe.shift()  # the registers must hold known levels before they are enabled
        for index, (_, rest_level) in enumerate(plug.DRIVERS):
            self._probe.set(plug.DRIVEN[index], rest_level)

    def _settle(self) -> None:
        """Send the outputs and feed the watchdog, wait for the wires to move, and read them."""
        self._feed()
        wait_ms(plug.SETTLE_MS)
        self._probe.shift()


def _floats(gpio: int) -> bool:
    """Pull a pin weakly down and then up, and say whether it follows, as an undriven pin does."""
    return pulled(gpio, level=0) != pulled(gpio, level=1)


def _loop_back(
    transmitter: uart.Transmitter, receiver: uart.Receiver, sent: "list[int]"
) -> "list[int]":
    """Send frames one at a time, and return all that the receiver hears."""
    heard = []
    for frame in sent:
        transmitter.send(frame)
        wait_ms(_FRAME_MS + _FRAME_MARGIN_MS)
        while receiver.has_frame() and receiver.take():
            heard.append(receiver.frame)
    return heard


def run() -> None:
    """Run the whole test with no questions, and print its verdict last.

    A failure raises OSError, so that mpremote exits 1. The verdict is then the error's last line.
    """
    bench = Bench()
    failed = False
    try:
        for name, faults in bench.checks():
            print("FAIL" if faults else "pass", name)
            for fault in faults:
                failed = True
                print("    ", fault)
        if failed:
            raise OSError("the card has failed its bench test\nResult: failed")
        closed = ", ".join(name for name, _ in bench.closed())
        print("closed:", closed or "no contact or switch")
        for name, _ in bench.lamps():
            print("look:", name, "should be the only LED lit")
            bench.light(name)
            time.sleep(1)
    finally:
        bench.finish()
    print("Result: passed, if the LEDs and any contacts were as listed above")
