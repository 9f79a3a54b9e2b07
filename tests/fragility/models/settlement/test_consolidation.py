from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, optimize

import calib
import fragility as fr
from fragility.models.laws.classical import CompressionIndex, CompressionRatio, FinnishClay, Modulus
from fragility.models.settlement.drains import DrainageChange, Drains
from fragility.models.settlement.loads import UniformLoad
from fragility.models.settlement.stages import Stage
from fragility.study.problem_file import read_problem

DAYS = np.array([5.0, 30, 70, 120, 250, 330, 500, 1000, 3000])
BAND = {"diameter": 0.06, "smear_ratio": 2.0, "permeability_ratio": 4.63}


def history(model, times=DAYS, response="settlement"):
    problem = fr.Problem(model, above=1)
    return problem.model.history(problem.typical, times, response)[:, 0]


def response(model):
    problem = fr.Problem(model, above=1)
    return problem.model(problem.typical)[0]


def linear(thickness=7.0, modulus=2000.0, cv=0.01, **more):
    return fr.Layer(thickness, 15.0, Modulus(modulus), cv=cv, **more)


def soft(**more):
    return fr.Layer(7.0, 15.0, CompressionRatio(0.3, 0.03, pop=15.0), **{"cv": 0.01} | more)


def terzaghi(factor):
    m = np.pi * (np.arange(2000)[:, None] + 0.5)
    return 1 - (2 / m**2 * np.exp(-(m**2) * factor)).sum(axis=0)


def barron(ch, cell):
    n, s, kappa = cell / 0.06, 2.0, 4.63
    factor = n**2 / (n**2 - s**2) * np.log(n / s) - 0.75 + s**2 / (4 * n**2) + kappa * (1 - s**2 / n**2) * np.log(s)
    return 8 * ch / (cell**2 * factor)


def finite_differences(layers, load, times, faces=lambda t: (True, False), sink=lambda z, t: 0 * z, strain=None):
    """Settlements by implicit steps on a fine, even grid of points, for layers of (thickness, mv, cv).

    `load(z, t, settlement)` is the total stress, and `strain(z, effective, greatest)` replaces the linear law.
    """
    z = np.append(0, np.cumsum(np.repeat([h / 150 for h, _, _ in layers], 150)))
    mv, cv = (np.repeat([layer[k] for layer in layers], 150) for k in (1, 2))
    dz = np.diff(z)
    conductance = cv * mv / dz

    def lumped(x):
        return (np.append(x, 0) + np.append(0, x)) / 2

    storage, length = lumped(mv * dz), lumped(dz)
    steps = np.union1d(np.geomspace(1e-3, times[-1], 2500), np.union1d(times, np.arange(0, 600, 0.5)))
    u, total, greatest, settlement, found = np.zeros_like(z), np.zeros_like(z), np.zeros_like(z), 0.0, {}
    for before, now in pairwise(steps):
        dt, new = now - before, load(z, now, settlement)
        drained = lumped(mv * dz * sink((z[1:] + z[:-1]) / 2, before))
        bands = np.array(
            [np.append(0, -conductance), storage / dt + 2 * lumped(conductance) + drained, np.append(-conductance, 0)]
        )
        bands[1, [0, -1]] += 1e12 * np.array(faces(before))
        u, total = linalg.solve_banded((1, 1), bands, storage / dt * (u + new - total), check_finite=False), new
        greatest = np.maximum(greatest, total - u)
        settlement = found[now] = length @ strain(z, total - u, greatest) if strain else storage @ (total - u)
    return np.array([found[time] for time in times])


def ramp(t, start, duration):
    return np.clip((t - start) / duration, 0, 1)


@pytest.mark.parametrize("sublayers", [None, 1, 21])
@pytest.mark.parametrize(("drainage", "path"), [("top", 7.0), ("bottom", 7.0), ("both", 3.5)])
def test_one_layer_follows_terzaghi(drainage, path, sublayers):
    model = fr.Settlement(UniformLoad(100), [linear(sublayers=sublayers)], drainage=drainage)
    assert history(model) == pytest.approx(0.35 * terzaghi(0.01 * DAYS / path**2), rel=0.008)
    assert history(model, [-1, 0]) == pytest.approx([0, 0])


@pytest.mark.parametrize(("pattern", "cell"), [("triangle", 1.575), ("square", 1.692)])
def test_drains_follow_barron_and_carrillo(pattern, cell):
    drains, radial = Drains(1.5, pattern=pattern, **BAND), np.exp(-barron(0.02, cell) * DAYS)
    for drainage, vertical in (("none", 0.0), ("both", terzaghi(0.01 * DAYS / 3.5**2))):
        model = fr.Settlement(UniformLoad(100), [linear(ch=0.02)], drainage=drainage, drains=drains)
        assert history(model, response="degree") == pytest.approx(1 - radial * (1 - vertical), rel=0.005)
        assert history(model, response="remaining") == pytest.approx(0.35 * radial * (1 - vertical), abs=6e-4)


def test_an_ideal_drain_has_barrons_factor():
    n = 1.05008 * 0.5 / 0.2
    factor = n**2 / (n**2 - 1) * np.log(n) - (3 * n**2 - 1) / (4 * n**2)
    assert Drains(0.5, 0.2).rate(1.0) == pytest.approx(8 / (0.2 * n) ** 2 / factor, rel=1e-4)


@settings(max_examples=5, deadline=None)
@given(
    st.lists(st.tuples(st.floats(0.5, 8), st.floats(-4.3, -2.7), st.floats(-3, -0.5)), min_size=2, max_size=4),
    st.booleans(),
)
def test_layers_agree_with_finite_differences(drawn, base_drains):
    layers = [(h, 10**mv, 10**cv) for h, mv, cv in drawn]
    model = fr.Settlement(
        UniformLoad(100), [linear(h, 1 / mv, cv) for h, mv, cv in layers], drainage="both" if base_drains else "top"
    )
    expected = finite_differences(layers, lambda z, *_: 100 + 0 * z, DAYS, lambda t: (True, base_drains))
    assert history(model) == pytest.approx(expected, abs=0.004 * response(model))


def test_stages_late_short_drains_and_a_base_that_opens_agree_with_finite_differences():
    layers, circle = [(3.0, 1 / 800, 0.004), (2.0, 1 / 5000, 0.05), (6.0, 1 / 1500, 0.008)], fr.Circle(9.0, 50.0)
    drains = Drains(1.5, installed=60.0, depth=7.3, **BAND)
    model = fr.Settlement(
        layers=[linear(h, 1 / mv, cv, ch=0.02) for h, mv, cv in layers],
        stages=[Stage(UniformLoad(40), 0, 30), Stage(circle, 100, 50), Stage(UniformLoad(30), 200, removed=300.0)],
        drains=drains,
        drainage_change=DrainageChange(220.0, "both"),
    )
    expected = finite_differences(
        layers,
        lambda z, t, _: 40 * ramp(t, 0, 30) + circle.stress(z) * ramp(t, 100, 50) + 30 * (200 < t <= 300),
        DAYS,
        lambda t: (True, t >= 220),
        lambda z, t: drains.rate(0.02) * (z < 7.3) * (t >= 60),
    )
    assert history(model) == pytest.approx(expected, abs=0.003 * expected[-1])


def test_a_free_draining_layer_settles_at_once_and_drains_its_neighbours():
    sand = fr.Layer(2.0, 19.0, Modulus(20_000.0), free_draining=True)
    model = fr.Settlement(UniformLoad(100), [linear(4.0), sand, sand, linear(3.0)])
    expected = 0.02 + 0.2 * terzaghi(0.01 * DAYS / 4) + 0.15 * terzaghi(0.01 * DAYS / 9)
    assert history(model) == pytest.approx(expected, rel=0.004)
    assert history(model, [0.0]) == pytest.approx(0.02)


def crusted(z, effective, greatest):
    """`soft`, under 20 kPa of crust."""
    initial = 20 + 5.19 * z
    virgin = np.log10(np.maximum((initial + greatest) / (initial + 15), 1))
    return 0.03 * np.log10(1 + effective / initial) + 0.27 * virgin


def test_a_surcharge_unloads_from_the_greatest_stress_reached():
    crust = fr.Layer(1.0, 29.81, Modulus(1e12), free_draining=True)
    stages = [Stage(UniformLoad(50), 0, 20), Stage(UniformLoad(60), 20, 20, removed=300.0, removal_duration=10.0)]
    model = fr.Settlement(layers=[crust, soft(cv=0.03)], stages=stages, drainage="both")

    def load(z, t, _):
        return 50 * ramp(t, 0, 20) + 60 * (ramp(t, 20, 20) - ramp(t, 300, 10)) + 0 * z

    expected = finite_differences([(7.0, 1e-3, 0.03)], load, DAYS, lambda t: (True, True), strain=crusted)
    assert history(model) == pytest.approx(expected, abs=0.004)
    assert response(model) == pytest.approx(expected[-1], rel=0.003)


def test_a_surcharge_left_long_enough_has_the_closed_form():
    stages = [Stage(UniformLoad(40.0), removed=1e6)]
    model = fr.Settlement(UniformLoad(60.0), [soft(sublayers=1)], stages=stages)
    start = 3.5 * 5.19
    expected = 0.03 * np.log10((start + 60) / start) + 0.27 * np.log10((start + 100) / (start + 15))
    assert response(model) == pytest.approx(7 * expected, rel=1e-5)


@pytest.mark.parametrize(("water_table", "height"), [(0.0, 4.0), (0.3, 4.0), (-2.0, 4.0), (-9.0, 4.0), (5.0, 4.0)])
def test_submerged_fill_balances_its_settlement(water_table, height):
    def excess(settlement):
        return 7 * (19 * height - 9.81 * np.clip(settlement - water_table, 0, height)) / 500 - settlement

    load = UniformLoad(height=height, unit_weight=19.0)
    model = fr.Settlement(load, [linear(modulus=500.0)], water_table, submergence=True)
    assert response(model) == pytest.approx(optimize.brentq(excess, 0, 10))
    assert history(model, [1e6]) == pytest.approx(response(model), rel=1e-4)


def test_submergence_over_time_agrees_with_finite_differences():
    lift = UniformLoad(height=3.0, unit_weight=19.0)
    stages = [Stage(lift, 0, 40), Stage(lift, 200, 60)]
    model = fr.Settlement((), [linear(modulus=400.0, cv=0.03)], -2.0, stages=stages, submergence=True)

    def load(z, t, settlement):
        height = 3 * (ramp(t, 0, 40) + ramp(t, 200, 60))
        return 19 * height - 9.81 * min(height, 2 + settlement) + 0 * z

    assert history(model) == pytest.approx(finite_differences([(7.0, 1 / 400, 0.03)], load, DAYS), abs=0.004)


def test_a_shortening_path_follows_terzaghi_in_a_stretched_time():
    def rate(_, factor):
        return 0.01 / (7 * (1 - 0.3 * terzaghi(factor))) ** 2

    factors = integrate.solve_ivp(rate, (0, DAYS[-1]), [0.0], t_eval=DAYS, rtol=1e-8, atol=1e-10).y[0]
    model = fr.Settlement(UniformLoad(120), [linear(modulus=400.0)], shortening_path=True)
    assert history(model, response="degree") == pytest.approx(terzaghi(factors), rel=0.005)


def test_creep_runs_from_the_end_of_primary():
    layer = fr.Layer(7.0, 15.0, CompressionIndex(2.0, 0.9), cv=0.01, c_alpha=0.03)
    plain = response(fr.Settlement(UniformLoad(50), [fr.Layer(7.0, 15.0, layer.law, cv=0.01)]))
    drains = Drains(1.5, **BAND)
    keys = {"drains": drains, "drainage": "none", "design_life": 20_000.0}
    for start, first in ((None, 3 / drains.rate(0.01)), (200.0, 200.0)):
        model = fr.Settlement(UniformLoad(50), [layer], creep_start=start, **keys)
        assert response(model) == pytest.approx(plain + 0.07 * np.log10(20_000 / first), rel=1e-4)
    remaining = fr.Settlement(UniformLoad(50), [layer], response="remaining", time=5000.0, **keys)
    assert response(remaining) == pytest.approx(0.07 * np.log10(4), rel=1e-3)


@pytest.mark.parametrize("name", ["unified", "finnish"])
def test_a_law_with_a_model_error_grows_to_its_final_settlement(name):
    law = fr.Unified(calib.load("venice-2011"), 0.9, 0.4) if name == "unified" else FinnishClay(2.0)
    layers = [fr.Layer(4.0, 18.5, law, cv=0.01), linear(2.0)]
    problem = fr.Problem(fr.Settlement(fr.Circle(20, 100), layers), above=1)
    found = problem.model.history(problem.typical, [0, 10, 100, 1000, 1e7])
    assert np.isfinite(found).all()
    assert (np.diff(found[:, 0]) > 0).all()
    assert found[-1] == pytest.approx(problem.model(problem.typical), abs=1e-5)


def uncertain_embankment(**keys):
    stages = [
        Stage(UniformLoad(height=3.0, unit_weight=fr.Normal(19, 1)), 0, fr.LogNormal(30, cov=0.3)),
        Stage(UniformLoad(height=2.0, unit_weight=19.0), fr.Uniform(20, 90), removed=fr.Normal(250, 30)),
    ]
    law = CompressionRatio(fr.LogNormal(0.3, cov=0.2), 0.03, ocr=1.3)
    layers = [linear(fr.Normal(2, 0.2)), fr.Layer(6.0, 15.0, law, cv=fr.LogNormal(0.01, cov=0.4))]
    drains = Drains(1.5, installed=fr.Uniform(0, 60), depth=fr.Normal(7, 0.5), **BAND)
    return fr.Settlement(layers=layers, stages=stages, drains=drains, **keys)


@pytest.mark.parametrize("keys", [{}, {"submergence": True, "shortening_path": True}])
def test_a_draw_does_not_depend_on_the_others_in_its_batch(keys):
    problem = fr.Problem(uncertain_embankment(time=fr.Uniform(30, 400), response="remaining", **keys), above=1)
    together = problem.model(problem.typical)
    for draw in (0, 70, 255):
        alone = {name: float(x[draw]) if np.ndim(x) else x for name, x in problem.typical.items()}
        assert problem.model(alone)[0] == pytest.approx(together[draw], abs=1e-7)


def test_form_designs_a_spacing_that_sampling_confirms():
    problem = fr.Problem(uncertain_embankment(time=200.0, response="degree"), below=0.7)
    found = fr.design(problem, fr.Target("drains.spacing", pf=0.1), "form")
    assert found["reliable"].item()
    assert found["safe_side"].item() == "below"
    checked = fr.mc(problem.at("drains.spacing", found["value"].item()), samples=3000, seed=1)
    assert checked["pf"].item() == pytest.approx(0.1, abs=0.03)


def test_the_label_and_the_unit_follow_the_response():
    model = fr.Problem(fr.Settlement(UniformLoad(9), [linear()], time=9, response="degree"), below=1).model
    assert (model.label, model.unit) == ("degree of consolidation", "")
    assert fr.Settlement(UniformLoad(9), [linear()]).unit == "m"


@pytest.mark.parametrize("keys", [{"time": 200.0}, {"submergence": True}, {"design_life": 900.0}])
def test_the_profile_starts_from_the_response(keys):
    problem = fr.Problem(uncertain_embankment(**keys), above=1)
    assert problem.model.profile(problem.typical)[1][0] == pytest.approx(problem.model(problem.typical))


def test_a_field_is_the_same_as_a_layer_for_each_cell():
    moduli, cvs = (
        np.array([[900.0, 3000], [2000, 500], [1500, 800]]),
        np.array([[0.01, 0.2], [0.05, 0.01], [0.003, 0.02]]),
    )
    model = fr.Settlement(UniformLoad(100), [linear(6.0, sublayers=3)])
    plain = {name: entry.value for name, entry in model.inputs().items()}
    assert model.cells(plain)["layer1.modulus"].depth == pytest.approx([1, 3, 5])
    assert set(model.cells(plain)) == {"layer1.modulus", "layer1.cv"}
    values = plain | {"layer1.modulus": moduli}
    assert model.prepared(values)(values) == pytest.approx((200 / moduli).sum(axis=0))
    values = plain | {"layer1.cv": cvs}
    split = fr.Settlement(UniformLoad(100), [linear(2.0, cv=cv) for cv in cvs[:, 1]])
    assert model.prepared(values).history(values, DAYS)[:, 1] == pytest.approx(history(split), abs=5e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"drains": Drains(1.0, 1.2)}, r"drains.diameter \(1.2 m\) must be less than drains.spacing"),
        ({"drains": Drains(1.0, 0.3, smear_ratio=5)}, "drains.smear_ratio makes"),
        ({"stages": [Stage(UniformLoad(5), -3)]}, "stage1.start is -3"),
        ({"stages": [Stage(UniformLoad(5), 10, 20, removed=15)]}, "stage1.removed is day 15"),
        ({"time": -1}, "time is -1"),
        ({"response": "degree"}, "needs a time"),
        ({"drainage": "none"}, "can never leave"),
        ({"drainage": "sideways"}, "drainage is 'sideways'"),
        ({"time": 5, "layers": [linear(), linear(cv=None)]}, "layer 2 has no cv"),
        ({"layers": [linear(c_alpha_strain=0.01)]}, "needs a design_life"),
        ({"response": "remaining", "time": 50, "design_life": 30}, "after design_life"),
        ({"submergence": True, "water_table": -2}, "height and unit_weight"),
        ({"load": ()}, "there is no load"),
    ],
)
def test_the_impossible_is_named(keys, words):
    with pytest.raises(calib.InputError, match=words):
        fr.Problem(fr.Settlement(**{"load": UniformLoad(50), "layers": [linear()]} | keys), above=1)


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"time": 90, "layers": [fr.Layer(7, 15, CompressionRatio(0.3), cv=0.01)]}, "ahead-of-terzaghi", "ahead of"),
        ({"time": 90, "layers": [linear(cv=2.0)]}, "fast-cv", "m²/year"),
        ({"drains": Drains(1.5, 0.06)}, "drains-without-time", "Give a time"),
        ({"time": 90, "drains": Drains(1.5, 0.06, smear_ratio=2)}, "no-smear", "no smear"),
        (
            {
                "stages": [Stage(UniformLoad(9), removed=90)],
                "layers": [fr.Layer(7, 15, CompressionRatio(0.3), cv=0.01)],
            },
            "no-swelling",
            "does not swell",
        ),
    ],
)
def test_the_doubtful_is_named(keys, code, words):
    problem = fr.Problem(fr.Settlement(**{"load": UniformLoad(90), "layers": [linear()]} | keys), above=1)
    (doubt,) = (each for each in problem.model.review(problem.typical) if each.code != "linear-flow-departs")
    assert doubt.code == code
    assert words in doubt.message


@pytest.mark.parametrize(("name", "beta"), [("chek-lap-kok", -1.485), ("staged-embankment", None)])
def test_the_examples_give_the_same_by_form_and_by_sampling(name, beta):
    problem = read_problem(Path(__file__).parents[4] / "data" / "examples" / f"{name}.toml").problem
    problem = problem.with_limit(2.0 if beta else 0.1)
    found = fr.form(problem)
    assert found["reliable"].item()
    assert found["pf"].item() == pytest.approx(fr.mc(problem, samples=3000, seed=1)["pf"].item(), abs=0.02)
    assert beta is None or found["beta"].item() == pytest.approx(beta, abs=0.05)


def test_a_draw_with_drains_wider_than_their_spacing_is_undefined():
    model = fr.Settlement(UniformLoad(50), [linear()], time=9, drains=Drains(fr.Uniform(0.1, 2), 0.5))
    problem = fr.Problem(model, above=1)
    assert (np.isnan(problem.model(problem.typical)) == (problem.typical["drains.spacing"] <= 0.5)).all()


def test_a_history_of_the_remaining_settlement_with_creep_needs_a_design_life():
    model = fr.Settlement(UniformLoad(50), [linear(cv=0.1, c_alpha_strain=0.01)], time=100.0)
    with pytest.raises(calib.InputError, match="needs a design_life"):
        history(model, [10_000.0], "remaining")


def test_primary_consolidation_ends_three_mean_lags_after_the_last_load():
    """By Terzaghi's series the mean lag is H² / 3cv, for a drainage path H."""
    sand = fr.Layer(1.0, 19.0, Modulus(20_000.0), free_draining=True)
    layers = [linear(2.0, c_alpha_strain=0.01), sand, linear(3.0)]
    model = fr.Settlement(layers=layers, stages=[Stage(UniformLoad(100), 20, 30)], design_life=15_000.0)
    problem = fr.Problem(model, above=1)
    assert problem.model.end_of_primary(problem.typical) == pytest.approx(50 + 3.0**2 / 0.01, rel=0.005)
    creep = 2 * 0.01 * np.log10(15_000 / (50 + 1.0**2 / 0.01))
    assert response(model) - 0.255 == pytest.approx(creep, rel=0.005)
    assert problem.model.profile(problem.typical)[1][0] == pytest.approx(response(model))


def test_a_free_draining_layer_creeps_from_the_first_day():
    sand = fr.Layer(2.0, 19.0, Modulus(20_000.0), free_draining=True, c_alpha_strain=0.001)
    model = fr.Settlement(UniformLoad(100), [sand], design_life=1000.0)
    assert history(model, [-1, 0.5, 1, 100]) == pytest.approx([0, 0.01, 0.01, 0.014])


def test_a_load_that_is_given_as_a_pressure_is_buoyed_up_by_its_settlement():
    model = fr.Settlement(UniformLoad(80), [linear(modulus=500.0)], submergence=True)
    assert response(model) == pytest.approx(80 / (500 / 7 + 9.81))


def test_the_cells_of_a_field_lie_at_the_depths_of_their_layer():
    model = fr.Settlement(UniformLoad(100), [linear(6.0), linear(4.0, sublayers=2)])
    cells = model.cells({"layer1.thickness": 6.0, "layer2.thickness": 4.0})
    assert cells["layer2.modulus"].depth == pytest.approx([7, 9])
