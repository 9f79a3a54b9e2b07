"""Write files whole or not at all."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from calib.errors import InputError
from calib.signals import signals_held


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to; it takes the place of `path` only if the block succeeds."""
    with _scratch([path]) as (scratch,):
        yield scratch
        scratch.replace(path)


@contextmanager
def replacing_all(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield a scratch path for each of `paths`, which share a folder. All take their places, or none does.

    Every old file leaves before a new one comes, so that not even a crash leaves old beside new.
    """
    with _scratch(paths) as scratches:
        yield scratches
        with ExitStack() as undo:
            old = _set_aside(paths, undo)
            for scratch, path in zip(scratches, paths, strict=True):
                scratch.replace(path)
                undo.callback(path.unlink)
            undo.pop_all()
        _remove(old)


def check_replaceable(paths: Sequence[Path]) -> None:
    """Refuse any of `paths` that exists and cannot be replaced. Only moving it, and moving it back, can tell."""
    with signals_held(), ExitStack() as undo:
        _set_aside(paths, undo)


@contextmanager
def _scratch(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """A path beside each of `paths`, which is gone after the block, even if the process is asked to stop."""
    scratches = [_beside(path, "part") for path in paths]
    with signals_held():
        try:
            paths[0].parent.mkdir(parents=True, exist_ok=True)
            yield scratches
        except OSError as error:
            place = paths[0] if len(paths) == 1 else paths[0].parent
            raise InputError(
                f"{place}: cannot be written ({error.strerror or error}). Choose another place."
            ) from error
        finally:
            _remove(scratches)


def _set_aside(paths: Sequence[Path], undo: ExitStack) -> list[Path]:
    """Move those of `paths` that exist to hidden names, which are returned. `undo` moves them back."""
    moved = []
    for path in filter(os.path.lexists, paths):
        if path.is_dir():
            raise InputError(f"{path}: is a folder, so it cannot be written. Choose another place.")
        try:
            moved.append(path.replace(_beside(path, "old")))
        except OSError as error:
            raise InputError(
                f"{path}: cannot be replaced ({error.strerror or error}). "
                "Close any program that has it open, or choose another place."
            ) from error
        undo.callback(moved[-1].replace, path)
    return moved


def _beside(path: Path, suffix: str) -> Path:
    return path.parent / f".{path.name}.{os.getpid()}.{suffix}"


def _remove(paths: Sequence[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
