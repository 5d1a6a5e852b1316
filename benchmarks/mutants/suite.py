"""The quick tests, in a temporary copy of the project.

`trace` and `test` each take over the process that calls them, and end it. That process must not
have imported any of the firmware or the host program, so that it gets them from the copy.
"""

import cProfile
import importlib
import json
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import NoReturn

import hypothesis
import pytest

from benchmarks.mutants.catalogue import Mutant
from testbed import HANG_LIMIT

FIRMWARE = Path("firmware")
CORE = FIRMWARE / "sparecard_core"
TESTS = Path("host_tests/firmware/core")

# The exit statuses of `test`. Any other is a fault in this program.
SURVIVED, KILLED, TIMED_OUT = 0, 10, -signal.SIGPROF

_COPIED = ("benchmarks", "boards", "firmware", "host_tests", "testbed", "tools")
_LIBRARIES = ("hypothesis.strategies", "numpy", "openpyxl", "pydantic.main", "rich.console")
_PYTEST = ("-x", "-q", "--assert=plain", "--disable-plugin-autoload", "-p", "no:cacheprovider")
_MEMORY_BYTES = 4 << 30
# A test file is in an endless loop once it has had this much processor time.
_LIMIT_SECONDS, _LIMIT_TIMES_TRACED = 3, 4


@dataclass(frozen=True)
class Trace:
    """What one test file did with the unmutated core."""

    path: Path
    seconds: float  # of processor time
    calls: dict[str, list[str]]  # for each file of the core, the functions that ran


class _MutantImporter(SourceFileLoader):
    """Imports a mutant in place of its module, so that every fork can share one copy."""

    def __init__(self, root: Path, mutant: Mutant) -> None:
        name = ".".join(mutant.path.relative_to(FIRMWARE).with_suffix("").parts)
        super().__init__(name.removesuffix(".__init__"), str(root / mutant.path))
        self._code = compile(mutant.source(), self.path, "exec")

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name != self.name:
            return None
        return spec_from_file_location(name, self.path, loader=self)

    def get_code(self, fullname: str) -> CodeType:
        return self._code


class Suite:
    """The core's quick tests, in a copy of the project where mutants can be tried on them."""

    def __init__(self, project: Path, root: Path) -> None:
        """Copy the project to `root`, and import the libraries that the forks will need."""
        self.root = root
        for folder in _COPIED:
            shutil.copytree(project / folder, root / folder)
        shutil.copy(project / "pyproject.toml", root)
        self.files = [path.relative_to(root) for path in sorted((root / TESTS).rglob("test_*.py"))]
        for library in _LIBRARIES:
            importlib.import_module(library)
        # The tests' own profile inherits this. A failure need not be shrunk to count.
        phases = [hypothesis.Phase.explicit, hypothesis.Phase.generate]
        hypothesis.settings.register_profile("unshrunk", phases=phases, report_multiple_bugs=False)
        hypothesis.settings.load_profile("unshrunk")

    def trace(self, file: Path) -> NoReturn:
        """Run a test file on the unmutated core, record what it calls, and exit as pytest does."""
        self._enter(self._log(file))
        with cProfile.Profile(builtins=False, subcalls=False) as profile:
            status = pytest.main([*_PYTEST, str(file)])
        calls: dict[str, list[str]] = {}
        for code in (entry.code for entry in profile.getstats()):
            if isinstance(code, CodeType) and code.co_filename.startswith(str(self.root / CORE)):
                source = os.path.relpath(code.co_filename, self.root)
                calls.setdefault(source, []).append(code.co_qualname)
        self._record(file).write_text(json.dumps([time.process_time(), calls]))
        sys.exit(status)

    def trace_of(self, file: Path) -> Trace:
        """Read what `trace` recorded for a test file."""
        seconds, calls = json.loads(self._record(file).read_text())
        return Trace(file, seconds, calls)

    def output_of(self, file: Path) -> str:
        """Read what pytest printed while `trace` ran a test file."""
        return self._log(file).read_text()

    def test(self, traces: list[Trace], mutant: Mutant) -> NoReturn:
        """Run the test files that can reach a mutant until one fails, and exit with the verdict."""
        sys.meta_path.insert(0, _MutantImporter(self.root, mutant))
        self._enter(Path(os.devnull))
        for trace in _reaching(mutant, traces):
            limit = _LIMIT_SECONDS + _LIMIT_TIMES_TRACED * trace.seconds
            signal.setitimer(signal.ITIMER_PROF, limit)
            if pytest.main([*_PYTEST, "--tb=no", str(trace.path)]) != pytest.ExitCode.OK:
                sys.exit(KILLED)
        sys.exit(SURVIVED)

    def _enter(self, output: Path) -> None:
        """Confine this process to the copy, and to limits of memory and time."""
        os.chdir(self.root)
        sys.path[:0] = [str(self.root / folder) for folder in ("tools", FIRMWARE, ".")]
        sys.dont_write_bytecode = False
        tempfile.tempdir = str(self.root)
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
        signal.alarm(HANG_LIMIT)
        with output.open("w") as stream:
            os.dup2(stream.fileno(), sys.stdout.fileno())
            os.dup2(stream.fileno(), sys.stderr.fileno())

    def _log(self, file: Path) -> Path:
        return self.root / file.with_suffix(".log")

    def _record(self, file: Path) -> Path:
        return self.root / file.with_suffix(".json")


def _reaching(mutant: Mutant, traces: list[Trace]) -> list[Trace]:
    """Pick the test files that run the mutant's code, with the likeliest to kill it first."""
    path = str(mutant.path)
    own_folder = TESTS / mutant.path.parent.relative_to(CORE)

    def order(trace: Trace) -> tuple[bool, bool, bool, float]:
        is_beside = trace.path.parent == own_folder
        is_own = is_beside and trace.path.stem.startswith(f"test_{mutant.path.stem}")
        # The names with no dot are those of the module, its classes and its plain functions.
        calls_a_method = any("." in function for function in trace.calls[path])
        return not is_own, not calls_a_method, not is_beside, trace.seconds

    return sorted((t for t in traces if mutant.function in t.calls.get(path, ())), key=order)
