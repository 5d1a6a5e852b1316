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
    package = importlib.util.find_spec("rp2040py")
    if not (package and package.origin and (linker := sysconfig.get_config_var("LDSHARED"))):
        raise OSError("there is no rp2040py, or this Python has no C compiler")
    folder, suffix = (
        Path(package.origin).with_name("native"),
        sysconfig.get_config_var("EXT_SUFFIX"),
    )
    modules = {source: source.with_suffix(suffix) for source in folder.glob("*.c")}
    if all(m.exists() and m.stat().st_mtime > c.stat().st_mtime for c, m in modules.items()):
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


if __name__ == "__main__":
    try:
        recompile()
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The emulator stays as it came, and the chip tests will be slow: {error}")
