"""The role `genisys` in its port test. No logic runs, the outputs stay off, and FAULT is lit."""

from sparecard_core.genisys.pattern import Pattern
from sparecard_pico.faceplate import SIGNALS, Faceplate
from sparecard_pico.keyed_port import KeyedPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.table import Table


class PortTest:
    """A card that sends a steady pattern on both ports, so that a modem can be lined up."""

    def __init__(self, faceplate: Faceplate, table: "Table", settings: "Settings") -> None:
        self._faceplate = faceplate
        master_baud, slave_baud = settings.baud_rates(table)
        self._master = KeyedPort("MASTER", Pattern(master_baud, settings.port_test))
        self._slave = KeyedPort("SLAVE", Pattern(slave_baud, settings.port_test))
        # What `sparecard status` is told. It expects the same facts and signals as in service.
        facts: dict[str, object] = {
            "program": table.name,
            "check": table.check,
            "outputs": 0,
            "inputs": 0,
            "stations": [],
            "port_test": settings.port_test,
        }
        signals = SIGNALS + ("RESTLESS",)  # the stored name for logic that is oscillating
        faceplate.service.keep_journal(self._show_carriers, signals, bytearray(), facts)

    def run(self) -> None:
        """Send the pattern for ever."""
        self._faceplate.service.run(self._poll)

    def _poll(self, now: int) -> bool:
        """Top up both transmitters, and return False so that the service loop may sleep."""
        self._master.serve(now)
        self._slave.serve(now)
        return False

    def _show_carriers(self) -> int:
        """Show each port's DCD on its LED, hold the alarm on, and return the journal's signals."""
        healthy = False  # the unit is out of service, so FAULT is lit and the alarm contact is open
        return self._faceplate.show(self._master.has_carrier(), self._slave.has_carrier(), healthy)
