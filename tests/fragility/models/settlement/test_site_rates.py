"""Creep, cv and swelling from a site's posterior."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import calib
import fragility as fr
from calib.calibration.fitting import quick_fit
from calib.calibration.plan import plan
from calib.records.plate import Readings
from fragility.models.settlement.depth_rule import slices
from fragility.monitoring.fan import fan
from fragility.monitoring.screening import screened

STORED = Path(__file__).parents[3] / "stored"


@pytest.fixture(scope="module")
def fit(site_file, site_fit):
    """The synthetic site, whose tests report a cv of about 0.01 m²/day."""
    random, data = np.random.default_rng(2), calib.read(site_file)
    cvs = (0.01 * random.lognormal(0, 0.6) * random.lognormal(0, 0.3, len(s.stress)) for s in data.specimens)
    data = replace(data, specimens=tuple(replace(s, cv=cv) for s, cv in zip(data.specimens, cvs, strict=True)))

    @cache
    def with_rates(law):
        # The rates are drawn apart from the law, whose fit is therefore that of the same tests without a cv.
        fitted = site_fit(law)
        return plan(data, law).posterior(dict(fitted.draws), fitted.chains, fitted.sample_stats, seed=1)

    return with_rates


def ground(posterior, parts=1, e0=1.25, layer=(), **keys):
    clay = fr.Layer(4.0 / parts, 16.5, fr.Calibrated(posterior, e0=e0, unit="alluvium"), **dict(layer))
    crust = fr.Layer(2.0, 19.0, fr.Modulus(1e9), free_draining=True)
    return fr.Problem(fr.Settlement(fr.UniformLoad(200.0), [crust, *[clay] * parts], 1.0, **keys), above=0.1)


def codes(problem):
    return {doubt.code for doubt in problem.doubts}


def cv_of(problem, layer=1):
    stratum = problem.model.bound(problem.typical).strata(problem.typical)[layer]
    return stratum.layer_at(slices(3).nodes).cv


@pytest.mark.parametrize("law", ["unified", "index", "janbu"])
def test_a_problem_in_time_creeps_by_mesris_ratio_unless_it_says_not(fit, law):
    creeping, still = (ground(fit(law), time=1e5, **keys) for keys in ({}, {"creep": False}))
    assert (creeping.model.creep_method, still.model.is_coupled) == ("isotache", True)
    early, late = creeping.model.history(creeping.typical, [1e5, 1e6])
    # The tests have Cc = 0.425 at e0 = 1.25.
    assert np.median(late - early) == pytest.approx(4 * 0.04 * 0.425 / 2.25, rel=0.25)
    final = ground(fit(law))
    assert not final.model.creeps
    assert still.model(still.typical).mean() == pytest.approx(final.model(still.typical).mean(), rel=0.015)


def test_a_posterior_from_before_creep_was_calibrated_acts_as_it_did():
    law = fr.Unified(calib.load(STORED / "posterior-1-python-3.11.nc"), e0=1.0, ff=0.4)
    model = fr.Settlement(fr.UniformLoad(50.0), [fr.Layer(4.0, 17.0, law, cv=0.01)], time=100.0)
    assert (model.creeps, model.is_coupled, "cv_factor" in model.inputs()) == (False, False, False)


def test_which_creep_and_flow_the_keys_give(fit):
    def methods(**keys):
        model = ground(fit("index"), time=100.0, **keys).model
        return model.creep_method, model.is_coupled

    assert methods(flow="linear") == methods(creep_start=50.0) == ("secondary", False)
    assert methods(layer={"c_alpha": 0.02}) == ("secondary", False)
    assert methods(layer={"c_alpha": 0.02}, creep="isotache") == ("isotache", True)
    crust, clay = ground(fit("index")).model.layers
    mixed = fr.Settlement(fr.UniformLoad(50.0), [crust, replace(clay, c_alpha=0.02), clay], time=100.0)
    assert "isotache-by-default" in codes(fr.Problem(mixed, above=1))


def test_secondary_creep_takes_the_same_c_alpha(fit):
    isotache, secondary = (ground(fit("index"), time=1e5, creep=creep) for creep in ("isotache", "secondary"))
    rates = [np.diff(each.model.history(each.typical, [1e6, 1e7]), axis=0).mean() for each in (isotache, secondary)]
    assert rates[0] == pytest.approx(rates[1], rel=0.02)


def test_a_remaining_settlement_with_no_design_life_is_that_of_fifty_years(fit):
    keys = {"time": 365.0, "response": "remaining"}
    assumed, stated = ground(fit("index"), **keys), ground(fit("index"), design_life=365 + 50 * 365.25, **keys)
    assert assumed.model(assumed.typical) == pytest.approx(stated.model(stated.typical))
    assert codes(assumed) - codes(stated) == {"design-life-assumed"}


def test_the_field_drains_faster_by_an_assumed_factor(fit):
    default, laboratory = ground(fit("unified"), time=100.0), ground(fit("unified"), time=100.0, cv_factor=1.0)
    assert np.median(cv_of(laboratory)) == pytest.approx(0.01, rel=0.4)
    assert cv_of(default)[0] / cv_of(laboratory)[0] == pytest.approx(2, rel=0.01)
    assert "cv_factor" in fr.run(default, methods=["mc"], samples=50).summary()["assumed"]
    assert np.all(cv_of(ground(fit("unified"), time=100.0, layer={"cv": 0.003})) == 0.003)


def test_a_layers_cv_scatters_less_than_a_specimens(fit):
    lengths = (1e5, 0.5)
    whole, averaged = (
        np.log(cv_of(ground(fit("index"), time=9.0, cv_factor=1.0, correlation_length=x))) for x in lengths
    )
    assert averaged.std() < 0.65 * whole.std()


def test_like_layers_share_their_cv_even_with_a_random_field(fit):
    crust, clay = ground(fit("index")).model.layers
    varying = replace(clay, law=replace(clay.law, ocr=fr.Field(fr.LogNormal(2.0, cov=0.1), 1.0)))
    problem = fr.Problem(fr.Settlement(fr.UniformLoad(50.0), [crust, clay, varying], time=100.0), above=1)
    assert cv_of(problem, 2) == pytest.approx(cv_of(problem, 1))


def test_dividing_a_stratum_changes_nothing_in_time(fit):
    keys = {"time": 200.0, "design_life": 1e4, "response": "remaining"}
    whole, divided = (fr.lhs(ground(fit("unified"), parts, **keys), samples=3000, seed=1) for parts in (1, 4))
    assert float(divided["mean"]) == pytest.approx(float(whole["mean"]), rel=0.02)
    assert float(divided["sd"]) == pytest.approx(float(whole["sd"]), rel=0.05)


@pytest.mark.parametrize("flow", ["linear", "coupled"])
def test_the_unified_law_swells_by_the_sites_index(fit, flow):
    stages = [fr.Stage(fr.UniformLoad(200.0), removed=1e5)]
    problem = ground(fit("unified"), stages=stages, flow=flow, field_factor=1.0)
    # The prior of Cs is so wide that the median of the few typical draws is 15% off.
    drawn, _ = problem.model_inputs(problem.joint.latin_hypercube(2000, np.random.default_rng(0)))
    loaded, unloaded = problem.model.history(drawn, [1e5 - 1, 1e6])
    # No test unloads, so Cs is the prior's: 0.0375 e0^1.3.
    assert np.median(loaded - unloaded) == pytest.approx(4 * 0.05 / 2.25 * np.log10(441 / 241), rel=0.2)
    assert "no-swelling" not in codes(problem)


def test_readings_teach_the_rate_of_creep():
    def site(c_alpha, vacuum=None):
        layer = fr.Layer(5.0, 12.0, fr.CompressionRatio("cr", 0.04, pop=8.0), cv=0.5, c_alpha_strain=c_alpha)
        keys = {"creep": "isotache", "time": 10_000.0, "drains": fr.Drains(2.0, 0.06, vacuum=vacuum)}
        return fr.Problem(fr.Settlement(fr.UniformLoad(40.0), [layer], **keys), cr=fr.LogNormal(0.3, cov=0.2), above=2)

    truth, days = site(0.03), np.geomspace(5, 1000, 25)
    settled = truth.model.history(truth.typical, [*days, 10_000.0])[:, 0]
    prior = fr.LogNormal(0.015, cov=0.6)
    posterior = fr.update(site(prior), Readings(days, settled[:-1], synthetic=True), seed=1)
    assert np.median(posterior.draws["layer1_c_alpha_strain"]) == pytest.approx(0.03, rel=0.1)
    forecast = np.median(fan(site(prior).updated(posterior), np.array([10_000.0])))
    assert forecast == pytest.approx(settled[-1], abs=0.02)
    later = site(prior, fr.Vacuum(40.0, 2000.0)).updated(posterior)
    assert np.median(fan(later, np.array([10_000.0]))) > forecast + 0.1


@pytest.mark.long
def test_the_peat_of_a_real_file_creeps(shared, tmp_path):
    planned = plan(calib.read(shared / "data/bgs-ags4/portadown1.ags"), "index")
    posterior, path = quick_fit(planned, seed=1, draws=200), shared / "faults/peat-no-creep.toml"
    (tmp_path / "still.toml").write_text(path.read_text().replace("[model]", "[model]\ncreep = false"))
    creeping, still = (fr.run(each, posterior=posterior, samples=400) for each in (path, tmp_path / "still.toml"))
    assert creeping.results["mc"]["pf"] > 0.35 > 0.1 > still.results["mc"]["pf"]
    assert "organic-without-creep" in codes(still.problem) - codes(creeping.problem)


def test_of_many_variables_those_that_matter_are_chosen_for_an_update():
    def chosen(count):
        soft = fr.Layer(3.0, 16.0, fr.Modulus(fr.LogNormal(1000, cov=0.3)), cv=fr.LogNormal(0.01, cov=0.5))
        stiff = fr.Layer(0.1, 20.0, fr.Modulus(fr.LogNormal(50_000, cov=0.3)), free_draining=True)
        problem = fr.Problem(fr.Settlement(fr.UniformLoad(50.0), [*[stiff] * count, soft], time=100.0), above=1)
        return screened(problem, problem.joint.variables, np.array([10.0, 100.0]))

    names, (doubt,) = chosen(45)
    assert (len(names), names[-2:]) == (16, ["layer46.modulus", "layer46.cv"])
    assert "Of 47 variables" in doubt.message
    assert "about 100%" in doubt.message
    assert (len(chosen(30)[0]), chosen(30)[1]) == (32, [])
