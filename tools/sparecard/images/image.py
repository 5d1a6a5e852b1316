"""What a card's flash holds: stock MicroPython, then a littlefs with the firmware and card.json."""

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

FLASH_SIZE = 2 * 1024 * 1024
FILE_SYSTEM_AT = 0xA0000
_BLOCK_SIZE = uf2.SECTOR
_MADE_ON_UNIX = 3
# The two modules that are generated from boards/ for each role.
_PIN_TABLE = "sparecard_pico/board.py"
_PLUG_TABLE = "sparecard_pico/plug.py"


def firmware_sources() -> dict[str, Path]:
    """Find each module of the firmware, by its path in the card's archive.

    Some folders are left out of that path, so two modules may come to share it. That is an error.
    """
    sources: dict[str, Path] = {}
    for package in (paths.CORE, paths.FIRMWARE / "sparecard_pico"):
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
    """Tell whether this is an `__init__.py` with a docstring at most, which a card can lose."""
    if path.name != "__init__.py":
        return False
    module = ast.parse(_text(path))
    return len(module.body) == (1 if ast.get_docstring(module) else 0)


@cache
def _flattened(text: str) -> str:
    """A path or a source, without the systems' folders of `sparecard_pico`.

    A card would take some milliseconds to import each as a package.
    """
    folders = (path.parent.name for path in paths.FIRMWARE.glob("sparecard_pico/*/__init__.py"))
    systems = "|".join(name for name in folders if name != "pio")
    return re.sub(rf"\bsparecard_pico[./](?:{systems})\b(?!\.py)", "sparecard_pico", text)


@cache
def compile_module(name: str, source: str) -> bytes:
    """The .mpy of a module. `name` is what a traceback will call it."""
    with tempfile.TemporaryDirectory() as folder:
        plain, compiled = Path(folder, "module.py"), Path(folder, "module.mpy")
        plain.write_text(fold(source), encoding="utf-8")
        arguments = ("-march=armv6m", "-s", name, "-o", str(compiled), str(plain))
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise RuntimeError(f"mpy-cross cannot compile {name}:\n{said}")
        return compiled.read_bytes()


def card_files(
    role: str, settings: Mapping[str, int], own: Mapping[str, bytes] | None = None
) -> dict[str, bytes]:
    """Every file on a card, by its name. `own` are any that its role needs, such as a program."""
    sources = _role_sources(role)
    sources[_PIN_TABLE] += f"FIRMWARE = {firmware_version(role)!r}\n"
    test = _test_loader(role)
    return {
        "main.py": (paths.FIRMWARE / "main.py").read_bytes(),
        test.name: _flattened(_text(test)).encode(),
        "archive.mpy": compile_module("archive.py", _text(paths.FIRMWARE / "archive.py")),
        "firmware.zip": archive(sources),
        **(own or {}),
        "card.json": card_file.dumps(role, dict(settings)).encode(),
    }


def _test_loader(role: str) -> Path:
    """Name the file that plain mpremote imports, to test a Pico with this role."""
    return paths.FIRMWARE / ("selftest.py" if role == TESTER else "bench.py")


def firmware_version(role: str) -> str:
    """The package's version, and a digest of this role's source."""
    loaders = [_text(path) for path in sorted(paths.FIRMWARE.glob("*.py"))]
    digest = hashlib.sha256(json.dumps([loaders, _role_sources(role)]).encode())
    return f"{version('sparecard')}+{digest.hexdigest()[:8]}"


def _role_sources(role: str) -> dict[str, str]:
    """Only the modules that a role can import, since each one in the archive slows its start."""
    every = {name: _flattened(_text(path)) for name, path in firmware_sources().items()}
    every[_PIN_TABLE] = load_board(role).pin_table()
    if role != TESTER:
        every[_PLUG_TABLE] = Wiring(role).table()
    wanted = [f"sparecard_pico.{name}" for name in ("start", role.replace("-", "_"))]
    wanted += _imports(_flattened(_text(_test_loader(role))))
    found: set[str] = set()
    while wanted:
        module = wanted.pop()
        stem = module.replace(".", "/")
        for name in every.keys() & {f"{stem}.py", f"{stem}/__init__.py"} - found:
            found.add(name)
            wanted += [module.rpartition(".")[0], *_imports(every[name])]
    found |= _old_core_modules(found)
    return {name: every[name] for name in sorted(found)} | _old_names(found)


def _old_core_modules(modules: Collection[str]) -> set[str]:
    """Name the files that keep the old names of any of these modules of the core."""
    from sparecard.compat import table

    return {_path_of(old) for old, new in table.CORE_MODULES.items() if _path_of(new) in modules}


def _path_of(module: str) -> str:
    """Give a module's path in a card's archive."""
    return _flattened(module).replace(".", "/") + ".py"


def _old_names(modules: Collection[str]) -> dict[str, str]:
    """A line of source for each of these modules that has had another name on a card."""
    from sparecard.compat import table

    old_modules: dict[str, str] = {}
    for old, new in table.NAMES.items():
        (old_module, _, old_name), (module, _, name) = old.rpartition("."), new.rpartition(".")
        old_path, path = _path_of(old_module), _path_of(module)
        if old_module in table.MODULES and path in modules and old_path not in modules:
            old_modules[old_path] = f"from {module} import {name} as {old_name}\n"
    return old_modules


@cache
def _imports(source: str) -> list[str]:
    """Whatever may be the name of a module that this source imports when it runs."""
    names: list[str] = []
    nodes: list[ast.AST] = [ast.parse(source)]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)
    return names


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def archive(sources: Mapping[str, str]) -> bytes:
    """Compile modules into a zip as firmware/archive.py reads it: stored, with no extra fields."""
    content, sources = io.BytesIO(), {name: _flattened(text) for name, text in sources.items()}
    with zipfile.ZipFile(content, "w") as zipped:
        for name, source in sources.items():
            entry = zipfile.ZipInfo(name[:-2] + "mpy")
            entry.create_system = _MADE_ON_UNIX  # wherever it is made, so that it is the same
            zipped.writestr(entry, compile_module(name, inline(source, sources)))
    if content.getvalue()[zipped.start_dir :].count(b"PK\1\2") != len(sources):
        raise RuntimeError("a CRC in the archive looks like a signature; change any module")
    return content.getvalue()


def flash_contents(runtime: bytes, files: Mapping[str, bytes]) -> bytes:
    """The whole flash, from the runtime's UF2 and the card's files."""
    flash = bytearray(b"\xff" * FLASH_SIZE)
    for at, data in uf2.pages(runtime):
        flash[at : at + len(data)] = data
    flash[FILE_SYSTEM_AT:] = _file_system(files)
    return bytes(flash)


def card_uf2(runtime: bytes, files: Mapping[str, bytes]) -> bytes:
    """The runtime and the whole file system, so that nothing of an earlier one can be mounted."""
    sectors = [at // uf2.SECTOR for at, _ in uf2.pages(runtime)]
    sectors += range(FILE_SYSTEM_AT // uf2.SECTOR, FLASH_SIZE // uf2.SECTOR)
    return uf2.pack(flash_contents(runtime, files), sectors)


def _is_a_card_uf2(content: bytes) -> bool:
    """Tell what `card_uf2` makes from other firmware, and from a copy of a Pico's whole flash."""
    pages = dict(uf2.pages(content)) if uf2.is_whole(content) else {}
    file_system = b"".join(data for at, data in pages.items() if at >= FILE_SYSTEM_AT)
    has_a_gap = 0 in pages and FILE_SYSTEM_AT - uf2.SECTOR not in pages
    is_all_there = len(file_system) == FLASH_SIZE - FILE_SYSTEM_AT
    return has_a_gap and is_all_there and b"sparecard_pico" in file_system


CARD_UF2 = FileKind("an image that sparecard made", _is_a_card_uf2)


def files_in(flash: bytes) -> dict[str, bytes]:
    """The files at the top of a flash's file system."""
    disk = UserContext(FLASH_SIZE - FILE_SYSTEM_AT)
    disk.buffer[:] = flash[FILE_SYSTEM_AT:]
    system, files = _mounted(disk), {}
    for entry in system.scandir("/"):
        if entry.type == entry.TYPE_REG:
            with system.open(entry.name, "rb") as file:
                files[entry.name] = file.read()
    return files


def _file_system(files: Mapping[str, bytes]) -> bytes:
    disk = UserContext(FLASH_SIZE - FILE_SYSTEM_AT)
    system = _mounted(disk)
    for name in sorted(files):
        with system.open(name, "wb") as file:
            file.write(files[name])
    system.unmount()
    return bytes(disk.buffer)


def _mounted(disk: UserContext) -> LittleFS:
    # The sizes are those with which the runtime mounts it.
    return LittleFS(
        disk,
        block_size=_BLOCK_SIZE,
        block_count=len(disk.buffer) // _BLOCK_SIZE,
        read_size=32,
        prog_size=256,
        cache_size=1024,
    )
