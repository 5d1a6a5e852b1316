"""`sparecard panel`, which shows a simulated site, a real card or a real line in a browser."""

import logging
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sparecard import registry
from sparecard.api.roles import card_view
from sparecard.api.simulation import for_the_panel
from sparecard.api.sites import every_bundled_site
from sparecard.capture.port import listening
from sparecard.commands.activity import paused
from sparecard.commands.common import BookOption, Parity, stopping_on_sigterm
from sparecard.commands.kit import card_in_its_rack, is_emulator
from sparecard.commands.lines import LineOptions, System, watching
from sparecard.commands.system_options import Given, refuse_others_options, with_system_options
from sparecard.commands.tester import is_a_picos_port, listening_through
from sparecard.errors import InputError, needing_extra
from sparecard.files import paths
from sparecard.kit.card import ConnectedCard, is_surely_a_pico
from sparecard.panel.live import LiveCard, LiveLine
from sparecard.panel.simulated_site import SimulatedSite
from sparecard.panel.source import PanelSource

# The book that names the bits of a bundled site, by the site's name, where --book gives none.
_EXAMPLE_BOOKS = {
    site: paths.SITES / book
    for system in registry.manifests().values()
    for site, book in system.example_books.items()
}


@with_system_options
def panel(
    site: Annotated[
        str | None,
        typer.Argument(metavar="SITE", help="As for sim. With --port, it only gives names."),
    ] = None,
    http_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 is any that is free.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same noise and drills.")
    ] = None,
    book: BookOption = None,
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", help="Show a real card, read-only; or a line."),
    ] = None,
    listen: Annotated[
        System | None, typer.Option(help="The port is an adapter or a tester, on such a line.")
    ] = None,
    parity: Annotated[Parity | None, typer.Option(help="In place of the line's own.")] = None,
    *,
    system_options: Given,
) -> None:
    """See the racks in a browser: a simulated site to work and to break, or a real card or line."""
    with needing_extra("panel", "panel"):
        from sparecard.panel.server import serving
    refuse_others_options("panel", listen, system_options)
    line = system_options.get("line")
    lacks_listen = parity and not listen
    lacks_port = (line or listen) and not port
    if lacks_listen or lacks_port:
        raise InputError("--line and --listen need --port, and --parity needs --listen")
    source: PanelSource
    if port and listen:
        source = _live_line(port, LineOptions(listen, site, book, parity, system_options))
    elif port:
        source = LiveCard(port, partial(_pico_on, port), card_view(site, book, line))
    elif site:
        source = simulated_site(site, book or _EXAMPLE_BOOKS.get(site.lower()), seed)
    else:
        raise InputError(f"give a site, such as {', '.join(every_bundled_site())}; or --port")
    # The web server would warn on the terminal whenever a request has to wait its turn.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with stopping_on_sigterm(), suppress(KeyboardInterrupt), serving(source, http_port) as address:
        typer.echo(f"The panel is at {address}. Ctrl-C stops it.")
        if browser:
            webbrowser.open(address)
        while True:  # the server has threads of its own
            time.sleep(1)


def _live_line(port: str, options: LineOptions) -> LiveLine:
    """Make the panel's source for a real line, which a tester or a serial adapter hears."""
    has_tester = is_a_picos_port(port)
    setup = watching(options, has_tester)
    view = setup.view(setup.watch, port, f"listening to {setup.description}; read-only")
    if has_tester:
        return LiveLine(port, partial(listening_through, port, options, setup), view)
    return LiveLine(port, partial(listening, port, setup.odd, setup.baud), view)


def simulated_site(name: str, book: Path | None = None, seed: int | None = None) -> SimulatedSite:
    """Make the panel's source for a simulated site.

    With no seed the noise is always the same, but the drills differ from one run to the next.
    """
    drill_seed = time.time_ns() if seed is None else seed
    return for_the_panel(name, book, seed or 0, drill_seed)


@contextmanager
def _pico_on(port: str) -> Iterator[ConnectedCard]:
    """Open the card on a port, but refuse a port that is not surely a Pico's.

    The panel keeps sending requests to a card, and an adapter would put those on a live line.
    """
    if not (is_emulator(port) or is_surely_a_pico(port)):
        cure = f"for a line, add --listen; for a card all the same, write port:{port}"
        raise InputError(f"this is no Pico's USB port; {cure}", port)
    with card_in_its_rack(port) as card, paused():
        yield card
