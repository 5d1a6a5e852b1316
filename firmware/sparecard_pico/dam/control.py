"""The role `control`, as far as the clearing write.

Straps on the backplane put a control card in one of two modes. In *mux mode* it reads its bus and
sends on the line, and in *demux mode* it hears the line and writes its bus.

In demux mode it begins with the *clearing write*, of "all off" to every address. Original demux
cards rely on that write coming at once, so this module loads only what it needs. `control_modes`
has the rest, and is imported late for that reason.
"""

from sparecard_core.dam.settings import Settings
from sparecard_core.dam.startup import clear_relays, read_straps
from sparecard_pico import pins
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.dam.bus_master import DemuxMaster, MuxMaster
from sparecard_pico.shift_chain import ShiftChain

_ON = 1
_PANEL_SCAN_US = 500  # between passes of the shift registers, which have the alarms and the LEDs


def run(settings: Settings) -> None:
    """Read the straps, enable the bus's buffers, and run for good in the straps' mode.

    In demux mode it makes the clearing write, and only then turns RELAY SUPPLY on.
    """
    chain = ShiftChain(_PANEL_SCAN_US)
    lc12_looped = bool(chain.strap(input_field("MUX_MODE")))
    lc14_looped = bool(chain.strap(input_field("DEMUX_MODE")))
    lc1_high = bool(chain.strap(input_field("LC1")))
    mux_mode, odd_parity = read_straps(lc12_looped, lc14_looped, lc1_high)

    # The data buffer must face the right way before either of its sides is driven.
    chain.write(output_field("DATA_OUT"), not mux_mode)
    chain.flush()
    pins.output("BUS_ENABLE").on()

    if mux_mode:
        from sparecard_pico.dam.control_modes import MuxMode

        MuxMode(chain, MuxMaster(settings), odd_parity, settings).run()
    else:
        bus = DemuxMaster(settings)
        clear_relays(bus, settings)
        chain.write(output_field("RELAY_SUPPLY"), _ON)  # safe, now that every relay is written off

        from sparecard_pico.dam.control_modes import DemuxMode

        DemuxMode(chain, bus, odd_parity, settings).run()
