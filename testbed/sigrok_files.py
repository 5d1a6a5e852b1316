"""Writes a capture as sigrok saves one."""

import zipfile

import numpy as np


def write_sr(path, seen, rate, end, chunk=4 * 1024 * 1024):
    """Write a capture as sigrok saves one.

    `seen` has each channel's first level, and its edges in samples.
    """
    size, total = (len(seen) + 7) // 8, int(end * rate)
    whole_size = 1 << (size - 1).bit_length()
    names = "".join(f"probe{n}={name}\n" for n, name in enumerate(seen, 1))
    head = "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n"
    head += f"total probes={len(seen)}\n"
    moves = np.unique(np.concatenate([[0], *(edges for _, edges in seen.values())])).astype(
        np.int64
    )
    values = np.zeros(len(moves), f"<u{whole_size}")
    for bit, (first, edges) in enumerate(seen.values()):
        values |= ((first + np.searchsorted(edges, moves, "right")) & 1).astype(values.dtype) << bit
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr(
            "metadata",
            f"{head}samplerate={rate / 1e6:g} MHz\ntotal analog=0\n{names}unitsize={size}\n",
        )
        for number, start in enumerate(range(0, total, chunk // size), 1):
            stop = min(start + chunk // size, total)
            first, last = np.searchsorted(moves, start, "right") - 1, np.searchsorted(moves, stop)
            samples = np.repeat(
                values[first:last], np.diff([start, *moves[first + 1 : last], stop])
            )
            content = samples.view(np.uint8).reshape(-1, whole_size)[:, :size].tobytes()
            archive.writestr(f"logic-1-{number}", content)
