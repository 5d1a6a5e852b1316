"""Where the firmware, the carriers and the sites are: in an installed wheel, or in a checkout."""

from pathlib import Path

import sparecard_core

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the checkout's data folders copied into `bundled`.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

BOARDS = _ROOT / "boards"
FIRMWARE = _ROOT / "firmware"
CORE = Path(sparecard_core.__file__).resolve().parent
PROFILES = _PACKAGE / "profiles"
SITES = _PACKAGE / "sites"
