"""Word profiles, as TOML files."""

import itertools
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import field_validator

from sparecard.errors import did_you_mean, quoted
from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import KeyProblem, SiteFile
from sparecard_core import ConfigError, card_file
from sparecard_core.e2.profile import (
    FILE_KIND,
    INFORMATION_BITS,
    LAYOUTS,
    PARITY_BITS,
    Profile,
    remainder,
)

ASSUMED = paths.PROFILES / "assumed.toml"

_WORDS = [name for name, _ in LAYOUTS]


def polynomial_of(text: str) -> int:
    terms = re.sub(r"\s|\^|\*\*", "", text.lower()).split("+")
    powers = [
        {"1": 0, "x": 1}.get(t, int(t[1]) if re.fullmatch("x[0-7]", t) else -1) for t in terms
    ]
    if -1 in powers or len(set(powers)) < len(powers) or not {0, PARITY_BITS} <= set(powers):
        raise ValueError(f'must go from x^7 to 1, like "x^7 + x^6 + x^2 + 1", not {quoted(text)}')
    return sum(1 << power for power in powers)


def spell_polynomial(polynomial: int) -> str:
    powers = (power for power in range(PARITY_BITS, -1, -1) if polynomial >> power & 1)
    return " + ".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def spell_bits(value: int, count: int) -> str:
    """In the order that they are sent."""
    return f"{value:0{count}b}"[::-1]


class ProfileFile(SiteFile):
    bit_rate: int
    preparatory: str
    polynomial: str
    inverted: str
    first_address: int
    reply_ms: int
    closure_ms: int
    words: dict[str, str]

    @field_validator("polynomial")
    @classmethod
    def _is_a_polynomial(cls, text: str) -> str:
        return spell_polynomial(polynomial_of(text))

    @field_validator("inverted")
    @classmethod
    def _is_seven_bits(cls, text: str) -> str:
        if not re.fullmatch("[01]{7}", text):
            raise ValueError(
                f"must be a 0 or a 1 for each of the 7 parity bits, not {quoted(text)}"
            )
        return text

    @field_validator("words")
    @classmethod
    def _has_every_word(cls, given: dict[str, str]) -> dict[str, str]:
        words = tomlfile.lower_keys(given)
        for name in words.keys() - _WORDS:
            raise KeyProblem(f"there is no such word{did_you_mean(name, _WORDS)}", name)
        for name in (name for name in _WORDS if name not in words):
            raise KeyProblem("is missing; add it", name)
        return {name: words[name] for name in _WORDS}

    def flat(self) -> dict[str, Any]:
        given = self.model_dump(exclude={"format", "words", "inverted"}) | self.words
        name = re.sub(r"[^\w .-]", "?", self.name, flags=re.ASCII)[:32]
        inversion = int(self.inverted[::-1], 2)
        return given | {
            "name": name,
            "polynomial": polynomial_of(self.polynomial),
            "inversion": inversion,
        }

    @cached_property
    def core(self) -> Profile:
        return Profile(self.flat())

    def for_a_card(self) -> bytes:
        return card_file.dumps(FILE_KIND, self.flat()).encode()

    def as_toml(self) -> str:
        """Give the text of a profile file that has these values."""
        import tomlkit  # here, so that the commands that only read these files start sooner

        return tomlkit.dumps(self.model_dump())

    def smallest_missed_error(self) -> int:
        """In bits, or 4 for any that is larger."""
        polynomial = self.core.polynomial
        signs = [remainder(1 << bit, polynomial) for bit in range(INFORMATION_BITS)]
        signs += [1 << bit for bit in range(PARITY_BITS)]
        if len(set(signs)) < len(signs):
            return 2
        return 3 if any(a ^ b in signs for a, b in itertools.combinations(signs, 2)) else 4


def load_profile(path: Path | None = None) -> ProfileFile:
    path = path or ASSUMED
    loaded = tomlfile.load(path, ProfileFile)
    loaded = loaded.model_copy(update={"name": loaded.name or path.stem})
    try:
        Profile(loaded.flat())
    except ConfigError as error:
        key, _, cause = str(error).partition(" ")
        raise tomlfile.error_at(
            path, cause, *(("words", key) if key in _WORDS else (key,))
        ) from None
    return loaded


def changed(profile: ProfileFile, **changes: object) -> ProfileFile:
    return ProfileFile.model_validate(profile.model_dump() | changes)
