"""The role `mux`: 14 contacts onto the bus."""

from sparecard_core.dam.cards import MuxCard
from sparecard_core.dam.settings import Settings
from sparecard_pico import pins
from sparecard_pico.bus_slave import MuxSlave
from sparecard_pico.service import Service
from sparecard_pico.shift_chain import ShiftChain, input_field

_INPUT_SCAN_US = 500
_TICK_US = 50_000


def run(settings: Settings) -> None:
    chain = ShiftChain(_INPUT_SCAN_US)
    inputs = input_field("INPUTS")
    scan_ok = pins.output("SCAN_OK")
    card = MuxCard(settings)
    bus = MuxSlave(settings)
    service = Service(chain, _TICK_US)

    def keep_up(moved: bool, now: int) -> None:
        if moved:
            card.inputs = chain.read(inputs)
        for select in range(2):
            word = bus.words[select]
            # A read may slip in just before an offer and leave COS wrong. Its report comes next,
            # so offering again after every read puts that right.
            if moved or word.was_read():
                while word.was_read():
                    card.latched(select, word.take_read(), now)
                word.offer(card.word(select), card.changed(select))

    def poll(now: int) -> bool:
        keep_up(chain.poll(), now)
        card.update(now)
        scan_ok.value(card.scan_ok and service.trusted)
        return False

    chain.poll()
    keep_up(True, 0)
    bus.answer_to(chain.read(input_field("IDENTITY")))
    service.run(poll)
