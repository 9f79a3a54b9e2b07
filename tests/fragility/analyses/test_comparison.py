import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fragility as fr
from fragility.report.findings import estimates

PROBLEM = fr.Problem("x", x=fr.Exponential(1), above=[3.0, 40.0])


def test_errors_are_against_the_method_that_approximates_nothing():
    table = fr.run(PROBLEM, methods=["clt", "form", "mc"], seed=1).comparison()
    assert table.attrs["reference"] == "mc"
    assert table["error"].values[:, 0] == pytest.approx([stats.norm.sf(2) / np.exp(-3) - 1, 0, 0], abs=0.05)
    assert table["error"].isel(threshold=1).isnull().all()
    assert table["evaluations"].sel(estimator="mc") == 100_000


def test_approximations_alone_have_no_reference():
    table = fr.run(PROBLEM, methods=["clt", "form"]).comparison()
    assert table.attrs["reference"] == ""
    assert table["error"].isnull().all()


def test_a_problem_file_asks_for_every_analysis(geofrag, tmp_path):
    (tmp_path / "case.toml").write_text("""
        model = { kind = "formula", response = "R - S" }
        variables = { R = { dist = "normal", mean = 9, sd = 4 }, S = { dist = "normal", mean = 2, sd = 3 } }
        limit.below = 0
        analysis = { methods = ["form", "mc"], percentiles = [50], sensitivity = true, seed = 1 }
        design = { input = "R", beta = 3 }
    """)
    found = json.loads(geofrag("run", "case.toml", "--json")[1])
    assert found["design"]["value"] == pytest.approx([17], rel=1e-3)
    assert found["distribution"]["form"]["value"] == pytest.approx([7])
    assert found["sensitivity"]["total"] == pytest.approx({"R": 0.64, "S": 0.36}, abs=0.005)
    assert found["comparison"]["error"]["form"] == pytest.approx([0], abs=0.04)
    status, out, _ = geofrag("run", "case.toml", "--out", "out", "--verbose")
    assert status == 0
    assert all(title in out for title in ("Comparison", "Percentiles", "Sobol indices", "Design for β = 3"))
    with xr.open_datatree(tmp_path / "out" / "results.nc") as tree:
        assert tree["design"]["value"].values.tolist() == found["design"]["value"]


@pytest.mark.parametrize("methods", [["mc", "is"], ["is", "mc"]])
def test_of_two_reliable_samplers_the_more_precise_is_the_reference(methods):
    study = fr.run(PROBLEM.with_limit(4.0), methods=methods, samples=20_000, seed=1)
    assert all(result["reliable"].item() for result in study.results.values())
    assert study.results["is"]["pf_se"] < study.results["mc"]["pf_se"]
    assert study.comparison().attrs["reference"] == "is"


@pytest.mark.parametrize("methods", ["form,jdrv", "mc,jdrv,form", "lhs,mc,is"])
def test_the_report_quotes_the_reference(methods):
    study = fr.run(PROBLEM.with_limit([1.0, 3.0]), methods=methods, samples=5000, seed=1)
    assert {estimates(study, index)[0].method for index in (0, 1)} == {study.comparison().attrs["reference"]}
