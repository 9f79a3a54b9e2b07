"""The pieces of the index law, each against SciPy or a closed form. Nothing here runs a chain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import calib
from calib.calibration.bands import bands
from calib.calibration.doubts import NOT_REACHED, PASSED_EARLY, model_doubts, unloads, unseen_yield
from calib.laws.index import INDEX
from calib.laws.population import Population
from calib.laws.steps import Steps

# With Cc = 0.3, Cs = 0.05 and σ′p = 100 kPa the falls would be 0.05, 0.3 and −0.05.
TEST = calib.Specimen("a", np.array([10.0, 100, 1000, 100]), np.array([2.0003, 1.9412, 1.6601, 1.7]))


def known(cc=0.3, cs=0.05, preconsolidation=100.0, sigma=0.2):
    """A posterior with no uncertainty and no scatter, so that only the model error is left."""
    values = {"cc": cc, "cs_ratio": cs / cc, "preconsolidation": preconsolidation}
    values |= {name + ending: 0.0 for name in values for ending in ("_scatter", "_on_e0")}
    values |= {"cc[a]": cc, "cs[a]": cs, "preconsolidation[a]": preconsolidation, "sigma": sigma}
    draws = {name: np.full(4, value) for name, value in values.items()}
    return calib.Posterior("known", draws, law="index", pooling="partial", data=calib.LabData((TEST,)))


def test_the_likelihood_is_students_t_with_the_stated_variance():
    steps, errors, falls = Steps.of([TEST]), INDEX.errors, np.array([0.05, 0.3, -0.05])
    # The last reading has only two decimals.
    variance = 2 * 0.0007**2 + np.array([0, 0, 0.01**2 / 12]) + (0.2 * falls) ** 2
    peer = stats.t(5, falls, np.sqrt(variance / stats.t.var(5)))
    expected = INDEX.path({"cc": 0.3, "cs_ratio": 1 / 6, "preconsolidation": 100.0}, steps)
    sd = errors.sd({"sigma": 0.2}, steps, 1.0, expected)
    measured = -np.diff(TEST.void_ratio)
    assert errors.log_density(np, steps, steps.measured, expected, sd, None) == pytest.approx(peer.logpdf(measured))
    assert errors.scores(steps, expected, sd, None) == pytest.approx(-special.ndtri(peer.cdf(measured)))
    drawn = errors.simulate(steps, np.tile(expected, (40_000, 1)), sd, None, np.random.default_rng(0))
    assert np.cov(steps.increments(drawn - expected).T / sd[:, None]) == pytest.approx(np.eye(3), abs=0.05)


def test_the_priors_are_those_of_the_manual():
    priors = Population.of(INDEX, [TEST]).weak_priors()
    assert priors["cc"][:2] == pytest.approx([np.log(0.25 * 2.0003**1.3), 0.8])
    assert priors["cs_ratio"][:2] == pytest.approx([special.logit(0.15), 0.7])
    assert priors["preconsolidation"][:2] == pytest.approx([np.log(100), 1.2])


def test_an_unknown_depth_adds_the_variance_of_the_trend():
    """ln(z + 1) is ln 4 ± ln 2 at the tested depths."""
    population = Population.of(INDEX, [replace(TEST, depth=1.0), replace(TEST, depth=7.0)])
    name = "preconsolidation"
    site = {name: 80.0, f"{name}_scatter": 0.3, f"{name}_on_e0": 0.0, f"{name}_on_depth": 0.5}
    site[f"{name}_effect"] = 1.0
    found = [population.new_soil([name], site, 1.0, None, None, depth)[name] for depth in (15.0, None)]
    assert found == pytest.approx([160 * np.exp(0.3), 80 * np.exp(np.hypot(0.3, 0.5 * np.log(2)))])


def test_the_band_is_that_of_a_lognormal_error_with_mean_one():
    (found,) = bands(known())
    factors = stats.lognorm.ppf([0.95, 0.5, 0.05], np.sqrt(np.log(1.04)), scale=1.04**-0.5)
    assert 2.0003 - found.own[:, -1] == pytest.approx(0.3 * factors, rel=0.04)
    assert found.new == pytest.approx(found.own)
    assert found.inside.tolist() == [True, True]


def test_what_a_test_shows():
    found = [unseen_yield(known(preconsolidation=stress), TEST) for stress in (9.0, 100.0, 1100.0)]
    assert found == [PASSED_EARLY, None, NOT_REACHED]
    assert [unloads(replace(TEST, stress=np.array([10.0, 150, last]))) for last in (99, 101)] == [True, False]


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"sigma": 0.34}, set()),
        ({"sigma": 0.36}, {"poor-fit"}),
        ({"cc": 1.0}, {"poor-coverage"}),
        ({"preconsolidation": 2000.0}, {"yield-not-reached", "poor-coverage"}),
    ],
)
def test_the_doubts_of_a_poor_fit(changes, codes):
    assert {doubt.code for doubt in model_doubts(known(**changes))} == {"few-specimens", "no-depths", "no-cv"} | codes
