"""The index law's calibration. Every test here is synthetic, unless it reads the shared files."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import calib
from calib import calibrate_index
from calib.calibration.bands import bands
from calib.laws.index import INDEX
from calib.laws.steps import Steps

FULL = (10, 20, 40, 80, 160, 320, 640, 1280, 320, 40)


def falls(stress, cc, cs, preconsolidation):
    """By the textbook: e lies on a swelling line from the virgin line at the greatest stress so far."""
    greatest = np.maximum(np.maximum.accumulate(stress), preconsolidation)
    return np.diff(cc * np.log10(greatest) - cs * np.log10(greatest / stress))


def synthetic(count=14, stress=FULL, bare=False):
    """Cc = 0.3 e0^1.2, Cs = Cc / 8, σ′p = 30 (z + 1)^0.7 and cv = 0.02, with scatter, from till to peat."""
    random, stress, specimens, truth = np.random.default_rng(3), np.array(stress, dtype=float), [], {}
    for k, e0 in enumerate(np.geomspace(0.5, 4.0, count)):
        depth, scatter = random.uniform(1, 15), np.exp(0.15 * random.standard_normal(4))
        cc, preconsolidation = 0.3 * e0**1.2 * scatter[0], 30 * (depth + 1) ** 0.7 * scatter[1]
        truth[f"synthetic-{k}"] = values = cc, cc / 8 * scatter[2], preconsolidation
        steps = falls(stress, *values) * (1 + 0.05 * random.standard_normal(len(stress) - 1))
        cv = 0.02 * scatter[3] * np.exp(0.3 * random.standard_normal(len(stress)))
        extras = {} if bare else {"depth": depth, "cv": cv}
        specimens.append(calib.Specimen(f"synthetic-{k}", stress, e0 - np.r_[0, steps.cumsum()], **extras))
    return calib.LabData(tuple(specimens), synthetic=True), truth


@pytest.fixture(scope="module")
def fitted():
    data, truth = synthetic()
    return calibrate_index(data, seed=1, progress=False, draws=400), truth


@given(st.lists(st.floats(1, 3000), min_size=2, max_size=9), st.floats(1, 3000), st.floats(0.01, 1))
def test_steps_follow_the_textbook_on_any_path(stress, preconsolidation, ratio):
    steps = Steps.of([calib.Specimen("synthetic", np.array(stress), np.ones(len(stress)))])
    found = steps.increments(
        1 - INDEX.path({"cc": 0.4, "cs_ratio": ratio, "preconsolidation": preconsolidation}, steps)
    )
    assert found == pytest.approx(falls(np.array(stress), 0.4, 0.4 * ratio, preconsolidation), abs=1e-12)


def test_synthetic_site_is_recovered(fitted):
    posterior, truth = fitted
    assert (posterior.law, posterior.synthetic, posterior.warnings) == ("index", True, ())
    for name, value in {"cc_on_e0": 1.2, "cs_ratio": 1 / 8, "preconsolidation_on_depth": 0.7, "cv": 0.02}.items():
        draws = posterior.draws[name]
        assert abs(draws.mean() - value) < 3 * draws.std() < 0.8 * value
    for index, name in enumerate(("cc", "cs", "preconsolidation")):
        errors = np.array([np.log(posterior.draws[f"{name}[{id}]"] / values[index]) for id, values in truth.items()])
        assert np.abs(errors.mean(axis=1)).max() < 0.12
        assert 0.5 < np.sqrt(np.mean((errors.mean(axis=1) / errors.std(axis=1)) ** 2)) < 1.6


@pytest.mark.long
def test_what_the_tests_cannot_inform_is_said(one_run):
    with pytest.warns(calib.GeofragWarning):
        posterior = calibrate_index(synthetic(4, (5, 10, 20, 40), bare=True)[0], seed=1, progress=False, draws=200)
    said = " ".join(posterior.warnings)
    for words in ("only 4 specimens", "No test has unloading", "never passed yield", "reports cv", "has a depth"):
        assert words in said
    assert "cv" not in posterior.draws


def test_tests_that_start_beyond_yield_are_said_to(one_run):
    posterior = calibrate_index(synthetic(6, (400, 800, 1600, 400))[0], seed=1, progress=False, draws=200)
    assert any("6 of 6 tests probably yielded before" in doubt for doubt in posterior.warnings)


def test_file_keeps_the_posterior(fitted, tmp_path):
    fitted[0].save(tmp_path / "site.nc")
    again = calib.load(tmp_path / "site.nc")
    assert again.law == "index"
    assert again.summary() == fitted[0].summary()
    assert all(np.array_equal(again.draws[name], values) for name, values in fitted[0].draws.items())


def test_seed_repeats_the_draws(one_run):
    first, second = (calibrate_index(synthetic(2)[0], seed=5, progress=False, draws=100) for _ in range(2))
    assert all(np.array_equal(first.draws[name], second.draws[name]) for name in first.draws)


@pytest.mark.parametrize("options", [{"draws": 5}, {"draws": None}, {"seed": -1}, {"seed": "1"}])
def test_bad_options_are_refused(options):
    with pytest.raises(calib.InputError, match="whole number"):
        calibrate_index(synthetic(2)[0], **options)


def test_tests_with_no_loading_are_refused():
    data = synthetic(2)[0]
    with pytest.raises(calib.InputError, match="no specimen can be fitted"):
        calibrate_index(replace(data, specimens=tuple(replace(s, stress=-np.sort(-s.stress)) for s in data.specimens)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bgs-llwr/llwr.ags", "bgs-ags4/portadown1.ags"])
def test_real_sites_converge_and_are_covered(shared, name):
    posterior = calibrate_index(calib.read(shared / "data" / name), seed=2, progress=False)
    assert max(posterior.diagnostics["r_hat"].values()) <= 1.01
    assert min(posterior.diagnostics["ess_bulk"].values()) >= 400
    assert np.concatenate([each.inside for each in bands(posterior)]).mean() > 0.8
