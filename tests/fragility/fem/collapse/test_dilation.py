from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import fragility as fr
from calib.errors import InputError
from fragility.fem.collapse.averaging import RunningMean
from fragility.fem.collapse.convergence import Convergence
from fragility.fem.collapse.lanes import LANES
from fragility.parts import sliced


@pytest.fixture
def baseline(monkeypatch):
    """Imported by its own name, which Numba's cache of it records."""
    monkeypatch.syspath_prepend(Path(__file__).parents[4] / "benchmarks")
    return import_module("rfem_baseline")


def field(mean):
    return fr.Field(fr.LogNormal(mean, cov=0.3), 0.5)


MODELS = {
    "block": fr.Block(1, 1, field(100), field(0.6), elements=(10, 10)),
    "footing": fr.Bearing(1, field(100), field(0.5), refinement=0.4),
    "passive": fr.EarthPressure("passive", 1, 20, 0, field(0.6), refinement=0.5),
    "active": fr.EarthPressure("active", 1, 20, 0, field(0.6), refinement=0.5),
    "slope": fr.Slope(1, 45, 20, field(1), field(0.6), depth_ratio=1.5, refinement=0.5),
}


def prepared(name, dilation, draws=16):
    problem = fr.Problem(replace(MODELS[name], dilation=dilation), below=1)
    return problem.model, sliced(problem.typical, slice(1, 1 + draws))


def davis(values, dilation):
    """Davis's (1968) reduced strengths, for which associated flow gives a safe estimate."""
    phi = np.arctan(values["tan_phi"])
    psi = np.minimum(np.radians(dilation), phi)
    share = np.cos(psi) * np.cos(phi) / (1 - np.sin(psi) * np.sin(phi))
    return {**values, "cohesion": values["cohesion"] * share, "tan_phi": values["tan_phi"] * share}


@pytest.mark.parametrize("dilation", [0, 12])
@pytest.mark.parametrize("name", MODELS)
def test_the_answer_lies_between_the_two_bounds(name, dilation):
    model, values = prepared(name, dilation)
    associated, _ = prepared(name, None)
    upper = associated(values)
    # Davis's reduction is of the strengths at collapse, which in a slope are divided by its factor of safety.
    answer = model(values)
    reduction = answer if name == "slope" else 1.0
    at_collapse = {**values, "cohesion": values["cohesion"] / reduction, "tan_phi": values["tan_phi"] / reduction}
    reduced_dilation = np.degrees(np.arctan(np.tan(np.radians(dilation)) / reduction))
    lower = reduction * associated(davis(at_collapse, reduced_dilation))
    # Davis's bound is not strict. Some active forces exceed it by a few percent, which is on the safe side.
    margin = (0.04 if name == "active" else 0.01) * upper
    assert (np.minimum(lower, upper) - margin < answer).all()
    assert (answer < np.maximum(lower, upper) + margin).all()
    assert 0.15 < np.mean((answer - upper) / (lower - upper)) < 0.9


@pytest.mark.parametrize(
    ("name", "dilation", "step"),
    [("passive", 0, -1e-4), ("passive", 12, -1e-4), ("active", 0, 2e-4), ("footing", 0, 0.03), ("block", 0, 2e-4)],
)
@pytest.mark.long
def test_the_load_is_that_of_the_classical_algorithm(name, dilation, step, baseline):
    model, values = prepared(name, dilation, draws=4)
    classical = baseline.Classical(model)
    ratios = [classical.capacity(*soil, step) for soil in zip(*model.soil(values), strict=True)] / model(values)
    assert ratios == pytest.approx(1, abs=0.06)
    assert ratios.mean() == pytest.approx(1, abs=0.03)


def test_the_classical_algorithm_brackets_the_factor_of_safety(baseline):
    model, values = prepared("slope", 0, draws=4)
    classical = baseline.Classical(model)
    for factor, cohesion, tan_phi, load in zip(model(values), *model.soil(values), strict=True):
        stands = [classical.stands(cohesion / trial, tan_phi / trial, load) for trial in factor * np.r_[0.96, 1.04]]
        assert stands == [True, False]


@pytest.mark.parametrize("name", ["passive", "slope"])
def test_a_dilation_above_the_friction_angle_is_associated_flow(name):
    (steep, values), (associated, _) = prepared(name, 90), prepared(name, None)
    assert steep(values) == pytest.approx(associated(values), rel=5e-3)


def test_each_draw_has_its_own_dilation_whatever_its_lane():
    model, values = prepared("passive", fr.Uniform(0, 30), draws=80)
    values = {**values, "dilation": np.resize([0.0, 10.0, 30.0], 80)}
    forces = model(values)
    for first, angle in enumerate((0.0, 10.0, 30.0)):
        alike = {**sliced(values, slice(first, None, 3)), "dilation": angle}
        np.testing.assert_array_equal(model(alike), forces[first::3])


def test_the_factor_of_safety_divides_the_tangent_of_the_dilation():
    model, values = prepared("slope", 10)
    doubled = {**values, "cohesion": 2 * values["cohesion"], "tan_phi": 2 * values["tan_phi"]}
    doubled["dilation"] = np.degrees(np.arctan(2 * np.tan(np.radians(10))))
    assert model(doubled) == pytest.approx(2 * model(values), rel=2e-3)


def test_deciding_is_right_for_slopes_beside_the_threshold():
    model, values = prepared("slope", 0, draws=64)
    wanted = np.resize([0.98, 1.02], 64)
    scale = wanted / model(values)
    near = {**values, "cohesion": values["cohesion"] * scale, "tan_phi": values["tan_phi"] * scale}
    np.testing.assert_array_equal(model.deciding(1.0)(near) < 1, wanted < 1)


@np.errstate(invalid="ignore")
def test_only_an_answer_that_oscillates_near_collapse_is_averaged():
    mean, ones = RunningMean(48), np.ones(LANES)
    for count in range(1, 49):
        wave = 1 + 0.05 * np.sin(count * np.pi / 3)
        # Oscillating; drifting; and oscillating far from equilibrium.
        answer, gap = np.resize([wave, 1 + count / 100, wave], LANES), np.resize([0.05, 0.05, 0.8], LANES)
        found = mean.surer(Convergence(answer, gap, ones, ones, ones, -0.01 * ones), np.full(LANES, count))
    assert found.answer[0] == pytest.approx(0.99)
    assert found.gap[:3] == pytest.approx([0, 0.05, 0.8], abs=1e-9)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (fr.Block(1, 1, 100, 0.5, elements=(4, 6), dilation=0), "24 elements (elements = [4, 6])"),
        (fr.Bearing(1, 100, 0.5, refinement=0.5, dilation=0), "288 elements (refinement = 0.5)"),
        (fr.Slope(1, 30, 20, 5, layers=[fr.SlopeLayer(1, tan_phi=0.5)], refinement=0.4, dilation=5), "= 0.4)"),
    ],
)
def test_a_doubt_states_the_mesh(model, words):
    doubts = {doubt.code: doubt.message for doubt in fr.Problem(model, below=1).doubts}
    assert words in doubts["mesh-dependent"]
    assert "full-dilation" not in doubts
    assert model.mesh_dependent
    assert not replace(model, dilation=None).mesh_dependent


def test_clay_has_no_doubt_about_its_dilation():
    assert not fr.Problem(fr.Bearing(1, fr.Normal(100, 10), refinement=0.4, dilation=0), below=1).doubts


@pytest.mark.parametrize("dilation", [-5, 100])
def test_an_impossible_dilation_is_refused(dilation):
    with pytest.raises(InputError, match=r"dilation.*between 0 and 90"):
        fr.Problem(fr.Block(1, 1, 100, 0.5, dilation=dilation), below=1)
