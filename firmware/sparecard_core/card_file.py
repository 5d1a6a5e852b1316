"""Reads and writes card.json, which holds the role that a card plays and its settings.

One flipped setting can turn "all off" into "all on" and still be good JSON, so the file carries a
CRC-32 of what it says.
"""

import json
from binascii import crc32

from sparecard_core import ConfigError

FORMAT = 1  # the version of the file's layout


def _crc(role: object, settings: "dict[str, int]") -> str:
    """Return the CRC-32 of a role and its settings in hex, whatever the order of the settings."""
    parts = [str(role)] + [f"{name}={json.dumps(settings[name])}" for name in sorted(settings)]
    text = " ".join(parts)
    return f"{crc32(text.encode()):08x}"


def dumps(role: str, settings: "dict[str, int]") -> str:
    """Return the text of a card.json, with its CRC."""
    check = _crc(role, settings)
    return json.dumps({"format": FORMAT, "role": role, "settings": settings, "check": check})


def loads(content: bytes) -> "tuple[str, dict[str, int]]":
    """Return the role and the settings in a card.json, or raise `ConfigError` if it is unfit."""
    try:
        card = json.loads(content.decode())
        version = card["format"]
        if version != FORMAT:
            raise ConfigError(f"card.json: format is {version}, and this firmware reads {FORMAT}")
        role = card["role"]
        settings = card["settings"]
        if card["check"] == _crc(role, settings):
            return role, settings
    except (ValueError, KeyError, TypeError, IndexError):
        pass  # it is not JSON, or has the wrong shape
    raise ConfigError("card.json is damaged: install the card's image again")
