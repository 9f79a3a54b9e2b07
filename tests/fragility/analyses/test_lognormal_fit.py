"""The lognormal fit of a sweep, against closed forms; and how it and flagged results are shown."""

import csv
import json

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import calib
import fragility as fr
from fragility.analyses.lognormal_fit import LognormalFit, lognormal_fit
from fragility.analyses.sweep import Sweep
from fragility.report import curves, plotting
from fragility.report.sections import sweep as sweep_section
from fragility.report.sweep_tables import lognormal_table

LOADS = np.array([20.0, 50, 70, 90, 110, 140, 180, 1000])
# ln R − ln S is normal, so over the mean of S the curve is exactly lognormal.
MEDIAN, DISPERSION = 100 * np.sqrt(1.04 / 1.09), np.sqrt(np.log(1.04 * 1.09))


def margin(**analysis):
    problem = fr.Problem("R / S", R=fr.LogNormal(100, cov=0.3), S=fr.LogNormal(60, cov=0.2), below=[1, 0.1])
    return fr.run(problem, seed=1, **{"sweep": Sweep("S", LOADS.tolist())} | analysis)


@pytest.fixture(scope="module")
def study():
    return margin(methods=["form", "mc"], samples=20_000)


def fitted(pf, loads=LOADS, reliable=True, error=0.0):
    loads, pf = np.array(loads, dtype=float), np.array(pf, dtype=float)
    return lognormal_fit(loads, pf, np.broadcast_to(reliable, pf.shape), np.broadcast_to(error, pf.shape))


def exact(loads=LOADS, median=100.0, dispersion=0.4):
    return stats.lognorm(dispersion, scale=median).cdf(loads)


@pytest.mark.parametrize(("method", "tolerance"), [("form", 1e-4), ("mc", 0.02)])
def test_a_lognormal_capacity_and_demand_give_their_closed_form(study, method, tolerance):
    found = study.swept[method].isel(threshold=0)
    assert found["lognormal_reliable"]
    assert found["lognormal_median"] == pytest.approx(MEDIAN, rel=tolerance)
    assert found["lognormal_dispersion"] == pytest.approx(DISPERSION, rel=tolerance)
    assert found["lognormal_misfit"] < tolerance


def test_the_fit_reaches_every_result_file_and_a_missing_one_is_null(study, tmp_path):
    form = json.loads(json.dumps(study.summary(), allow_nan=False))["sweep"]["results"]["form"]
    assert form["lognormal_median"] == [pytest.approx(MEDIAN, rel=1e-4), None]
    assert form["lognormal_reliable"] == [True, False]
    study.save(tmp_path)
    with xr.open_dataset(tmp_path / "results.nc", group="sweep/form") as stored:
        assert "fewer than 3" in str(stored["lognormal_reason"].values[1])
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["sweep_value"])
    assert float(row["lognormal_dispersion"]) == pytest.approx(DISPERSION, rel=1e-4)
    assert "lognormal fit</text>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_mixture_has_the_fit_of_its_own_curve(tmp_path):
    soils = [calib.Posterior(str(m), {"R": stats.norm(m, 20).ppf(np.linspace(0.001, 0.999, 999))}) for m in (90, 110)]
    problem = fr.Problem("R - S", R=soils[0]["R"], S=80.0, below=0)
    study = fr.run(
        problem, posterior=soils, weights=[1, 1], methods=["form"], sweep=Sweep("S", [70, 85, 100, 115, 130])
    )
    medians = [each.swept["form"]["lognormal_median"].item() for each in (*study.by_posterior, study)]
    assert medians == pytest.approx([90, 110, 100], rel=0.03)


def test_the_fit_to_a_curve_of_another_shape_is_the_likeliest_and_gives_its_misfit():
    pf = 0.5 * exact(median=50, dispersion=0.1) + 0.5 * exact(median=170, dispersion=0.1)

    def deviance(logs):
        curve = stats.lognorm(np.exp(logs[1]), scale=np.exp(logs[0]))
        return -(pf @ curve.logcdf(LOADS) + (1 - pf) @ curve.logsf(LOADS))

    best = np.exp(optimize.minimize(deviance, [4.0, 0.0]).x)
    fit = fitted(pf)
    assert (fit.median, fit.dispersion) == pytest.approx(best, rel=1e-4)
    assert fit.misfit == pytest.approx(np.abs(exact(LOADS, *best) - pf).max(), rel=1e-3)
    assert "not lognormal" in fit.reason


def test_zeros_ones_no_load_any_order_and_a_flagged_point_leave_the_fit_alone():
    loads = np.array([90, 0, 1e5, 1, 140, 60, 110, 75, 120.0])
    pf = np.r_[exact(loads)[:-2], 0.99, np.nan]
    fit = fitted(pf, loads, reliable=np.arange(9) < 7)
    assert (fit.median, fit.dispersion, fit.points, fit.reason) == (pytest.approx(100), pytest.approx(0.4), 7, "")


@pytest.mark.parametrize(
    ("fit", "words", "exists"),
    [
        (fitted(1 - exact()), "does not rise", False),
        (fitted(np.full(8, 0.3)), "does not rise", False),
        (fitted(LOADS < 100), "does not rise", False),
        (fitted(LOADS > 100), "fewer than 3", False),
        (fitted(np.full(8, np.nan)), "fewer than 3", False),
        (fitted([0.2, 0.2, 0.6], [50, 50, 120]), "fewer than 3", False),
        (fitted(exact(), LOADS - 30), "negative", False),
        (fitted(exact()[:4], LOADS[:4]), "extrapolated", True),
        (fitted(exact(), reliable=False), "points that are not reliable", True),
        (fitted(exact(), error=0.05), "take more samples", True),
    ],
)
def test_an_unsupported_fit_says_why(fit, words, exists):
    assert words in fit.reason
    assert fit.exists == np.isfinite(fit.median) == exists


def test_a_sampled_fit_that_passes_as_reliable_is_near_the_truth():
    random, passed = np.random.default_rng(1), {}
    for samples in (30, 5000):
        sampled = [(random.lognormal(np.log(100), 0.4, (samples, 1)) < LOADS).mean(axis=0) for _ in range(30)]
        fits = [fitted(pf, error=np.sqrt(pf * (1 - pf) / samples)) for pf in sampled]
        passed[samples] = [(fit.median, fit.dispersion) for fit in fits if not fit.reason]
    assert not passed[30]
    np.testing.assert_allclose(passed[5000], [(100, 0.4)] * 30, rtol=0.05)


def test_the_table_marks_what_is_not_reliable(study):
    table = lognormal_table(study)
    rows = {tuple(row[:2]): row[2:] for row in table.rows}
    assert rows["1", "FORM"] == [f"{MEDIAN:.3g}", f"{DISPERSION:.3g}", "under 0.001", "8 of 8", "yes"]
    assert rows["0.1", "FORM"] == ["–"] * 4 + ["no fit, note 1"]
    assert [table.rows[row][0] for row in table.flagged] == ["0.1", "0.1"]
    short = lognormal_table(margin(methods=["form"], sweep=Sweep("S", [50, 60, 70])))
    assert short.rows[-1][2] == f"{MEDIAN:.3g} ?"


def test_a_sweep_of_a_resistance_has_no_table_and_says_why():
    study = margin(methods=["form"], sweep=Sweep("R", [40, 60, 80, 100]))
    assert lognormal_table(study) is None
    assert not LognormalFit.stored_in(study.swept["form"].isel(threshold=0)).exists
    assert "does not rise" in sweep_section.section(study).blocks[-1].text


def test_flagged_points_are_joined_by_a_dotted_line_with_their_bounds():
    pf, x = np.array([0.9, 0.7, 0.5, 0.3, 0.1]), np.arange(5.0)
    fields = {"pf": pf, "pf_lower": pf - 0.05, "pf_upper": pf + 0.05, "reliable": x < 3}
    result = xr.Dataset({name: ("threshold", values) for name, values in fields.items()})
    _, (axes,) = plotting.panels(1, 1, 1.0)
    curves.curve(axes, x, result, plotting.series(0), detail=True)
    solid, crosses, _, dotted, _ = axes.lines
    assert (solid.is_dashed(), dotted.is_dashed()) == (False, True)
    np.testing.assert_array_equal(solid.get_ydata(), [0.9, 0.7, 0.5, np.nan, np.nan])
    np.testing.assert_array_equal(dotted.get_ydata(), pf[2:])
    np.testing.assert_array_equal(crosses.get_xdata(), [3, 4])
    sound, flagged = (band.get_paths()[0].get_extents().extents for band in axes.collections[:2])
    np.testing.assert_allclose([sound, flagged], [[0, 0.45, 2, 0.95], [2, 0.05, 4, 0.55]])
    assert {"not reliable", "bounds, not reliable"} <= dict(curves.keys([result], detail=True)).keys()


def test_a_curve_that_is_flagged_throughout_keeps_its_tail_on_the_axis():
    result = xr.Dataset({"pf": ("threshold", [0.5, 1e-5]), "reliable": ("threshold", [False, False])})
    assert curves.tail_floor([result]) < 1e-5
