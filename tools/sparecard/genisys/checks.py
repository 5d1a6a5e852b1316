"""What `sparecard check` finds on a GENISYS site: withheld outputs, and ends that do not agree."""

from collections.abc import Iterator

from sparecard.genisys import settings_text
from sparecard.genisys.logic.delivery import never_delivered
from sparecard.genisys.logic.stock import is_stock
from sparecard.genisys.site import CodeLine, GenisysSite, UnitPlan
from sparecard_core.genisys.settings import Settings


def summary(site: GenisysSite) -> Iterator[str]:
    for name, plan in site.units.items():
        program = plan.compiled.program
        words = f"{len(program.output_words)} output and {len(program.input_words)} input words"
        yield f"{name}: {program.name}, with {len(program.relays)} bits, and {words}"
        table = plan.compiled.table
        yield from (f"  {line}" for line in settings_text.in_words(table, plan.settings))
        if is_stock(program.problems.file) and (idle := [group for group, _ in _withheld(plan)]):
            numbers = settings_text.spans(int(group.split()[-1]) for group in idle)
            yield f"  it never sends indication bytes {numbers}"
        yield from (
            f"warning: {name}: {line}" for line in settings_text.warnings(table, plan.settings)
        )


def problems(site: GenisysSite) -> Iterator[str]:
    for plan in site.units.values():
        found = plan.compiled.program.problems
        yield from (f"{found.file}:{problem.line}: {problem}" for problem in sorted(found.found))
    for name, plan in site.units.items():
        yield from (f"{name}: {line}" for line in undelivered(plan))
    for name, line in site.lines.items():
        yield from (f"{name}: {problem}" for problem in _of_line(site, line))


def undelivered(plan: UnitPlan) -> Iterator[str]:
    # A stock program is meant to be used with fewer boards than it has words (6300A, 8.3).
    for group, relays in () if is_stock(plan.compiled.program.problems.file) else _withheld(plan):
        cause = f"{group} will never be delivered, for it needs an input board that is not fitted"
        yield f"{cause}: {', '.join(relays)}"


def _withheld(plan: UnitPlan) -> Iterator[tuple[str, list[str]]]:
    settings = Settings(plan.settings)
    boards = settings.boards(plan.compiled.table)
    return never_delivered(plan.compiled.program, *boards, settings.empty_words)


def _seeds(settings: Settings) -> set[int]:
    return {settings.crc_seed, settings.other_seed}


def _of_line(site: GenisysSite, line: CodeLine) -> Iterator[str]:
    head = site.units[line.master]
    port, settings = head.build().master_port, Settings(head.settings)
    polled = {station.address: station for station in head.compiled.program.remotes}
    answering: dict[int, str] = {}
    for name in line.slaves:
        plan = site.units[name]
        unit, own = plan.build(), plan.compiled.program.own
        assert port and unit.slave and unit.slave_port and own
        address, theirs = unit.slave.address, Settings(plan.settings)
        if unit.slave_port.baud != port.baud:
            yield f"{name} runs at {unit.slave_port.baud} baud, and {line.master} at {port.baud}"
        if theirs.parity != settings.parity:
            yield f"{name} and {line.master} differ in parity"
        if not _seeds(theirs) & _seeds(settings):
            yield f"{name} and {line.master} differ in crc_seed"
        if theirs.master_timeout_ms <= head.compiled.table.timeout_ms:
            yield f"{name}'s master_timeout_ms runs out while {line.master} awaits another's reply"
        if settings.constant_carrier and theirs.half_duplex:
            yield f"{name} is half duplex, and {line.master} never drops its carrier"
        if theirs.key_on_bits + 11 >= head.compiled.table.timeout_ms * port.baud / 1000:
            yield f"{name} cannot begin its reply within the time-out of {line.master}"
        if answering.setdefault(address, name) != name:
            yield f"{answering[address]} and {name} are both station {address}"
        if not (station := polled.get(address)):
            yield f"{name} is station {address}, which {line.master} never polls"
            continue
        for sender, sent, taker, taken in (
            (line.master, station.outputs, name, own.inputs),
            (name, own.outputs, line.master, station.inputs),
        ):
            if len(sent) != len(taken):
                yield f"{sender} sends {len(sent)} bits to {taker}, which lists {len(taken)}"
    for address in sorted(polled.keys() - answering):
        yield f"{line.master} polls station {address}, which is not on this line"
