"""The demo and its synthetic site."""

import json
import runpy
import tomllib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from python_ags4 import AGS4

import calib
import fragility as fr
from calib.bundled import DATA
from fragility.cli import demonstration
from fragility.cli.demonstration import INPUT_FILES, POSTERIOR, PROBLEM, SITE
from fragility.study.result_files import RESULT_FILES

GENERATOR = Path(__file__).parents[3] / "benchmarks" / "synthetic_site.py"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the demo writes. Its sweep is cut to the stated height, which spares three quarters of the model runs."""
    out, edited = tmp_path_factory.mktemp("demo"), demonstration._edited
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demonstration, "_edited", lambda text: edited(text).rpartition("values =")[0] + "values = [3.0]")
        fr.demo(out)
    return out


@pytest.fixture
def calibrated(folder, monkeypatch):
    """Spares a further demo its calibration."""
    monkeypatch.setattr(demonstration, "precompiling", nullcontext)
    monkeypatch.setattr(calib, "calibrate", lambda *_, **__: calib.load(folder / POSTERIOR))


def test_the_site_is_valid_ags4_and_is_what_its_script_writes(tmp_path, monkeypatch):
    assert [rule for rule in AGS4.check_file(DATA / SITE) if "Rule" in rule or "Error" in rule] == []
    monkeypatch.setattr("sys.argv", ["", str(tmp_path / "site.ags")])
    runpy.run_path(str(GENERATOR), run_name="__main__")
    assert (tmp_path / "site.ags").read_bytes() == (DATA / SITE).read_bytes()


@pytest.mark.parametrize(("status", "synthetic"), [(b"Synthetic", True), (b"Final", False)])
def test_the_files_status_labels_it_under_any_name_and_its_projects_name_does_not(tmp_path, status, synthetic):
    (tmp_path / "site.ags").write_bytes((DATA / SITE).read_bytes().replace(b'"Synthetic"', b'"%s"' % status))
    assert calib.read(tmp_path / "site.ags").synthetic is synthetic


def test_the_calibration_has_no_doubt_and_finds_the_true_values(folder):
    posterior = calib.load(folder / POSTERIOR)
    assert (posterior.synthetic, posterior.warnings) == (True, ())
    for soil in runpy.run_path(str(GENERATOR))["SOILS"]:
        tests = [each.id for each in posterior.data.specimens if each.unit == soil.name]
        cc, cs, cv = (np.median([posterior.draws[f"{name}[{test}]"] for test in tests]) for name in ("cc", "cs", "cv"))
        assert (cc, cs, 365.25 * cv) == pytest.approx((soil.cc, soil.cs, soil.cv), rel=0.25)


def test_the_three_methods_are_reliable_and_agree(folder):
    with xr.open_datatree(folder / "results.nc", engine="h5netcdf") as tree:
        for method in ("form", "mc", "clt"):
            found = tree[method]
            assert found["reliable"].item()
            assert found["pf_lower"].item() < tree["mc"]["pf"].item() < found["pf_upper"].item()
            assert found["pf"].item() == pytest.approx(tree["mc"]["pf"].item(), rel=0.35)


@pytest.mark.long
def test_the_folder_repeats_the_demo_from_a_drafts_soil(folder, geofrag, tmp_path):
    assert {path.name for path in folder.iterdir()} == {*INPUT_FILES, *RESULT_FILES}
    assert "synthetic" in (folder / "report.html").read_text(encoding="utf-8")
    again = json.loads(geofrag("run", folder / PROBLEM, "--method", "form", "--json")[1])
    with xr.open_datatree(folder / "results.nc", engine="h5netcdf") as tree:
        assert again["results"]["form"]["pf"] == pytest.approx(tree["form"]["pf"].values)
    assert [doubt["code"] for doubt in again["doubts"]] == ["synthetic-posterior"]

    geofrag("new", "settlement", "--from", folder / SITE, "--borehole", "BH2", "--posterior", folder / POSTERIOR)
    ours, drafted = (tomllib.loads(x.read_text("utf-8")) for x in (folder / PROBLEM, tmp_path / "settlement.toml"))
    assert (ours["model"]["layers"], "drains" in ours["model"]) == (drafted["model"]["layers"], True)


@pytest.mark.usefixtures("calibrated")
def test_an_edited_problem_is_never_replaced(geofrag, tmp_path):
    (tmp_path / PROBLEM).write_text("mine")
    status, _, err = geofrag("demo", "--out", ".")
    assert (status, "Give --out another folder" in err) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(PROBLEM, "mine")]


@pytest.mark.usefixtures("calibrated")
@pytest.mark.long
def test_without_a_folder_nothing_is_left(geofrag, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setitem(demonstration._EDITS, r"^cov = .*", 'methods = ["form"]')
    status, out, _ = geofrag("demo")
    assert (status, "synthetic site" in out, list(tmp_path.iterdir())) == (0, True, [])


@pytest.mark.usefixtures("calibrated")
def test_a_demo_that_is_stopped_writes_nothing(tmp_path, monkeypatch):
    def stop(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fragility.study.runner.run", stop)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        fr.demo("out")
    assert (list(tmp_path.iterdir()), Path.cwd()) == ([], tmp_path)
