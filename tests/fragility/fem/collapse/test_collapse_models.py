from dataclasses import replace
from math import exp, inf, pi, radians, sqrt, tan
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import fragility as fr
from calib.errors import InputError
from fragility.report import plotting
from fragility.report.sections import mechanism
from fragility.study.problem_file import read_problem

EXAMPLES = Path(__file__).parents[4] / "data" / "examples"
TAN_20, TAN_30 = tan(radians(20)), tan(radians(30))
CLAY_SLOPE = fr.Slope(10, 26.57, 20, 50, refinement=0.5)
DRAINED_SLOPE = fr.Slope(10, 26.57, 20, 10, TAN_20, depth_ratio=1)


def answer(model):
    problem = fr.Problem(model, below=0)
    return problem.model(problem.typical)[0]


@settings(max_examples=15)
@given(st.floats(0.01, 100), st.floats(1, 3), st.floats(0.1, 1e4), st.floats(0, 1.2))
def test_a_uniform_block_at_any_scale(width, slenderness, cohesion, tan_phi):
    block = fr.Block(width, width * slenderness, cohesion, tan_phi, elements=(3, 4))
    assert answer(block) == pytest.approx(2 * cohesion * (tan_phi + sqrt(1 + tan_phi**2)), rel=2e-3)


@pytest.mark.parametrize(
    ("model", "exact", "within"),
    [
        (fr.Bearing(3, 40, unit_weight=18), 40 * (2 + pi), 0.005),
        (fr.Bearing(1, 10, TAN_30), 10 * (3 * exp(pi * TAN_30) - 1) / TAN_30, 0.005),
        (fr.Bearing(2, 0, TAN_30, 20), 20 * 7.653, 0.02),  # Martin's N_γ
        (fr.Bearing(2, 0, TAN_30, 20, rough=True), 20 * 14.754, 0.045),
        (fr.EarthPressure("active", 6, 20, 0, TAN_30), 120, 0.025),
        (fr.EarthPressure("passive", 6, 20, 10, TAN_30), 1080 + 120 * sqrt(3), 0.025),
        (fr.EarthPressure("passive", 6, 20, 30), 720, 0.01),
        (fr.Slope(4, 90, 20, 20, depth_ratio=1), 3.776 / 4, 0.025),
        (fr.Slope(10, 45, 20, 12.38, TAN_20, depth_ratio=1.5), 1.0, 0.015),  # Chen's log spiral
        (DRAINED_SLOPE, 1.38, 0.01),  # Bishop and Morgenstern's chart
        (fr.Slope(10, 26.57, 20, 0, 0.7, depth_ratio=1), 1.4, 0.02),
        (fr.Slope(10, 26.57, 20, 0, 1.4, depth_ratio=1, water_table=0), 1.4 * (16 - 9.81) / 8, 0.03),
    ],
)
def test_known_answers(model, exact, within):
    assert answer(model) == pytest.approx(exact, rel=within)


def test_the_error_falls_with_the_mesh():
    errors = [answer(fr.Bearing(1, 1, rough=True, refinement=r)) / (2 + pi) - 1 for r in (0.25, 0.5, 1)]
    assert 0 < errors[2] < 0.7 * errors[1] < 0.7**2 * errors[0]


def test_a_drowned_slope_is_a_dry_one_of_buoyant_weight():
    slope = replace(DRAINED_SLOPE, refinement=0.5)
    drowned = answer(replace(slope, water_table=0, reservoir=True))
    assert drowned == pytest.approx(answer(replace(slope, unit_weight=20 - 9.81)), rel=2e-3)


@pytest.mark.parametrize(("depth", "reservoir"), [(4.3, True), (10.7, False)])
def test_still_water_buoys_only_the_soil_below_it(depth, reservoir):
    slope = fr.Slope(10, 26.57, 20, 25, 0.15, refinement=0.5)
    buoyant = replace(slope, layers=[fr.SlopeLayer(20 - depth, top=depth, unit_weight=20 - 9.81)])
    assert answer(replace(slope, water_table=depth, reservoir=reservoir)) == pytest.approx(answer(buoyant), rel=4e-3)


def test_water_in_the_ground_does_not_affect_undrained_clay():
    assert answer(replace(CLAY_SLOPE, water_table=3)) == pytest.approx(answer(CLAY_SLOPE), rel=2e-3)


def test_a_strong_layer_is_a_firm_base():
    layered = replace(CLAY_SLOPE, layers=[fr.SlopeLayer(12), fr.SlopeLayer(8, cohesion=500)])
    assert answer(layered) == pytest.approx(answer(replace(CLAY_SLOPE, depth_ratio=1.2)), rel=0.01)


def test_a_weak_top_layer_slides_alone():
    def slid(slope):
        problem = fr.Problem(slope, below=1)
        factor, extras = problem.model.observed(problem.typical)
        return factor[0], extras["sliding_volume"][0]

    layered = slid(replace(CLAY_SLOPE, layers=[fr.SlopeLayer(5, cohesion=5)], refinement=1))
    assert layered == pytest.approx(slid(fr.Slope(5, 26.57, 20, 5, depth_ratio=1)), rel=0.08)


def test_the_sliding_volume_of_a_vertical_cut_is_near_that_of_the_critical_circle():
    # Its chord rises at 47.5° from the toe and spans 30°: a triangle of 7.3 m² and a segment of 1.3 m².
    problem = fr.Problem(fr.Slope(4, 90, 20, 20, depth_ratio=1), below=1)
    assert problem.model.observed(problem.typical)[1]["sliding_volume"][0] == pytest.approx(8.6, rel=0.15)


def test_each_layer_has_its_own_cells():
    weak = fr.SlopeLayer(2, top=11, cohesion=fr.Field(fr.LogNormal(20, cov=0.3), 5))
    problem = fr.Problem(replace(CLAY_SLOPE, layers=[weak]), below=1)
    depth = 10 - problem.model.mesh.centres[:, 1]
    cohesion, inside = problem.model.soil(problem.typical).cohesion, (depth > 11) & (depth < 13)
    np.testing.assert_array_equal(cohesion[:, inside].T, problem.typical["layer1.cohesion"])
    assert (cohesion[:, ~inside] == 50).all()


@pytest.mark.parametrize("side", ["active", "passive"])
def test_a_sample_predicts_uniform_ground_and_misleads_by_its_own_error(side):
    wall = fr.EarthPressure(side, 2, 20, 0, fr.Field(fr.LogNormal(0.5, cov=0.2), 1), sample=(1, 1), refinement=0.5)
    problem = fr.Problem(wall, below=1)
    tan_phi = np.full((len(problem.model.mesh) + 1, 2), TAN_30)
    tan_phi[-1, 1] = 0.75  # K is 4 or 1/4 for this, and 3 or 1/3 for the ground.
    ratios = problem.model({**problem.typical, "tan_phi": tan_phi})
    assert ratios == pytest.approx([1, 4 / 3 if side == "active" else 3 / 4], rel=0.06)


@pytest.mark.parametrize("side", ["active", "passive"])
def test_a_sample_of_uniform_cohesive_ground_predicts_its_force(side):
    wall = fr.EarthPressure(side, 6, 20, 5, TAN_20, sample=(1, 2), refinement=0.5)
    assert answer(wall) == pytest.approx(1, rel=0.06)


def test_a_sample_is_a_last_cell_at_its_own_place():
    wall = fr.EarthPressure("active", 6, 20, 0, 0.5, sample=(1, 2), refinement=0.25)
    cells = wall.cells({name: entry.value for name, entry in wall.inputs().items()})["tan_phi"]
    assert (cells.x[-1], cells.depth[-1], cells.width[-1], cells.height[-1]) == pytest.approx((1, 2, 0.3, 0.3))


def test_form_finds_the_exact_probability_for_uniform_clay():
    spread = sqrt(np.log(1.09))
    exact = ndtr(spread / 2 - np.log(answer(CLAY_SLOPE)) / spread)
    result = fr.form(fr.Problem(replace(CLAY_SLOPE, cohesion=fr.LogNormal(50, cov=0.3)), below=1))
    assert result["reliable"].all()
    assert result["pf"].item() == pytest.approx(exact, rel=0.01)


def test_a_draw_with_no_strength_fails():
    problem = fr.Problem(fr.Block(1, 1, fr.Normal(100, 50), 0.5, elements=(4, 4)), below=1)
    assert 0 <= problem.respond({"cohesion": np.array([-20.0])}, 1)[0] < 1


def test_a_sweep_of_the_height_remakes_the_mesh():
    taller = fr.Problem(CLAY_SLOPE, below=1).at("height", 20)
    assert taller.model(taller.typical)[0] == pytest.approx(answer(CLAY_SLOPE) / 2, rel=2e-3)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: fr.Bearing(fr.Normal(2, 0.1), 50), "width is uncertain"),
        (lambda: replace(CLAY_SLOPE, layers=[fr.SlopeLayer(fr.Normal(2, 0.1))]), "layer1.thickness is uncertain"),
        (lambda: fr.Bearing(1, 0, 30, 20), "Give the tangent"),
        (lambda: fr.Bearing(1, 0, 0.5), "no strength"),
        (lambda: fr.Bearing(1, 50, refinement=1000), r"needs about [\d,]+ GB"),
        (lambda: fr.Bearing(1, 50, refinement=inf), "refinement"),
        (lambda: fr.Block(1, 1, fr.Field(fr.Normal(9, 1), 1), elements=(10**5, 10**5)), r"needs about [\d,]+ GB"),
        (lambda: fr.Block(1, 1, 50, elements=(20,)), "two whole numbers"),
        (lambda: fr.EarthPressure("activ", 1, 20), "side"),
        (lambda: fr.EarthPressure("active", 1, 20, 0, 0.5, sample=(9, 0.5)), "outside the ground"),
        (lambda: replace(CLAY_SLOPE, angle=120), "between 1 and 90"),
        (lambda: replace(CLAY_SLOPE, reservoir=True), "needs a water_table"),
        (lambda: replace(CLAY_SLOPE, layers=[fr.SlopeLayer(5), fr.SlopeLayer(1, top=4)]), "layer 2 starts at 4 m"),
        (lambda: replace(CLAY_SLOPE, layers=[fr.SlopeLayer(1, top=25)]), "firm base"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(InputError, match=words):
        fr.Problem(build(), below=1)


@pytest.mark.parametrize(
    ("model", "code", "words"),
    [
        (fr.EarthPressure("active", 5, 20, 5, 0.5, refinement=0.4), "tension-on-wall", "crack"),
        (fr.Bearing(1, 10, 1.5, rough=True, refinement=0.4), "mechanism-at-boundary", "reaches the mesh's sides"),
        (fr.Slope(1, 20, 20, 0, fr.Field(fr.LogNormal(0.7, cov=0.1), 1), refinement=0.4), "surface-slip", "tiny slip"),
        (fr.EarthPressure("passive", 5, 20, 0, 0.5, refinement=0.4), "full-dilation", "dilation = 0"),
        (fr.Bearing(1, fr.Field(fr.LogNormal(10, cov=0.1), 1), refinement=0.4), "coarse-mesh", "overstates"),
    ],
)
def test_doubts(model, code, words):
    assert any(doubt.code == code and words in doubt.message for doubt in fr.Problem(model, below=1).doubts)


@pytest.mark.parametrize("kind", ["block", "bearing", "earth-pressure", "slope"])
@pytest.mark.long
def test_each_example_draws_its_mechanisms(kind):
    problem = read_problem(EXAMPLES / f"{kind}.toml").problem
    with plotting.style():
        (figure,) = mechanism.section(SimpleNamespace(problem=problem)).blocks
    assert {doubt.code for doubt in problem.doubts} <= {"full-dilation", "coarse-mesh"}
    assert f"Worst: {problem.model.label}" in figure.svg


def test_other_models_have_no_mechanism_section():
    assert mechanism.section(SimpleNamespace(problem=fr.Problem("R", R=fr.Normal(1, 1), below=0))) is None
