"""`sparecard check`, which has a site's system look for problems in it."""

import typer

from sparecard.api.sites import load_any_site, system_named
from sparecard.commands.common import AnySiteArgument, BookOption
from sparecard.commands.system_options import Given, refuse_others_options, with_system_options
from sparecard.protocols import SiteChecker


@with_system_options
def check(site: AnySiteArgument, book: BookOption = None, *, system_options: Given) -> None:
    """Check a site, in whatever ways its system has."""
    loaded = load_any_site(site)
    refuse_others_options("check", loaded.system, system_options, site)
    checker: SiteChecker = system_named(loaded.system)
    summary, problems = checker.check(loaded, book, **system_options)
    typer.echo("\n".join(summary))
    for problem in problems:
        typer.echo(problem)
    noun = "problem" if len(problems) == 1 else "problems"
    typer.echo(f"{len(problems) or 'no'} {noun}")
    raise typer.Exit(1 if problems else 0)
