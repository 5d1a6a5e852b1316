"""Times `sparecard decode dam` on an hour's recording and on a day's, and gives its peak memory."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sparecard.capture.blocks import Block
from sparecard.capture.recording import recording_to
from sparecard_core.dam.blocks import ADDRESS_MARK, MESSAGE_US


def measure(hours: int, path: Path) -> None:
    messages = hours * 3_600_000_000 // MESSAGE_US
    with recording_to(path, "controls") as recorder:
        for count in range(messages):
            at = count * MESSAGE_US / 1e6
            recorder.write([Block(ADDRESS_MARK | count % 64, at), Block(count >> 14 & 0x7F, at)])
    began = time.monotonic()
    command = [sys.executable, "-m", "sparecard", "decode", "dam", str(path)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"{hours} h: {messages:,} messages in {path.stat().st_size / 1e6:.0f} MB,"
        f" decoded in {time.monotonic() - began:.0f} s, with at most {peak:.0f} MB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for length in (1, 24):
            measure(length, Path(folder, f"{length}.rec"))
