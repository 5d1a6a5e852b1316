"""Writes what a firmware module imports into the places where it is used.

On a Pico, to look up another module's constant takes as long as a dozen additions, and to call a
function as long as a hundred. So the source can name both freely, and a card pays for neither.
Every line keeps its number, for tracebacks.

Two kinds of thing are written in: whole-number constants, and formulas. A *formula* is a function
that only returns arithmetic, and that uses each parameter once, so no argument is worked out twice.
"""

import ast
import copy
from collections.abc import Mapping, Sequence
from functools import cache

from sparecard.images.folding import whole_numbers

# A card need never import this module, for mpy-cross knows all its names by their spelling.
_COMPILER_NAMES = "sparecard_core.native"

Formula = tuple[list[str], ast.expr]  # a function's parameters, and what it returns
_Edit = tuple[ast.expr | ast.stmt, str]  # a node, and the text that is to replace it


def inline(source: str, sources: Mapping[str, str]) -> str:
    """Return a module's source with its imported constants and formulas written in.

    `sources` has the other modules by their paths, such as `sparecard_core/ticks.py`.
    """
    tree = ast.parse(source)
    inliner = _Inliner(tree, sources)
    edits: list[_Edit] = []
    pending: list[ast.AST] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.expr) and inliner.replaces(node):
            replacement = inliner.visit(copy.deepcopy(node))
            edits.append((node, f"({ast.unparse(replacement)})"))
        elif not isinstance(node, ast.JoinedStr):  # an f-string's parts have no sure position
            pending += ast.iter_child_nodes(node)
    return _without_unused_imports(_edited(source, edits), inliner.names)


def _without_unused_imports(source: str, inlined: set[str]) -> str:
    """Return a source without the imports of those `inlined` names that it does not use."""
    tree = ast.parse(source)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    unused = inlined - used

    def is_needed(alias: ast.alias) -> bool:
        is_exported = alias.asname == alias.name  # `NAME as NAME` is for other modules to import
        return is_exported or _local_name(alias) not in unused

    edits: list[_Edit] = []
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            needed = [alias for alias in node.names if is_needed(alias)]
            if node.module == _COMPILER_NAMES or not needed:
                edits.append((node, "pass"))
            elif needed != node.names:
                edits.append((node, ast.unparse(ast.ImportFrom(node.module, needed, level=0))))
    return _edited(source, edits)


def _local_name(alias: ast.alias) -> str:
    """Return the name by which a module knows something that it imports."""
    return alias.asname or alias.name


def _edited(source: str, edits: Sequence[_Edit]) -> str:
    """Return a source with each edit made, and padded so that no later line changes its number.

    The new text of an expression must be in brackets, since its padding goes inside them.
    """
    lines = source.encode().split(b"\n")  # a node's columns count bytes of UTF-8
    # The last edit is made first, so that none moves the text of one that is still to be made.
    for node, text in sorted(edits, key=lambda edit: (-edit[0].lineno, -edit[0].col_offset)):
        first_line = node.lineno - 1
        last_line = (node.end_lineno or 0) - 1
        padding = "\n" * (last_line - first_line)
        padded = text + padding if isinstance(node, ast.stmt) else text[:-1] + padding + ")"
        before = lines[first_line][: node.col_offset]
        after = lines[last_line][node.end_col_offset :]
        lines[first_line : last_line + 1] = (before + padded.encode() + after).split(b"\n")
    return b"\n".join(lines).decode()


class _Inliner(ast.NodeTransformer):
    """Knows the constants and formulas that one module imports, and rewrites their uses."""

    def __init__(self, tree: ast.Module, sources: Mapping[str, str]) -> None:
        self._numbers: dict[str, int] = {}  # by their spelling in the module: NAME or module.NAME
        self._formulas: dict[str, Formula] = {}  # by their names in the module
        rebound = _rebound_names(tree)  # these may not always mean what was imported
        for node in tree.body:
            if not isinstance(node, ast.ImportFrom):
                continue
            path = str(node.module).replace(".", "/")
            for alias in node.names:
                if _local_name(alias) not in rebound:
                    self._note_import(path, alias, sources)

    @property
    def names(self) -> set[str]:
        """The imported names whose uses can be replaced; for module.NAME, that is the module's."""
        return {name.partition(".")[0] for name in (*self._numbers, *self._formulas)}

    def _note_import(self, path: str, alias: ast.alias, sources: Mapping[str, str]) -> None:
        """Note what one name imported from `path` is: a constant, a formula, or a whole module."""
        name = _local_name(alias)
        numbers, formulas = _exports(sources.get(f"{path}.py", ""))
        if alias.name in numbers:
            self._numbers[name] = numbers[alias.name]
        if alias.name in formulas:
            self._formulas[name] = formulas[alias.name]
        module_numbers, _ = _exports(sources.get(f"{path}/{alias.name}.py", ""))
        for member, value in module_numbers.items():
            self._numbers[f"{name}.{member}"] = value

    def replaces(self, node: ast.AST) -> bool:
        """Say whether a node is one that can be replaced.

        That is a read of a known constant, or a call of a known formula that gives each of its
        arguments by position.
        """
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            if node.func.id not in self._formulas:
                return False
            if node.keywords or any(isinstance(argument, ast.Starred) for argument in node.args):
                return False
            parameters, _ = self._formulas[node.func.id]
            return len(parameters) == len(node.args)
        is_read = isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)
        return is_read and ast.unparse(node) in self._numbers

    def visit(self, node: ast.AST) -> ast.AST:
        """Return a node with every known constant and formula in it replaced."""
        if not self.replaces(node):
            return self.generic_visit(node)
        if not isinstance(node, ast.Call):
            return _literal(self._numbers[ast.unparse(node)])
        parameters, result = self._formulas[ast.unparse(node.func)]
        arguments = [self.visit(argument) for argument in node.args]
        return _substituted(result, dict(zip(parameters, arguments, strict=True)))


def _rebound_names(tree: ast.Module) -> set[str]:
    """Return the names that a module anywhere assigns, deletes or has as a parameter."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
    return names


@cache
def _exports(source: str) -> tuple[dict[str, int], dict[str, Formula]]:
    """Return the whole-number constants and the formulas that a module defines, each by name."""
    numbers = whole_numbers(source)
    formulas = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef):
            formula = _as_formula(node, numbers)
            if formula is not None:
                formulas[node.name] = formula
    return numbers, formulas


def _as_formula(function: ast.FunctionDef, numbers: Mapping[str, int]) -> Formula | None:
    """Return a function as a formula, with its module's `numbers` written in, or else None."""
    has_docstring = ast.get_docstring(function) is not None
    statements = function.body[1:] if has_docstring else function.body
    if function.decorator_list or len(statements) != 1:
        return None
    (statement,) = statements
    if not isinstance(statement, ast.Return) or statement.value is None:
        return None
    literals = {name: _literal(value) for name, value in numbers.items()}
    result = _substituted(statement.value, literals)
    parameters = [argument.arg for argument in function.args.args]
    nodes = list(ast.walk(result))
    names_used = [node.id for node in nodes if isinstance(node, ast.Name)]
    uses_each_parameter_once = sorted(names_used) == sorted(parameters)
    if uses_each_parameter_once and all(_is_arithmetic(node) for node in nodes):
        return parameters, result
    return None


def _is_arithmetic(node: ast.AST) -> bool:
    """Say whether a node may be part of a formula."""
    if not isinstance(node, ast.expr):
        return True  # it is an operator, or a name's context
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Name | ast.Constant)


def _literal(value: int) -> ast.expr:
    """Return the node for a number, parsed so that a negative one gets any brackets it needs."""
    return ast.parse(str(value), mode="eval").body


def _substituted(template: ast.expr, values: Mapping[str, ast.AST]) -> ast.expr:
    """Return a copy of an expression, in which each name that has a value is replaced by it."""

    class _Substituter(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.AST:
            return values.get(node.id, node)

    substituted: ast.expr = _Substituter().visit(copy.deepcopy(template))
    return substituted
