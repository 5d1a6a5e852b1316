"""Findings, to and from a rack file. Nothing that the technician has written in it is lost."""

from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from sparecard.dam.rack_file import BUS_PINS, FORMAT, pin_name, read_rack
from sparecard.dam.survey.findings import LEVELS, SETTINGS, Findings, findings_in
from sparecard.dam.survey.rack_output import RACK_FILE, has_a_rack_file
from sparecard.dam.survey.wire_list import own_posts
from sparecard.errors import InputError, quoted
from sparecard.files import tomlfile
from sparecard.files.output import Output
from sparecard.files.textfile import read_text
from sparecard.hardware.netlist import linked_cards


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
    values = {name: {"value": v.number, "capture": v.origin} for name, v in known.values.items()}
    tables: dict[str, Mapping[str, Mapping[str, object]]] = {
        "pins": pins,
        "settings": {name: entry for name, entry in values.items() if name in SETTINGS},
        "measured": {name: entry for name, entry in values.items() if name not in SETTINGS},
    }
    old = load(path)
    document = tomlkit.parse(read_text(path, tomlfile.LIMIT) if has_a_rack_file(path) else _blank())
    for title, entries in tables.items():
        title = next((key for key in document if key.lower() == title), title)
        table = document.setdefault(title, tomlkit.table())
        for name, entry in entries.items():
            key = next((key for key in table if key.lower() == name.lower()), name)
            if name in known.conflicts:
                if key in table and name not in old.conflicts:
                    _write(table, key, {**entry, "disputed": known.conflicts[name]})
            elif (known.pins.get(name) or known.values[name]) != (old.pins | old.values).get(name):
                _write(table, key, entry)
    Output(path, RACK_FILE, force).write(tomlkit.dumps(document))


def _write(table: MutableMapping[str, Any], key: str, entry: Mapping[str, object]) -> None:
    if isinstance(table.get(key), dict):
        table[key].update(entry)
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
