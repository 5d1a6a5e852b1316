"""Reads a TOML file into a pydantic model, and points at the line of whatever is wrong.

One run reports every mistake. To get past a mistake, its line or its key is *removed* and the file
is tried again. Any complaint that may only be a side effect of such a removal is left out.

A `Key` is the path to a value from the top of the file, such as ("units", "east", "address").
"""

import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from sparecard.errors import (
    InputError,
    Mistakes,
    closest,
    did_you_mean,
    quoted,
    quoted_bare,
    raise_any,
)
from sparecard.files.textfile import MEGABYTE, printable, read_text

LIMIT = MEGABYTE  # the greatest size of a file, in bytes
SITE_FORMAT = 1  # the version of the site file that this release reads

_MISPLACED = "unknown key in this table; move it to the top of the file, above the first [table]"
# A `key = value` that cannot run on to another line, and so can be removed by itself.
_LONE_LINE = (
    r"(?!.*\"{3}|.*'{3})"  # no triple quotes
    r"[^=\[]+="  # the key
    r"[^\[{]*(?:[\[{].*[]}].*)?"  # a value, which has a closing bracket if it has an opening one
)

# The usual slips in a line that is not valid TOML.
_WORDS = r"[\w/-]+(?: +[\w/-]+)+"  # several, with spaces between them
_SPLIT_NUMBER = r".*= *[0-9]+(?:[ ,]+[0-9]+)+ *(?:#.*)?"  # as in `baud = 1,200`
_KEY_WITH_SPACES = rf" *{_WORDS} *="
# Each of these two has three groups: what comes before the name, the name, and what comes after.
_UNQUOTED_VALUE = rf"(.*= *)({_WORDS})( *(?:[#,}}].*)?)"
_UNQUOTED_TABLE_NAME = rf"( *\[+(?:\w+\.)*)({_WORDS})( *[].].*)"
_MOST_MATCHED = 200  # characters of a line, since those patterns are slow on a long one

Key = tuple[str | int, ...]
# Annotates a field of text so that it may be in any letter case, and have spaces round it.
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class KeyProblem(ValueError):
    """The error that a validator raises for a fault at a key below the one that it was given."""

    def __init__(self, cause: str, *key: str, lacks: Key | None = None) -> None:
        """Blame the key whose path, from the validator's own table, is `key`.

        If the fault is that this key refers to one that is not there, `lacks` is that one.
        """
        super().__init__(cause)
        self.key = key
        self.lacks = lacks


class UnknownKey(KeyProblem):
    """The error for a key that its table does not have."""

    def __init__(self, name: str, known: Collection[str], noun: str, all_known: str) -> None:
        """Suggest the closest known key, or else list them all.

        `noun` is what to call the key, such as "setting", and `all_known` is what to call the list.
        """
        hint = did_you_mean(name, known) or f"; {all_known} are {', '.join(known)}"
        super().__init__(f"unknown {noun}{hint}", name)
        self.meant = closest(name, known)  # the known key that it may be a misspelling of


class _Mistake(NamedTuple):
    """One thing that a model found wrong with a file."""

    key: Key
    cause: str
    is_missing: bool = False  # the key is needed, and is not there
    is_unknown: bool = False  # the key is there, and its table has no such key
    meant: str | None = None  # the known key that is closest to an unknown one
    compares_keys: bool = False  # it comes from a check of several keys against each other
    lacks: Key | None = None  # a key that this one refers to, and that is not there


class TomlTable(BaseModel):
    """A table whose keys are all known, and may be in any letter case."""

    model_config = ConfigDict(frozen=True, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        """Put the keys in lower case, and refuse any that is not a field of the model."""
        if not isinstance(given, dict):
            return given
        table = lower_keys(given)
        for key in table:
            if key not in cls.model_fields:
                raise UnknownKey(key, cls.model_fields, "key", "the keys here")
        return table


class SiteFile(TomlTable):
    """The keys that a site file of any system has."""

    format: int = SITE_FORMAT
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, given: dict[str, object]) -> dict[str, object]:
        """Refuse any other format.

        This runs first, since a later format may have keys that this one would call mistakes.
        """
        version = lower_keys(given).get("format", SITE_FORMAT)
        if type(version) is int and version != SITE_FORMAT:
            cure = "install a newer sparecard" if version > SITE_FORMAT else f"write {SITE_FORMAT}"
            raise KeyProblem(f"this sparecard reads format {SITE_FORMAT}; {cure}", "format")
        return given


def lower_keys(given: dict[str, Any]) -> dict[str, Any]:
    """Return a table with its own keys in lower case, and refuse two that differ only in case."""
    table: dict[str, Any] = {}
    for key, value in given.items():
        if key.lower() in table:
            raise KeyProblem("given twice; keep one", key.lower())
        table[key.lower()] = value
    return table


Model = TypeVar("Model", bound=TomlTable)


def load(path: Path, model: type[Model]) -> Model:
    """Read a file into a model, or raise an `InputError` that gives every mistake with its line.

    Each key that is wrong is noted and removed, and the rest of the file is validated again.
    """
    table, errors, removed = _parse(read_text(path, LIMIT), str(path))
    while table is not None:
        try:
            loaded = model.model_validate(table)
        except ValidationError as error:
            mistakes = [_explain(details) for details in error.errors()]
        else:
            _raise_in_line_order(errors)
            return loaded
        for mistake in mistakes[: Mistakes.MOST + 1]:  # one over, to show that there are more
            if not _may_be_a_side_effect(mistake, removed):
                cause, missed_keys = _cause_and_missed_keys(mistake, model)
                removed += missed_keys
                errors.append(error_at(path, cause, *mistake.key))
        # A wrong format stays, and so ends the search: the rest of such a file cannot be judged.
        wrong_keys = [mistake.key for mistake in mistakes if mistake.key != ("format",)]
        removals = [_remove(table, key) for key in wrong_keys]
        newly_removed = [key for key in removals if key]
        if not newly_removed or len(errors) > Mistakes.MOST:
            break
        removed += newly_removed
    _raise_in_line_order(errors)
    raise AssertionError("a file was refused for no cause")


def _raise_in_line_order(errors: list[InputError]) -> None:
    raise_any(sorted(errors, key=lambda error: error.line or 0))


def _cause_and_missed_keys(mistake: _Mistake, model: type[TomlTable]) -> tuple[str, list[Key]]:
    """Return what to say of a mistake, and the keys that are to count as removed because of it.

    A key that is misplaced or misspelt is absent from where it was meant to be. That absence is
    the same mistake, and is not to be reported again.
    """
    key = mistake.key
    belongs_at_the_top = mistake.is_unknown and len(key) > 1 and key[-1] in model.model_fields
    if belongs_at_the_top:
        return _MISPLACED, [key[-1:]]
    if mistake.meant:
        its_table = key[:-1]
        return mistake.cause, [(*its_table, mistake.meant), its_table]
    return mistake.cause, []


def _may_be_a_side_effect(mistake: _Mistake, removed: list[Key]) -> bool:
    """Say whether a mistake may be only the result of removing keys that were wrong."""
    if mistake.is_missing:
        return mistake.key in removed
    if not mistake.compares_keys:
        return False
    # A comparison is suspect if anything under the same top-level key has gone. The empty key
    # stands for the whole file.
    is_near_a_removal = any(key[:1] in (mistake.key[:1], ()) for key in removed)
    return is_near_a_removal or mistake.lacks in removed


def _remove(table: dict[str, Any], key: Key) -> Key:
    """Delete a key from a parsed file, whatever its letter case, and return the key that went.

    If the path leads into a value that is not a table, such as a list, that whole value goes, and
    so the key returned is shorter. It is empty if nothing was found.
    """
    within = table
    for depth, part in enumerate(key, 1):
        name = next((name for name in within if name.lower() == str(part).lower()), None)
        if name is None:
            break
        if depth == len(key) or not isinstance(within[name], dict):
            del within[name]
            return key[:depth]
        within = within[name]
    return ()


def read(path: Path) -> dict[str, Any]:
    """Return a file's content with no model to check it, and refuse it if it is not valid TOML."""
    table, errors, _ = _parse(read_text(path, LIMIT), str(path))
    raise_any(errors)
    return table or {}


def skim(path: Path) -> dict[str, Any]:
    """Return a file's content without its bad lines. Refuse it only if they cannot be skipped."""
    table, errors, _ = _parse(read_text(path, LIMIT), str(path))
    if table is None:
        raise_any(errors)
    return table or {}


def error_at(path: Path, cause: str, *key: str | int) -> InputError:
    """Make an error that names a key, and the line of the file on which that is given."""
    name = ".".join(part for part in key if isinstance(part, str))
    if name:
        cause = f"{quoted_bare(name)}: {cause}"
    return InputError(cause, str(path), _line_of(key, read_text(path, LIMIT)))


def _parse(text: str, file: str) -> tuple[dict[str, Any] | None, list[InputError], list[Key]]:
    """Parse TOML, and remove each bad line in turn so as to find the next.

    Return the table, an error for each bad line, and the keys that those lines gave. The table is
    None if a bad line cannot be removed by itself, or if there are too many.
    """
    lines = text.split("\n")
    keys: dict[int, list[str]] = {}  # by line number; worked out only if there is an error
    errors: list[InputError] = []
    removed: list[Key] = []
    while len(errors) <= Mistakes.MOST:
        try:
            return tomllib.loads("\n".join(lines)), errors, removed
        except RecursionError:
            return None, [InputError("its brackets are nested too deeply", file, 1)], []
        except ValueError as error:
            # tomllib gives the cause and the line only in its message.
            cause, _, place = str(error).partition(" (at ")
        if match := re.match(r"line (\d+)", place):
            number = int(match[1])
        else:  # the error is at the end of the document
            number = text.rstrip().count("\n") + 1
        line = lines[number - 1]
        errors.append(InputError(f"not valid TOML ({cause}); {_cure(cause, line)}", file, number))
        if not keys:
            keys = dict(_keys_by_line(text))
        is_lone_line = re.fullmatch(_LONE_LINE, line) and number in keys
        may_begin_earlier = "array" in cause.lower()  # an unclosed one is noticed on a later line
        if not is_lone_line or may_begin_earlier:
            break
        removed.append(tuple(keys[number]))
        lines[number - 1] = ""
    return None, errors, removed


def _cure(cause: str, line: str) -> str:
    """Return advice on how to mend a line that tomllib has refused for this cause."""
    if re.search("twice|overwrite", cause):
        return "give each key and table once"
    line = line[:_MOST_MATCHED]
    if re.fullmatch(_SPLIT_NUMBER, line):
        return "write one number with nothing between its digits, or a list like [0, 1, 5]"
    if re.match(_KEY_WITH_SPACES, line):
        return "a key has no spaces; write _ in place of each"
    for pattern in (_UNQUOTED_VALUE, _UNQUOTED_TABLE_NAME):
        if match := re.fullmatch(pattern, line):
            before, name, after = match.groups()
            mended = printable(f'{before}"{name}"{after}'.strip())
            return f"a name with a space needs quotes, as in `{mended}`"
    return 'write key = value, with text in straight "quotes" and true or false in lower case'


def _explain(error: ErrorDetails) -> _Mistake:
    """Put one of pydantic's errors in a user's terms."""
    key = error["loc"]
    match error.get("ctx", {}).get("error"):  # what one of our validators raised, if any did
        case UnknownKey() as unknown:
            return _Mistake(key + unknown.key, str(unknown), is_unknown=True, meant=unknown.meant)
        case KeyProblem() as problem:
            # A table of settings has one validator, but that checks each setting by itself.
            compares_keys = bool(problem.key) and key[-1:] != ("settings",)
            return _Mistake(
                key + problem.key, str(problem), compares_keys=compares_keys, lacks=problem.lacks
            )
        case Exception() as problem:
            return _Mistake(key, str(problem))
    if error["type"] == "missing":
        return _Mistake(key, "is missing; add it", is_missing=True)
    wanted = error["msg"].replace("Input should", "must").replace("a valid ", "a ")
    wanted = re.sub(r"a dictionary.*", "a [table]", wanted).replace("a integer", "a whole number")
    wanted = wanted.replace("a boolean", "true or false")
    return _Mistake(key, f"{wanted}, not {quoted(error['input'])}")


def _line_of(key: Key, text: str) -> int:
    """Return the number of the line to blame for a key.

    For a key that is not in the text, that is the line of its nearest table, or else line 1.
    """
    wanted = [part.lower() for part in key if isinstance(part, str)]
    best_line = 1
    best_depth = 0  # how many parts of the key that line matches
    for line, given in _keys_by_line(text):
        depth = min(len(given), len(wanted))
        if depth > best_depth and given[:depth] == wanted[:depth]:
            best_line = line
            best_depth = depth
    return best_line


def _keys_by_line(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each line that has a [table] or a key, and its full path in lower case.

    This goes by the look of each line, since tomllib keeps no positions and the text may be bad.
    """

    def parts(dotted: str) -> list[str]:
        return [part.strip(" \t\"'") for part in dotted.lower().split(".")]

    table: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+([^\[\]]+)\]", line):
            table = parts(header[1])
            yield number, table
        elif assignment := re.match(r"([^=#]+)=", line):
            yield number, table + parts(assignment[1])
