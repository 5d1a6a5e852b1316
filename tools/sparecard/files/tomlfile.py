"""Reads a TOML file into a pydantic model, and points at the line of whatever is wrong."""

import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from sparecard.errors import InputError, Mistakes, closest, did_you_mean, quoted, raise_any
from sparecard.files.textfile import MEGABYTE, printable, read_text

LIMIT = MEGABYTE
SITE_FORMAT = 1

_MISPLACED = "unknown key in this table; move it to the top of the file, above the first [table]"
_LONE_LINE = r"(?!.*\"{3}|.*'{3})[^=\[]+=[^\[{]*(?:[\[{].*[]}].*)?"  # with no value that runs on

Key = tuple[str | int, ...]
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class KeyProblem(ValueError):
    """For a validator to raise when the fault lies at a key below the one it was given."""

    def __init__(self, cause: str, *key: str, lacks: Key | None = None) -> None:
        """If the fault is that this key refers to one that is not there, `lacks` is that one."""
        super().__init__(cause)
        self.key = key
        self.lacks = lacks


class UnknownKey(KeyProblem):
    """A key that its table does not have. The message calls it a `noun`, such as "setting"."""

    def __init__(self, name: str, known: Collection[str], noun: str, all_known: str) -> None:
        """Suggest the closest known key, or else list them after the words of `all_known`."""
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
        if not isinstance(given, dict):
            return given
        table = lower_keys(given)
        for key in table:
            if key not in cls.model_fields:
                raise UnknownKey(key, cls.model_fields, "key", "the keys here")
        return table


class SiteFile(TomlTable):
    format: int = SITE_FORMAT
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, given: dict[str, object]) -> dict[str, object]:
        # First of all, since a later format may have keys that this one would call mistakes.
        version = lower_keys(given).get("format", SITE_FORMAT)
        if type(version) is int and version != SITE_FORMAT:
            cure = "install a newer sparecard" if version > SITE_FORMAT else f"write {SITE_FORMAT}"
            raise KeyProblem(f"this sparecard reads format {SITE_FORMAT}; {cure}", "format")
        return given


def lower_keys(given: dict[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in given.items():
        if key.lower() in table:
            raise KeyProblem("given twice; keep one", key.lower())
        table[key.lower()] = value
    return table


Model = TypeVar("Model", bound=TomlTable)


def load(path: Path, model: type[Model]) -> Model:
    """Each key that is wrong is noted and taken out, so that one run finds the rest."""
    table, errors, removed = _parse(read_text(path, LIMIT), str(path))
    while table is not None:
        try:
            loaded = model.model_validate(table)
        except ValidationError as error:
            found = [_explain(details) for details in error.errors()]
        else:
            raise_any(sorted(errors, key=lambda error: error.line or 0))
            return loaded
        for mistake in found[: Mistakes.MOST + 1]:
            if _follows(mistake, removed):
                continue
            key, cause = mistake.key, mistake.cause
            if mistake.is_unknown and len(key) > 1 and key[-1] in model.model_fields:
                cause = _MISPLACED
                removed.append(key[-1:])
            elif mistake.meant:
                removed += [(*key[:-1], mistake.meant), key[:-1]]
            errors.append(error_at(path, cause, *key))
        gone = [_remove(table, mistake.key) for mistake in found if mistake.key != ("format",)]
        if not any(gone) or len(errors) > Mistakes.MOST:
            break
        removed += filter(None, gone)
    raise_any(sorted(errors, key=lambda error: error.line or 0))
    raise AssertionError("a file was refused for no cause")


def _follows(mistake: _Mistake, removed: list[Key]) -> bool:
    """Say whether a mistake may be only the result of taking out keys that were wrong."""
    if mistake.is_missing:
        return mistake.key in removed
    if not mistake.compares_keys:
        return False
    is_beside_one = any(gone[:1] in (mistake.key[:1], ()) for gone in removed)
    return is_beside_one or mistake.lacks in removed


def _remove(table: dict[str, Any], key: Key) -> Key:
    """Gives the key that it took out, which may be shorter, or nothing."""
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
    table, errors, _ = _parse(read_text(path, LIMIT), str(path))
    raise_any(errors)
    return table or {}


def skim(path: Path) -> dict[str, Any]:
    """As much of it as can be read."""
    table, errors, _ = _parse(read_text(path, LIMIT), str(path))
    raise_any(errors if table is None else ())
    return table or {}


def error_at(path: Path, cause: str, *key: str | int) -> InputError:
    name = ".".join(part for part in key if isinstance(part, str))
    cause = f"{quoted(name)[1:-1]}: {cause}" if name else cause
    return InputError(cause, str(path), _line_of(key, read_text(path, LIMIT)))


def _parse(text: str, file: str) -> tuple[dict[str, Any] | None, list[InputError], list[Key]]:
    """The table less its bad lines, or None if they leave the rest in doubt; and their keys."""
    lines, keys = text.split("\n"), None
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
        found = re.match(r"line (\d+)", place)
        number = int(found[1]) if found else text.rstrip().count("\n") + 1
        line, keys = lines[number - 1], keys or dict(_keys_by_line(text))
        errors.append(InputError(f"not valid TOML ({cause}); {_cure(cause, line)}", file, number))
        if not (re.fullmatch(_LONE_LINE, line) and number in keys) or "array" in cause.lower():
            break
        removed.append(tuple(keys[number]))
        lines[number - 1] = ""
    return None, errors, removed


def _cure(cause: str, line: str) -> str:
    if re.search("twice|overwrite", cause):
        return "give each key and table once"
    words = r"[\w/-]+(?: +[\w/-]+)+"
    if re.fullmatch(r".*= *[0-9]+(?:[ ,]+[0-9]+)+ *(?:#.*)?", line[:200]):
        return "write one number with nothing between its digits, or a list like [0, 1, 5]"
    if re.match(rf" *{words} *=", line[:200]):
        return "a key has no spaces; write _ in place of each"
    for form in (rf"(.*= *)({words})( *(?:[#,}}].*)?)", rf"( *\[+(?:\w+\.)*)({words})( *[].].*)"):
        if found := re.fullmatch(form, line[:200]):
            mended = printable(f'{found[1]}"{found[2]}"{found[3]}'.strip())
            return f"a name with a space needs quotes, as in `{mended}`"
    return 'write key = value, with text in straight "quotes" and true or false in lower case'


def _explain(error: ErrorDetails) -> _Mistake:
    """Put one of pydantic's errors in a user's terms."""
    key = error["loc"]
    match error.get("ctx", {}).get("error"):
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
    """The line that gives most of `key`: its own, or failing that its table's."""
    wanted = [part.lower() for part in key if isinstance(part, str)]
    best_line, best_depth = 1, 0
    for line, given in _keys_by_line(text):
        depth = min(len(given), len(wanted))
        if depth > best_depth and given[:depth] == wanted[:depth]:
            best_line, best_depth = line, depth
    return best_line


def _keys_by_line(text: str) -> Iterator[tuple[int, list[str]]]:
    def parts(dotted: str) -> list[str]:
        return [part.strip(" \t\"'") for part in dotted.lower().split(".")]

    table: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := re.match(r"\s*\[+([^\[\]]+)\]", line):
            table = parts(found[1])
            yield number, table
        elif found := re.match(r"([^=#]+)=", line):
            yield number, table + parts(found[1])
