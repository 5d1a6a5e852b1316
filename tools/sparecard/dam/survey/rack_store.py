"""Findings, to and from a rack file. Nothing that the technician has written in it is lost."""

import tomllib
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from sparecard.dam.rack_file import BUS_PINS, FORMAT, RackFile, pin_name, read_rack
from sparecard.dam.survey.findings import LEVELS, SETTINGS, Findings, Value, findings_in
from sparecard.dam.survey.rack_output import RACK_FILE, has_a_rack_file
from sparecard.dam.survey.wire_list import own_posts
from sparecard.errors import InputError, quoted
from sparecard.files import tomlfile
from sparecard.files.output import Output
from sparecard.files.textfile import printable, read_text
from sparecard.hardware.netlist import linked_cards

_Tables = Mapping[str, Mapping[str, Mapping[str, object]]]


def load(path: Path) -> Findings:
    return findings_in(read_rack(path)) if has_a_rack_file(path) else Findings()


def save(known: Findings, path: Path, force: bool = False) -> None:
    pins: dict[str, Mapping[str, object]] = {}
    for name in (name for name in BUS_PINS if name in known.pins):
        channel, active, origin = known.pins[name]
        if not (pin_name(channel) or "").startswith(("U", "L")):
            cause = f"{name} is on {quoted(channel)}; name each channel for its pin, like Ua10"
            raise InputError(f"{cause}, to keep it in a rack file", origin)
        level = {} if active is None else {"active": LEVELS[active]}
        pins[name] = {"pin": channel, **level, "capture": origin}
    values = {name: _entry(value) for name, value in known.values.items()}
    tables: _Tables = {
        "pins": pins,
        "settings": {name: entry for name, entry in values.items() if name in SETTINGS},
        "measured": {name: entry for name, entry in values.items() if name not in SETTINGS},
    }
    old = load(path)
    text = read_text(path, tomlfile.LIMIT) if has_a_rack_file(path) else _blank()
    try:
        text = _added_to(text, tables, known, old)
        RackFile.model_validate(tomllib.loads(text))
    except (ValueError, TOMLKitError):
        text = ""
    if not 0 < len(text.encode()) <= tomlfile.LIMIT:
        cause = "it could not be read with these findings added, so it is left as it was"
        raise InputError(f"{cause}; give -o a new file, and copy your own entries there", str(path))
    Output(path, RACK_FILE, force).write(text)


def _added_to(text: str, tables: _Tables, known: Findings, old: Findings) -> str:
    document = tomlkit.parse(text)
    for title, entries in tables.items():
        title = _as_spelt(document, title)
        table = document.setdefault(title, tomlkit.table())
        for name, entry in entries.items():
            key = _as_spelt(table, name)
            if name in known.conflicts:
                if name not in old.conflicts:
                    _write(table, key, {**entry, "disputed": known.conflicts[name]})
            elif (known.pins.get(name) or known.values[name]) != (old.pins | old.values).get(name):
                _write(table, key, entry)
    return tomlkit.dumps(document)


def _entry(value: Value) -> dict[str, object]:
    known_of = {"within": value.within, "cards": sorted(value.cards), "lines": sorted(value.lines)}
    given = {key: part for key, part in known_of.items() if part}
    return {"value": value.number, **given, "capture": value.origin}


def _as_spelt(table: Mapping[str, Any], name: str) -> str:
    """Give a key in the letter case that the table has it in."""
    return next((key for key in table if key.lower() == name.lower()), name)


def _write(table: MutableMapping[str, Any], key: str, entry: Mapping[str, object]) -> None:
    # A capture's name may have bytes in it that are no text.
    entry = {part: printable(v, "?") if isinstance(v, str) else v for part, v in entry.items()}
    if isinstance(table.get(key), dict):
        for part, value in entry.items():
            table[key][_as_spelt(table[key], part)] = value
    else:
        inline = tomlkit.inline_table()
        inline.update(entry)
        table[key] = inline


def _blank() -> str:
    lines = ["# `sparecard survey` adds to the first three tables, and leaves the rest alone."]
    lines += [f"format = {FORMAT}", "", "[pins]", "", "[settings]", "", "[measured]", ""]
    for role in linked_cards():
        example = "c10" if role == "lr" else "Lc10"
        lines += [f"[{role}]", f'# By hand: a pin like "{example}", or "none" if it is not wired.']
        lines += [*(f'{post} = ""' for post in own_posts(role)), ""]
    return "\n".join(lines)
