"""The command `sparecard sim --probe`, which records a simulated bus to rehearse a survey on."""

import shlex

import typer
from rich.console import Console

from sparecard.api.sites import find, load_site_of
from sparecard.commands.sim import SimRequest, finish, showing_progress
from sparecard.dam.description import DAM
from sparecard.dam.rack.probe import probing
from sparecard.dam.steps.script import Script
from sparecard.dam.survey import rehearsal
from sparecard.errors import InputError
from sparecard.files.output import Output
from sparecard.scenario.runner import Runner
from sparecard.sim.vcd import SIMULATED_VCD


def sim(request: SimRequest) -> None:
    """Run a site of original cards, and record the pins of the bus that --probe names."""
    bus = request.system_options["probe"]
    scenario = request.scenario
    vcd = request.vcd
    if not vcd or request.chips or request.boards:
        raise InputError("--probe needs --vcd, and has original cards, so no --chip or --board")
    site = load_site_of(DAM, request.site)
    link = rehearsal.ProbedLink(site, bus, request.seed)
    script = Script(link, DAM.read_book(site, request.book))
    steps = script.read(scenario) if scenario else script.parse(rehearsal.steps(link))
    inputs = scenario, request.book, find(request.site).path, *site.files()
    Output(vcd, SIMULATED_VCD, request.force).check(*inputs)
    with (
        showing_progress(Console(quiet=request.as_json)) as progress,
        probing(link.probed, link.clock, vcd, request.force),
    ):
        runner = Runner(link, progress)
        runner.run(steps)
    if not request.as_json and not scenario:
        first_contact, *_, last_contact = rehearsal.worked_contacts(link)
        contacts = f"{first_contact} to {last_contact}"
        typer.echo(f"{bus} was switched on, and {contacts} were closed in turn and opened.")
        _station, _bus, card_and_bit = first_contact.split(".", 2)  # like office.mux.0.A0
        typer.echo(f"Now try: sparecard survey {shlex.quote(str(vcd))} --worked {card_and_bit}")
    finish(runner, scenario, request.as_json)
