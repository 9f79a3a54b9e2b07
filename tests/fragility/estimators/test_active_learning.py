import numpy as np
import pytest
from scipy import optimize, special, stats

import fragility as fr
from calib.errors import InputError
from fragility.estimators.active_learning import active_learning
from fragility.estimators.surrogate.gaussian_process import GaussianProcess
from fragility.estimators.surrogate.learning import Classification, strata

STANDARD = dict.fromkeys("ab", fr.Normal(0, 1))
FOUR_BRANCHES = "min(3 + 0.1*(a - b)**2 - abs(a + b)/sqrt(2), 7/sqrt(2) - abs(a - b))"


def test_four_branches_take_few_runs():
    result = active_learning(fr.Problem(FOUR_BRANCHES, variables=STANDARD, below=0), seed=1)
    assert result.pf.item() == pytest.approx(2.2228e-3, rel=0.08)
    assert result.reliable.item()
    assert result.evaluations < 150


def test_one_surrogate_serves_common_and_rare_thresholds():
    limits = np.array([0.5, 4.0, 12.0, 20.0])
    result = active_learning(fr.Problem("a + b", a=fr.Exponential(1), b=fr.Exponential(1), above=limits), seed=1)
    assert (np.abs(result.pf - stats.gamma(2).sf(limits)) < 3 * result.pf_se + result.pf_error).all()
    assert (result.pf_se < 0.06 * result.pf).all()
    assert result.reliable.all()


def test_the_budget_is_kept_and_an_unfinished_answer_flagged():
    result = active_learning(fr.Problem(FOUR_BRANCHES, variables=STANDARD, below=0), runs=18, seed=1)
    assert result.evaluations == 18
    assert "allow more runs" in result.reason.item()


def test_a_budget_below_the_first_design_spends_nothing():
    result = active_learning(fr.Problem("a + b", variables=STANDARD, above=3), runs=5)
    assert result.evaluations == 0
    assert "at least 12 runs" in result.reason.item()


def test_a_seed_repeats_the_answer():
    problem = fr.Problem("a + 0.1*b**2", variables=STANDARD, above=1)
    assert active_learning(problem, seed=3).equals(active_learning(problem, seed=3))


def test_rounded_output_is_no_obstacle():
    result = active_learning(fr.Problem("floor(100*(a + b) + 0.5)/100", variables=STANDARD, above=3.005), seed=1)
    assert result.pf.item() == pytest.approx(special.ndtr(-3.005 / np.sqrt(2)), rel=0.05)
    assert result.reliable.item()


@pytest.mark.parametrize("runs", [0, 2.5, 10**6, "many"])
def test_a_senseless_budget_is_refused(runs):
    with pytest.raises(InputError, match="runs is"):
        active_learning(fr.Problem("a + b", variables=STANDARD, above=3), runs=runs)


def test_strata_weigh_every_depth_of_the_tail_rightly():
    u, weights = strata(lambda u: u.sum(axis=1) / 2, 5.0, 4, 20_000, np.random.default_rng(0))
    assert weights.sum() == pytest.approx(1)
    for beta in (1, 3, 5):
        assert weights @ (u.sum(axis=1) / 2 > beta) == pytest.approx(special.ndtr(-beta), rel=0.2)


@pytest.fixture
def sample():
    u = np.random.default_rng(0).standard_normal((30, 2))
    return u[:25], np.sin(2 * u[:25, 0]) + u[:25, 1] ** 2, u[25:]


def test_the_likelihoods_gradient(sample):
    def loss(parameters):
        return GaussianProcess.given(*sample[:2], parameters).loss()

    at = np.log([1.0, 2.0, 1e-3])
    assert loss(at)[1] == pytest.approx(optimize.approx_fprime(at, lambda x: loss(x)[0], 1e-6), rel=1e-3)


def test_predictions_solve_the_universal_kriging_equations(sample):
    points, values, new = sample
    process = GaussianProcess.given(points, values, np.log([1.0, 2.0, 1e-10]))

    def with_trend(u):
        d = np.sqrt(5) * np.linalg.norm((u[:, None] - points) / [1.0, 2.0], axis=2)
        return np.c_[(1 + d + d**2 / 3) * np.exp(-d), np.ones(len(u)), u]

    top = with_trend(points)
    weights = np.linalg.solve(np.r_[top, np.c_[top[:, 25:].T, np.zeros((3, 3))]], with_trend(new).T)
    mean, sd = process(new)
    assert mean == pytest.approx(values @ weights[:25], rel=1e-4)
    assert sd**2 == pytest.approx(process.variance * (1 - (with_trend(new).T * weights).sum(axis=0)), rel=1e-4)
    assert np.diag(process.covariance(new)) == pytest.approx(sd**2)


@pytest.mark.long
def test_the_standard_error_matches_the_scatter_between_seeds():
    # The trend alone fits a plane, so all of the error comes from sampling the surrogate.
    results = [active_learning(fr.Problem("a", a=fr.Normal(0, 1), above=1), seed=seed) for seed in range(12)]
    errors = [result.pf.item() - special.ndtr(-1) for result in results]
    stated = [result.pf_se.item() for result in results]
    assert np.linalg.norm(errors) == pytest.approx(np.linalg.norm(stated), rel=0.4)


def test_the_unsure_points_are_those_within_two_sd_of_the_limit(sample):
    process = GaussianProcess.given(sample[0][:12], sample[1][:12], np.log([1.0, 2.0, 1e-10]))
    rng = np.random.default_rng(1)
    found = Classification.of(process, np.array([2.0]), np.array([1.0]), 20_000, rng)
    mean, sd = process(rng.standard_normal((50_000, 2)))
    assert found.tail.item() == pytest.approx(np.mean(mean > 2), rel=0.1)
    assert found.unsure.item() == pytest.approx(np.mean(np.abs(mean - 2) < 2 * sd), rel=0.1)
