"""Several posteriors in one problem, against the closed form of a mixture of normal variables."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, special

import calib
import fragility as fr
from calib.bundled import DATA
from calib.calibration.fitting import quick_fit
from calib.calibration.plan import plan

SCORES = special.ndtri((np.arange(4000) + 0.5) / 4000)
LIMITS = np.array([1.0, 3.0])
PROBLEM = """
[model]
kind = "settlement"
posterior = ["unified.nc", "janbu.nc"]
load = { shape = "uniform", pressure = 100.0 }
[[model.layers]]
thickness = 6.0
unit_weight = 18.0
law = "calibrated"
e0 = 1.0
[limit]
above = [0.1, 0.3]
[analysis]
methods = ["mc"]
samples = 4000
seed = 1
"""


def run(means, weights, limits=LIMITS, **settings):
    """The response is x + m, with x standard normal and m normal with an sd of 0.5."""
    posteriors = [calib.Posterior(f"at {mean:g}", {"m": mean + 0.5 * SCORES}) for mean in means]
    problem = fr.Problem("x + m", x=fr.Normal(0, 1), m=posteriors[0]["m"], above=list(limits))
    return fr.run(problem, posterior=posteriors, weights=weights, seed=1, **({"methods": "form"} | settings))


def codes(study):
    return [doubt.code for doubt in study.doubts]


def test_the_mixture_of_two_normal_answers():
    study = run([0, 2], [3, 1], methods=["form", "mc"])
    betas = (LIMITS - np.array([[0], [2]])) / np.sqrt(1.25)
    assert [each.weight for each in study.by_posterior] == [0.75, 0.25]
    assert [each.results["form"]["beta"].values for each in study.by_posterior] == pytest.approx(betas, abs=0.01)
    form, mc, pf = *study.results.values(), [0.75, 0.25] @ special.ndtr(-betas)
    assert form["pf"].values == pytest.approx(pf, rel=0.01)
    assert form["beta"].values == pytest.approx(-special.ndtri(pf), abs=0.01)
    assert (np.abs(mc["pf"] - pf) < 3 * mc["pf_se"]).all()
    assert (mc["mean"].item(), mc["sd"].item() ** 2) == pytest.approx((0.5, 1.25 + 0.75), rel=0.03)
    assert form["pf_point"].values == pytest.approx([0.75, 0.25] @ special.ndtr(-betas * np.sqrt(1.25)), rel=0.01)

    spreads = [each.results["form"]["beta_sd"].values[1] for each in study.by_posterior]
    low = optimize.brentq(lambda b: [0.75, 0.25] @ special.ndtr((b - betas[:, 1]) / spreads) - special.ndtr(-1), -5, 5)
    assert form["pf_upper"].values[1] == pytest.approx(special.ndtr(-low), rel=0.02)


def test_a_mixture_of_one_is_that_one():
    study = run([0, 2], [0, 1])
    for name in ("pf", "beta", "pf_lower", "pf_upper", "beta_sd"):
        assert study.results["form"][name].values == pytest.approx(study.by_posterior[1].results["form"][name].values)


@pytest.mark.parametrize(
    ("gap", "limits", "said"), [(0.45, [2.0], False), (0.55, [2.0], True), (1.0, [9.0], False), (3.0, [7.0], True)]
)
def test_a_doubt_where_the_law_decides_whatever_its_weight(gap, limits, said):
    assert ("law-decides" in codes(run([0, gap * np.sqrt(1.25)], [1, 0], limits))) == said


def test_a_sample_with_no_failures_still_tells_the_laws_apart():
    study = run([-3, 2], [1, 1], [3.0], methods="mc", samples=2000)
    assert "under at 2 but under 0.0015 under at -3" in study.warnings[0]
    assert study.results["mc"]["reason"].item().startswith("under at -3, ")
    assert run([-3, 2], [0.01, 1], [3.0], methods="mc", samples=2000).results["mc"]["reliable"].item()


def test_a_sweep_is_mixed_too():
    found = run([0, 2], [1, 1], sweep=fr.Sweep("x", [0.0, 1.0])).swept["form"]["pf"]
    assert found.values[1] == pytest.approx(
        special.ndtr((np.array([[1], [3]]) - LIMITS) / 1.25**0.5).mean(axis=0), 0.01
    )


def test_posteriors_with_no_tests_get_equal_weights_and_say_so():
    study = run([0, 0.1], None)
    assert ([each.weight for each in study.by_posterior], codes(study)) == ([0.5, 0.5], ["equal-weights"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"weights": [1, 2, 3]}, "3 numbers for 2 posteriors"),
        ({"weights": [1, -1]}, "0 or more"),
        ({"weights": None, "percentiles": [50]}, "percentiles takes one posterior at a time"),
    ],
)
def test_what_cannot_be_mixed_is_refused(settings, words):
    with pytest.raises(calib.InputError, match=words):
        run([0, 1], **settings)


@pytest.fixture(scope="module")
def fits():
    whole = calib.read(DATA / "synthetic-lab.csv")
    data = replace(whole, specimens=tuple(replace(s, ff=None) for s in whole.specimens[:6]))
    return {law: quick_fit(plan(data, law), 1, 200) for law in ("unified", "janbu")}


@pytest.mark.long
def test_a_problem_file_with_two_laws_reaches_every_output(fits, no_refits, geofrag, tmp_path):
    for law, posterior in fits.items():
        posterior.save(tmp_path / f"{law}.nc")
    (tmp_path / "problem.toml").write_text(PROBLEM)
    status, output, errors = geofrag("run", "problem.toml", "--json", "--out", "out")
    assert status == 0, errors
    found = json.loads(output)
    unified, janbu = found["posteriors"]
    # The synthetic tests follow the unified law.
    assert (unified["law"], janbu["law"], unified["weight"] > 0.5) == ("unified", "janbu", True)
    assert unified["weight_interval"][0] <= unified["weight"] <= unified["weight_interval"][1]
    parts = [each["weight"] * np.array(each["results"]["mc"]["pf"]) for each in (unified, janbu)]
    assert found["results"]["mc"]["pf"] == pytest.approx(sum(parts))
    alone = json.loads(geofrag("run", "problem.toml", "--posterior", "janbu.nc", "--json")[1])
    assert (alone["results"], "posteriors" in alone) == (janbu["results"], False)

    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Which law?", "Mixture", "by the janbu law", "modulus number m"))
    with (tmp_path / "out" / "results.csv").open(encoding="utf-8-sig") as file:
        assert [row["posterior"] for row in csv.DictReader(file)][::2] == ["mixture", "unified.nc", "janbu.nc"]
    with xr.open_datatree(tmp_path / "out" / "results.nc") as tree:
        assert tree["posteriors/2/mc"]["pf"].values.tolist() == janbu["results"]["mc"]["pf"]
        assert len(json.loads(tree.attrs["checksums"])) == 3

    (tmp_path / "problem.toml").write_text(PROBLEM + "weights = [1, 3]")
    _, table, _ = geofrag("run", "problem.toml", "--posterior", "janbu.nc", "--posterior", "unified.nc", "--verbose")
    assert ["Weight", "0.25", "0.75"] in [line.split() for line in table.splitlines()]


def test_a_problem_in_python_takes_each_law_in_turn(fits):
    def problem(posterior):
        layer = fr.Layer(6.0, 18.0, fr.Calibrated(posterior, fr.LogNormal(1.0, cov=0.1)))
        return fr.Problem(fr.Settlement(fr.UniformLoad(100), [layer]), above=0.2).at("load.pressure", 60)

    study = fr.run(problem(fits["unified"]), posterior=list(fits.values()), weights=[1, 1], methods="form")
    for each, posterior in zip(study.by_posterior, fits.values(), strict=True):
        assert each.results["form"]["beta"].item() == pytest.approx(fr.form(problem(posterior))["beta"].item())
