"""card.json: the role that a card plays, and its settings.

One flipped setting can turn "all off" into "all on" and still be good JSON, so the file carries a
CRC-32 of what it says.
"""

import json
from binascii import crc32

from sparecard_core import ConfigError

FORMAT = 1


def _check(role: object, settings: "dict[str, int]") -> str:
    said = [role] + [f"{name}={json.dumps(settings[name])}" for name in sorted(settings)]
    return "{:08x}".format(crc32(" ".join(str(part) for part in said).encode()))


def dumps(role: str, settings: "dict[str, int]") -> str:
    check = _check(role, settings)
    return json.dumps({"format": FORMAT, "role": role, "settings": settings, "check": check})


def loads(content: bytes) -> "tuple[str, dict[str, int]]":
    """The role and the settings in a card.json."""
    try:
        card = json.loads(content.decode())
        version = card["format"]
        if version != FORMAT:
            raise ConfigError(f"card.json: format is {version}, and this firmware reads {FORMAT}")
        role, settings = card["role"], card["settings"]
        if card["check"] == _check(role, settings):
            return role, settings
    except (ValueError, KeyError, TypeError, IndexError):
        pass
    raise ConfigError("card.json is damaged: install the card's image again")
