"""sigrok's and PulseView's own `.sr` files, which are read as a stream.

Each is a zip. Its `metadata` member is an INI file, and its numbered members hold the samples.
A sample is a few bytes, with one bit for each channel.
"""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sparecard.capture.cells import HERTZ
from sparecard.capture.source import UNPACKED_LIMIT, Source
from sparecard.errors import quoted
from sparecard.files.textfile import MEGABYTE, printable

_READ_SIZE = 4 * MEGABYTE  # bytes that are unpacked at a time
_SAMPLES_AT_ONCE = 1 << 19
_MOST_BYTES = 8  # in a sample, which is 64 channels
# What zipfile may raise on a damaged archive.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError


class SamplePiece(NamedTuple):
    """The samples in one stretch of a capture that differ from the sample before."""

    times: np.ndarray  # in seconds
    samples: np.ndarray
    end: float  # of the stretch, in seconds


class SigrokFile:
    """A sigrok session whose metadata has been read and checked."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with source.binary() as file:
            try:
                with zipfile.ZipFile(file) as archive, archive.open("metadata") as member:
                    metadata = configparser.ConfigParser(interpolation=None, strict=False)
                    metadata.read_string(member.read(MEGABYTE).decode(errors="replace"))
                    names = archive.namelist()
                    unpacked_size = sum(info.file_size for info in archive.infolist())
                device = metadata["device 1"]
                stem = device["capturefile"]
                self._sample_size = int(device["unitsize"])  # in bytes
            except (KeyError, ValueError, configparser.Error, *_DAMAGE):
                cause = "this is no sigrok session with logic channels, or it is cut short"
                raise source.error(cause) from None
        if unpacked_size > UNPACKED_LIMIT:
            raise source.too_large()
        self.rate = _hertz(device.get("samplerate", ""))
        if not self.rate:
            raise source.error("this sigrok session gives no sample rate")
        if not 1 <= self._sample_size <= _MOST_BYTES:
            raise source.error(f"it has more than {8 * _MOST_BYTES} channels, or none")
        self.channels = _channel_bits(device, 8 * self._sample_size)  # each one's bit, by name
        self._members = _sample_members(names, stem)  # the number and the name of each
        if not self._members:
            raise source.error("it has no samples")

    def pieces(self) -> Iterator[SamplePiece]:
        """Yield the samples at which any channel changes. The very first counts as a change."""
        size = self._sample_size
        padded_size = 1 << (size - 1).bit_length()  # numpy has no numbers of 3, 5, 6 or 7 bytes
        count = 0  # of the samples in earlier pieces
        last = None  # the last of those
        for content in self._contents():
            table = np.frombuffer(content, np.uint8).reshape(-1, size)
            if padded_size != size:
                table = np.pad(table, ((0, 0), (0, padded_size - size)))
            samples = table.view(f"<u{padded_size}").ravel()
            changed_at = np.flatnonzero(samples[1:] != samples[:-1]) + 1
            if last is None or samples[0] != last:
                changed_at = np.concatenate([[0], changed_at])
            times = (count + changed_at) / self.rate
            count += len(samples)
            last = samples[-1]
            yield SamplePiece(times, samples[changed_at], count / self.rate)

    def _contents(self) -> Iterator[bytes]:
        """Yield the bytes of all the samples, a whole number of samples at a time."""
        step = _SAMPLES_AT_ONCE * self._sample_size
        left_over = b""  # the start of a sample whose end is in the next read
        with self._source.binary() as file, zipfile.ZipFile(file) as archive:
            for expected, (number, name) in enumerate(self._members, 1):
                try:
                    if number != expected:  # a member is missing
                        raise zipfile.BadZipFile
                    for content in _checked_reads(archive, name):
                        content = left_over + content
                        cut = len(content) - len(content) % self._sample_size
                        left_over = content[cut:]
                        for start in range(0, cut, step):
                            yield content[start : min(start + step, cut)]
                except _DAMAGE:
                    cause = f"it is damaged at {quoted(name)}; all before that is read"
                    raise self._source.error(cause) from None


def _hertz(text: str) -> float:
    """Read a rate like `24 MHz`, or return 0 if the text is not one."""
    match = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) *([kmg]?)(hz)?", text.lower())
    return float(match[1]) * HERTZ[match[2]] if match else 0


def _channel_bits(device: Mapping[str, str], width: int) -> dict[str, int]:
    """Return each channel's bit in a sample, by its name, which is numbered if blank or taken."""
    channels: dict[str, int] = {}
    for bit in range(width):
        name = device.get(f"probe{bit + 1}")
        if name is None:
            continue
        name = printable(name)
        if name in channels or not name:
            name = f"{name}#{bit}"
        channels[name] = bit
    return channels


def _sample_members(names: list[str], stem: str) -> list[tuple[int, str]]:
    """Return the number and the name of each member that holds samples, in order.

    They are named like `logic-1-7`, where the stem is `logic-1`. The stem alone is number 1.
    """
    pattern = re.escape(stem) + r"(?:-([0-9]{1,9}))?"
    members = []
    for name in names:
        if match := re.fullmatch(pattern, name):
            members.append((int(match[1] or 1), name))
    return sorted(members)


def _checked_reads(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Yield a member's bytes, but none until the whole of it has passed its checksum.

    That is checked only at the member's end, so one that takes several reads is unpacked twice.
    """
    if archive.getinfo(name).file_size > _READ_SIZE:
        with archive.open(name) as member:
            while member.read(_READ_SIZE):
                pass
    with archive.open(name) as member:
        while content := member.read(_READ_SIZE):
            yield content
