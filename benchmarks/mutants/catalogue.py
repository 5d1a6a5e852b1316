"""Every mutant that mutmut's operators make of a source file.

mutmut's own walk of a file passes over decorated functions, calls of `len` and `isinstance`, and
most default arguments, and its runner cannot switch a module's constants. Viper routines and
constants are much of the core, so the walk here is ours, and only the operators are mutmut's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import ndiff
from pathlib import Path

import libcst as cst
from libcst import matchers
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

MODULE_LEVEL = "<module>"  # Python's name for the code that an import runs

_IF_TYPE_CHECKING = matchers.If(test=matchers.Name("TYPE_CHECKING"))


@dataclass(frozen=True)
class Mutant:
    """One small change to a source file, in which one node of its syntax tree is replaced."""

    path: Path  # from the root of the project
    line: int
    function: str  # the qualified name of the outermost function around it, or MODULE_LEVEL
    module: cst.Module
    original: cst.CSTNode
    replacement: cst.CSTNode

    def source(self) -> str:
        """Return the text of the mutant's whole file, with the change made."""
        mutated = self.module.deep_replace(self.original, self.replacement)
        return str(cst.ensure_type(mutated, cst.Module).code)

    def describe(self) -> str:
        """Return the mutant's file and line, and under them its change as a diff."""
        diff = ndiff(self.module.code.splitlines(), self.source().splitlines())
        changed = [f"    {line[0]} {line[1:].strip()}" for line in diff if line[0] in "-+"]
        return "\n".join([f"{self.path}:{self.line}", *changed])


def mutants_of(root: Path, path: Path) -> Iterator[Mutant]:
    """List the mutants of one file, always in the same order."""
    wrapper = MetadataWrapper(cst.parse_module((root / path).read_text(encoding="utf-8")))
    positions = wrapper.resolve(PositionProvider)
    for node, function in _code_in(wrapper.module, "", MODULE_LEVEL):
        for node_type, _, operator in mutation_operators:
            if isinstance(node, node_type):
                for replacement in operator(node):
                    line = positions[node].start.line
                    yield Mutant(path, line, function, wrapper.module, node, replacement)


def _code_in(node: cst.CSTNode, classes: str, function: str) -> Iterator[tuple[cst.CSTNode, str]]:
    """Walk the nodes that are not for the type checker alone, and name the function of each."""
    if isinstance(node, cst.Annotation):
        return
    children = node.children
    if isinstance(node, cst.If) and matchers.matches(node, _IF_TYPE_CHECKING):
        children = [node.orelse] if node.orelse else []
    elif isinstance(node, cst.ClassDef):
        classes += f"{node.name.value}."
    elif isinstance(node, cst.FunctionDef) and function == MODULE_LEVEL:
        function = classes + node.name.value
    yield node, function
    for child in children:
        yield from _code_in(child, classes, function)
