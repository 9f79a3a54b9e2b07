from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fragility as fr
from calib import InputError
from fragility.estimators.auto import auto
from fragility.estimators.sampling import rare, rounds
from fragility.estimators.sampling.adaptation import Adaptation
from fragility.estimators.sampling.mixture import Mixture

N = fr.Normal(0, 1)
HARD = ["RP25", "RP28", "RP54", "RP55", "RP77", "RP110", "RP111", "hidden island", "brittle mode", "40 ways to fail"]


def assert_right(case, seed):
    found = auto(case.problem(), seed=seed)
    assert found["beta"].item() == pytest.approx(stats.norm.isf(case.truth), abs=0.04)
    assert found["pf"].item() == pytest.approx(case.truth, rel=0.1)
    assert found["reliable"].item()


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(name, known):
    assert_right(known[name], seed=1)


@pytest.mark.slow
def test_every_known_problem(known):
    for seed, case in enumerate(known.values()):
        assert_right(case, seed)


@pytest.mark.parametrize("limit", [2.0, 4.0])
@pytest.mark.parametrize("cov", [0.1, 0.005])
def test_it_reaches_the_target_and_says_how(limit, cov):
    found = auto(fr.Problem("x", x=N, above=limit), seed=1, cov=cov)
    assert found["pf_se"] / found["pf"] <= 1.001 * cov
    assert found["evaluations"] < 3_000_000
    assert found["pf_check"].item() == pytest.approx(stats.norm.sf(limit), rel=0.4)
    assert found["pf_check"] != found["pf"]
    assert "meets the target" in found["steps"].item()
    assert limit < 4 or "Importance sampling" in found["steps"].item()


@pytest.mark.parametrize("budget", [100, 1000, 5000, 30_000])
@pytest.mark.parametrize("name", ["RP25", "RP54", "RP57", "stairs"])
def test_it_keeps_to_the_budget_and_flags_a_rough_answer(name, budget, known):
    found = auto(known[name].problem(), budget, seed=1)
    assert found["evaluations"] <= budget
    assert found["pf_se"] / found["pf"] <= 0.1 or not found["reliable"].item()


@pytest.mark.parametrize("name", ["RP54", "40 ways to fail"])
def test_subset_simulations_that_go_deeper_than_the_first_keep_to_the_budget(name, known):
    found = auto(known[name].problem(), samples=600, seed=0)
    assert "more subset simulations" in found["steps"].item()
    assert found["evaluations"] <= 600


def test_a_dense_curve_never_rises():
    for seed in range(4):
        found = auto(fr.Problem("x + y", x=N, y=N, above=np.linspace(3.5, 4.1, 200)), seed=seed)
        assert (np.diff(found["pf"]) <= 0).all()
        assert (np.diff(found["beta"]) >= 0).all()


def test_a_density_that_misses_a_region_is_caught(monkeypatch):
    one_sided = Mixture.around(np.array([[5.0]]))
    monkeypatch.setattr(Adaptation, "mixture", lambda self, exploring: one_sided)
    problem = fr.Problem("abs(x)", x=N, above=5)
    found = auto(problem, seed=1)
    assert "more subset simulations" in found["steps"].item()
    assert found["pf"].item() == pytest.approx(2 * stats.norm.sf(5), rel=0.12)
    monkeypatch.setattr(rare, "_covering", lambda *_: np.zeros(1))
    assert "independent estimate" in auto(problem, seed=1)["reason"].item()


@pytest.mark.parametrize("cov", [0, 3, np.nan, "3%"])
def test_a_bad_target_is_refused(cov):
    with pytest.raises(InputError, match="cov"):
        auto(fr.Problem("x", x=N, above=1), cov=cov)


def test_a_budget_too_small_to_rule_out_a_missed_mode_is_flagged(known):
    problem = known["hidden island"].problem()
    found = auto(problem, samples=4000, seed=1)
    assert found["pf"] < known["hidden island"].truth / 100
    assert found["pf_se"] / found["pf"] < 0.1
    assert (found["reason_code"].item(), found["stopped_by"].item()) == ("small-budget", "samples")
    assert "raise samples to 250,000" in found["reason"].item()


@pytest.mark.parametrize(("seconds", "advised"), [(None, 250_000), (np.inf, 375_000)])
def test_the_advised_budget_lifts_the_flag(seconds, advised):
    problem = fr.Problem("x", x=N, above=4)
    assert f"to {advised:,} or more" in auto(problem, advised - 1, seed=1, seconds=seconds)["reason"].item()
    assert auto(problem, advised, seed=1, seconds=seconds)["reliable"].item()


def test_what_plain_sampling_settles_needs_no_search_for_modes():
    found = auto(fr.Problem("x", x=N, above=[0.0, 2.05, 4.0]), samples=40_000, seed=1)
    assert "too few for 2 of 3" in found["steps"].item()
    assert found["reason_code"].values.tolist() == ["", "", "small-budget"]


def test_near_1_the_target_is_for_pf_and_beta_is_rough():
    rare_failure, rare_safety = (
        auto(fr.Problem("x", x=N, **limit), seed=1, cov=0.002) for limit in ({"above": 3.72}, {"below": 3.72})
    )
    assert rare_safety["evaluations"] < 250_000 < 1_000_000 < rare_failure["evaluations"]
    assert rare_safety["beta"].item() == pytest.approx(-3.72, abs=0.06)
    assert rare_safety["reliable"].item()


def test_a_design_for_a_pf_near_1():
    found = fr.design(fr.Problem("x", x=N, above=0), fr.Target("x", pf=0.9999), seed=1)
    assert found["value"].item() == pytest.approx(stats.norm.ppf(0.9999), abs=0.06)
    assert found["reliable"].item()


def test_a_region_that_the_density_does_not_cover_is_flagged(monkeypatch):
    monkeypatch.setattr(Adaptation, "mixture", lambda self, exploring: Mixture.around(np.array([[4.0]])))
    monkeypatch.setattr(rare, "_FEWEST_REPEATS", np.inf)
    found = auto(fr.Problem("max(x, -0.96 * x)", x=N, above=4), samples=200_000, seed=1)
    assert found["pf"].item() == pytest.approx(stats.norm.sf(4), rel=0.05)
    assert found["reason_code"].item().startswith("region-undersampled")


def test_a_count_that_finds_more_than_the_rare_estimate_is_heard(monkeypatch):
    def too_low(*arguments):
        found = rare.rare(*arguments)
        low = replace(found.tally, units=10 * found.tally.units)
        return replace(found, tally=low, check=low)

    monkeypatch.setattr(rounds, "rare", too_low)
    found = auto(fr.Problem("x", x=N, above=3.1), seed=1)
    assert found["reason_code"].item() == "cross-check-differs"
    assert "found more than that" in found["steps"].item()
