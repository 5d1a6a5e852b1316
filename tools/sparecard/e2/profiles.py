"""Word profiles, as TOML files.

A *word* on an E2 line is some preparatory bits, a start bit, 17 information bits and 7 parity bits.
A *profile* has all that the manual leaves unsaid about it: the bit rate, the parity code, and the
*layout* of the information bits in each kind of word. docs/e2.md explains each key.

The parity is a cyclic code. As a number, its polynomial has bit n set for the term x^n.
"""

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

ASSUMED = paths.PROFILES / "assumed.toml"  # the profile that is used unless another is given

_WORD_KINDS = [name for name, _ in LAYOUTS]
# The power of each term that a polynomial may have.
_POWERS = {"1": 0, "x": 1} | {f"x{power}": power for power in range(PARITY_BITS + 1)}
_LONGEST_NAME = 32  # characters of a profile's name that a card keeps


def polynomial_of(text: str) -> int:
    """Read a polynomial such as "x^7 + x^2 + 1", or raise ValueError if it suits no E2 word."""
    terms = re.sub(r"\s|\^|\*\*", "", text.lower()).split("+")  # x^7 and x**7 both become x7
    powers = {_POWERS[term] for term in terms if term in _POWERS}
    are_all_good_and_distinct = len(powers) == len(terms)
    if not are_all_good_and_distinct or not {0, PARITY_BITS} <= powers:
        raise ValueError(f'must go from x^7 to 1, like "x^7 + x^6 + x^2 + 1", not {quoted(text)}')
    return sum(1 << power for power in powers)


def spell_polynomial(polynomial: int) -> str:
    """Write a polynomial as a profile has it, with the highest power first."""
    powers = (power for power in range(PARITY_BITS, -1, -1) if (polynomial >> power) & 1)
    return " + ".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def spell_bits(value: int, count: int) -> str:
    """Write a value as `count` bits in the order that they are sent, which is the lowest first."""
    return f"{value:0{count}b}"[::-1]


class ProfileFile(SiteFile):
    """A word profile, as its file has it."""

    bit_rate: int
    preparatory: str  # the levels of the half bit and the five whole ones before the start bit
    polynomial: str
    inverted: str  # a 1 for each parity bit that is inverted, in the order that they are sent
    first_address: int  # what is sent for station 1
    reply_ms: int  # the time-out to the start of a reply
    closure_ms: int  # how long a remote switch closes for
    words: dict[str, str]  # the layout of each kind of word

    @field_validator("polynomial")
    @classmethod
    def _is_a_polynomial(cls, text: str) -> str:
        """Refuse a bad polynomial, and put a good one in the usual spelling."""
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
        """Refuse an unknown or a missing kind of word, and put the rest in the usual order."""
        words = tomlfile.lower_keys(given)
        for name in words:
            if name not in _WORD_KINDS:
                raise KeyProblem(f"there is no such word{did_you_mean(name, _WORD_KINDS)}", name)
        for name in _WORD_KINDS:
            if name not in words:
                raise KeyProblem("is missing; add it", name)
        return {name: words[name] for name in _WORD_KINDS}

    def flat(self) -> dict[str, Any]:
        """Return the profile as a card stores it: one table, with the parity code in numbers."""
        unchanged = self.model_dump(exclude={"format", "words", "inverted"}) | self.words
        return unchanged | {
            "name": re.sub(r"[^\w .-]", "?", self.name, flags=re.ASCII)[:_LONGEST_NAME],
            "polynomial": polynomial_of(self.polynomial),
            "inversion": int(self.inverted[::-1], 2),
        }

    @cached_property
    def core(self) -> Profile:
        """The firmware's own form of the profile, which encodes and decodes words."""
        return Profile(self.flat())

    @property
    def last_switch(self) -> int:
        """The largest number that fits a word's field for a switch."""
        return self.core.which_switch.most("k")

    @property
    def last_pattern(self) -> int:
        """The largest number that fits a word's field for a turnaround's pattern."""
        return self.core.pattern.most("p")

    @property
    def last_device(self) -> int:
        """The largest number that fits a word's field for an I/O device."""
        return self.core.address.most("o")

    def for_a_card(self) -> bytes:
        """Return the content of the file in which a card keeps this profile."""
        return card_file.dumps(FILE_KIND, self.flat()).encode()

    def as_toml(self) -> str:
        """Return the text of a profile file that has these values."""
        import tomlkit  # here, so that the commands that only read these files start sooner

        return tomlkit.dumps(self.model_dump())

    def smallest_missed_error(self) -> int:
        """Return the fewest wrong bits that can pass the parity check, or 4 if no three can.

        A bit's *syndrome* is what an error in that bit alone does to the check. Several errors
        pass it if their syndromes cancel.
        """
        polynomial = self.core.polynomial
        syndromes = [remainder(1 << bit, polynomial) for bit in range(INFORMATION_BITS)]
        syndromes += [1 << bit for bit in range(PARITY_BITS)]
        if len(set(syndromes)) < len(syndromes):
            return 2
        pairs = itertools.combinations(syndromes, 2)
        return 3 if any((first ^ second) in syndromes for first, second in pairs) else 4


def load_profile(path: Path | None = None) -> ProfileFile:
    """Read a profile, or the assumed one, and refuse it unless a card would take it."""
    path = path or ASSUMED
    profile = tomlfile.load(path, ProfileFile)
    profile = profile.model_copy(update={"name": profile.name or path.stem})
    try:
        Profile(profile.flat())
    except ConfigError as error:
        key, _, cause = str(error).partition(" ")  # the message begins with the key at fault
        key_path = ("words", key) if key in _WORD_KINDS else (key,)
        raise tomlfile.error_at(path, cause, *key_path) from None
    return profile


def changed(profile: ProfileFile, **changes: object) -> ProfileFile:
    """Return a copy of a profile, with new values for some of its keys."""
    return ProfileFile.model_validate(profile.model_dump() | changes)
