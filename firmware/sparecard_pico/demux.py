"""The role `demux`: the bus onto 14 relays."""

from sparecard_core.dam.cards import DemuxCard
from sparecard_core.dam.settings import Settings
from sparecard_pico import pins
from sparecard_pico.bus_slave import DemuxSlave
from sparecard_pico.service import Service
from sparecard_pico.shift_chain import ShiftChain, input_field, output_field

_RELAY_REFRESH_US = 500
_TICK_US = 50_000


def run(settings: Settings) -> None:
    chain = ShiftChain(_RELAY_REFRESH_US)
    relays = output_field("RELAYS")
    scan_ok = pins.output("SCAN_OK")
    card = DemuxCard(settings)
    bus = DemuxSlave(settings)
    service = Service(chain, _TICK_US)

    def poll(now: int) -> bool:
        while bus.take_write():
            card.write(bus.select, bus.value, now)
            chain.write(relays, card.relays)
        chain.poll()
        card.update(now)
        scan_ok.value(card.scan_ok and service.trusted)
        return False

    pins.output("RELAY_ENABLE").on()  # the registers powered up at random, and are now clear
    bus.answer_to(chain.read(input_field("IDENTITY")))
    service.run(poll)
