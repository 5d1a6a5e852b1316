"""What the commands that use a tester share."""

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
    """Tell a tester's port from a serial adapter's, without opening it or sending to it."""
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
    from sparecard.api.emulated import bare

    with emulating(f"beside the lines of {site}" if site else "with no carrier") as follow:
        yield ConnectedCard(port, follow(bare(emulated_files(port, TESTER)[1], site)))


@contextmanager
def listening_through(
    port: str,
    options: LineOptions,
    how: Watching,
    recording: Callable[[], EdgeRecording] | None = None,
) -> Iterator[TesterTap]:
    """Have the tester on a port listen to a line, and record its edges if asked to.

    `recording` is called only once the tester has answered.
    """
    with ExitStack() as stack:
        site = options.site or registry.manifests()[options.system].example_site
        tester = ConnectedTester(stack.enter_context(testers_card(port, site)))
        stack.enter_context(paused())
        yield stack.enter_context(tapping(tester, how.framers, recording() if recording else None))
