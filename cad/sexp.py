"""KiCad's files are S-expressions. Here one is a list, and a bare word in it is a `Word`."""

import json
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sexpdata

Expr = list[Any]
Word = sexpdata.Symbol


def form(head: str, *rest: object) -> Expr:
    """Return an S-expression that begins with `head`, which may be several bare words."""
    return [*map(Word, head.split()), *rest]


def read(path: Path) -> Expr:
    expr: Expr = sexpdata.loads(path.read_text(encoding="utf-8"), nil=None, true=None)
    return expr


def children(expr: Expr, head: str) -> Iterator[Expr]:
    return (child for child in expr if isinstance(child, list) and child and str(child[0]) == head)


def child(expr: Expr, head: str) -> Expr:
    """Return the first child of an expression that begins with `head`, or an empty list."""
    return next(children(expr, head), [])


def identity(*names: object) -> Any:  # noqa: ANN401 (a Word)
    """Return a UUID that depends only on `names`, so a file changes only with its circuit."""
    return Word(str(uuid.uuid5(uuid.NAMESPACE_OID, repr(names))))


def font(size: float, justify: str = "", hide: bool = False, thickness: float = 0) -> Expr:
    shape = form(
        "font", form("size", size, size), *[form("thickness", thickness)] * bool(thickness)
    )
    return form(
        "effects", shape, *[form(f"justify {justify}")] * bool(justify), *form("hide") * hide
    )


def library_table(head: str, name: str, file: str) -> Expr:
    """Return a table that names a project's one library, which is in the project's folder."""
    where = form("uri", f"${{KIPRJMOD}}/{file}"), form("options", ""), form("descr", "")
    return form(head, form("lib", form("name", name), form("type", "KiCad"), *where))


def write(path: Path, expr: Expr) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(_text(expr, 0) + "\n", encoding="utf-8")


def _text(item: object, depth: int) -> str:
    if isinstance(item, Word):
        return str(item)
    if isinstance(item, str):
        return json.dumps(item, ensure_ascii=False)
    if isinstance(item, float):
        return f"{item + 0.0:.4f}".rstrip("0").rstrip(".")
    if not isinstance(item, list):
        return str(item)
    parts = [_text(part, depth + 1) for part in item]
    if depth and sum(map(len, parts)) < 240:
        return f"({' '.join(parts)})"
    head = next((n for n, part in enumerate(item) if isinstance(part, list)), len(item))
    lines = [" ".join(parts[:head]), *("  " * (depth + 1) + part for part in parts[head:])]
    return "(" + "\n".join(lines) + ")"
