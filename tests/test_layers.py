"""Imports point one way."""

import ast
from pathlib import Path

import contactrom

PACKAGE = Path(contactrom.__file__).parent
MAY_IMPORT = {
    "problem": set(),
    "fem": {"problem"},
    "solvers": {"problem", "fem"},
    "reduction": set(),
    "models": {"problem", "fem", "solvers", "reduction"},
    "cases": {"problem"},
    "report": {"problem", "fem", "solvers", "reduction", "models", "matplotlib", "papermill"},
}
GUARDED = {*MAY_IMPORT, "matplotlib", "papermill"}


def imported(path):
    """Yield the packages that a module imports when it is loaded."""
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                yield (prefix + alias.name).removeprefix("contactrom.").split(".")[0]


def test_imports_point_one_way():
    wrong = [
        f"{layer}/{path.name} imports {name}"
        for layer, allowed in MAY_IMPORT.items()
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imported(path)
        if name in GUARDED - allowed - {layer}
    ]
    assert not wrong
