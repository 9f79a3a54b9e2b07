"""Rules of structure that import-linter does not hold."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for package in ("calib", "fragility")
    for path in sorted((ROOT / package).rglob("*.py"))
}


def is_module(name):
    path = ROOT.joinpath(*name.split("."))
    return path.with_suffix(".py").exists() or (path / "__init__.py").exists()


def imported(tree):
    """The modules that a file imports, wherever in it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (name if is_module(name := f"{node.module}.{each.name}") else node.module for each in node.names)


def test_no_file_imports_a_package_that_holds_it():
    """A package's `__init__` imports its files, lazily or not, so that would be a ring which import-linter misses."""
    rings = [
        (str(path), name)
        for path, tree in SOURCE.items()
        for name in imported(tree)
        if Path(*name.split(".")) in path.parents
    ]
    assert not rings


def test_every_library_that_is_imported_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    declared = {re.match(r"(.+)>=", each)[1].replace("-", "_") for each in requirements}
    used = {name.partition(".")[0] for tree in SOURCE.values() for name in imported(tree)}
    # arviz_stats is a part of ArviZ 1, and is imported only under it.
    assert used - declared - sys.stdlib_module_names == {"calib", "fragility", "arviz_stats"}


def test_only_the_two_registries_import_by_name():
    found = {path.as_posix() for path, tree in SOURCE.items() if "importlib" in imported(tree)}
    assert found == {"fragility/estimators/registry.py", "fragility/study/kinds.py"}


def test_a_class_name_means_one_thing():
    places = defaultdict(list)
    for path, tree in SOURCE.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
