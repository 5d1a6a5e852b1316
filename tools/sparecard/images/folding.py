"""Readies a firmware module for mpy-cross, so that it takes less of a card's time and heap.

Every line keeps its number, for tracebacks.

mpy-cross  MicroPython's compiler, which runs on the host
const      marks a constant, so that mpy-cross writes its value wherever its module uses it
viper      MicroPython's fastest machine code, in which a function's annotations set its types
"""

import ast
import re
from typing import TypeGuard

# The nodes of an arithmetic expression, apart from its numbers and names.
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load)
_NOT_ALWAYS_WHOLE = (ast.Div, ast.Not, ast.Pow)  # these can give a float or a bool
# Viper knows no class by its name, and takes whatever has no type for an object.
_OBJECT_TYPES = re.compile(r": [A-Z]\w*| -> None")


def fold(source: str) -> str:
    """Drop what only the type checker reads, and make a `const` of each whole-number constant.

    A constant is an upper-case name that is set on one line, at the top level of the module.
    A private name for True or False becomes a `const` too, so that it costs a card nothing.
    """
    lines = source.split("\n")
    tree = ast.parse(source)
    for function in filter(_is_viper, ast.walk(tree)):
        signature_lines = range(function.lineno - 1, function.body[0].lineno - 1)
        for index in signature_lines:
            lines[index] = _OBJECT_TYPES.sub("", lines[index])

    constants: set[str] = set()  # the names that have been made a `const` so far
    for node in tree.body:
        index = node.lineno - 1
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            lines[index] = "if False:"  # mpy-cross leaves such a block out
        elif lines[index] == "TYPE_CHECKING = False":
            lines[index] = ""
        elif isinstance(node, ast.Assign) and node.lineno == node.end_lineno:
            assignments = _assignments(node)
            if not assignments:
                continue
            are_constants = all(
                name.isupper() and _is_whole_number(value, constants) for name, value in assignments
            )
            are_flags = all(_is_private_flag(name, value) for name, value in assignments)
            if are_constants:
                constants.update(name for name, _ in assignments)
            if are_constants or are_flags:
                lines[index] = "; ".join(
                    f"{name} = const({ast.unparse(value)})" for name, value in assignments
                )
    return "\n".join(lines)


def whole_numbers(source: str) -> dict[str, int]:
    """Return the value of each `const` that a module has once it is folded, by name."""
    values: dict[str, int] = {}
    for node in ast.parse(fold(source)).body:
        if not isinstance(node, ast.Assign):
            continue
        for name, value in _assignments(node):
            if isinstance(value, ast.Call) and ast.unparse(value.func) == "const":
                values[name] = eval(ast.unparse(value.args[0]), {}, values)
    return values


def _is_viper(node: ast.AST) -> TypeGuard[ast.FunctionDef]:
    """Say whether a node is a function that is marked `@micropython.viper`."""
    if not isinstance(node, ast.FunctionDef):
        return False
    return "micropython.viper" in map(ast.unparse, node.decorator_list)


def _assignments(node: ast.Assign) -> list[tuple[str, ast.expr]]:
    """Return each name that a statement sets, with its value.

    The forms `A = 1`, `A, B = 1, 2` and `A, B = range(2)` are understood. Any other gives nothing.
    """
    target = node.targets[0]
    names = target.elts if isinstance(target, ast.Tuple) else [target]
    if len(node.targets) > 1 or not all(isinstance(name, ast.Name) for name in names):
        return []
    if not isinstance(target, ast.Tuple):
        values = [node.value]
    elif isinstance(node.value, ast.Tuple):
        values = node.value.elts
    elif ast.unparse(node.value) == f"range({len(names)})":
        values = [ast.Constant(number) for number in range(len(names))]
    else:
        return []
    return list(zip(map(ast.unparse, names), values, strict=True))


def _is_private_flag(name: str, value: ast.expr) -> bool:
    """Say whether an assignment gives True or False a private name, such as `_RETRY`."""
    is_bool = isinstance(value, ast.Constant) and isinstance(value.value, bool)
    return is_bool and name.startswith("_") and name.isupper()


def _is_whole_number(value: ast.expr, constants: set[str]) -> bool:
    """Say whether an expression is only whole-number arithmetic on literals and on `constants`."""

    def is_allowed(node: ast.AST) -> bool:
        if isinstance(node, ast.Constant):
            return type(node.value) is int  # `isinstance` would let a bool through
        if isinstance(node, ast.Name):
            return node.id in constants
        return isinstance(node, _ARITHMETIC) and not isinstance(node, _NOT_ALWAYS_WHOLE)

    return all(is_allowed(node) for node in ast.walk(value))
