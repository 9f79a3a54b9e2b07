"""The forecast for more tests, against a closed form and against a real fit to more of them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import calib
import fragility as fr
from calib.bundled import DATA
from calib.calibration.fitting import quick_fit
from calib.calibration.plan import plan
from fragility.analyses.more_tests import more_tests
from fragility.report import plotting
from fragility.report.sections.more_tests import section


@pytest.fixture(scope="module")
def lab():
    return calib.read(DATA / "synthetic-lab.csv")


@pytest.fixture(scope="module")
def made(lab):
    """A posterior in which 24 tests gave `rho_c_on_e0` three times the prior's precision, and nothing else any."""
    planned, random = plan(lab), np.random.default_rng(0)
    priors = planned.hierarchy.priors
    mean, sd = priors.moments
    sd[priors.names.index("rho_c_on_e0")] /= 2
    draws = priors.values(random.normal(mean, sd, (6000, mean.size))) | {"own[1]": random.normal(size=6000)}
    return calib.Posterior("made", draws, pooling="partial", data=lab, prior=planned.prior)


def plus_noise(parameter):
    return fr.Problem("a + x", a=parameter, x=fr.Normal(0, 1), above=[2.0, 3.0])


def test_a_normal_mean(made):
    problem = plus_noise(made["rho_c_on_e0"])
    found, today = more_tests(problem, [72, 24]), fr.form(problem)
    assert found["tests"].values.tolist() == [0, 24, 72]
    assert found["beta_sd"].values[:, 0] == pytest.approx(0.5 / np.sqrt([4, 7, 13]), rel=0.1)
    for name in ("beta_sd", "pf_lower", "pf_upper"):
        assert found[name].values[0] == pytest.approx(today[name].values)
    sampled = more_tests(problem, [24, 72], fr.mc(problem, seed=1))
    assert sampled["narrowing"].values == pytest.approx(found["narrowing"].values)


@pytest.mark.parametrize("name", ["yield_stress_on_ff", "alpha", "own[1]"])
def test_what_tests_did_not_inform_is_not_promised_to_shrink(made, name):
    found = more_tests(fr.Problem("a + x", a=made[name], x=fr.Normal(0, 5), above=15.0), [1000])
    assert found["narrowing"].max() < 0.01
    assert found["beta_sd_floor"].item() == pytest.approx(found["beta_sd"][0].item(), rel=0.01)


@pytest.mark.slow
def test_against_a_real_fit_to_three_times_the_tests(lab):
    def problem(count):
        posterior = quick_fit(plan(replace(lab, specimens=lab.specimens[:count])), 1, 3000)
        layer = fr.Layer(6.0, 18.0, fr.Unified(posterior, 1.0, 0.4))
        return fr.Problem(fr.Settlement(fr.Circle(50, 100), [layer], water_table=6), above=0.5)

    forecast, real = more_tests(problem(8), [16])["beta_sd"].values[:, 0], fr.form(problem(24))["beta_sd"].item()
    # One site scatters widely about the expectation. `benchmarks/more_tests.py` takes the mean of several.
    assert forecast[1] == pytest.approx(real, rel=0.3)
    assert max(forecast[1], real) < 0.85 * forecast[0]


def test_doubts_and_bad_input(made, lab):
    problem, venice = plus_noise(made["rho_c_on_e0"]), calib.load("venice-2011")
    for counts in ([], [0], [2.5], 10, "10", [True]):
        with pytest.raises(calib.InputError, match="whole numbers"):
            more_tests(problem, counts)
    with pytest.raises(calib.InputError, match="holds its tests"):
        more_tests(plus_noise(venice["rho_c"]))
    with pytest.raises(calib.InputError, match="result of this problem"):
        more_tests(problem, result=fr.form(problem.with_limit(1.0)))
    mixed = fr.Problem("a + 20 * b + x", a=made["rho_c_on_e0"], b=venice["rho_c"], x=fr.Normal(0, 1), above=8.0)
    with pytest.warns(calib.GeofragWarning, match="leave venice-2011 as it is"):
        found = more_tests(mixed)
    assert found["beta_sd"][0].item() ** 2 - found["beta_sd_floor"].item() ** 2 == pytest.approx(0.25**2, rel=0.3)
    few = replace(made, data=replace(lab, specimens=lab.specimens[:4]))
    with pytest.warns(calib.GeofragWarning, match="too few"):
        assert not more_tests(plus_noise(few["rho_c_on_e0"]))["reliable"].any()


def test_the_report_section(made):
    problem = plus_noise(made["rho_c_on_e0"])
    study = fr.run(problem, methods="form", more_tests=[24])
    with plotting.style():
        text, _, table = section(study).blocks
    assert "24 more specimens like the 24 tested" in text.text
    assert [row[0] for row in table.rows] == ["None", "24"]
    assert section(SimpleNamespace(more_tests=None)) is None
