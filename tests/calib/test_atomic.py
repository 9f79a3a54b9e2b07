"""A file is written whole or not at all."""

import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from calib import InputError
from calib.atomic import check_replaceable, replacing, replacing_all


def write(path, text, fail=False):
    with replacing(path) as scratch:
        scratch.write_text(text)
        if fail:
            raise KeyboardInterrupt


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new" / "a.txt"
    write(path, "old")
    with pytest.raises(KeyboardInterrupt):
        write(path, "new", fail=True)
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@pytest.mark.parametrize("name", [".", "folder"])
def test_a_folder_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("folder").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write(Path(name), "text")
    assert list(tmp_path.iterdir()) == [tmp_path / "folder"]


@pytest.fixture
def files(tmp_path):
    """Three files to write, of which two exist, beside one of the user's."""
    for name in ("a", "c", "notes"):
        (tmp_path / name).write_text("old")
    return [tmp_path / name for name in "abc"]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_all(paths):
    with replacing_all(paths) as scratches:
        for scratch in scratches:
            scratch.write_text("new")


@pytest.mark.parametrize("failing", range(5))
def test_whichever_move_fails_the_folder_is_as_it_was(failing, files, tmp_path, monkeypatch):
    before, moves, replace = contents(tmp_path), count(), Path.replace

    def move(path, target):
        if next(moves) == failing:
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(InputError, match="Permission denied"):
        write_all(files)
    assert contents(tmp_path) == before


def test_the_check_and_the_write_keep_the_users_other_files(files, tmp_path):
    check_replaceable(files)
    assert contents(tmp_path) == dict.fromkeys(["a", "c", "notes"], "old")
    write_all(files)
    assert contents(tmp_path) == dict.fromkeys("abc", "new") | {"notes": "old"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_signal_waits_until_all_are_written(files, tmp_path):
    code = (
        "import pathlib, signal; from calib.atomic import replacing_all\n"
        "with replacing_all([pathlib.Path(name) for name in 'abc']) as scratches:\n"
        "    for scratch in scratches: scratch.write_text('new'); signal.raise_signal(signal.SIGTERM)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGTERM
    assert contents(tmp_path) == dict.fromkeys("abc", "new") | {"notes": "old"}
