"""The libraries' caches need no writable home."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from calib import home

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows keeps caches outside the home")
VARIABLES = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "PYTENSOR_FLAGS")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """One whose home is under a file, where not even root can write."""
    (tmp_path / "file").touch()
    found = {name: value for name, value in os.environ.items() if name not in VARIABLES}
    found |= {"HOME": str(tmp_path / "file" / "home"), "TMPDIR": str(tmp_path)}
    monkeypatch.setattr(os, "environ", found)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(home, "_private_folder", home._private_folder.__wrapped__)
    return found


@pytest.mark.long
def test_the_samplers_libraries_load_in_silence(environment):
    code = "import calib.inference.pymc_import, calib.inference.sampler"
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "MPLCONFIGDIR" not in done.stderr


def test_a_writable_home_changes_nothing(environment, tmp_path):
    environment["HOME"] = str(tmp_path)
    before = dict(environment)
    home.redirect_caches()
    assert (environment, os.listdir(tmp_path)) == (before, ["file"])


def test_the_users_own_choices_stand(environment, tmp_path):
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "mine"), "PYTENSOR_FLAGS": "floatX=float64"}
    home.redirect_caches()
    assert environment["XDG_CACHE_HOME"] == str(tmp_path / "mine")
    assert environment["PYTENSOR_FLAGS"].endswith(",floatX=float64")


def test_a_folder_that_others_can_write_is_not_used(environment, tmp_path):
    home.redirect_caches()
    first = Path(environment.pop("XDG_CACHE_HOME"))
    first.chmod(0o777)
    home.redirect_caches()
    assert environment["XDG_CACHE_HOME"] != str(first)
