"""Adds a release's public names to released.txt.

python host_tests/compat/add_release.py COMMIT
"""

import ast
import re
import subprocess
import sys
from pathlib import Path

LIST = Path(__file__).with_name("released.txt")
PACKAGES = "tools/sparecard", "firmware/sparecard_core", "firmware/sparecard_pico"


def released():
    """Give the lines under each module of the list."""
    modules = {}
    for line in LIST.read_text().splitlines()[1:]:
        if line.startswith(" "):
            modules[next(reversed(modules))].append(line.strip())
        else:
            modules[line] = []
    return modules


def git(*arguments):
    return subprocess.run(["git", *arguments], capture_output=True, text=True, check=True).stdout


def spelled(function):
    """Give a function's positional arguments, unless a decorator may have changed them."""
    if function.decorator_list:
        return ""
    names = [argument.arg for argument in function.args.posonlyargs + function.args.args]
    needed = len(names) - len(function.args.defaults)
    if None in function.args.kw_defaults:
        return ""
    return f"({', '.join(name + '=' * (at >= needed) for at, name in enumerate(names))})"


def public_names(body, prefix=""):
    for node in body:
        if isinstance(node, ast.FunctionDef):
            if not node.name.startswith("_") or node.name == "__init__":
                yield prefix + node.name + spelled(node)
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield prefix + node.name
            yield from public_names(node.body, f"{prefix}{node.name}.")
        elif not prefix and isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for name in (one for target in targets for one in ast.walk(target)):
                if isinstance(name, ast.Name) and re.match("(?!_|TYPE_CHECKING)", name.id):
                    yield name.id


def add(commit):
    modules = released()
    for path in git("ls-tree", "-r", "--name-only", commit, *PACKAGES).split():
        if path.endswith(".py") and "__main__" not in path and "/compat/" not in path:
            module = path.partition("/")[2].removesuffix(".py").removesuffix("/__init__")
            members = modules.setdefault(module.replace("/", "."), [])
            names = public_names(ast.parse(git("show", f"{commit}:{path}")).body)
            members += [name for name in dict.fromkeys(names) if name not in members]
    lines = [LIST.read_text().splitlines()[0]]
    for module, members in sorted(modules.items()):
        lines += [module, *(f"    {member}" for member in members)]
    LIST.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    add(sys.argv[1])
