"""Imports the firmware's .mpy files from one uncompressed zip file on littlefs.

littlefs takes some 10 ms to find each module, which is too long for a card that must clear relays
as it starts, and it does not check what a file holds. A zip is found once, and has a CRC-32 for
every module.
"""

import sys

# A "u" names the built-in module itself, and saves a search of littlefs for one of that name.
import ubinascii
import uio
import ustruct
import vfs

MOUNT_POINT = "/firmware"

_ENOENT = 2  # the errno for a file that does not exist
_FROM_THE_END = 2  # for `seek`
# What `stat` returns. `import` looks only at the first field, the mode.
_FOLDER = (0x4000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
_FILE = (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
# Sizes of the fixed parts of the records in PKWARE's APPNOTE, 4.3.7, 4.3.12 and 4.3.16.
_LOCAL_HEADER = 30
_ENTRY = 42  # of the central directory, less its signature
_END = 22  # the file's last record, which says where that directory is


class Archive:
    """A zip file as a read-only file system, with only the methods that `import` needs."""

    def __init__(self, path: str) -> None:
        self._path = path  # for error messages
        self._file = open(path, "rb")  # noqa: SIM115 (it stays open while mounted)
        self._file.seek(-_END, _FROM_THE_END)
        # In a format, each "x" skips a byte of the fields that are not needed.
        signature, directory_size, directory_at = ustruct.unpack("<4s8xII", self._file.read(_END))
        if signature != b"PK\5\6":
            raise self._damaged()
        self._file.seek(directory_at)
        # To split the directory is quicker than to parse it. Each entry starts with this signature,
        # and the host makes sure that it occurs nowhere else in one.
        entries = self._file.read(directory_size).split(b"PK\1\2")
        # The entries by file name, which is an entry's last field. `open` unpacks the other fields.
        self._entries = {entry[_ENTRY:]: entry for entry in entries}

    def mount(self, readonly: bool, mkfs: bool) -> None:
        """Do nothing, but `vfs.mount` needs the method."""

    def umount(self) -> None:
        self._file.close()
        self._entries.clear()

    def stat(self, path: str) -> "tuple[int, ...]":
        """Say whether a path is a file or a folder, or raise `OSError` for a missing .py or .mpy.

        `import` asks if a bare name is a folder, then for its .py, and then for its .mpy. To raise
        is slow, so a bare name that is no folder is called a file, whether or not it exists.
        """
        if path.endswith(".py"):
            raise OSError(_ENOENT)
        name = path[1:].encode()  # a name in a zip has no leading slash
        if not path.endswith(".mpy"):
            return _FOLDER if name + b"/__init__.mpy" in self._entries else _FILE
        if name not in self._entries:
            raise OSError(_ENOENT)
        return _FILE

    def open(self, path: str, mode: str) -> uio.BytesIO:
        """Return a file's whole content as a stream, or raise `OSError` if its CRC is wrong."""
        entry = self._entries[path[1:].encode()]
        crc, length, name_length, header_at = ustruct.unpack_from("<12xI4xIH12xI", entry)
        self._file.seek(header_at + _LOCAL_HEADER + name_length)
        content = self._file.read(length)
        if ubinascii.crc32(content) != crc:
            raise self._damaged()
        return uio.BytesIO(content)

    def _damaged(self) -> OSError:
        return OSError(f"{self._path} is damaged: install the card's image again")


def unmount() -> None:
    """Give all that this module holds back to the heap. No more firmware can then be imported."""
    vfs.umount(MOUNT_POINT)
    del sys.modules[__name__]
    globals().clear()


def mount(path: str) -> None:
    """Have `import` look in the zip file at `path` in place of littlefs.

    MicroPython's own modules, built in or frozen, can still be imported.
    """
    vfs.mount(Archive(path), MOUNT_POINT)
    sys.path.clear()
    sys.path.extend((".frozen", MOUNT_POINT))
    # MicroPython lets a file replace these built-in modules, so each import of one would search the
    # archive first. An entry in `sys.modules` saves that search.
    for name in ("array", "binascii", "json", "machine", "struct", "time"):
        sys.modules[name] = __import__("u" + name)
