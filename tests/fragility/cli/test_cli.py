import json
import subprocess
import sys
from importlib.metadata import version
from itertools import count
from pathlib import Path

import pytest

import calib
import fragility as fr
from calib.bundled import DATA

MARGIN = """
model = { kind = "formula", response = "R - 2" }
variables.R = { dist = "normal", mean = 4, sd = 1 }
limit.below = [0, -9]
analysis = { methods = ["form"], seed = 1 }
"""
TABLE = "specimen,e0,ff,stress,void_ratio\n" + "".join(
    f"[red]A,,,{stress},{e}\n" for stress, e in [(25, 1.0), (50, 0.97), (100, 0.9), (25, 0.92)]
)


def test_help_loads_no_heavy_library():
    code = "import sys, fragility.cli; print({'scipy', 'xarray', 'pymc', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


def test_the_version_is_that_of_the_installed_package_and_loads_no_heavy_library():
    code = (
        "import atexit, sys, fragility.cli\n"
        "atexit.register(lambda: print({'numpy', 'scipy', 'xarray', 'pymc'} & set(sys.modules)))\n"
        "fragility.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"geofrag {version('geofrag')}\nset()\n")


def test_every_public_name_loads():
    assert all(getattr(package, name) for package in (calib, fr) for name in package.__all__)


def test_run_prints_a_table_that_does_not_take_no_failures_for_certainty(geofrag, tmp_path):
    (tmp_path / "case.toml").write_text(MARGIN)
    status, out, err = geofrag("run", "case.toml", "--method", "form, MC", "--verbose")
    assert status == 0
    assert "0.0228" in out
    assert "< 3.00 × 10⁻⁵" in out
    assert "Monte Carlo is not reliable at -9" in err


def test_json_is_all_that_goes_to_standard_output(geofrag, tmp_path):
    (tmp_path / "case.toml").write_text(MARGIN)
    status, out, _ = geofrag("run", "case.toml", "--json", "--out", "results")
    assert status == 0
    assert json.loads(out)["results"]["form"]["beta"] == pytest.approx([2, 11])
    written = {path.name for path in (tmp_path / "results").iterdir()}
    assert written == {"results.nc", "results.csv", "report.html", "report.xlsx"}


def test_the_flags_for_a_budget_take_the_place_of_the_keys(geofrag, tmp_path, monkeypatch):
    monkeypatch.setattr("fragility.estimators.core.budget.monotonic", count().__next__)
    (tmp_path / "case.toml").write_text(MARGIN.replace('methods = ["form"]', "cov = 0.2, seconds = 3"))
    by_keys, by_flags = (
        json.loads(geofrag("run", "case.toml", "--json", *flags)[1])["results"]["auto"]
        for flags in ([], ["--cov", 0.07, "--seconds", "inf"])
    )
    assert by_keys["stopped_by"] == "seconds"
    assert "time limit of 3 s" in by_keys["steps"]
    assert by_flags["stopped_by"] == "cov"
    assert "target of 7%" in by_flags["steps"]


def test_inspect_shows_every_reading_and_keeps_names_as_text(geofrag, tmp_path):
    (tmp_path / "lab.csv").write_text(TABLE)
    (specimen,) = json.loads(geofrag("inspect", "lab.csv", "--json")[1])["specimens"]
    assert (specimen["id"], specimen["ff"], specimen["stress"]) == ("[red]A", None, [25, 50, 100, 25])
    assert "[red]A" in geofrag("inspect", "lab.csv")[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.toml"], "absent.toml: cannot be read"),
        (["run", "lab.csv"], "not valid TOML"),
        (["run", "case.toml", "--method", "forms"], "Did you mean 'form'"),
        (["run", "case.toml", "--posterior", "lab.csv"], "lab.csv"),
        (["run", "case.toml", "--out", "lab.csv"], "not a folder"),
        (["run", "case.toml", "--out", "lab.csv/inside"], "cannot be written"),
        (["run", "case.toml", "--seconds", "0"], "seconds is 0"),
        (["run", "case.toml", "--cov", "5"], "For 3%, give 0.03"),
        (["inspect", "case.toml"], "case.toml"),
        (["calibrate", "lab.csv", "--out", "lab.csv"], "one of the files to be read"),
        (["calibrate", "lab.csv", "--scheme", "smooth"], "stepwise"),
        (["calibrate", "lab.csv", "--prior", "venice"], "venice-2011"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(geofrag, tmp_path, arguments, words):
    (tmp_path / "case.toml").write_text(MARGIN)
    (tmp_path / "lab.csv").write_text(TABLE)
    status, out, err = geofrag(*arguments)
    assert (status, out) == (2, "")
    assert words in err
    assert (tmp_path / "lab.csv").read_text() == TABLE


@pytest.mark.long
def test_from_a_lab_file_to_a_fragility_curve(geofrag, tmp_path):
    status, out, _ = geofrag("calibrate", DATA / "synthetic-lab.csv", "--draws", 200, "--seed", 1, "--json")
    assert status == 0
    assert set(json.loads(out)["parameters"]["rho_c"]) == {"mean", "sd", "q05", "q95", "ess_bulk", "r_hat"}
    example = DATA / "examples" / "embankment.toml"
    status, out, err = geofrag("run", example, "--posterior", "posterior.nc", "--method", "form", "--json")
    form = json.loads(out)["results"]["form"]
    assert form["pf"] == sorted(form["pf"], reverse=True)
    assert all(low < pf < high for low, pf, high in zip(form["pf_lower"], form["pf"], form["pf_upper"], strict=True))
    assert "synthetic" in err


@pytest.mark.slow
def test_the_demo_writes_a_report_that_says_it_is_synthetic(geofrag, tmp_path):
    status, out, _ = geofrag("demo", "--out", "demo")
    assert status == 0
    assert "synthetic" in out
    assert "synthetic" in (tmp_path / "demo" / "report.html").read_text(encoding="utf-8").lower()
    assert calib.load(tmp_path / "demo" / "posterior.nc").synthetic


def test_a_result_that_cannot_be_replaced_is_found_before_the_study(geofrag, tmp_path, monkeypatch):
    (tmp_path / "case.toml").write_text(MARGIN)
    (tmp_path / "out").mkdir()
    for name in ("results.nc", "results.csv"):
        (tmp_path / "out" / name).write_text("old")
    replace = Path.replace

    def move(path, target):
        if path.name == "results.csv":
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", move)
    monkeypatch.setattr("fragility.study.runner.run", lambda *_, **__: pytest.fail("the study started"))
    status, _, err = geofrag("run", "case.toml", "--out", "out")
    assert status == 2
    assert "results.csv: cannot be replaced" in err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["results.csv", "results.nc"]
