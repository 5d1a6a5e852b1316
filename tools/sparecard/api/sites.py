"""Finds and reads a SITE: a bundled name, a site file, or a program that stands for a site."""

import os
from pathlib import Path
from typing import NamedTuple

from sparecard.errors import InputError, quoted
from sparecard.files import tomlfile
from sparecard.files.bundled import every_bundled_site as every_bundled_site
from sparecard.files.textfile import read_text
from sparecard.protocols import AnySite, Description, SiteReader, SiteT
from sparecard.systems import SYSTEMS


class Found(NamedTuple):
    """A site that has been located but not yet read, with the system that can read it."""

    system: SiteReader[AnySite]
    title: str  # what to call it in a sentence, with the article
    path: Path


def system_named(name: str) -> Description:
    return next(system for system in SYSTEMS if system.name == name)


def find(site: str | Path) -> Found:
    """Locate the site that a user has named, and work out which system it belongs to.

    A bundled site's name is tried first, then a program, and then a site file.
    """
    bundled = every_bundled_site()
    if isinstance(site, str) and site.lower() in bundled:
        return _identify_site_file(bundled[site.lower()])
    for system in SYSTEMS:
        if program := system.lone_program(site):
            return Found(system, *program)
    path = Path(site)
    if not path.suffix and not os.path.exists(path):
        cause = f"there is no such file or bundled site; the bundled sites are {', '.join(bundled)}"
        raise InputError(cause, str(site))
    # A text file with no keys is most likely a scenario, given in the site's place.
    if path.suffix.lower() == ".txt" and "=" not in read_text(path, tomlfile.LIMIT):
        cause = f"this is no site file; name a site first, such as {next(iter(bundled))}"
        raise InputError(cause, str(site), 1)
    return _identify_site_file(path)


def _identify_site_file(path: Path) -> Found:
    """Tell a site file's system by its `system` key, or else by a key that only one system has."""
    keys = {key.lower(): value for key, value in tomlfile.skim(path).items()}
    likely = next((system for system in SYSTEMS if system.telltale_key in keys), SYSTEMS[0])
    name = str(keys.get("system", likely.name)).strip().lower()
    systems = {system.name: system for system in SYSTEMS}
    is_known_format = keys.get("format", tomlfile.SITE_FORMAT) == tomlfile.SITE_FORMAT
    if name not in systems and is_known_format:
        cause = f"must be one of {', '.join(systems)}, not {quoted(name)}"
        raise tomlfile.error_at(path, cause, "system")
    # A later format may have new systems. Any system's reader will say that the format is too new.
    system = systems.get(name, SYSTEMS[0])
    return Found(system, system.title, path)


def load_any_site(site: str | Path) -> AnySite:
    """Find and read a site, of whichever system it belongs to."""
    system, _, path = find(site)
    return system.read_site(site, path)


def load_site_of(system: SiteReader[SiteT], site: str | Path) -> SiteT:
    """Find and read a site of one system, and refuse a site of any other."""
    found = find(site)
    if found.system is not system:
        raise InputError(system.wrong_site.format(found.title), str(site))
    return system.read_site(site, found.path)
