"""What a card's flash holds: stock MicroPython, then a littlefs with the firmware and card.json.

role      the job that a card's firmware does, such as `mux`; card.json names it, with its settings
runtime   the stock MicroPython, as a UF2 file
littlefs  the file system that the runtime keeps in the rest of the flash
archive   firmware.zip, which has the modules that the role needs, compiled to .mpy
loader    a small file beside the archive, such as main.py, which mounts it and imports from it
UF2       the kind of file that a Pico takes while it is in BOOTSEL mode
"""

import ast
import hashlib
import io
import json
import re
import subprocess
import tempfile
import zipfile
from collections.abc import Collection, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

import mpy_cross
from littlefs import LittleFS, UserContext

from sparecard.files import paths
from sparecard.files.output import FileKind
from sparecard.hardware.boards import TESTER, load_board
from sparecard.hardware.plugs import Wiring
from sparecard.images import uf2
from sparecard.images.folding import fold
from sparecard.images.inlining import inline
from sparecard_core import card_file

FLASH_SIZE = 2 * 1024 * 1024  # bytes
FILE_SYSTEM_AT = 0xA0000  # the offset in flash at which the runtime looks for its littlefs
_FILE_SYSTEM_SIZE = FLASH_SIZE - FILE_SYSTEM_AT
_BLOCK_SIZE = uf2.SECTOR  # of the littlefs, in bytes
_MADE_ON_UNIX = 3  # a zip's code for the system that made an entry
_ENTRY_SIGNATURE = b"PK\1\2"  # this begins each entry in a zip's central directory
# The two modules that are generated from boards/ for each role.
_PIN_TABLE = "sparecard_pico/board.py"
_PLUG_TABLE = "sparecard_pico/plug.py"


def firmware_sources() -> dict[str, Path]:
    """Find each module of the firmware, by its path in the card's archive.

    Some folders are left out of that path, so two modules may come to share it. That is an error.
    """
    sources: dict[str, Path] = {}
    for package in (paths.CORE, paths.FIRMWARE / "sparecard_pico"):
        # The shallowest come first, so a package's own __init__.py wins over its folders'.
        for path in sorted(package.rglob("*.py"), key=lambda path: (len(path.parts), path)):
            name = _flattened(path.relative_to(package.parent).as_posix())
            if name in (_PIN_TABLE, _PLUG_TABLE):
                raise RuntimeError(f"{path} would be {name} on a card, which is a generated table")
            if name not in sources:
                sources[name] = path
            elif not _is_an_empty_package(path):
                raise RuntimeError(f"{sources[name]} and {path} would both be {name} on a card")
    return sources


def _is_an_empty_package(path: Path) -> bool:
    """Say whether a card can do without a file, as it can an `__init__.py` that has no code."""
    if path.name != "__init__.py":
        return False
    module = ast.parse(_text(path))
    return len(module.body) == (1 if ast.get_docstring(module) else 0)


@cache
def _flattened(text: str) -> str:
    """Return a path or a source with the folders of `sparecard_pico` left out, but for `pio`.

    So `sparecard_pico.FOLDER.NAME` becomes `sparecard_pico.NAME`. A card would take some
    milliseconds to import each folder as a package.
    """
    folders = (path.parent.name for path in paths.FIRMWARE.glob("sparecard_pico/*/__init__.py"))
    any_folder = "|".join(name for name in folders if name != "pio")
    # The path of a module that has a folder's name, sparecard_pico/FOLDER.py, is left alone.
    return re.sub(rf"\bsparecard_pico[./](?:{any_folder})\b(?!\.py)", "sparecard_pico", text)


def _with_utimes_clock(source: str) -> str:
    """Return a source that takes `ticks_us` straight from MicroPython.

    The module `clock` only gives that function another type, and is not worth the time to load.
    """
    return source.replace("from sparecard_pico.clock import ticks_us", "from utime import ticks_us")


@cache
def compile_module(name: str, source: str) -> bytes:
    """Compile a module for a Pico, and return its .mpy. `name` is what a traceback will call it."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "module.py")
        compiled = Path(folder, "module.mpy")
        plain.write_text(fold(source), encoding="utf-8")
        arguments = ("-march=armv6m", "-s", name, "-o", str(compiled), str(plain))
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output, _ = process.communicate()
        if process.returncode:
            messages = output.decode(errors="replace")
            raise RuntimeError(f"mpy-cross cannot compile {name}:\n{messages}")
        return compiled.read_bytes()


def card_files(
    role: str, settings: Mapping[str, int], own: Mapping[str, bytes] | None = None
) -> dict[str, bytes]:
    """Return every file for a card, by name. `own` are any more that it needs, like a program."""
    sources = _role_sources(role)
    sources[_PIN_TABLE] += f"FIRMWARE = {firmware_version(role)!r}\n"
    test_loader = _test_loader(role)
    return {
        "main.py": (paths.FIRMWARE / "main.py").read_bytes(),
        test_loader.name: _flattened(_text(test_loader)).encode(),
        "archive.mpy": compile_module("archive.py", _text(paths.FIRMWARE / "archive.py")),
        "firmware.zip": archive(sources),
        **(own or {}),
        "card.json": card_file.dumps(role, dict(settings)).encode(),
    }


def _test_loader(role: str) -> Path:
    """Name the file that plain mpremote imports, to test a Pico with this role."""
    return paths.FIRMWARE / ("selftest.py" if role == TESTER else "bench.py")


def firmware_version(role: str) -> str:
    """Return the version that a card reports: the package's, and a digest of its role's source."""
    loaders = [_text(path) for path in sorted(paths.FIRMWARE.glob("*.py"))]
    digest = hashlib.sha256(json.dumps([loaders, _role_sources(role)]).encode())
    return f"{version('sparecard')}+{digest.hexdigest()[:8]}"


def _role_sources(role: str) -> dict[str, str]:
    """Return the source of each module for a role's archive, by its path there.

    Only the modules that the role can import are included, since each one slows a card's start.
    """
    sources = {path: _flattened(_text(file)) for path, file in firmware_sources().items()}
    sources[_PIN_TABLE] = load_board(role).pin_table()
    if role != TESTER:
        sources[_PLUG_TABLE] = Wiring(role).table()
    role_module = role.replace("-", "_")
    entry_points = ["sparecard_pico.start", f"sparecard_pico.{role_module}"]
    entry_points += _imports(_flattened(_text(_test_loader(role))))
    needed = _reachable_from(entry_points, sources)
    needed |= _old_core_modules(needed)
    return {path: sources[path] for path in sorted(needed)} | _old_name_shims(needed)


def _reachable_from(modules: list[str], sources: Mapping[str, str]) -> set[str]:
    """Return the paths of these modules, of their packages, and of all that they import in turn.

    A module that is not in `sources`, such as one of MicroPython's own, is passed over.
    """
    reached: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        package, _, _ = module.rpartition(".")
        stem = module.replace(".", "/")
        for path in (f"{stem}.py", f"{stem}/__init__.py"):
            if path in sources and path not in reached:
                reached.add(path)
                pending += [package, *_imports(sources[path])]
    return reached


def _old_core_modules(modules: Collection[str]) -> set[str]:
    """Return the paths of the files that keep the old names of any of these core modules."""
    from sparecard.compat import table  # here, since most commands never need to load the table

    return {_path_of(old) for old, new in table.CORE_MODULES.items() if _path_of(new) in modules}


def _path_of(module: str) -> str:
    """Return a module's path in a card's archive, given its dotted name."""
    return _flattened(module).replace(".", "/") + ".py"


def _old_name_shims(modules: Collection[str]) -> dict[str, str]:
    """Return a module of imports, by its path, for each old name of any of these modules.

    They keep working the imports that were written for a card of an earlier release.
    """
    from sparecard.compat import table  # here, since most commands never need to load the table

    shims: dict[str, str] = {}
    for old, new in table.EVERY_NAME.items():
        old_module, _, old_name = old.rpartition(".")
        new_module, _, new_name = new.rpartition(".")
        old_path = _path_of(old_module)
        # A shim must not take the place of a real module that has the old path.
        has_moved = old_module in table.EVERY_MODULE and old_path not in modules
        if has_moved and _path_of(new_module) in modules:
            line = f"from {new_module} import {new_name} as {old_name}\n"
            shims[old_path] = shims.get(old_path, "") + line
    return shims


@cache
def _imports(source: str) -> list[str]:
    """List every dotted name that may be that of a module which this source imports as it runs.

    `from a import b` gives both `a` and `a.b`, since `b` may be a module.
    """
    names: list[str] = []
    nodes: list[ast.AST] = [ast.parse(source)]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            continue  # this never runs
        if isinstance(node, ast.ImportFrom):
            names.append(str(node.module))
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        else:
            nodes += ast.iter_child_nodes(node)
    return names


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def archive(sources: Mapping[str, str]) -> bytes:
    """Compile modules into a zip as firmware/archive.py reads it: stored, with no extra fields."""
    sources = {name: _with_utimes_clock(_flattened(text)) for name, text in sources.items()}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, source in sources.items():
            entry = zipfile.ZipInfo(name.removesuffix("py") + "mpy")
            entry.create_system = _MADE_ON_UNIX  # wherever it is made, so that it is the same
            zipped.writestr(entry, compile_module(name, inline(source, sources)))
    # A card splits the directory at each signature, so none may turn up in it by accident.
    directory = content.getvalue()[zipped.start_dir :]
    if directory.count(_ENTRY_SIGNATURE) != len(sources):
        raise RuntimeError("a CRC in the archive looks like a signature; change any module")
    return content.getvalue()


def flash_contents(runtime: bytes, files: Mapping[str, bytes]) -> bytes:
    """Return the bytes of a card's whole flash, given the runtime's UF2 and the card's files."""
    flash = bytearray(b"\xff" * FLASH_SIZE)  # as it is when erased
    for offset, data in uf2.pages(runtime):
        flash[offset : offset + len(data)] = data
    flash[FILE_SYSTEM_AT:] = _file_system(files)
    return bytes(flash)


def card_uf2(runtime: bytes, files: Mapping[str, bytes]) -> bytes:
    """Return a UF2 file that has the runtime, and a file system with the card's files.

    Even the file system's empty sectors are written, so that no earlier one can be mounted.
    """
    sectors = [offset // uf2.SECTOR for offset, _ in uf2.pages(runtime)]
    sectors += range(FILE_SYSTEM_AT // uf2.SECTOR, FLASH_SIZE // uf2.SECTOR)
    return uf2.pack(flash_contents(runtime, files), sectors)


def _is_a_card_uf2(content: bytes) -> bool:
    """Say whether `card_uf2` made a file, so that it may be replaced without asking."""
    if not uf2.is_whole(content):
        return False
    pages = dict(uf2.pages(content))
    file_system = b"".join(data for offset, data in pages.items() if offset >= FILE_SYSTEM_AT)
    # A copy of a Pico's whole flash has no gap between the runtime and the file system.
    has_a_gap = 0 in pages and (FILE_SYSTEM_AT - uf2.SECTOR) not in pages
    is_all_there = len(file_system) == _FILE_SYSTEM_SIZE
    return has_a_gap and is_all_there and b"sparecard_pico" in file_system


CARD_UF2 = FileKind("an image that sparecard made", _is_a_card_uf2)


def files_in(flash: bytes) -> dict[str, bytes]:
    """Return the files in the top folder of a flash's file system, by name."""
    disk = UserContext(_FILE_SYSTEM_SIZE)
    disk.buffer[:] = flash[FILE_SYSTEM_AT:]
    file_system = _mounted(disk)
    files = {}
    for entry in file_system.scandir("/"):
        if entry.type == entry.TYPE_REG:
            with file_system.open(entry.name, "rb") as file:
                files[entry.name] = file.read()
    return files


def _file_system(files: Mapping[str, bytes]) -> bytes:
    """Return the bytes of a new littlefs that holds these files."""
    disk = UserContext(_FILE_SYSTEM_SIZE)
    file_system = _mounted(disk)
    for name in sorted(files):
        with file_system.open(name, "wb") as file:
            file.write(files[name])
    file_system.unmount()
    return bytes(disk.buffer)


def _mounted(disk: UserContext) -> LittleFS:
    """Mount a littlefs that is in memory, with the runtime's sizes. A blank one is formatted."""
    return LittleFS(
        disk,
        block_size=_BLOCK_SIZE,
        block_count=len(disk.buffer) // _BLOCK_SIZE,
        read_size=32,
        prog_size=256,
        cache_size=1024,
    )
