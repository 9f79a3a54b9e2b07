"""The PyMC model in a user's hands, and the way to and from ArviZ."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import arviz as az
import numpy as np
import pytest

import calib
import fragility as fr
from calib.checks.held_out import held_out
from calib.inference.pymc_import import pm, without_compiling

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture(scope="module")
def few(lab):
    units = (replace(specimen, unit="ab"[k % 2], ff=None) for k, specimen in enumerate(lab.specimens[:6]))
    return replace(lab, specimens=tuple(units))


@pytest.fixture(scope="module")
def from_the_prior(few):
    """Draws of the model that are quick to make, in the place of a sampler's."""
    with without_compiling():
        drawn = pm.sample_prior_predictive(30, model=calib.model(few), random_seed=1)
    return SimpleNamespace(posterior=drawn.prior, observed_data=drawn.observed_data)


@pytest.mark.parametrize(("law", "own"), [("unified", "rho_c"), ("index", "cs"), ("janbu", "m")])
def test_the_model_has_names_coords_and_observed_readings_and_draws_from_its_prior(mixed, law, own):
    model = calib.model(mixed, law=law)
    tests = [s.void_ratio[s.envelope] if law == "unified" else s.void_ratio for s in mixed.specimens]
    assert isinstance(model, pm.Model)
    assert (model.potentials, [each.name for each in model.observed_RVs]) == ([], ["void_ratio"])
    assert model.coords["specimen"] == tuple(specimen.id for specimen in mixed.specimens)
    assert model.coords["unit"] == ("clay", "sand", "silt")
    with without_compiling():
        prior = pm.sample_prior_predictive(200, model=model, random_seed=1)
    assert prior.observed_data["void_ratio"].values == pytest.approx(np.concatenate([test[1:] for test in tests]))
    assert prior.prior[f"{own}_each"].dims == ("chain", "draw", "specimen")
    drawn = prior.prior_predictive["void_ratio"]
    low, high = drawn.quantile([0.02, 0.98], ["chain", "draw"]).values
    assert (
        np.mean((low < prior.observed_data["void_ratio"].values) & (prior.observed_data["void_ratio"].values < high))
        > 0.85
    )


@pytest.mark.long
def test_what_pymc_samples_in_two_processes_comes_back_as_a_posterior(few, tmp_path):
    """A few steps of PyMC's sampler, in Python. Compiling the model for a real run takes minutes on a new machine."""
    model, short = calib.model(few), {"tune": 0, "chains": 2, "cores": 2, "compute_convergence_checks": False}
    with model, without_compiling():
        idata = pm.sample(10, step=pm.NUTS(step_scale=0.02, max_treedepth=2), random_seed=1, progressbar=False, **short)
        drawn = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False).posterior_predictive
    assert drawn["void_ratio"].shape == (2, 10, idata.observed_data["void_ratio"].size)
    calib.from_arviz(idata, few).save(tmp_path / "mine.nc")
    posterior = calib.load(tmp_path / "mine.nc")
    assert np.ptp(posterior.draws["rho_c"]) > 0
    assert np.array_equal(posterior.draws["rho_c"], idata.posterior["rho_c"].values.ravel())
    assert "few-effective-draws" in [doubt.code for doubt in posterior.doubts]
    assert posterior.summary()["divergences"] == idata.sample_stats["diverging"].sum()
    ground = fr.Settlement(fr.UniformLoad(100), [fr.Layer(4, 18, fr.Calibrated(posterior, 1.0))])
    assert 0 < fr.mc(fr.Problem(ground, above=0.3), 200, seed=1)["mean"] < 4


@pytest.mark.slow
def test_what_pymc_samples_is_the_same_posterior_and_drives_a_problem(few, fit, tmp_path):
    priors = {"rho_c": pm.Beta.dist(20, 60)}
    model = calib.model(few, priors=priors)
    idata = pm.sample(200, tune=200, chains=2, cores=2, model=model, random_seed=1, progressbar=False)
    theirs, ours = calib.from_arviz(idata, few, priors=priors), fit(few, priors=priors, draws=1000)
    assert list(theirs.draws) == list(ours.draws)
    assert theirs.priors == ours.priors
    assert ours.summary()["priors"]["rho_c"].startswith("Beta, 0.2")
    for name, draws in ours.draws.items():
        error = 1 / np.sqrt(min(theirs.diagnostics["ess_bulk"][name], 200))
        assert np.mean(theirs.draws[name] < np.median(draws)) == pytest.approx(0.5, abs=2.2 * error), name

    drawn = pm.sample_posterior_predictive(idata, model=model, random_seed=1, progressbar=False).posterior_predictive
    assert drawn["void_ratio"].mean(["chain", "draw"]).values == pytest.approx(
        idata.observed_data["void_ratio"].values, abs=0.03
    )
    calib.from_arviz(idata, few).save(tmp_path / "mine.nc")
    posterior = calib.load(tmp_path / "mine.nc")
    assert "few-effective-draws" in [doubt.code for doubt in posterior.doubts]
    assert posterior.summary()["divergences"] == idata.sample_stats["diverging"].sum()
    ground = fr.Settlement(fr.UniformLoad(100), [fr.Layer(4, 18, fr.Calibrated(posterior, 1.0))])
    results = fr.run(fr.Problem(ground, above=0.3), methods=["form", "mc"], samples=4000, seed=1).results
    assert results["form"]["beta"].item() == pytest.approx(results["mc"]["beta"].item(), abs=0.3)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda s: s, {"law": "janbu"}, "no m, which the janbu law needs"),
        (lambda s: s, {"scheme": "stepwise"}, "another curve"),
        (lambda s: s, {"error": "constant"}, "have xi"),
        (lambda s: replace(s, id=s.id + "x"), {}, "for other specimens"),
        (lambda s: replace(s, void_ratio=s.void_ratio + 0.01), {}, "other readings"),
    ],
)
def test_draws_of_another_model_are_refused(few, from_the_prior, change, options, words):
    assert calib.from_arviz(from_the_prior, few).size == 30
    with pytest.raises(calib.InputError, match=words):
        calib.from_arviz(from_the_prior, replace(few, specimens=tuple(map(change, few.specimens))), **options)


def test_something_with_no_draws_is_refused(few):
    with pytest.raises(calib.InputError, match="no posterior by chain and draw"):
        calib.from_arviz(few, few)


@pytest.mark.long
def test_arviz_leaves_out_a_whole_specimen_as_the_checks_do(default, fit, lab, no_refits):
    janbu = fit(lab, "janbu", draws=50)
    both = {"unified": default.to_arviz(), "janbu": janbu.to_arviz()}
    likelihood = both["janbu"].log_likelihood["void_ratio"]
    assert likelihood.dims == ("chain", "draw", "specimen")
    assert list(likelihood["specimen"].values) == [specimen.id for specimen in janbu.data.specimens]
    loo = az.loo(both["unified"], pointwise=True)
    found = np.asarray(loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i)
    ours = [(each.log_density, theirs) for each, theirs in zip(held_out(default), found, strict=True) if each.reliable]
    assert np.subtract(*np.transpose(ours)) == pytest.approx(0, abs=0.1)
    # The synthetic tests follow the unified law.
    assert list(az.compare(both).index) == ["unified", "janbu"]
    again = calib.from_arviz(both["janbu"], janbu.data, "janbu")
    sampled = [name for name in janbu.draws if not name.startswith("c_alpha_ratio")]
    assert all(np.array_equal(again.draws[name], janbu.draws[name]) for name in sampled)


@pytest.mark.long
def test_every_law_is_scored_on_first_loading_alone(mixed, fit):
    posterior = fit(mixed, "index", draws=20)
    loadings = [replace(s, stress=s.stress[s.envelope], void_ratio=s.void_ratio[s.envelope]) for s in mixed.specimens]
    found, expected = (
        each.to_arviz().log_likelihood["void_ratio"].values
        for each in (posterior, replace(posterior, data=replace(mixed, specimens=tuple(loadings))))
    )
    assert found == pytest.approx(expected)


def test_released_and_published_posteriors_go_to_arviz():
    released = calib.load(STORED / "posterior-1-python-3.11.nc").to_arviz()
    assert np.isfinite(released.log_likelihood["void_ratio"]).all()
    for name in ("venice-2011", STORED / "updated-1.nc"):
        found = calib.load(name).to_arviz()
        assert found.posterior.sizes["draw"] > 1
        assert not hasattr(found, "log_likelihood")
