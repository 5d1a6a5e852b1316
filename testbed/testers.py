"""Emulated testers, sound and with faults planted in their PIO programs."""

import ast
import itertools
from typing import NamedTuple
from unittest import mock

from sparecard.api.roles import plan_card
from sparecard.chip import standalone
from sparecard.chip.bare import BarePico
from sparecard.chip.usb_lead import Lead
from sparecard.files import paths
from sparecard.images import image, runtime
from sparecard.kit.card import ConnectedCard
from sparecard.sim.clock import MS, Clock
from sparecard.sim.silicon import AS_SOLD

STARTED = 450 * MS
MUX, DEMUX = "bus master and mux slave", "bus master and demux slave"
# The checks that use each PIO program. A fault in it must be named as one of theirs.
CHECKS_OF = {
    "edges.counter": ["edge recorder"],
    "keyed.loader": ["keyed port"],
    "keyed.receiver": ["keyed port"],
    "keyed.transmitter": ["keyed port"],
    "keyed.word_clock": ["word clock"],
    "master.reader": [MUX],
    "master.writer": [DEMUX],
    "routes.follower": ["LR gate"],
    "routes.forcings": ["LR gate"],
    "routes.gatekeeper": ["LR gate"],
    "shift.scanner": ["shift register scanner"],
    "slave.listener": [DEMUX, "AK stretcher"],
    "slave.offers": [MUX],
    "slave.responder": [MUX],
    "slave.selector": [MUX, "AK stretcher"],
    "timers.stretcher": [MUX, "AK stretcher"],
    "timers.ticker": ["ticker"],
    "uart.receiver": ["UART"],
    "uart.transmitter": ["UART"],
}
_INSTRUCTIONS = {"jmp", "wait", "in_", "out", "push", "pull", "mov", "irq", "set"}
_LOAD = """
import archive
archive.mount("firmware.zip")
from sparecard_pico import sequence, silicon
"""
_DISTURB = """
import machine, random, time
random.seed({seed})
def hold_up(_):
    time.sleep_us(random.getrandbits(6))
disturber = machine.Timer(-1, freq=random.randrange(600, 900), callback=hold_up, hard=True)
silicon.prepare()
sequence.gc.threshold(-1)
"""


class PlantedFault(NamedTuple):
    """A PIO instruction that is made to do nothing, though it keeps its delay and side-set."""

    program: str
    instruction: str
    path: object
    source: str  # of that file, with the fault in it


def every_planted_fault():
    for path in sorted(paths.FIRMWARE.glob("sparecard_pico/**/pio/*.py")):
        text = path.read_text(encoding="utf-8")
        builders = [node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)]
        for builder in builders:
            calls = [node for node in ast.walk(builder) if isinstance(node, ast.Call)]
            for call in sorted(calls, key=lambda call: call.lineno):
                if getattr(call.func, "id", None) in _INSTRUCTIONS:
                    yield _planted(path, text, f"{path.stem}.{builder.name}", call)


def _planted(path, text, program, call):
    lines = text.split("\n")
    line = lines[call.lineno - 1]
    lines[call.lineno - 1] = line[: call.col_offset] + "nop()" + line[call.end_col_offset :]
    return PlantedFault(program, f"{call.lineno}: {ast.unparse(call)}", path, "\n".join(lines))


def files_of_a_tester(fault=None, **settings):
    read = image._text

    def planted(path):
        return fault.source if fault and path == fault.path else read(path)

    with mock.patch.object(image, "_text", planted):
        return image.card_files("tester", settings, plan_card("tester").files)


def powered_tester(clock=None, **settings):
    """Give the lead of a bare tester that has just been plugged into a laptop."""
    clock = clock or Clock()
    flash = image.flash_contents(runtime.load(), files_of_a_tester(**settings))
    pico = BarePico(clock, flash, AS_SOLD)
    pico.usb_host = True
    clock.followers.append(pico)
    pico.power(True)
    return Lead(clock, pico)


def running_tester(clock=None, **settings):
    lead = powered_tester(clock, **settings)
    lead.clock.run_until(lead.clock.now + STARTED)
    return lead


def join(sender, output, hearer, gpio):
    """Put a wire from one Pico's output to an input, and give a list that grows with its edges."""
    edges = []

    def moved(level):
        if level is None:
            hearer.release(gpio)
        else:
            hearer.drive(gpio, level, timed=hearer is not sender)
            edges.append((sender.now, level))

    watch_pin(sender, output, moved)
    return edges


def watch_pin(pico, gpio, watcher):
    """Watch a pin as `Pico.watch` does, even on a Pico that is running already."""
    pico.watch(gpio, watcher)
    if pico._mcu is not None:
        pico._mcu.gpio[gpio].add_listener(pico._listener(gpio))


def edges_on(pico, gpio):
    """Give a list that grows with each time and level of an output. None is undriven."""
    edges = []
    watch_pin(pico, gpio, lambda level: edges.append((pico.now, level)))
    return edges


def latencies(clock, sender, contact, hearer, relay, delays):
    """Work a contact after each delay, and give the time that the far pin took each time."""
    moves, times = edges_on(hearer, relay), []
    for closed, delay in zip(itertools.cycle((True, False)), delays):
        clock.run_until(clock.now + delay)
        began, count = clock.now, len(moves)
        sender.drive(contact, 0) if closed else sender.release(contact)
        clock.run_until(began + 40 * MS)
        assert [level for _, level in moves[count:]] == [closed]
        times.append(moves[-1][0] - began)
    return times


def selftest_with(fault):
    """Give a card at its prompt, with the self-test's `sequence` loaded and the fault in it."""
    files = files_of_a_tester(fault)
    del files["main.py"]
    card = ConnectedCard("chip", standalone.with_no_carrier(files))
    card.enter(soft_reset=False)
    card.exec(_LOAD)
    return card


def false_faults(seed):
    """Run the self-test on a sound Pico, and return the faults that it reports, by check.

    The Pico is interrupted unevenly, as it would be by a real USB port.
    """
    card = selftest_with(None)
    card.exec(_DISTURB.format(seed=seed))
    names = card.eval("[name for name, _ in sequence.CHECKS]")
    return {name: faults for name in names if (faults := _faults_of(card, name))}


def _faults_of(card, check):
    return card.eval(f"sequence.attempt(dict(sequence.CHECKS)[{check!r}])[1]")


def faults_found(fault):
    """Run only the checks that use the faulty program, and give what they find."""
    card = selftest_with(fault)
    card.exec("silicon.prepare(); sequence.gc.threshold(-1)")
    for name in CHECKS_OF[fault.program]:
        if found := _faults_of(card, name):
            return found
    return []
