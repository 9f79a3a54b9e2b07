"""The limits on `auto`. The clock is a fake one, which each run of the model moves on."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fragility as fr
from calib import InputError
from fragility.estimators.core import budget
from fragility.estimators.core.budget import Budget
from fragility.execution.executor import Executor
from fragility.models.base import Model
from fragility.parts import Input


@dataclass
class Clock:
    now: float = 0.0
    per_run: float = 0.0
    runs: int = 0
    killed_at: float = np.inf


CLOCK = Clock()


@dataclass(frozen=True)
class Plane(Model):
    def inputs(self):
        return {"x": Input(fr.Normal(0, 1)), "y": Input(fr.Normal(0, 1))}

    def __call__(self, values):
        if CLOCK.runs >= CLOCK.killed_at:
            raise KeyboardInterrupt
        CLOCK.runs += np.size(values["x"])
        CLOCK.now += CLOCK.per_run * np.size(values["x"])
        return (values["x"] + values["y"]) / np.sqrt(2)


class CostlyPlane(Plane):
    costly = True


class LaboriousPlane(Plane):
    laborious = True


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    vars(CLOCK).update(vars(Clock()))
    monkeypatch.setattr(budget, "monotonic", lambda: CLOCK.now)
    monkeypatch.setattr(Executor, "workers", lambda *_: 1)
    return CLOCK


def costly(limit):
    return fr.Problem(CostlyPlane(), above=limit)


@pytest.mark.parametrize(
    ("model", "given", "expected"),
    [
        (Plane, {}, (0.03, 4_000_000, np.inf)),
        (LaboriousPlane, {}, (0.03, 250_000, np.inf)),
        (LaboriousPlane, {"seconds": 5}, (0.03, 4_000_000, 5)),
        (CostlyPlane, {}, (0.05, 4_000_000, 600)),
        (CostlyPlane, {"cov": 0.03}, (0.03, 4_000_000, 600)),
        (CostlyPlane, {"samples": 9000}, (0.03, 9000, np.inf)),
        (CostlyPlane, {"samples": 9000, "seconds": 5}, (0.03, 9000, 5)),
        (CostlyPlane, {"seconds": 5}, (0.05, 4_000_000, 5)),
    ],
)
def test_the_defaults_and_what_replaces_them(model, given, expected):
    found = Budget.of(model(), **given)
    assert (found.cov, found.runs, found.seconds) == expected
    assert (found.cov_given, found.seconds_given) == ("cov" in given, "seconds" in given)


@pytest.mark.parametrize("seconds", [0, -1, np.nan, "1 min", True])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(InputError, match="seconds is"):
        fr.auto(costly(1), seconds=seconds)


@pytest.mark.parametrize(("beta", "most_runs"), [(0.0, 2000), (1.5, 15_000), (3.7, 445_000), (-3.7, 6000)])
def test_a_costly_model_runs_to_its_accuracy(beta, most_runs):
    found = fr.auto(costly(beta), seed=1)
    assert (found["stopped_by"].item(), found["reliable"].item()) == ("cov", True)
    assert found["pf_se"] / found["pf"] <= 0.05
    assert found["beta"].item() == pytest.approx(beta, abs=0.15)
    assert found["evaluations"] < most_runs


@pytest.mark.parametrize(
    ("beta", "most_runs"), [(0.0, 8200), (1.9, 8200), (2.6, 45_000), (-2.6, 30_000), (-3.7, 30_000), (3.7, 150_000)]
)
def test_a_laborious_model_takes_few_runs_unless_failure_is_rare(beta, most_runs):
    found = fr.auto(fr.Problem(LaboriousPlane(), above=beta), seed=1, cov=0.1)
    assert (found["stopped_by"].item(), found["reliable"].item()) == ("cov", True)
    assert found["beta"].item() == pytest.approx(beta, abs=0.1)
    assert found["evaluations"] < most_runs


@pytest.mark.parametrize(("limit", "most_runs"), [(50, 445_000), (-50, 6000)])
def test_a_limit_that_cannot_be_reached_does_not_spend_the_budget(limit, most_runs):
    found = fr.auto(costly(limit), seed=1)
    assert (found["stopped_by"].item(), found["reliable"].item()) == ("nothing-found", False)
    assert found["evaluations"] < most_runs


@pytest.mark.parametrize("per_run", [0.02, 0.1, 0.3, 1.0, 5.0])
def test_a_slow_model_stops_near_the_time_limit_and_says_what_to_raise(per_run, clock):
    problem, clock.per_run = costly(3.7), per_run
    found = fr.auto(problem, seed=1)
    assert 600 <= clock.now < 750
    assert (found["stopped_by"].item(), found["reliable"].item()) == ("seconds", False)
    assert "time limit of 600 s" in found["steps"].item()
    assert "raise seconds" in found["reason"].item()
    if per_run <= 0.1:
        assert found["pf"].item() == pytest.approx(stats.norm.sf(3.7), rel=0.3)


def test_the_time_limit_may_fall_anywhere(clock):
    problem, clock.per_run = fr.Problem(Plane(), above=[-3.5, 0.0, 3.5]), 1.0
    for seconds in np.geomspace(0.1, 20_000, 40):
        found = fr.auto(problem, seed=1, seconds=seconds)
        assert found["stopped_by"] == "seconds"
        assert found["evaluations"] <= 1.4 * seconds + 32
        assert (np.diff(found["pf"]) <= 0).all()
        assert not found["reliable"][2]


def test_an_answer_that_the_time_left_short_of_its_target_may_still_be_reliable(clock):
    problem, clock.per_run = costly(1.0), 0.1
    found = fr.auto(problem, seed=1, cov=0.001)
    assert (found["stopped_by"].item(), found["reliable"].item()) == ("seconds", True)
    assert found["pf_se"].item() == pytest.approx(np.sqrt(0.159 * 0.841 / 6000), rel=0.1)


def test_samples_lifts_the_default_time_limit_and_holds_beside_a_given_one(clock):
    problem, clock.per_run = costly(3.7), 1.0
    for settings in ({}, {"seconds": 1e6}):
        found = fr.auto(problem, samples=5000, seed=1, **settings)
        assert found["stopped_by"] == "samples"
        assert 2000 < found["evaluations"] <= 5000


def test_a_run_that_ends_in_time_is_the_same_at_any_speed_and_on_any_cores(clock, monkeypatch):
    problem = costly([1.0, 3.0])
    quick = fr.auto(problem, seed=1)
    clock.per_run = 599 / quick["evaluations"].item()
    xr.testing.assert_equal(fr.auto(problem, seed=1), quick)
    clock.per_run = 1.0
    monkeypatch.setattr(Executor, "workers", lambda *_: 3)
    xr.testing.assert_equal(fr.auto(problem, seed=1, seconds=np.inf), quick)


def test_a_killed_run_resumes_to_the_same_result(clock, tmp_path):
    problem = costly(2.0)
    whole = fr.run(problem, progress=False).results["auto"]
    clock.runs, clock.killed_at = 0, 3000
    with pytest.raises(KeyboardInterrupt):
        fr.run(problem, checkpoint=tmp_path, progress=False)
    clock.runs, clock.killed_at = 0, np.inf
    xr.testing.assert_equal(fr.run(problem, checkpoint=tmp_path, progress=False).results["auto"], whole)
    assert clock.runs <= whole["evaluations"] - 3000
