"""The rules of the package's layout that the import contract cannot state."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import fieldfit

ROOT = Path(fieldfit.__file__).parent
TREES = {
    path.relative_to(ROOT): ast.parse(path.read_text("utf-8"))
    for path in sorted(ROOT.rglob("*.py"))
}


def package_of(path):
    """The first folder, or the module itself if it is in none."""
    return path.parts[0]


def is_private(name):
    """Names such as ``_repr_html_`` and ``__len__`` belong to protocols."""
    return name.startswith("_") and not name.endswith("_")


def defined_names(tree):
    """The functions, classes, variables, fields and attributes of ``self`` that a module sets."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_own(node):
            yield node.attr


def is_own(attribute):
    return ast.unparse(attribute.value) in ("self", "cls")


def used_names(tree):
    """Each attribute, keyword argument and name for ``getattr`` in a module, with its line."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr, node.lineno
        elif isinstance(node, ast.keyword) and node.arg:
            yield node.arg, node.lineno
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            yield str(getattr(node.args[1], "value", "")), node.lineno


def breaches(trees):
    """The uses of an underscore name that other packages define, and the user's does not.

    A name that none of ours defines, such as a named tuple's ``_replace``, is another library's.
    """
    owners = defaultdict(set)
    for path, tree in trees.items():
        for name in defined_names(tree):
            owners[name].add(package_of(path))
    return [
        f"{path.as_posix()}:{line} {name}"
        for path, tree in trees.items()
        for name, line in used_names(tree)
        if is_private(name) and owners[name] and package_of(path) not in owners[name]
    ]


def test_no_package_touches_the_underscore_attributes_of_another():
    assert not breaches(TREES), "Reach these through an accessor, as in _models/access.py."


def test_a_breach_is_noticed():
    sources = {
        "low/box.py": "class Box:\n    def __init__(self):\n        self._size = 1",
        "low/access.py": "def size(box):\n    return box._size",
        "high/user.py": "box._size\nBox(_size=2)\ngetattr(box, '_size')\npoint._replace()",
    }
    found = breaches({Path(name): ast.parse(text) for name, text in sources.items()})
    assert sorted(found) == [f"high/user.py:{line} _size" for line in (1, 2, 3)]


def module_name(path):
    return tuple(part for part in path.with_suffix("").parts if part != "__init__")


MODULES = set(map(module_name, TREES))


def is_for_annotations(statement):
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"


def imported_modules(path):
    """Those of the package, at the top or inside a function, unless only annotations need them."""
    statements = [each for each in TREES[path].body if not is_for_annotations(each)]
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*path.parts[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                yield (*base, alias.name) if (*base, alias.name) in MODULES else base


def test_no_modules_import_each_other_in_a_cycle():
    graph = {module_name(path): set(imported_modules(path)) for path in TREES}
    assert ("_data", "field") in graph["_data", "sample"]
    TopologicalSorter(graph).prepare()  # Its CycleError lists the modules.
