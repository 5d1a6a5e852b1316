"""What `sparecard check` finds on a GENISYS site: ends of a line that do not agree."""

from collections.abc import Iterator

from sparecard.genisys.site import CodeLine, GenisysSite
from sparecard_core.genisys.settings import Settings

_SHARED = ("parity", "crc_seed")


def summary(site: GenisysSite) -> Iterator[str]:
    for name, plan in site.units.items():
        program = plan.compiled.program
        words = f"{len(program.output_words)} output and {len(program.input_words)} input words"
        yield f"{name}: {program.name}, with {len(program.relays)} bits, and {words}"


def problems(site: GenisysSite) -> Iterator[str]:
    for plan in site.units.values():
        found = plan.compiled.program.problems
        yield from (f"{found.file}:{problem.line}: {problem}" for problem in sorted(found.found))
    for name, line in site.lines.items():
        yield from (f"{name}: {problem}" for problem in _of_line(site, line))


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
        for setting in _SHARED:
            if getattr(theirs, setting) != getattr(settings, setting):
                yield f"{name} and {line.master} differ in {setting}"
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
