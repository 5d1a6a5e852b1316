"""`flash` and `bench` on the other boards that are sold as a Pico."""

import pytest
import serial

from host_tests.support.cli import sparecard
from host_tests.support.fake_wires import Repl
from host_tests.support.usb import on_its_port
from sparecard.chip import standalone
from sparecard.files import paths
from sparecard.images import image
from sparecard.kit.board_model import refuse_other_boards
from sparecard.kit.card import ConnectedCard

COMMANDS = [("flash", "mux"), ("bench",)]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
@pytest.mark.parametrize(
    ("machine", "version", "said"),
    [
        ("Raspberry Pi Pico2 with RP2350", (1, 28, 0, ""), "a Pico 2 ("),
        ("Raspberry Pi Pico2 with RP2350-RISCV", (1, 24, 1, ""), "a Pico 2 ("),
        ("Raspberry Pi Pico 2 W with RP2350", (1, 25, 0, "preview"), "a Pico 2 W ("),
        ("Pimoroni Tiny 2350 with RP2350", (1, 26, 0, ""), "a board with the chip of a Pico 2"),
        ("Raspberry Pi Pico W with RP2040", (1, 22, 2, ""), "a Pico W ("),
    ],
)
def test_a_board_is_named_by_its_build(command, machine, version, said, monkeypatch):
    def answer(_card, expression):
        if expression == "sensed":
            return None  # as from a build that cannot run the probe
        return machine if "uname" in expression else ["micropython", version, machine, ""]

    real = serial.serial_for_url
    monkeypatch.setattr(ConnectedCard, "eval", answer)
    monkeypatch.setattr(
        serial, "serial_for_url", lambda n, *a, **k: Repl(1000) if n == "fake" else real(n, *a, **k)
    )
    result = sparecard(*command, "--port", "port:fake")
    assert (result.exit_code, f"this is {said}" in result.stderr) == (2, True)
    assert "Buy a plain Raspberry Pi Pico" in result.stderr and "BOOTSEL" not in result.stderr


@pytest.mark.chip
def test_a_pico_w_with_our_own_image_is_known_by_its_adc_and_is_not_written():
    files = image.card_files("control", {})
    lead = standalone.with_no_carrier(files)
    lead.pico.vsys_sense_volts = 0.02
    lead.pico.power(True)
    for command in COMMANDS:
        status, said = on_its_port(lead, *command)
        assert (status, "this is a Pico W" in said, "reads 0.02 V" in said) == (2, True, True)
        assert "Buy a plain" in said and "BOOTSEL" not in said
    assert image.files_in(lead.pico.read_flash()) == files


@pytest.mark.chip
def test_the_probe_holds_gp25_low_leaves_the_pins_and_outranks_the_builds_name():
    lead = standalone.with_no_carrier({})
    pico, card, gp25_when_read = lead.pico, ConnectedCard("bare", lead), []
    card.enter()
    card.exec((paths.FIRMWARE / "sparecard_pico" / "pico_model.py").read_text())
    card.exec("Pin(25, Pin.OUT, value=1); Pin(29, Pin.IN, Pin.PULL_UP)")
    adc = pico._mcu.adc
    convert = adc.on_adc_read
    adc.on_adc_read = lambda channel: (gp25_when_read.append(pico.level(25)), convert(channel))
    pins = "repr(Pin(25)), repr(Pin(29)), mem32[0x4001C078]"  # the last is GP29's pad
    before = card.eval(f"({pins})")
    assert card.eval("is_pico_w()") is False
    assert (card.eval(f"({pins})"), pico.level(25), gp25_when_read) == (before, 1, [0])
    refuse_other_boards(card, "Raspberry Pi Pico W with RP2040")  # a plain Pico runs that too
