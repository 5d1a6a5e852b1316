"""The sites that come with sparecard, found without loading any system."""

from pathlib import Path

from sparecard.files import paths


def bundled_sites() -> list[str]:
    """Name the bundled sites of the first system, which are in no folder of their own."""
    return sorted(path.stem for path in paths.SITES.glob("*.toml"))


def every_bundled_site() -> dict[str, Path]:
    """Return the file of each bundled site by its name, beginning with the first system's."""
    of_first_system = sorted(paths.SITES.glob("*.toml"))
    of_others = sorted(paths.SITES.glob("*/*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in (*of_first_system, *of_others)}
