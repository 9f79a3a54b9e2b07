"""Whole fits: to tests simulated here with known parameters, and to real sites."""

import math
from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.calibration.doubts import divergence_doubts, mixing_doubts, model_doubts
from calib.calibration.predictive import predictive
from calib.calibration.soil import soil
from calib.inference.diagnostics import convergence

TRUTH = {"e_g": 2.0, "e_c": 2.4, "rho_c": 0.2, "alpha": 2.5, "sigma": 0.002, "xi": 0.3, "rho": 0.6}


def simulated(count, seed=0):
    """The published model, written out apart from the code under test."""
    e_g, e_c, rho_c, alpha, sigma, xi, rho = TRUTH.values()
    random, stress, specimens = np.random.default_rng(seed), 12.5 * 2.0 ** np.arange(10), []
    for k in range(count):
        ff, e, common = random.choice([0.05, 0.15, 0.75, 0.9]), random.uniform(0.8, 1.4), random.normal()
        e1v, readings = e_g * (1 - ff) - ff if ff < 0.2 else e_c * ff, [e]
        for p in stress[1:]:
            e *= 1 - rho_c * (1 - max(1 - p / 101.325 * (e / e1v) ** (1 / rho_c), 0) ** alpha) / 2
            error = math.sqrt(rho) * common + math.sqrt(1 - rho) * random.normal()
            readings.append(e * math.exp(sigma * (p / 2) ** xi * error))
        specimens.append(calib.Specimen(f"synthetic-{k}", stress, np.array(readings), ff=ff))
    return calib.LabData(tuple(specimens), synthetic=True)


def assert_converged(posterior, divergences_allowed=0):
    assert max(posterior.diagnostics["r_hat"].values()) <= 1.01
    assert min(posterior.diagnostics["ess_bulk"].values()) >= 400
    assert posterior.summary()["divergences"] <= divergences_allowed


def assert_recovers(posterior, truth):
    for name, value in truth.items():
        assert abs(posterior.draws[name].mean() - value) < 3 * posterior.draws[name].std(), name


@pytest.fixture(scope="module")
def published():
    return calib.calibrate(simulated(40), scheme="stepwise", pooling="complete", seed=1, progress=False)


@pytest.fixture(scope="module")
def default(bundled_fit):
    return bundled_fit


def test_the_published_model_recovers_its_parameters(published):
    assert_converged(published)
    assert_recovers(published, TRUTH)
    assert published.draws["rho_c"].std() < 0.005


def test_maximum_likelihood_agrees_with_a_posterior_that_the_tests_dominate(published):
    estimate = calib.maximum_likelihood(published.data, scheme="stepwise")
    assert estimate.converged
    for name in published.hierarchy.priors.names:
        draws = published.draws[name]
        assert estimate.parameters[name] == pytest.approx(draws.mean(), abs=draws.std())
        assert estimate.standard_errors[name] == pytest.approx(draws.std(), rel=0.35)


def test_maximum_likelihood_says_when_there_is_no_peak():
    data = simulated(10)
    sands = replace(data, specimens=tuple(s for s in data.specimens if s.ff < 0.2))
    with pytest.warns(calib.GeofragWarning, match="do not fix"):
        estimate = calib.maximum_likelihood(sands, scheme="stepwise")
    assert (estimate.converged, estimate.standard_errors) == (False, None)
    assert [(doubt.code, doubt.message) for doubt in estimate.doubts] == [("flat-likelihood", *estimate.warnings)]


@pytest.mark.long
def test_a_prior_from_other_soils_is_called_out(capfd):
    with pytest.warns(calib.GeofragWarning) as caught:
        posterior = calib.calibrate(simulated(40), prior="venice-2011", seed=1, draws=500)
    assert any("contradict the prior venice-2011" in warning for warning in posterior.warnings)
    assert set(posterior.warnings) <= {str(each.message) for each in caught}
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "Sampling" in printed.err


def test_the_default_model(default):
    assert_converged(default)
    assert_recovers(default, {"rho_c": 0.229, "sigma": 0.007 / 3, "xi": 0.322})
    assert default.warnings == ()
    assert default.synthetic


def test_a_specimen_is_predicted_more_closely_by_its_own_parameters(default):
    predictions = predictive(default)
    assert all(each.own[:, 4].std() < 0.6 * each.new[:, 4].std() for each in predictions)
    for kind in ("own", "new"):
        ranks = np.concatenate([(getattr(each, kind) < each.measured).mean(axis=0)[1:] for each in predictions])
        assert np.mean(np.abs(ranks - 0.5) < 0.45) > 0.85
        assert np.mean(np.abs(ranks - 0.5) < 0.25) < 0.8


def test_a_layer_reads_only_the_parameters_that_it_names(default):
    n, random = len(default.draws["alpha"]), np.random.default_rng(0)

    def spread(layer, ff):
        drawn = {name: default.draws[name] for name in layer.parameters}
        drawn |= {name: random.standard_normal(n) for name in layer.effects}
        return layer.void_ratio(drawn, layer.values(drawn, 1.0, ff, None), 0.0, 1.0, ff, 50.0, 100.0).std()

    graded = np.full(n, 0.7)
    assert spread(soil(default, "synthetic-1"), None) < spread(soil(default), graded) < spread(soil(default), None)
    assert np.isnan(spread(soil(default), np.full(n, np.nan)))
    with pytest.raises(calib.InputError, match="Did you mean 'synthetic-1'"):
        soil(default, "synthetic1")


def test_poor_sampling_says_what_to_try(published):
    apart = {"alpha": published.draws["alpha"] + np.repeat([0, 0, 0, 5], 1500)}
    poor = replace(published, diagnostics=convergence(apart, 4), sample_stats={"diverging": np.arange(6000) < 60})
    r_hat, ess = mixing_doubts(poor)
    assert "R-hat" in r_hat.message
    assert "Try more draws" in ess.message
    assert "60 of 6000 draws diverged (1.00%)" in divergence_doubts(poor)[0].message


@pytest.mark.parametrize(
    ("diverged", "r_hat", "again"),
    [
        ([0], [1.0], []),
        ([1, 0], [1.0, 1.0], [(0.99, 1)]),
        ([0, 0], [1.1, 1.0], [(0.9, 3)]),
        ([1, 1, 1], [1.0, 1.1, 1.1], [(0.99, 1), (0.998, 3)]),
    ],
)
def test_a_run_that_falls_short_is_repeated_with_its_remedy(published, monkeypatch, diverged, r_hat, again):
    def run(planned, target, tuning, *_):
        diagnostics = published.diagnostics | {"r_hat": {"alpha": r_hat[len(runs)]}}
        stats = {"diverging": np.array([diverged[len(runs)]])}
        runs.append((tuning.target_accept, tuning.thin))
        return replace(published, diagnostics=diagnostics, sample_stats=stats), np.zeros((1, 7))

    runs = []
    monkeypatch.setattr("calib.calibration.fitting._fit", run)
    calib.calibrate(published.data, scheme="stepwise", pooling="complete", progress=False)
    assert runs[1:] == again


def test_a_model_that_misses_its_tests_says_so(published):
    narrow = replace(published, draws=published.draws | {"sigma": published.draws["sigma"] / 10})
    assert "poor-coverage" in [doubt.code for doubt in model_doubts(narrow)]
    assert any("δ < 0" in warning for warning in published.warnings)


@pytest.mark.long
def test_a_real_site_with_peat_and_till(shared):
    posterior = calib.calibrate(calib.read(shared / "data/bgs-ags4/portadown1.ags"), seed=5, progress=False)
    # About one seed in eight keeps a divergence here, and which one it is changes with the last digit of the density.
    divergences = posterior.summary()["divergences"]
    assert_converged(posterior, divergences_allowed=2)
    assert [doubt.code for doubt in posterior.doubts] == (["divergences"] if divergences else [])
    compression = [
        np.log(each.measured[0] / [each.measured[-1], np.median(each.new[:, -1])]) for each in predictive(posterior)
    ]
    measured, predicted = np.transpose(compression)
    assert np.median(predicted / measured) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["unified", "index", "janbu"])
@pytest.mark.parametrize("site", ["llwr/llwr", "ags4/ardtrea", "ags4/london-power-tunnels", "ags4/portadown2"])
def test_other_real_sites_converge(shared, site, law):
    assert_converged(calib.calibrate(calib.read(shared / f"data/bgs-{site}.ags"), law=law, seed=1, progress=False))


@pytest.mark.slow
def test_jeffreys_prior_recovers_the_parameters():
    posterior = calib.calibrate(simulated(20), prior="jeffreys", scheme="stepwise", seed=1, progress=False)
    assert_converged(posterior)
    assert_recovers(posterior, TRUTH)
