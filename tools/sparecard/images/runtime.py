"""The stock MicroPython image that the firmware runs on. It is cached, never shipped.

The environment variable SPARECARD_RUNTIME may name a copy to use in place of the cached one.
"""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import platformdirs

from sparecard.errors import InputError
from sparecard.files.textfile import MEGABYTE, read_bytes, replace_file

NAME = "RPI_PICO-20260406-v1.28.0.uf2"
URL = f"https://micropython.org/resources/firmware/{NAME}"
SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"
HOW_TO_GET = f"run `sparecard runtime`, or `sparecard runtime --from FILE` with a copy of {NAME}"

_LIMIT = 8 * MEGABYTE  # the most that is read from a file or a download


def cache_path() -> Path:
    """Return where the image is kept in the user's cache, whether or not it is there yet."""
    return platformdirs.user_cache_path("sparecard") / NAME


def find() -> Path | None:
    """Return the path in SPARECARD_RUNTIME, or else the cached image's, or None with neither."""
    if override := os.environ.get("SPARECARD_RUNTIME"):
        return Path(override)
    return cache_path() if cache_path().exists() else None


def load() -> bytes:
    """Return the image's UF2, with no download. Raise InputError if it is missing or wrong."""
    path = find()
    if path is None:
        raise InputError(f"a chip needs the MicroPython image; {HOW_TO_GET}")
    try:
        return _checked(read_bytes(path, _LIMIT), str(path))
    except InputError as error:
        cure = HOW_TO_GET if path == cache_path() else "correct or unset SPARECARD_RUNTIME"
        raise InputError(f"{error.cause}; {cure}", error.file) from None


def install(source: Path | None = None) -> Path:
    """Put the image in the cache, from a file or by download, and return its path there.

    If no file is given, one that SPARECARD_RUNTIME names is taken, and nothing is downloaded.
    A wrong image changes nothing.
    """
    path = cache_path()
    if source is not None:
        image = _checked(read_bytes(source, _LIMIT), str(source))
    elif os.environ.get("SPARECARD_RUNTIME"):
        image = load()
    elif path.is_file() and _digest(read_bytes(path, _LIMIT)) == SHA256:
        return path  # the cache has it already
    else:
        image = _checked(_download(), URL)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the cache: {error.strerror}", str(path)) from None
    replace_file(path, image)
    return path


def _download() -> bytes:
    try:
        with urllib.request.urlopen(URL, timeout=30) as response:
            return bytes(response.read(_LIMIT))
    except (OSError, http.client.HTTPException) as error:
        cure = "get it some other way, and run `sparecard runtime --from FILE`"
        raise InputError(f"cannot download it ({error}); {cure}", URL) from None


def _digest(image: bytes) -> str:
    return hashlib.sha256(image).hexdigest()


def _checked(image: bytes, source: str) -> bytes:
    """Return an image if its SHA-256 is right, or raise an InputError that names its `source`."""
    digest = _digest(image)
    if digest != SHA256:
        raise InputError(f"this is not {NAME}: its SHA-256 is {digest}, not {SHA256}", source)
    return image
