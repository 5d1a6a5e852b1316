"""What the commands that use a tester share.

A *tester* is a Pico with the role of that name, which can listen to a line or send on it.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from sparecard import registry
from sparecard.capture.edge_recording import EdgeRecording
from sparecard.commands.activity import paused
from sparecard.commands.kit import emulated_files, emulating, is_emulator
from sparecard.commands.lines import LineOptions, Watching
from sparecard.errors import InputError
from sparecard.hardware.boards import TESTER
from sparecard.kit.card import ConnectedCard, is_surely_a_pico, plugged_in
from sparecard.kit.tap import TesterTap, tapping
from sparecard.kit.tester import ConnectedTester


def is_a_picos_port(port: str) -> bool:
    """Say whether a port is a Pico's, without opening it. Any other is taken for an adapter's."""
    if is_emulator(port):
        return True
    try:
        return is_surely_a_pico(port)
    except InputError:
        if port == "auto" or port.startswith("id:"):  # which can only mean a Pico
            raise
        return False


@contextmanager
def testers_card(port: str, site: str | None = None) -> Iterator[ConnectedCard]:
    """Open the port of a Pico that should be a tester. An emulated one hears the site's lines."""
    if not is_emulator(port):
        with plugged_in(port) as card:
            yield card
        return
    from sparecard.api.emulated import bare  # here, since it is slow to load and is an extra

    where = f"beside the lines of {site}" if site else "with no carrier"
    with emulating(where) as follow:
        _, files = emulated_files(port, TESTER)
        lead = follow(bare(files, site))
        yield ConnectedCard(port, lead)


@contextmanager
def listening_through(
    port: str,
    options: LineOptions,
    setup: Watching,
    recording: Callable[[], EdgeRecording] | None = None,
) -> Iterator[TesterTap]:
    """Have the tester on a port listen to a line, and yield the tap from which to read it.

    `recording` opens the file for the line's edges, if they are to be kept. It is called only once
    the tester has answered, so that a wrong port leaves no file behind.
    """
    with ExitStack() as stack:
        site = options.site or registry.manifests()[options.system].example_site
        card = stack.enter_context(testers_card(port, site))
        tester = ConnectedTester(card)
        stack.enter_context(paused())
        edge_recording = recording() if recording else None
        yield stack.enter_context(tapping(tester, setup.framers, edge_recording))
