"""The compiled density against the plain PyMC model, and both against SciPy's matrix normal."""

import ctypes
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import calib
from calib.calibration.fitting import planned_target
from calib.calibration.plan import plan
from calib.calibration.predictive import Curves
from calib.calibration.soil import soil
from calib.inference import kernel
from calib.inference.constants import sampled_order, site_rows
from calib.inference.priors import family
from calib.inference.pymc_import import pm, pt, pytensor, without_compiling
from calib.inference.pymc_model import pymc_model
from calib.inference.tuning import of_specimens

MODELS = {
    "unified": {},
    "stepwise": {"scheme": "stepwise"},
    "constant": {"error": "constant"},
    "published": {"scheme": "stepwise", "pooling": "complete"},
    "index": {"law": "index"},
    "janbu": {"law": "janbu"},
    "given priors": {"priors": {"rho_c": pm.Beta.dist(20, 60), "sigma": pm.Uniform.dist(0, 0.02)}},
}


def somewhere(target, seed=0, count=None):
    mean, sd = target.moments
    return mean + 0.3 * sd * np.random.default_rng(seed).standard_normal(
        mean.size if count is None else (count, mean.size)
    )


def jacobian(function, point, step=1e-5):
    return np.array([function(point + h) - function(point - h) for h in step * np.eye(point.size)]).T / (2 * step)


class Plain:
    """The PyMC model's density of the site's values and the specimens' effects, with its gradient."""

    def __init__(self, hierarchy):
        self.hierarchy, model = (
            hierarchy,
            pm.model.transform.conditioning.remove_value_transforms(pymc_model(hierarchy)),
        )
        self.names, density = [each.name for each in model.value_vars], model.logp()
        own = model.replace_rvs_by_values([model[f"{name}_each"] for name in sampled_order(hierarchy)])
        with without_compiling():
            self.density = pytensor.function(model.value_vars, [density, *pt.grad(density, model.value_vars)])
            self.own = pytensor.function(model.value_vars, own, on_unused_input="ignore")

    def coordinates(self, site, effects):
        """Of each specimen's parameters, as (specimen, parameter)."""
        law, order = self.hierarchy.law, sampled_order(self.hierarchy)
        own = self.own(*self.arguments(site, effects))
        return np.array([law.parameters[name].scale.coordinate(x) for name, x in zip(order, own, strict=True)]).T

    def arguments(self, site, effects):
        found = {f"{name}_effect": effects[:, j] for j, name in enumerate(sampled_order(self.hierarchy))}
        for name, value in site.items():
            found[family(name)] = np.r_[found.get(family(name), []), value] if "[" in name else value[0]
        return [found[name] for name in self.names]


@pytest.mark.parametrize(
    "options",
    [pytest.param(options, id=name, marks=[pytest.mark.long] if options else []) for name, options in MODELS.items()],
)
def test_the_compiled_density_and_gradient_are_those_of_the_pymc_model(mixed, options):
    """The change of variables from the sampler's point to the model's variables is differentiated numerically."""
    untuned = planned_target(plan(mixed, **options))
    hierarchy, model = untuned.hierarchy, untuned.tuned(somewhere(untuned, count=20)).model
    # One piece for each specimen, so that a point stands for one value of each variable.
    model = model._replace(pieces=untuned.model.pieces, stand_in=model.stand_in[model.pieces[:-1]])
    target, plain, priors = replace(untuned, model=model), Plain(hierarchy), hierarchy.priors
    shape, size, records = (model.e0.size, len(model.own)), len(priors.names), of_specimens(model)

    @cache
    def linear_map(*of_site):
        """The specimens' coordinates are linear in their effects: the centre and the slopes."""
        site, effects = priors.values(np.array([of_site])), np.zeros(shape)
        centre = plain.coordinates(site, effects)
        return centre, np.stack([plain.coordinates(site, effects + row) - centre for row in np.eye(shape[1])], axis=2)

    def variables(point):
        site, effects = priors.values(point[None, :size]), np.zeros(shape)
        if effects.size:
            own = records(site_rows(hierarchy, site)[0], point[size:].reshape(shape), np.zeros(shape[0]))[3]
            scales = [hierarchy.law.parameters[name].scale for name in sampled_order(hierarchy)]
            wanted = np.array([scale.coordinate(own[:, j, kernel.VALUE]) for j, scale in enumerate(scales)]).T
            centre, slopes = linear_map(*point[:size])
            effects = np.linalg.solve(slopes, (wanted - centre)[..., None])[..., 0]
        return plain.arguments(site, effects)

    def flat(point):
        return np.hstack(variables(point))

    point, direction = somewhere(target), np.random.default_rng(1).standard_normal(target.moments[0].size)
    density, gradient = target.density()(point)
    expected, *slopes = plain.density(*variables(point))
    here, ahead = jacobian(flat, point), jacobian(flat, point + 1e-4 * direction)
    volume = np.linalg.slogdet(here)[1]
    assert density == pytest.approx(expected + volume, abs=1e-4)
    along = np.hstack(slopes) @ here @ direction + (np.linalg.slogdet(ahead)[1] - volume) / 1e-4
    assert gradient @ direction == pytest.approx(along, rel=2e-3, abs=0.01)


@pytest.mark.parametrize("options", MODELS.values(), ids=MODELS)
def test_the_gradient_with_several_pieces_and_as_the_sampler_calls_it(mixed, options):
    target = planned_target(plan(mixed, **options))
    target = target.tuned(somewhere(target, count=20))
    if "law" in options:
        assert target.model.pieces[-1] > len(mixed.specimens)
    point, density = somewhere(target), target.density()
    # The continuous scheme's derivative by the yield stress is that of the equation, and not of its integration.
    assert density(point)[1] == pytest.approx(jacobian(lambda x: density(x)[0], point, 1e-6), 5e-3, 5e-3)

    (function, constants), gradient, value = target.machine_code(), np.empty(point.size), np.empty(1)

    def call(at):
        pointers = (each.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for each in (at, gradient, value))
        return function.ctypes(at.size, *pointers, constants.ctypes.data)

    assert call(point) == 0
    assert [*value, *gradient] == pytest.approx(np.hstack(density(point)))
    assert call(np.full(point.size, np.nan)) > 0


def curve_and_covariance(values, specimen, **options):
    """The mean and covariance of a specimen's later readings, in ln e or in e, by the prediction code."""
    layer = soil(calib.Posterior("point", values, **options))
    test = layer.law.fitted(specimen)
    mean = Curves.of(layer, values, test, np.random.default_rng(0)).expected[0]
    load = np.diff(test.stress) if options["scheme"] == "stepwise" else test.stress[1:] - test.stress[0]
    sd = values["sigma"] * load ** values.get("xi", 0)
    covariance = np.outer(sd, sd) * (values["rho"] + (1 - values["rho"]) * np.eye(sd.size))
    return (np.log(mean) if "xi" in values else mean), covariance, test.void_ratio[1:]


@pytest.mark.parametrize("error", ["heteroskedastic", "constant"])
@pytest.mark.parametrize("scheme", ["stepwise", "continuous"])
@pytest.mark.parametrize("by_fines", [True, False])
def test_the_pooled_likelihood_is_a_matrix_normal_about_the_predicted_curve(mixed, scheme, error, by_fines):
    data = mixed if by_fines else replace(mixed, specimens=tuple(replace(s, ff=None) for s in mixed.specimens))
    planned = plan(data, scheme=scheme, pooling="complete", error=error)
    target = planned_target(planned)
    point, likelihood, expected = somewhere(target), target.likelihood(), 0.0
    values = planned.hierarchy.priors.values(point[None])
    for specimen in planned.data.specimens:
        mean, covariance, measured = curve_and_covariance(values, specimen, scheme=scheme, error=error)
        normal = stats.multivariate_normal(mean, covariance)
        expected += (
            normal.logpdf(measured) if error == "constant" else normal.logpdf(np.log(measured)) - np.log(measured).sum()
        )
    assert likelihood(point)[0] == pytest.approx(expected, rel=1e-3)
    assert likelihood(point)[1] == pytest.approx(jacobian(lambda x: likelihood(x)[0], point), 2e-3, 1e-4)


def assert_prior(target, expected):
    """The prior is `expected` of the parameters, up to a constant, and its gradient is right."""
    priors, density = target.hierarchy.priors, target.joint_prior

    def log_volume(point):
        return np.linalg.slogdet(jacobian(lambda x: np.hstack(list(priors.values(x[None]).values())), point))[1]

    points = somewhere(target, count=3)
    assert np.ptp([density(x)[0] - expected(priors.values(x[None])) - log_volume(x) for x in points]) < 5e-3
    assert density(points[0])[1] == pytest.approx(jacobian(lambda x: density(x)[0], points[0], 1e-4), 2e-3, 2e-3)


def test_an_earlier_posterior_as_the_prior(mixed):
    venice = calib.load("venice-2011").draws
    draws = np.array(list(venice.values()))
    normal = stats.multivariate_normal(draws.mean(axis=1), np.cov(draws))
    target = planned_target(plan(mixed, prior="venice-2011"))
    assert_prior(target, lambda values: normal.logpdf([values[name].item() for name in venice]))


@pytest.mark.parametrize("error", ["heteroskedastic", "constant"])
def test_jeffreys_prior(mixed, error):
    options, names = {"scheme": "stepwise", "error": error}, ("e_g", "e_c", "rho_c", "alpha")
    planned = plan(mixed, prior="jeffreys", **options)

    def expected(values):
        information = 0.0
        for s in planned.data.specimens:

            def mean(law, s=s):
                return curve_and_covariance(values | dict(zip(names, law[:, None], strict=True)), s, **options)[0]

            slopes = jacobian(mean, np.concatenate([values[name] for name in names]))
            information += slopes.T @ np.linalg.solve(curve_and_covariance(values, s, **options)[1], slopes)
        return 0.5 * np.linalg.slogdet(information)[1] - np.log(values["sigma"].item())

    assert_prior(planned_target(planned), expected)


def test_jeffreys_prior_needs_sand_and_clay(mixed):
    sands = replace(mixed, specimens=tuple(replace(s, ff=0.1) for s in mixed.specimens))
    with pytest.raises(calib.InputError, match="cannot tell e_g from e_c"):
        planned_target(plan(sands, prior="jeffreys"))
