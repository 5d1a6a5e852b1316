"""sigrok's and PulseView's own `.sr` files. Each is a zip of samples, which is read as a stream."""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparecard.capture.source import UNPACKED_LIMIT, Source
from sparecard.errors import quoted
from sparecard.files.textfile import MEGABYTE, printable

_PIECE = 4 * MEGABYTE
_SAMPLES_AT_ONCE = 1 << 19
_MULTIPLIERS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_MOST_BYTES = 8  # in a sample, which is 64 channels


class SamplePiece(NamedTuple):
    """Of the samples in it, only those that differ from the one before."""

    times: np.ndarray
    samples: np.ndarray
    end: float


class SigrokFile:
    def __init__(self, source: Source) -> None:
        self._source = source
        with source.binary() as file:
            try:
                with zipfile.ZipFile(file) as archive, archive.open("metadata") as metadata:
                    facts = configparser.ConfigParser(interpolation=None, strict=False)
                    facts.read_string(metadata.read(MEGABYTE).decode(errors="replace"))
                    members = archive.namelist()
                    unpacked = sum(member.file_size for member in archive.infolist())
                device = facts["device 1"]
                stem, self._size = device["capturefile"], int(device["unitsize"])
            except (KeyError, ValueError, configparser.Error, *_DAMAGE):
                cause = "this is no sigrok session with logic channels, or it is cut short"
                raise source.error(cause) from None
        if unpacked > UNPACKED_LIMIT:
            raise source.too_large()
        rate = re.fullmatch(
            r"([0-9]+(?:\.[0-9]+)?) *([kmg]?)(hz)?", device.get("samplerate", "").lower()
        )
        if not rate or not float(rate[1]):
            raise source.error("this sigrok session gives no sample rate")
        if not 1 <= self._size <= _MOST_BYTES:
            raise source.error(f"it has more than {8 * _MOST_BYTES} channels, or none")
        self.rate = float(rate[1]) * _MULTIPLIERS[rate[2]]
        self.channels: dict[str, int] = {}  # each one's bit in a sample
        for bit in range(8 * self._size):
            if (name := device.get(f"probe{bit + 1}")) is not None:
                name = printable(name)
                self.channels[f"{name}#{bit}" if name in self.channels or not name else name] = bit
        parts = (re.fullmatch(re.escape(stem) + r"(?:-([0-9]{1,9}))?", name) for name in members)
        self._parts = sorted((int(part[1] or 1), part[0]) for part in parts if part)
        if not self._parts:
            raise source.error("it has no samples")

    def pieces(self) -> Iterator[SamplePiece]:
        """The very first sample counts as a change."""
        size, count, last = self._size, 0, None
        whole = 1 << (size - 1).bit_length()  # numpy has no numbers of 3, 5, 6 or 7 bytes
        for content in self._contents():
            table = np.frombuffer(content, np.uint8).reshape(-1, size)
            if whole != size:
                table = np.pad(table, ((0, 0), (0, whole - size)))
            samples = table.view(f"<u{whole}").ravel()
            moved = np.flatnonzero(samples[1:] != samples[:-1]) + 1
            if last is None or samples[0] != last:
                moved = np.concatenate([[0], moved])
            times = (count + moved) / self.rate
            count, last = count + len(samples), samples[-1]
            yield SamplePiece(times, samples[moved], count / self.rate)

    def _contents(self) -> Iterator[bytes]:
        """Each is a whole number of samples."""
        left_over = b""
        with self._source.binary() as file, zipfile.ZipFile(file) as archive:
            for expected, (number, name) in enumerate(self._parts, 1):
                try:
                    if number != expected:
                        raise zipfile.BadZipFile
                    if archive.getinfo(name).file_size > _PIECE:
                        with archive.open(name) as part:  # its check comes only at its end
                            while part.read(_PIECE):
                                pass
                    with archive.open(name) as part:
                        while content := part.read(_PIECE):
                            content = left_over + content
                            cut = len(content) - len(content) % self._size
                            left_over = content[cut:]
                            step = _SAMPLES_AT_ONCE * self._size
                            for start in range(0, cut, step):
                                yield content[start : min(start + step, cut)]
                except _DAMAGE:
                    cause = f"it is damaged at {quoted(name)}; all before that is read"
                    raise self._source.error(cause) from None


_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError
