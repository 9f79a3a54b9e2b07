"""Held-out prediction, against closed forms, brute force and real refits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from calib.checks.held_out import held_out, refitted, smoothed
from calib.checks.scores import crps, mean_crps, rank
from calib.checks.stacking import stacking


@given(st.floats(-4, 4), st.floats(0.1, 5))
def test_the_scores_of_a_normal_forecast(z, sd):
    draws = sd * special.ndtri((np.random.default_rng(0).permutation(4000)[:, None] + 0.5) / 4000)
    exact = sd * (z * (2 * special.ndtr(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert crps(draws, np.array([sd * z])) == pytest.approx(exact, rel=1e-3)
    assert rank(draws, np.array([sd * z])) == pytest.approx(special.ndtr(z), abs=5e-4)


def test_the_weights_find_a_pareto_tail_and_keep_their_order():
    light, heavy = (-k * np.log((np.arange(1000) + 0.5) / 1000) for k in (0.2, 1.0))
    assert [smoothed(each)[1] for each in (light, heavy)] == pytest.approx([0.2, 1.0], abs=0.08)
    assert np.corrcoef(smoothed(light)[0], light)[0, 1] > 0.99


def test_stacking_finds_the_mixture_that_the_specimens_came_from():
    random = np.random.default_rng(0)
    y = random.normal(np.where(random.random(200) < 0.3, -2, 2))
    densities = stats.norm.logpdf(y[:, None], [-2, 2, 9])
    weights, (low, high) = stacking(densities)
    best = optimize.minimize_scalar(lambda w: -np.log(np.exp(densities[:, :2]) @ [w, 1 - w]).sum(), bounds=(0, 1)).x
    assert weights == pytest.approx([best, 1 - best, 0], abs=1e-4)
    # The two barely overlap, so the weight is as uncertain as a share of 200.
    assert high[0] - low[0] == pytest.approx(2 * 1.645 * np.sqrt(best * (1 - best) / 200), rel=0.15)


@pytest.fixture
def janbu(fit, lab):
    return fit(lab, "janbu")


@pytest.mark.parametrize("model", ["default", "published", pytest.param("janbu", marks=pytest.mark.slow)])
@pytest.mark.long
def test_the_weights_agree_with_real_refits(request, no_refits, model):
    posterior = request.getfixturevalue(model)
    weighted = sorted((each for each in held_out(posterior) if each.reliable), key=lambda e: e.log_density)[:2]
    real = [refitted(posterior, each) for each in weighted]
    assert all(each.refitted and each.reliable for each in real)
    assert [each.log_density for each in weighted] == pytest.approx([each.log_density for each in real], abs=0.5)
    assert mean_crps([e.forecast for e in weighted]) == pytest.approx(mean_crps([e.forecast for e in real]), rel=0.15)


@pytest.mark.long
def test_two_batches_agree_with_one_fit_to_both(fit, lab, default, tmp_path):
    fit(replace(lab, specimens=lab.specimens[6:]), draws=100).save(tmp_path / "first.nc")
    updated = fit(replace(lab, specimens=lab.specimens[:6]), prior=tmp_path / "first.nc", seed=2)
    assert set(updated.draws) == set(default.draws)
    for name, draws in default.draws.items():
        assert np.median(updated.draws[name]) == pytest.approx(np.median(draws), abs=0.4 * draws.std()), name
        assert stats.iqr(updated.draws[name]) == pytest.approx(stats.iqr(draws), rel=0.35), name


@pytest.mark.long
def test_a_first_batch_known_only_by_its_moments_gives_nearly_the_same(fit, lab):
    """This is how a published posterior is updated: a normal distribution stands in for the first batch."""
    first = fit(replace(lab, specimens=lab.specimens[:8]), prior="venice-2011", draws=1000)
    updated = fit(replace(lab, specimens=lab.specimens[8:]), prior=replace(first, data=None), draws=1000)
    whole = fit(lab, prior="venice-2011", draws=1000)
    for name in whole.site_parameters:
        draws = whole.draws[name]
        assert updated.draws[name].mean() == pytest.approx(draws.mean(), abs=0.6 * draws.std()), name
