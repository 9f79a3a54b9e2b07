"""The checks pass a sound calibration and find faults that were planted."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import calib
from calib import check
from calib.calibration.plan import plan
from calib.calibration.predictive import predictive
from calib.checks import learning, replicas, residuals
from calib.checks.comparison import compare
from calib.checks.held_out import refitted
from calib.checks.scores import StrainForecast, strain
from calib.posterior.posterior import Monitoring
from fragility.cli.check import check as command


@pytest.fixture(scope="module")
def sound(default, published):
    return check(default, published, progress=False)


def test_a_sound_calibration_passes(sound):
    assert sound.warnings == ()
    assert sound.outliers == []
    assert 0.8 < sound.coverage < 1
    assert json.loads(json.dumps(sound.summary(), allow_nan=False))["synthetic"]


def test_models_are_compared_on_the_tests_that_they_share(sound):
    worse = [replace(each, log_density=each.log_density - k) for k, each in enumerate(sound.held_out[:3])]
    best, other = compare({"worse": worse[::-1], "sound": sound.held_out}, ["index", "unified"])
    assert (best.name, best.law, best.specimens) == ("sound", "unified", 3)
    assert (best.weight, other.weight) == pytest.approx((1, 0), abs=1e-4)
    assert (other.difference, other.difference_se) == pytest.approx((-3, 3**0.5))


def test_the_model_behind_the_tests_ranks_first(sound):
    best, _ = sound.comparison
    assert "partial" in best.name
    assert best.log_density == pytest.approx(sound.summary()["held_out"]["log_density"])


@pytest.mark.long
def test_a_soft_specimen_and_a_mistyped_reading_stand_out(fit, lab, monkeypatch):
    soft, mistyped, *rest = calib.read(*lab.sources).specimens[:16]
    soft = replace(soft, void_ratio=soft.void_ratio[0] * (soft.void_ratio / soft.void_ratio[0]) ** 3)
    mistyped = replace(mistyped, void_ratio=mistyped.void_ratio + 0.05 * (np.arange(8) == 2))
    # Of the refits, which take most of the time, only that of the soft specimen is made.
    monkeypatch.setattr(
        "calib.checks.held_out.refitted",
        lambda posterior, each: refitted(posterior, each) if each.forecast.specimen.id == soft.id else each,
    )
    done = check(fit(replace(lab, specimens=(soft, mistyped, *rest)), draws=250), progress=False)
    found = {(each.id, each.reason.split()[1]) for each in done.outliers}
    assert {(soft.id, "more"), (mistyped.id, "readings")} <= found
    assert {name for name, _ in found} == {soft.id, mistyped.id}
    assert done.held_out[0].refitted


def test_a_model_that_is_too_stiff_fails_each_check(sound, default):
    stiff = replace(default, draws=default.draws | {"rho_c": default.draws["rho_c"] / 3})
    repeats = predictive(stiff)
    forecasts = [StrainForecast.of(each.specimen, strain(each.specimen, each.new)) for each in repeats]
    failed = replace(
        sound,
        held_out=[replace(e, forecast=f, reliable=False) for e, f in zip(sound.held_out, forecasts, strict=True)],
        statistics=replicas.statistics(repeats),
        stress_bands=residuals.stress_bands(forecasts),
    )
    for words in ("not reliable", "too confident", "median final strain", "more than predicted"):
        assert any(words in warning for warning in failed.warnings), words


def test_a_copied_test_is_called_out(sound):
    assert "repeat one another" in replace(sound, held_out=[*sound.held_out, sound.held_out[0]]).warnings[0]


def test_what_the_tests_informed(sound):
    found = {each.name: each for each in sound.parameters}
    assert found["yield_stress"].informed
    assert not found["rho_c_on_ff2"].informed
    assert found["yield_stress"].prior == pytest.approx(100 * np.exp(1.5 * 1.645 * np.arange(-1, 2)), rel=0.15)


@pytest.mark.parametrize("error", ["heteroskedastic", "constant"])
def test_a_posterior_of_known_width(published, error):
    """Its coordinates have had 0, 1, 2... times the prior's precision from 12 tests. Twelve more double that."""
    priors = plan(published.data, scheme="stepwise", pooling="complete", error=error).hierarchy.priors
    mean, sd = priors.moments
    points = mean + sd * np.random.default_rng(0).standard_normal((8000, mean.size)) / np.sqrt(1 + np.arange(mean.size))
    posterior = replace(published, draws=priors.values(points), error=error, diagnostics={}, priors=priors.record())
    for place, each in enumerate(learning.against_prior(posterior)):
        assert (each.width, each.shift) == pytest.approx(((1 + place) ** -0.5, 0), abs=0.03)
    kept = learning.remaining_variance(posterior, points.T[[0, 1, 4]], np.array([0, 12, 1e9]))
    assert kept / kept[0] == pytest.approx(np.array([[1, 1, 1], [1, 2 / 3, 5 / 9], [1, 0, 0]]), abs=0.02)


def test_a_published_prior_that_does_not_suit(published):
    venice = plan(published.data, prior="venice-2011").prior
    moved = replace(published, prior=venice, draws=published.draws | {"rho_c": published.draws["rho_c"] + 0.4})
    assert "rho_c" in [each.name for each in learning.against_prior(moved) if each.conflict]
    assert learning.against_prior(replace(published, prior={"kind": "jeffreys"})) == []


def test_one_specimen_is_not_enough_to_trust(fit, lab):
    done = check(fit(replace(lab, specimens=lab.specimens[:1])), progress=False)
    assert not done.held_out[0].refitted
    json.dumps(done.summary(), allow_nan=False)
    assert any("one specimen" in warning for warning in done.warnings)


def test_what_cannot_be_checked_says_why(default, published, lab, no_refits):
    other_tests = [replace(s, void_ratio=s.void_ratio + 1e-6) for s in lab.specimens]
    cases = {
        "--prior venice-2011": ["venice-2011"],
        "--until": [replace(default, law="monitoring", monitoring=Monitoring(None, 1.0, {}))],
        "has 20 draws": [Path(__file__).parents[2] / "stored" / "posterior-format-1.nc"],
        "LabData cannot be checked": [lab],
        "no test is in all": [published, replace(published, data=replace(lab, specimens=tuple(other_tests)))],
    }
    for words, given in cases.items():
        with pytest.raises(calib.InputError, match=words):
            check(*given, progress=False)


@pytest.mark.long
def test_the_command_and_its_page(published, tmp_path):
    first, *rest = published.data.specimens
    data = replace(published.data, specimens=(replace(first, id="<script>$x$"), *rest))
    replace(published, data=data).save(tmp_path / "a.nc")
    published.save(tmp_path / "b.nc")
    app = typer.Typer()
    app.command()(command)
    table = CliRunner().invoke(app, [str(tmp_path / "a.nc"), str(tmp_path / "b.nc"), "--out", str(tmp_path / "out")])
    assert "12 synthetic specimens" in table.stdout
    assert re.search(r"b\.nc +unified +[\d.]+ +0\.0 ± 0\.0", table.stdout)
    page = (tmp_path / "out/check.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 4
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "Synthetic data" in page
    assert len(json.loads(CliRunner().invoke(app, [str(tmp_path / "a.nc"), "--json"]).stdout)["parameters"]) == 7


def test_a_monitoring_update_is_checked_by_its_lab_posterior(published, no_refits):
    updated = calib.Posterior("updated", {}, law="monitoring", monitoring=Monitoring(None, 1.0, {}, published))
    done = check(updated, progress=False)
    assert done.posterior is published
    assert "plate readings" in done.notes[0]
