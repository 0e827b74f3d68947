"""Imports point one way, also those inside functions, and each floor keeps to its job."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import contactrom
import pytest

PACKAGE = Path(contactrom.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
}
FOLDERS = (
    "common",
    "problem",
    "linalg",
    "fem",
    "contact",
    "joints",
    "shapes",
    "exact",
    "bases",
    "saving",
    "reduced",
)
CORE = [f"core.{name}" for name in FOLDERS]
FRONT = "__init__", "solvers", "models", "reduction", "cases"
# Each layer may import itself and these. A problem moves its mesh, a solution draws itself, and a
# paper may build on another.
MAY_IMPORT = {
    **{layer: CORE[:number] for number, layer in enumerate(CORE)},
    "core.problem": ["core.common", "core.shapes.morphing"],
    "core.exact": [*CORE[:7], "view"],
    "papers.meshes": ["core"],
    "papers.nitsche": ["core", "papers.meshes", "papers.cpg"],
    "papers.latin": ["core", "papers.meshes"],
    "papers.cpg": ["core", "papers.meshes"],
    "papers.hhr": ["core", "papers.meshes", "papers.cpg"],
    "papers.lowrank": ["core", "papers.meshes", "papers.cpg"],
    "engineering.realtime.kernels": ["core", "engineering", "numba"],
    "engineering": ["core", "papers"],
    "view": ["core.common", "core.problem", "matplotlib"],
    "report": ["core.common", "reduction", "view", "matplotlib", "papermill"],
    "__main__": ["report"],
    **{name: ["core", "papers", "engineering", "view", *FRONT] for name in FRONT},
}
GUARDED = "contactrom", "numba", "matplotlib", "papermill"


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def imported(source):
    """Yield the dotted name of all that a module imports, wherever it does."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "A relative import would pass unseen."
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def forbidden(module, source):
    """Return what a module imports against the rules. One of no layer may import nothing."""
    layer = next((layer for layer in MAY_IMPORT if within(module, layer)), None)
    allowed = [layer, *MAY_IMPORT[layer]] if layer else []
    names = [n.removeprefix("contactrom.") for n in imported(source) if within(n, *GUARDED)]
    return [name for name in names if not within(name, *allowed)]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("core.fem.space", "contactrom.core.exact.solver"),
        ("core.reduced.model", "contactrom.papers.cpg.method"),
        ("papers.cpg.method", "contactrom.engineering.realtime"),
        ("papers.cpg.method", "contactrom.models"),
        ("papers.cpg.method", "numba"),
        ("papers.new.method", "contactrom.core"),
    ],
)
def test_a_wrong_import_is_seen_even_inside_a_function(module, name):
    assert forbidden(module, f"class A:\n def f(self):\n  import {name}")


def test_imports_point_one_way():
    wrong = {module: forbidden(module, source) for module, source in SOURCES.items()}
    assert not {module: names for module, names in wrong.items() if names}


def test_no_import_runs_in_a_circle():
    modules = {f"contactrom.{m}".removesuffix(".__init__"): s for m, s in SOURCES.items()}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imported(source)}
        for module, source in modules.items()
    }
    TopologicalSorter(graph).prepare()  # raises if there is one


def test_the_public_modules_hold_only_names():
    assert {module for module in SOURCES if "." not in module} == {*FRONT, "__main__"}
    for module in FRONT:
        kinds = {type(node) for node in ast.parse(SOURCES[module]).body}
        assert kinds == {ast.Expr, ast.ImportFrom, ast.Assign}, module


def test_the_papers_know_no_file_format():
    """They name their arrays in a Record, and core/saving does the rest."""
    for module, source in SOURCES.items():
        saving = [name for name in imported(source) if within(name, "contactrom.core.saving")]
        if within(module, "papers"):
            assert all(within(name, "contactrom.core.saving.record") for name in saving), module


def test_each_folder_says_in_what_order_to_read_it():
    for path in PACKAGE.glob("*/**/__init__.py"):
        guide = ast.get_docstring(ast.parse(path.read_text("utf-8")))
        files = [file.name for file in path.parent.glob("*.py") if file != path]
        folders = [f"{file.parent.name}/" for file in path.parent.glob("*/__init__.py")]
        words = re.findall(r"\w+(?:\.py|/)", guide)
        assert set(files + folders) <= set(words), path.parent.name


def test_importing_the_package_loads_neither_matplotlib_nor_numba():
    code = "import sys, contactrom; sys.exit(bool({'matplotlib', 'numba'} & sys.modules.keys()))"
    subprocess.run([sys.executable, "-c", code], check=True)
