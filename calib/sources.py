"""A fingerprint of a module's source, with all of the project's that it imports."""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# A pattern is many times quicker than a parser, and a line wrongly taken for an import does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """A hash of a loaded module's file, and of those that it imports from its own package or this one, at any remove.

    It follows contents, not dates, which installers set as they please. Imports must be absolute.
    """
    packages = {name: sys.modules.get(name) for name in (module.partition(".")[0], "calib")}
    roots = {name: Path(file) for name, package in packages.items() if (file := getattr(package, "__file__", None))}
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        package, *rest = name.split(".")
        if name not in digests and package in roots:
            digests[name], imported = _read(roots[package], *rest)
            waiting += imported
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read(root: Path, *names: str) -> tuple[str, tuple[str, ...]]:
    """The hash and the imports of the module at `names` in the package whose file is `root`; nothing if it is none."""
    place = root.parent.joinpath(*names)
    for path in (place.with_suffix(".py"), place / "__init__.py") if names else (root,):
        if path.is_file():
            source = path.read_bytes()
            return hashlib.sha256(source).hexdigest(), tuple(_imports(source.decode(errors="replace")))
    return "", ()


def _imports(source: str) -> Iterator[str]:
    """The dotted names that are imported, whether of modules or of things in them."""
    for parent, names in _IMPORT.findall(source):
        yield parent
        yield from (f"{parent}.{name}" if parent else name for name in re.findall(r"\w[\w.]*", names))
