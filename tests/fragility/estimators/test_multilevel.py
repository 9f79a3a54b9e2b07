"""`auto` over a series of meshes, on a bar whose converged answer has a closed form, and on a small slope."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import calib
import fragility as fr
from fragility.estimators.core import budget
from fragility.estimators.multilevel import corrections
from fragility.estimators.multilevel.meshes import Meshes, Realised
from fragility.estimators.multilevel.shifts import ENDLESS, Shifts
from fragility.models.base import MeshSeries, Model
from fragility.parts import Part, Real
from fragility.variables.fields.cells import Cells

# The sd of the mean of a standard Markov field over two of its correlation lengths.
SD = np.sqrt(2 * (3 + np.exp(-4)) / 16)


@dataclass(frozen=True)
class Bar(Part, Model):
    """exp(0.1 × the mean of a field over a bar of length 1). A mesh adds a bias and a scatter that fall with h."""

    field: Real
    refinement: float = 1.0
    order: float = 1.0
    converges: bool = True
    undecided_below: float = -np.inf
    largest: float = np.inf
    costly = True

    def cells(self, medians):
        if self.refinement > self.largest:
            raise calib.InputError("that mesh is too large.")
        count = int(4 * self.refinement)
        zeros = np.zeros(count)
        return {"field": Cells(zeros, (np.arange(count) + 0.5) / count, zeros, zeros + 1 / count)}

    def meshes(self):
        return MeshSeries((1.0, 2.0, 4.0, 8.0), self.converges)

    def refined(self, refinement):
        return replace(self, refinement=refinement)

    def __call__(self, values):
        field, h = values["field"], self.refinement**-self.order
        mean = field.mean(axis=0)
        response = np.exp(0.1 * mean + 0.06 * h + 0.03 * h**0.5 * (field[0] - field[1]))
        return np.where(mean < self.undecided_below * self.refinement, np.nan, response)


def bar(beta, **keys):
    return fr.Problem(Bar(fr.Field(fr.Normal(0.0, 1.0), 0.5), **keys), below=np.exp(-0.1 * SD * np.array(beta)))


def test_the_converged_pf_and_its_standard_error_over_many_seeds():
    found = [fr.auto(bar(1.0), seed=seed).isel(threshold=0) for seed in range(30)]
    names = ["pf", "pf_mesh_error", "pf_finest", "pf_finest_se"]
    pf, mesh_errors, on_finest, errors = np.array([each[names].to_dataarray() for each in found]).T
    assert pf.mean() == pytest.approx(special.ndtr(-1), rel=0.03)
    assert on_finest.std(ddof=1) == pytest.approx(errors.mean(), rel=0.3)
    assert pf.std(ddof=1) < np.hypot(errors, mesh_errors).mean()
    assert all(each["reliable"] and each["pf_se"] < 0.06 * each["pf"] for each in found)
    assert fr.mc(bar(1.0), 20_000, seed=1)["pf"] < 0.3 * special.ndtr(-1)
    assert np.mean([each["mean"] for each in found]) == pytest.approx(np.exp((0.1 * SD) ** 2 / 2), rel=0.015)


def test_a_curve_down_to_rare_failures():
    betas = [-1.0, 0.5, 2.0, 3.7]
    found = fr.auto(bar(betas, order=2.0), seed=1)
    assert found["reliable"].all()
    assert (np.abs(found["pf"] - special.ndtr(-np.array(betas))) < 3 * found["pf_se"] + found["pf_mesh_error"]).all()
    assert found["pf_se"][-1] < 0.15 * found["pf"][-1]


def test_a_given_mesh_is_not_extrapolated():
    found = fr.auto(bar(1.0, converges=False), seed=1, cov=0.015).isel(threshold=0)
    plain = fr.mc(bar(1.0, refinement=8.0), 100_000, seed=1).isel(threshold=0)
    assert (found["pf_mesh_error"], found["refinement"], found["pf_finest"]) == (0, 8, found["pf"])
    assert abs(found["pf"] - plain["pf"]) < 3 * np.hypot(found["pf_se"], plain["pf_se"])


def test_meshes_that_hardly_converge_are_flagged():
    found = fr.auto(bar(2.5, order=0.3), seed=1).isel(threshold=0)
    assert found["reason_code"] == "mesh-not-converged"


def test_a_mesh_that_does_not_fit_ends_the_series():
    fitting, cut_short = (fr.auto(bar(1.0, largest=size), seed=1).isel(threshold=0) for size in (4, 2))
    assert (fitting["refinement"], fitting["reliable"]) == (4, True)
    assert "too large" in cut_short["reason"].item()


def test_a_finer_mesh_decides_what_a_coarse_one_leaves_open():
    """Failures lie below a mean of −0.6. The coarsest mesh alone is undecided below −1.2."""
    found = fr.auto(bar(1.0, undecided_below=-1.2), seed=1).isel(threshold=0)
    assert (found["reliable"], found["pf"].item()) == (True, pytest.approx(special.ndtr(-1), rel=0.15))


def test_what_no_mesh_decides_is_given_both_ways():
    found = fr.auto(bar(3.0, undecided_below=-0.12), seed=1).isel(threshold=0)
    assert "with them as failures" in found["reason"].item()


def test_the_limits_on_runs_and_on_time(monkeypatch):
    few = fr.auto(bar(2.0), samples=600, seed=1)
    assert (few["evaluations"] <= 600, few["stopped_by"], few["reliable"].item()) == (True, "samples", False)
    clock = iter(range(1000))
    monkeypatch.setattr(budget, "monotonic", lambda: next(clock))
    late = fr.auto(bar(2.0), seconds=1, seed=1)
    assert (late["stopped_by"], late["reliable"].item()) == ("seconds", False)
    assert "raise seconds" in late["reason"].item()


def test_no_failure_is_flagged():
    assert fr.auto(bar(40.0), seed=1)["reason_code"] == "none-found"


@given(st.floats(0.001, 0.1), st.sampled_from([0.25, 0.4, 0.5]))
def test_shifts_that_fall_steadily_are_summed_as_a_series(first, share):
    shifts = Shifts([np.full(5, first), np.full(5, first * share)], ENDLESS)
    assert shifts.mean(0) == pytest.approx(first / (1 - share))
    assert replace(shifts, halvings=2).error == 0 < shifts.error


@given(st.lists(st.floats(0, 1), min_size=1, max_size=60), st.integers(0, 99))
def test_each_realisation_is_picked_as_often_as_its_chance(importance, seed):
    rng, chances = np.random.default_rng(seed), corrections.chances(np.round(importance, 3), 0.5, 3, 20)
    assert chances.max() <= 1
    assert chances.sum() <= 20 + 1e-9
    picks = np.concatenate([corrections.picked(chances, rng.random(len(chances)), rng) for _ in range(400)])
    assert np.bincount(picks, minlength=len(chances)) / 400 == pytest.approx(chances, abs=0.12)


@pytest.mark.long
def test_a_field_that_is_carried_to_a_finer_mesh_keeps_its_law_its_readings_and_its_partner():
    sounding = fr.Sounding(0.0, [3.0], [40.0])
    fields = [
        fr.Field(fr.Normal(mean, mean / 5), [8.0, 2.0], soundings=[replace(sounding, values=[0.8 * mean])])
        for mean in (50, 0.3)
    ]
    problem = fr.Problem(
        fr.Slope(10, 40, 20, *fields), below=1, correlation=fr.Correlation(("cohesion", "tan_phi"), -0.6)
    )
    meshes, rng = Meshes(problem, (0.25, 0.5)), np.random.default_rng(1)
    coarse = Realised(rng.standard_normal((4000, meshes.demands[0].size)), {})
    fine = meshes.carried(coarse, 1, rng)
    before, after = (
        demand.problem.model_inputs(demand.joint.from_normal(each.u) | each.coarser)[0]
        for demand, each in zip(meshes.demands, (coarse, fine), strict=True)
    )
    direct = problem.refined(0.5)
    expected = direct.model_inputs(direct.joint.from_normal(rng.standard_normal((4000, direct.joint.size))))[0]
    assert after["cohesion"].std(axis=1) == pytest.approx(expected["cohesion"].std(axis=1), rel=0.07)
    assert after["cohesion"].mean(axis=1) == pytest.approx(expected["cohesion"].mean(axis=1), abs=0.8)
    assert np.corrcoef(after["cohesion"][-1], after["tan_phi"][-1])[0, 1] == pytest.approx(-0.6, abs=0.04)
    totals = [
        each.problem.model.mesh.areas @ x["cohesion"] for each, x in zip(meshes.demands, (before, after), strict=True)
    ]
    assert np.corrcoef(totals)[0, 1] > 0.99


def slope(**keys):
    return fr.Slope(10, 45, 20, fr.Field(fr.LogNormal(45, cov=0.3), [10, 2]), **keys)


def test_which_meshes_a_collapse_model_has():
    assert slope().meshes() == ((0.4, 0.8, 1.6, 3.2), True)
    assert slope(refinement=1.0).meshes() == slope(dilation=0.0).meshes() == ((0.5, 1.0), False)
    assert slope(refinement=0.3).meshes() == ((0.3,), False)


@pytest.mark.long
def test_a_slope_fails_more_often_on_the_converged_mesh_and_resumes_alike(monkeypatch, tmp_path):
    monkeypatch.setattr("fragility.fem.collapse.model._FINEST", 1.0)
    monkeypatch.setattr("fragility.fem.collapse.model._COARSEST_OF_SERIES", 0.25)
    problem = fr.Problem(slope(), below=1.05)
    first = fr.run(problem, methods=["auto"], cov=0.1, checkpoint=tmp_path)
    found, plain = first.results["auto"].isel(threshold=0), fr.mc(problem, 500, seed=1).isel(threshold=0)
    assert abs(found["pf_finest"] - plain["pf"]) < 3 * np.hypot(found["pf_finest_se"], plain["pf_se"])
    assert found["pf"] > 1.3 * found["pf_finest"]
    assert 50 < found["failed_mean_sliding_volume"] < 1000
    assert "coarse-mesh" in {each.code for each in problem.doubts} - {each.code for each in first.doubts}
    for path in sorted(tmp_path.iterdir())[::2]:
        path.unlink()
    monkeypatch.setattr("fragility.execution.executor.core_count", lambda: 1)
    assert fr.run(problem, methods=["auto"], cov=0.1, checkpoint=tmp_path).results["auto"].equals(first.results["auto"])
