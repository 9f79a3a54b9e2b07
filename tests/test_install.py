"""What a user installs works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# As the README and the manual give them, in order. `.ci/run` has the one for the tests.
INSTALL_LINES = (
    "python3 -m venv .venv && .venv/bin/pip install . && .venv/bin/geofrag demo --out demo",
    '.venv/bin/pip install ".[dask]"',
    '.venv/bin/pip install ".[docs]" && .venv/bin/mkdocs build',
)


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


@pytest.mark.long
def test_the_wheel_holds_the_two_packages_with_their_data(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert {path.name for path in (tmp_path / "site").iterdir() if "dist-info" not in path.name} == {
        "calib",
        "fragility",
    }
    code = (
        "import fragility as fr; from calib.bundled import DATA; print(DATA); "
        "fr.run(DATA / 'examples/embankment.toml', methods=['clt']).save('out')"
    )
    found = run(sys.executable, "-c", code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert Path(found.strip()) == tmp_path / "site" / "calib" / "data"
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the lines are for a POSIX shell")
def test_the_install_lines_work_in_a_fresh_clone(tmp_path):
    run("git", "clone", ROOT, tmp_path)
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for line in INSTALL_LINES:
        run("sh", "-c", line, cwd=tmp_path, env=clean)
    run(tmp_path / ".venv" / "bin" / "python", "-c", "import distributed")
    assert (tmp_path / "demo" / "report.html").exists()
    assert (tmp_path / "site" / "index.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_runs_the_demo(source, wheel, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "pip", "install", wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert "synthetic site" in run(scripts / "geofrag", "demo", "--out", "demo", cwd=tmp_path)
    assert (tmp_path / "demo" / "report.html").exists()
