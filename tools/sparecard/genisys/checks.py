"""What `sparecard check` finds on a GENISYS site: withheld outputs, and ends that do not agree.

A unit *withholds* an output word or a serial byte until every relay in it is valid. One that needs
an input whose board is not fitted is withheld for ever. A *stock* program is one of the maker's
standard ones, which only passes controls to outputs and inputs to indications.
"""

from collections.abc import Iterator

from sparecard.genisys import settings_text
from sparecard.genisys.logic.delivery import never_delivered
from sparecard.genisys.logic.stock import is_stock
from sparecard.genisys.site import CodeLine, GenisysSite, UnitPlan
from sparecard_core.genisys.settings import Settings

_LONGEST_CHARACTER_BITS = 11  # with its start, parity and stop bits


def summary(site: GenisysSite) -> Iterator[str]:
    """Yield the lines that describe each unit's program and settings, with any warnings."""
    for name, plan in site.units.items():
        program = plan.compiled.program
        table = plan.compiled.table
        words = f"{len(program.output_words)} output and {len(program.input_words)} input words"
        yield f"{name}: {program.name}, with {len(program.relays)} bits, and {words}"
        for line in settings_text.in_words(table, plan.settings):
            yield f"  {line}"
        if _has_stock_program(plan):
            # All that such a program can withhold is called "indication byte N".
            unsent = [int(title.split()[-1]) for title, _ in _withheld(plan)]
            if unsent:
                yield f"  it never sends indication bytes {settings_text.spans(unsent)}"
        for warning in settings_text.warnings(table, plan.settings):
            yield f"warning: {name}: {warning}"


def problems(site: GenisysSite) -> Iterator[str]:
    """Yield the compiler's warnings, then the withheld outputs, then each line's problems."""
    for plan in site.units.values():
        warnings = plan.compiled.program.problems
        for warning in sorted(warnings.found):
            yield f"{warnings.file}:{warning.line}: {warning}"
    for name, plan in site.units.items():
        for problem in undelivered(plan):
            yield f"{name}: {problem}"
    for name, line in site.lines.items():
        for problem in _line_problems(site, line):
            yield f"{name}: {problem}"


def undelivered(plan: UnitPlan) -> Iterator[str]:
    """Yield a message for each word or byte that a unit will withhold for ever."""
    if _has_stock_program(plan):
        return  # it is meant to be used with fewer boards than it has words (6300A, 8.3)
    for title, relays in _withheld(plan):
        cause = f"{title} will never be delivered, for it needs an input board that is not fitted"
        yield f"{cause}: {', '.join(relays)}"


def _has_stock_program(plan: UnitPlan) -> bool:
    return is_stock(plan.compiled.program.problems.file)


def _withheld(plan: UnitPlan) -> Iterator[tuple[str, list[str]]]:
    """Yield the title of each word or byte that is withheld for ever, and its relays' names."""
    settings = Settings(plan.settings)
    outputs, inputs = settings.boards(plan.compiled.table)
    return never_delivered(plan.compiled.program, outputs, inputs, settings.empty_words)


def _seeds(settings: Settings) -> set[int]:
    """Return the CRC seeds that a unit will accept: both usual ones, or the one that is set."""
    return {settings.crc_seed, settings.other_seed}


def _line_problems(site: GenisysSite, line: CodeLine) -> Iterator[str]:
    """Yield each way in which a line's slaves and its master disagree."""
    master = line.master
    remotes = site.units[master].compiled.program.remotes
    polled = {station.address: station for station in remotes}
    answering: dict[int, str] = {}  # by address, the first slave that has it
    for slave in line.slaves:
        yield from _port_problems(site, master, slave)

        plan = site.units[slave]
        slave_end = plan.build().slave
        slave_bits = plan.compiled.program.own  # the relays that its slave port sends and receives
        assert slave_end and slave_bits
        address = slave_end.address
        answering.setdefault(address, slave)
        if answering[address] != slave:
            yield f"{answering[address]} and {slave} are both station {address}"
        if address not in polled:
            yield f"{slave} is station {address}, which {master} never polls"
            continue
        master_bits = polled[address]
        for sender, sent, receiver, expected in (
            (master, master_bits.outputs, slave, slave_bits.inputs),
            (slave, slave_bits.outputs, master, master_bits.inputs),
        ):
            if len(sent) != len(expected):
                yield f"{sender} sends {len(sent)} bits to {receiver}, which lists {len(expected)}"
    for address in sorted(polled.keys() - answering):
        yield f"{master} polls station {address}, which is not on this line"


def _port_problems(site: GenisysSite, master: str, slave: str) -> Iterator[str]:
    """Yield each setting of two units' ports that would keep them from working together."""
    master_plan = site.units[master]
    slave_plan = site.units[slave]
    master_port = master_plan.build().master_port
    slave_port = slave_plan.build().slave_port
    assert master_port and slave_port
    of_master = Settings(master_plan.settings)
    of_slave = Settings(slave_plan.settings)
    reply_timeout_ms = master_plan.compiled.table.timeout_ms
    reply_timeout_bits = reply_timeout_ms * master_port.baud / 1000

    if slave_port.baud != master_port.baud:
        yield f"{slave} runs at {slave_port.baud} baud, and {master} at {master_port.baud}"
    if of_slave.parity != of_master.parity:
        yield f"{slave} and {master} differ in parity"
    if _seeds(of_slave).isdisjoint(_seeds(of_master)):
        yield f"{slave} and {master} differ in crc_seed"
    if of_slave.master_timeout_ms <= reply_timeout_ms:
        yield f"{slave}'s master_timeout_ms runs out while {master} awaits another's reply"
    if of_master.constant_carrier and of_slave.half_duplex:
        yield f"{slave} is half duplex, and {master} never drops its carrier"
    if of_slave.key_on_bits + _LONGEST_CHARACTER_BITS >= reply_timeout_bits:
        yield f"{slave} cannot begin its reply within the time-out of {master}"
