"""Copies of the bundled examples."""

import re
from collections.abc import Mapping
from pathlib import Path

from calib.atomic import replacing_all
from calib.bundled import DATA
from calib.errors import InputError, suggestion

_FOLDER = DATA / "examples"
_OTHER_NAMES = {"settlement": "embankment"}


def kinds() -> list[str]:
    return sorted({*_OTHER_NAMES, *(path.stem for path in _FOLDER.glob("*.toml"))})


def example(kind: str, path: Path) -> dict[Path, str]:
    """The text of an example at `path`, and beside it that of each bundled file that it names."""
    if kind not in kinds():
        raise InputError(f"there is no kind of problem {kind!r}. {suggestion(kind, kinds())}")
    text = (_FOLDER / f"{_OTHER_NAMES.get(kind, kind)}.toml").read_text(encoding="utf-8")
    named = set(re.findall(r"[\w.-]+", text))
    beside = (file for file in sorted(_FOLDER.iterdir()) if file.name in named and file.suffix != ".toml")
    return {path: text, **{path.with_name(file.name): file.read_text(encoding="utf-8") for file in beside}}


def write_new(files: Mapping[Path, str]) -> None:
    """Write all of the files or none, and never over a user's work."""
    for path, text in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise InputError(f"{path}: exists already. Move it, or give --out another name or folder.")
    with replacing_all(list(files)) as scratches:
        for scratch, text in zip(scratches, files.values(), strict=True):
            scratch.write_bytes(text.encode())
