"""The sites that come with sparecard, found without loading any system."""

from pathlib import Path

from sparecard.files import paths


def bundled_sites() -> list[str]:
    """Name the bundled DAM sites."""
    return sorted(path.stem for path in paths.SITES.glob("*.toml"))


def every_bundled_site() -> dict[str, Path]:
    """Give the file of each bundled site by its name, with DAM's first."""
    others = sorted(paths.SITES.glob("*/*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in (*sorted(paths.SITES.glob("*.toml")), *others)}
