"""What every sampling method promises."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fragility as fr
from calib import InputError, Posterior
from fragility.estimators.registry import estimate
from fragility.execution.executor import Executor

N = fr.Normal(0, 1)
PLAIN = ["mc", "lhs", "sobol"]
RARE = ["is", "subset", "directional", "auto"]
every = pytest.mark.parametrize("method", PLAIN + RARE)


def assert_near(found, truth, largest_cov=0.2):
    error = found["pf_se"].values
    assert (np.abs(found["pf"].values - truth) <= 4 * error).all()
    assert (error < largest_cov * np.minimum(truth, 1 - truth)).all()


@every
@pytest.mark.parametrize("side", ["above", "below"])
def test_a_curve_for_correlated_lognormals(method, side):
    a, b = fr.LogNormal(2, cov=0.3), fr.LogNormal(5, cov=0.4)
    variances = np.log1p([0.3**2, 0.4**2])
    spread = np.sqrt(variances.sum() + 2 * 0.5 * np.sqrt(variances.prod()))
    product = stats.lognorm(spread, scale=10 * np.exp(-variances.sum() / 2))
    limits = product.ppf([0.9, 0.003, 0.5, 0.997])
    correlation = fr.Correlation(["a", "b"], 0.5, space="normal")
    found = estimate(method, fr.Problem("a * b", a=a, b=b, correlation=correlation, **{side: limits}), seed=1)
    assert_near(found, product.sf(limits) if side == "above" else product.cdf(limits))
    assert found["reliable"].all()
    assert found["beta"].values == pytest.approx(stats.norm.isf(found["pf"]))
    assert [found["mean"], found["sd"]] == pytest.approx([product.mean(), product.std()], rel=0.06)
    gamma = np.sqrt(variances / variances.sum()) * (1 if side == "above" else -1)
    assert found["importance"].values == pytest.approx(np.tile(gamma, (4, 1)), abs=0.12)


@pytest.mark.parametrize("method", RARE)
def test_both_far_tails_at_once(method):
    betas = np.array([-5.5, -3.0, 0.0, 3.0, 5.5])
    found = estimate(method, fr.Problem("(x + y) / sqrt(2)", x=N, y=N, above=betas), seed=2)
    assert found["beta"].values == pytest.approx(betas, abs=0.1)
    assert_near(found, stats.norm.sf(betas))


@every
def test_bounds_from_a_posterior(method):
    posterior = Posterior("made up", {"m": 0.6 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)})
    found = estimate(method, fr.Problem("m + 0.8 * x", m=posterior["m"], x=N, above=[-1.0, 2.0]), seed=3)
    assert_near(found, stats.norm.sf([-1.0, 2.0]))
    assert found["beta_sd"].values == pytest.approx([0.75, 0.75], abs=0.1)
    assert (found["pf_lower"] < found["pf"]).all()
    assert (found["pf"] < found["pf_upper"]).all()


@pytest.mark.parametrize("method", [*PLAIN, "is", "auto"])
def test_real_draws_are_used_where_the_copula_would_mislead(method):
    a = np.random.default_rng(0).standard_normal(3000)
    posterior = Posterior("a parabola", {"a": a, "b": a**2})
    problem = fr.Problem("b - a**2 + 0.2 * a + x", a=posterior["a"], b=posterior["b"], x=N, above=2.9)
    assert_near(estimate(method, problem, seed=4), stats.norm.sf(2.9 - 0.2 * a).mean())


@pytest.mark.parametrize("method", ["is", "auto"])
def test_a_tail_beyond_the_posterior_draws_is_flagged(method):
    posterior = Posterior("short", {"m": np.random.default_rng(0).standard_normal(500)})
    found = estimate(method, fr.Problem("m + 0.4 * x", m=posterior["m"], x=N, above=[1.0, 4.2]), seed=1)
    assert found["reliable"].values.tolist() == [True, False]
    assert "posterior" in found["reason"].values[1]


@every
def test_hundreds_of_variables(method):
    variables = {f"x{i}": N for i in range(200)}
    problem = fr.Problem(lambda **x: sum(x.values()) / np.sqrt(200), above=1.5, variables=variables)
    assert_near(estimate(method, problem, samples=20_000, seed=5), stats.norm.sf(1.5))


@every
def test_the_same_seed_gives_the_same_answer_on_any_number_of_cores(method, monkeypatch):
    problem = fr.Problem("a + b + c + d + e", above=[3.0, 8.0], **dict.fromkeys("abcde", N))
    answers = []
    for cores, seed in ((1, 7), (3, 7), (1, 8)):
        monkeypatch.setattr(Executor, "workers", lambda *_, cores=cores: cores)
        answers.append(estimate(method, problem, samples=60_000, seed=seed))
    xr.testing.assert_equal(answers[0], answers[1])
    assert answers[0]["pf"][0] != answers[2]["pf"][0]


@pytest.mark.parametrize("method", [*PLAIN, "is", "subset", "directional"])
@pytest.mark.long
def test_memory_does_not_grow_with_the_samples(method):
    problem, peaks = fr.Problem(lambda x, y: x + y, x=N, y=N, above=1.0), []
    estimate(method, problem, samples=100, seed=1)
    for samples in (20 * 2**14, 60 * 2**14):
        tracemalloc.start()
        estimate(method, problem, samples=samples, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@every
@pytest.mark.parametrize("samples", [2, 7, 450])
def test_too_few_samples_are_flagged(method, samples):
    problem = fr.Problem("max(abs(x - 2), abs(y - 2))", x=N, y=N, below=0.02)
    assert not estimate(method, problem, samples=samples, seed=1)["reliable"].item()


@every
@pytest.mark.parametrize(
    "setting", [{"samples": 0}, {"samples": 10.5}, {"samples": "many"}, {"seed": -1}, {"seed": "one"}]
)
def test_bad_settings_are_refused(method, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        estimate(method, fr.Problem("x", x=N, above=1), **setting)


@pytest.mark.parametrize("method", [*PLAIN, "is", "subset", "directional"])
@pytest.mark.long
def test_the_standard_error_matches_the_scatter_between_seeds(method, known):
    problem = known["RP53" if method in PLAIN else "RP22"].problem()
    runs = [estimate(method, problem, samples=10_000 if method == "directional" else 3000, seed=s) for s in range(60)]
    stated = np.sqrt(np.mean([run["pf_se"].item() ** 2 for run in runs]))
    assert np.std([run["pf"].item() for run in runs]) == pytest.approx(stated, rel=0.3)


@pytest.mark.long
def test_only_sobol_loads_scipy_stats():
    script = (
        "import sys, fragility as fr; from fragility.estimators.registry import estimate\n"
        "problem = fr.Problem('x + y', x=fr.Normal(0, 1), y=fr.Normal(0, 1), above=5)\n"
        "for method in 'form sorm mc lhs is subset directional auto'.split(): estimate(method, problem)\n"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize("method", ["mc", "is"])
def test_noise_over_many_parameters_does_not_widen_the_bounds(method):
    names, rng = [f"m{i}" for i in range(40)], np.random.default_rng(0)
    posterior = Posterior("many", {name: rng.standard_normal(4000) for name in names})
    variables = {name: posterior[name] for name in names}
    problem = fr.Problem(f"x + 0.5 * m0 + 0 * ({' + '.join(names)})", x=N, variables=variables, above=2)
    found = [estimate(method, problem, samples=1500, seed=seed)["beta_sd"].item() for seed in range(6)]
    assert np.mean(found) == pytest.approx(0.5, abs=0.08)
