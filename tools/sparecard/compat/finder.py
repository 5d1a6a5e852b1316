"""The import hook that makes old names work, for modules and for the names within them.

- An old module is found by `_Finder`, and `_OldLoader` puts its *successor*, which is the module
  that it became, in its place. If some of its names went elsewhere, an `_OldModule` stands there.
- An old name in a current module is found by `_missing`, which is every module's `__getattr__`.

The table is imported only once a name has turned out to be missing, so that nothing else pays for
it. A *place* is a full dotted name from the table, of a module and then a name within that.
"""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

_PACKAGES = ("sparecard", "sparecard_pico")


def install() -> None:
    """Put the hook before Python's own finders, unless it is there already."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
        _answer_for_old_names(sys.modules["sparecard"])  # whose import began before the hook


class _Finder(MetaPathFinder):
    """The finder for every module in our packages, but for those of `compat` itself."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Say how to load a current module or an old one. None leaves it to the other finders."""
        parent = name.rpartition(".")[0]
        top_package = parent.partition(".")[0]
        if top_package not in _PACKAGES or parent == __package__:
            return None
        # Under a package's old name, Python would load each of its modules a second time.
        is_parent_current = getattr(sys.modules.get(parent), "__name__", None) == parent
        spec = _source_of(name, path) if is_parent_current else None
        if spec:
            if type(spec.loader) is SourceFileLoader:
                spec.loader = _CurrentLoader(name, spec.loader.path)
            return spec
        from sparecard.compat import table

        if name in table.EVERY_MODULE:
            return ModuleSpec(name, _OldLoader(table.EVERY_MODULE[name]))
        return None


def _source_of(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """Return the spec of a module that has a file on this path, or None if there is no such file.

    A package that has moved can leave an empty folder behind, which does not count.
    """
    spec = PathFinder.find_spec(name, path)
    return spec if spec and spec.origin else None


class _CurrentLoader(SourceFileLoader):
    """Python's usual loader, which also makes the module answer for the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _answer_for_old_names(module)


def _answer_for_old_names(module: ModuleType) -> None:
    """Give a module a `__getattr__` that looks in the table, unless it has one of its own."""
    vars(module).setdefault("__getattr__", partial(_missing, module))


def _missing(module: ModuleType, name: str) -> object:
    """Return what an old name of a current module stands for, or raise `AttributeError`."""
    if name == "__all__":  # `import *` asks for this, and must get the old names too
        moved = _moved_from(module.__name__)
        if moved:
            return [public for public in (*vars(module), *moved) if not public.startswith("_")]
    full_name = f"{module.__name__}.{name}"
    if not name.startswith("_") and not _has_submodule(module, full_name):
        from sparecard.compat import table

        if full_name in table.EVERY_NAME:
            return _fetch(table.EVERY_NAME[full_name])
        if full_name in table.EVERY_MODULE:
            return importlib.import_module(full_name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _has_submodule(module: ModuleType, full_name: str) -> bool:
    """Say whether a module is a package that has a current module of this name.

    `from package import module` asks for the attribute first, and that is no use of an old name.
    """
    path = vars(module).get("__path__")
    return bool(path and _source_of(full_name, path))


def _moved_from(module: str) -> dict[str, str]:
    """Return the new place of each name that has left a module, by the old name within it."""
    from sparecard.compat import table

    moved = {}
    for old_place, new_place in table.EVERY_NAME.items():
        old_module, _, name = old_place.rpartition(".")
        if old_module == module:
            moved[name] = new_place
    return moved


def _fetch(place: str) -> object:
    """Import the module of a full dotted name, and return the object that it names."""
    module, _, name = place.rpartition(".")
    return getattr(importlib.import_module(module), name)


class _OldLoader(Loader):
    """The loader for a module's old name."""

    def __init__(self, new_name: str) -> None:
        self._new_name = new_name  # of its successor

    def exec_module(self, module: ModuleType) -> None:
        """Replace the empty module that Python has made with the successor, or with a stand-in."""
        old_name = module.__name__
        successor = importlib.import_module(self._new_name)
        moved = _moved_from(old_name)
        sys.modules[old_name] = _OldModule(old_name, successor, moved) if moved else successor

    def get_code(self, _: str) -> CodeType | None:
        """Return the successor's code, so that `python -m` works with the old name."""
        spec = find_spec(self._new_name)
        assert spec and isinstance(spec.loader, SourceFileLoader)
        return spec.loader.get_code(self._new_name)


class _OldModule(ModuleType):
    """A stand-in for an old module, some of whose names are not in its successor.

    To get, set or delete a name here is to do so where it lives today, so patching works too.
    """

    def __init__(self, name: str, successor: ModuleType, moved: dict[str, str]) -> None:
        super().__init__(name, successor.__doc__)
        # Our own `__setattr__` would pass these on to the successor.
        super().__setattr__("_successor", successor)
        super().__setattr__("_moved", moved)  # the new place of each name that it lacks

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        """Every name with its value. `mock.patch` deletes a name afterwards unless it is here."""
        return {name: getattr(self, name) for name in dir(self)}

    def __getattr__(self, name: str) -> Any:  # noqa: ANN401
        if name == "__all__":
            return [public for public in dir(self) if not public.startswith("_")]
        module, new_name = self._home(name)
        return getattr(module, new_name)

    def __setattr__(self, name: str, value: object) -> None:
        module, new_name = self._home(name)
        setattr(module, new_name, value)

    def __delattr__(self, name: str) -> None:
        module, new_name = self._home(name)
        delattr(module, new_name)

    def __dir__(self) -> list[str]:
        return sorted({*dir(self._successor), *self._moved})

    def _home(self, name: str) -> tuple[ModuleType, str]:
        """Return the module in which an old name lives today, and its name there."""
        if name not in self._moved:
            return self._successor, name
        module, _, new_name = self._moved[name].rpartition(".")
        return importlib.import_module(module), new_name
