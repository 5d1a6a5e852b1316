"""`python -m sparecard.development.recompile` makes the emulator quicker, if it can.

rp2040py's wheel is built to suit every Python, which makes each of its calls slow. It also carries
its C source. Built for this Python alone, that emulates the very same cycles. Without a C compiler
and Python's headers, nothing is changed.
"""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_FLAGS = ("-O1", "-w", "-fPIC", "-DNDEBUG", "-DCYTHON_USE_DICT_VERSIONS=1")


def recompile() -> None:
    """Build rp2040py's C modules for this Python, in its own folder, unless that has been done.

    Raise OSError or CalledProcessError if they cannot be built.
    """
    package = importlib.util.find_spec("rp2040py")
    linker = sysconfig.get_config_var("LDSHARED")
    if not (package and package.origin and linker):
        raise OSError("there is no rp2040py, or this Python has no C compiler")
    folder = Path(package.origin).with_name("native")
    suffix = sysconfig.get_config_var("EXT_SUFFIX")  # Python prefers it to the wheel's own
    modules = {source: source.with_suffix(suffix) for source in folder.glob("*.c")}
    if all(_is_up_to_date(module, source) for source, module in modules.items()):
        return
    command = [*shlex.split(linker), *_FLAGS, "-I", sysconfig.get_path("include")]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:

        def build(source: Path) -> Path:
            built = Path(scratch, modules[source].name)
            subprocess.run([*command, source, "-o", built], check=True, capture_output=True)
            return built

        # The modules share types, so it must be all of them or none.
        for built in list(pool.map(build, modules)):
            shutil.copy(built, folder)


def _is_up_to_date(module: Path, source: Path) -> bool:
    return module.exists() and module.stat().st_mtime > source.stat().st_mtime


if __name__ == "__main__":
    try:
        recompile()
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The emulator stays as it came, and the chip tests will be slow: {error}")
