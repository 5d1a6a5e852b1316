"""Readies a firmware module for mpy-cross, so that it takes less of a card's time and heap.

Every line keeps its number, for tracebacks.
"""

import ast

_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load)


def fold(source: str) -> str:
    """Drop what only the type checker reads, and make a `const` of each whole-number constant."""
    lines = source.split("\n")
    known: set[str] = set()
    for node in ast.parse(source).body:
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            lines[node.lineno - 1] = "if False:"
        elif isinstance(node, ast.Assign) and node.lineno == node.end_lineno:
            pairs = _pairs(node)
            if pairs and all(name.isupper() and _is_whole(value, known) for name, value in pairs):
                known.update(name for name, _ in pairs)
                made = (f"{name} = const({ast.unparse(value)})" for name, value in pairs)
                lines[node.lineno - 1] = "; ".join(made)
    return "\n".join(lines)


def _pairs(node: ast.Assign) -> list[tuple[str, ast.expr]]:
    """Each name that a statement sets, and its value."""
    target, value = node.targets[0], node.value
    names = target.elts if isinstance(target, ast.Tuple) else [target]
    if len(node.targets) > 1 or not all(isinstance(name, ast.Name) for name in names):
        return []
    if not isinstance(target, ast.Tuple):
        values = [value]
    elif isinstance(value, ast.Tuple):
        values = value.elts
    elif ast.unparse(value) == f"range({len(names)})":
        values = [ast.Constant(number) for number in range(len(names))]
    else:
        return []
    return list(zip(map(ast.unparse, names), values, strict=True))


def _is_whole(value: ast.expr, known: set[str]) -> bool:
    return all(
        (isinstance(node, _ARITHMETIC) and not isinstance(node, ast.Div | ast.Not | ast.Pow))
        or (isinstance(node, ast.Constant) and type(node.value) is int)
        or (isinstance(node, ast.Name) and node.id in known)
        for node in ast.walk(value)
    )
