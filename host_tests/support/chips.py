"""Ways to work on the chips of a link."""

import shutil
import subprocess

import pytest

from host_tests.support.frames import bits_of
from host_tests.support.links import BIT
from sparecard.images import image, runtime


def shared_rig(name):
    """Return the marks for a module whose tests share one rig, since a chip is slow to boot."""
    return [pytest.mark.chip, pytest.mark.xdist_group(name)]


def install(bench, card, files, laptop=True):
    """Take a card out, give it these files, and put it back with a laptop on its USB port."""
    bench.play(f"pull {card}")
    pico = bench.link.cards[card].pico
    pico.flash, pico.usb_host = image.flash_contents(runtime.load(), files), laptop
    bench.play(f"insert {card}")
    return pico


def send(bench, bits, speed=1.0, line="controls"):
    """Put bits on a line whose own sender has been pulled."""
    for bit in bits:
        bench.link.lines[line].sent.set(bool(bit))
        bench.run(BIT / speed)


def message(address, data, odd=True):
    return bits_of(0xC0 | address, odd) + bits_of(data, odd)


def sigrok_uart(vcd, wire, parity):
    """Return the lines of sigrok's UART decoder: each byte in hex, and each error by name."""
    if not shutil.which("sigrok-cli"):
        pytest.skip("sigrok-cli is not installed")
    # Older releases call the option parity_type, and newer ones parity.
    shown = subprocess.run(["sigrok-cli", "-P", "uart", "--show"], capture_output=True, text=True)
    option = "parity_type" if "parity_type" in shown.stdout else "parity"
    decoder = f"uart:rx={wire}:baudrate=1200:{option}={parity}"
    rows = "uart=rx-data:rx-parity-err:rx-warnings:rx-break"
    command = ["sigrok-cli", "-I", "vcd", "-i", str(vcd), "-P", decoder, "-A", rows]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return [line.partition(": ")[2] for line in done.stdout.splitlines()]
