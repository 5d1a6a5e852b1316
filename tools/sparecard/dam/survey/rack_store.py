"""Reads findings from a rack file, and adds findings to one.

A *rack file* is the TOML file of all that is known of one rack. The survey writes its tables
[pins], [settings] and [measured]. Nothing that the technician has written in it is lost.
"""

import tomllib
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from sparecard.dam.rack_file import BUS_PINS, FORMAT, RackFile, pin_name, read_rack
from sparecard.dam.survey.findings import LEVELS, SETTINGS, Findings, FoundPin, Value, findings_in
from sparecard.dam.survey.rack_output import RACK_FILE, has_a_rack_file
from sparecard.dam.survey.wire_list import own_posts
from sparecard.errors import InputError, quoted
from sparecard.files import tomlfile
from sparecard.files.output import Output
from sparecard.files.textfile import printable, read_text
from sparecard.hardware.netlist import linked_cards

_Entry = Mapping[str, object]  # the fields of one pin or value, as the file has them
_Tables = Mapping[str, Mapping[str, _Entry]]  # by the table's title, and then by name


def load(path: Path) -> Findings:
    """Return the findings in the rack file at `path`, or empty ones if there is no such file."""
    return findings_in(read_rack(path)) if has_a_rack_file(path) else Findings()


def save(known: Findings, path: Path, force: bool = False) -> None:
    """Add the findings to the rack file at `path`, or to a new one.

    The file is left alone if the result could not be read back. With `force`, a file that is no
    rack file is replaced.
    """
    tables = _tables_of(known)
    old = load(path)
    text = read_text(path, tomlfile.LIMIT) if has_a_rack_file(path) else _blank_file()
    try:
        text = _added_to(text, tables, known, old)
        RackFile.model_validate(tomllib.loads(text))
    except (ValueError, TOMLKitError):
        raise _unreadable(path) from None
    if len(text.encode()) > tomlfile.LIMIT:
        raise _unreadable(path)
    Output(path, RACK_FILE, force).write(text)


def _unreadable(path: Path) -> InputError:
    """Make the error for a file that the findings would spoil."""
    cause = "it could not be read with these findings added, so it is left as it was"
    return InputError(f"{cause}; give -o a new file, and copy your own entries there", str(path))


def _tables_of(known: Findings) -> _Tables:
    """Sort the findings into the three tables that the survey writes."""
    pins = {name: _pin_entry(name, known.pins[name]) for name in BUS_PINS if name in known.pins}
    values = {name: _value_entry(value) for name, value in known.values.items()}
    return {
        "pins": pins,
        "settings": {name: entry for name, entry in values.items() if name in SETTINGS},
        "measured": {name: entry for name, entry in values.items() if name not in SETTINGS},
    }


def _pin_entry(signal: str, pin: FoundPin) -> _Entry:
    """Return a pin's entry. Its channel must be named for a pin of the upper or lower connector."""
    if not (pin_name(pin.channel) or "").startswith(("U", "L")):
        cause = f"{signal} is on {quoted(pin.channel)}; name each channel for its pin, like Ua10"
        raise InputError(f"{cause}, to keep it in a rack file", pin.origin)
    level = {} if pin.active is None else {"active": LEVELS[pin.active]}
    return {"pin": pin.channel, **level, "capture": pin.origin}


def _value_entry(value: Value) -> _Entry:
    """Return a value's entry. The three fields that only a time has are left out if empty."""
    optional = {"within": value.within, "cards": sorted(value.cards), "lines": sorted(value.lines)}
    given = {field: content for field, content in optional.items() if content}
    return {"value": value.number, **given, "capture": value.origin}


def _added_to(text: str, tables: _Tables, known: Findings, old: Findings) -> str:
    """Return a rack file's text, with each entry written that is new, changed or newly disputed.

    `tables` has the entries of `known`, and `old` has the findings that are already in the text.
    """
    document = tomlkit.parse(text)
    now_known = known.values | known.pins
    in_the_file = old.pins | old.values
    for title, entries in tables.items():
        table = document.setdefault(_as_spelt(document, title), tomlkit.table())
        for name, entry in entries.items():
            key = _as_spelt(table, name)
            if name in known.conflicts:
                if name not in old.conflicts:  # a dispute that is in the file stays as it is
                    _write(table, key, {**entry, "disputed": known.conflicts[name]})
            elif now_known[name] != in_the_file.get(name):
                _write(table, key, entry)
    return tomlkit.dumps(document)


def _as_spelt(table: Mapping[str, Any], name: str) -> str:
    """Return a key in the letter case that the table has it in, or as given if it is not there."""
    return next((key for key in table if key.lower() == name.lower()), name)


def _write(table: MutableMapping[str, Any], key: str, entry: _Entry) -> None:
    """Put an entry in a table. One that is there as a table keeps its layout and other fields."""
    # A capture's name may have bytes in it that are no text.
    fields = {
        field: printable(content, "?") if isinstance(content, str) else content
        for field, content in entry.items()
    }
    if isinstance(table.get(key), dict):
        for field, content in fields.items():
            table[key][_as_spelt(table[key], field)] = content
    else:
        inline = tomlkit.inline_table()
        inline.update(fields)
        table[key] = inline


def _blank_file() -> str:
    """Return the text of a new rack file, with a blank for each pin that is found by hand."""
    lines = ["# `sparecard survey` adds to the first three tables, and leaves the rest alone."]
    lines += [f"format = {FORMAT}", "", "[pins]", "", "[settings]", "", "[measured]", ""]
    for role in linked_cards():
        example = "c10" if role == "lr" else "Lc10"
        lines += [f"[{role}]", f'# By hand: a pin like "{example}", or "none" if it is not wired.']
        lines += [f'{post} = ""' for post in own_posts(role)]
        lines.append("")
    return "\n".join(lines)
