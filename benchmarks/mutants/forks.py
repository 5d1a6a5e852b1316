"""Runs each job in a fork of this process, which starts with all that is imported here."""

import gc
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import TypeVar

Job = TypeVar("Job")


def in_forks(
    run: Callable[[Job], None], jobs: Iterable[Job], processes: int
) -> Iterator[tuple[Job, int]]:
    """Yield each job as it ends, with its exit status, or with minus the signal that ended it."""
    gc.freeze()  # or a fork's first collection would copy the whole heap
    waiting = list(jobs)
    running: dict[BaseProcess, Job] = {}
    try:
        while waiting or running:
            while waiting and len(running) < processes:
                job = waiting.pop(0)
                started = multiprocessing.get_context("fork").Process(target=run, args=(job,))
                started.start()
                running[started] = job
            ended = wait([process.sentinel for process in running])
            for process in [process for process in running if process.sentinel in ended]:
                process.join()
                assert process.exitcode is not None
                yield running.pop(process), process.exitcode
    finally:
        for process in running:
            process.kill()
            process.join()
