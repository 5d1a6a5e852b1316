"""A progress bar for a command that streams a capture.

Progress is the position in the file that the source opened last. Rich is imported only where it
is used, since it is slow to load.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeVar

from sparecard.capture.source import Source

Item = TypeVar("Item")

_ITEMS_PER_UPDATE = 5000


@contextmanager
def following(source: Source, items: Iterable[Item], sparse: bool) -> Iterator[Iterable[Item]]:
    """Yield `items` again, as an iterable that moves a progress bar while it is consumed.

    The bar needs standard error to be a terminal. It is left out if the command's own lines would
    flood the terminal. `sparse` says that they will be too few for that.
    """
    floods_the_terminal = sys.stdout.isatty() and not sparse
    if not sys.stderr.isatty() or floods_the_terminal:
        yield items
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    files: list[BinaryIO] = []
    source.on_open = files.append
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("decoding", total=source.path.stat().st_size)

        def followed() -> Iterator[Item]:
            for count, item in enumerate(items):
                if count % _ITEMS_PER_UPDATE == 0 and not files[-1].closed:
                    bar.update(task, completed=files[-1].tell())
                yield item

        yield followed()


@contextmanager
def reading(source: Source) -> Iterator[Callable[[], None]]:
    """Show a progress bar while a source is read, and yield a function to call often to move it.

    This is for a command that prints nothing until it has read the whole file.
    """
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    files: list[BinaryIO] = []
    source.on_open = files.append
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("reading", total=source.path.stat().st_size)

        def update() -> None:
            if not files[-1].closed:
                bar.update(task, completed=files[-1].tell())

        yield update
