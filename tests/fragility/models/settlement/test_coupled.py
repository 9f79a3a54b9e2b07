"""Coupled flow and isotache creep, against closed forms and against a general solver of stiff equations."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import calib
import fragility as fr
from fragility.models.laws.base import Law
from fragility.models.settlement.coupled import kernel, solver
from fragility.models.settlement.coupled.steps import TimeSteps
from fragility.parts import sliced

CRUST = fr.Layer(1.0, 20.0, fr.Modulus(1e12), free_draining=True)


def history(model, times, response="settlement"):
    problem = fr.Problem(model, above=1)
    return problem.model.history(problem.typical, times, response)[:, 0]


def response(model):
    problem = fr.Problem(model, above=1)
    return problem.model(problem.typical)[0]


def codes(model):
    return {doubt.code for doubt in fr.Problem(model, above=1).doubts}


def terzaghi(factor):
    m = np.pi * (np.arange(2000)[:, None] + 0.5)
    return 1 - (2 / m**2 * np.exp(-(m**2) * factor)).sum(axis=0)


def weightless(law, pressure, thickness=4.0, **keys):
    """A layer with σ′₀ = 20 kPa throughout."""
    rates = {key: keys.pop(key) for key in ("cv", "ch", "free_draining", "c_alpha_strain") if key in keys}
    layers = [CRUST, fr.Layer(thickness, 9.81, law, **rates)]
    return fr.Settlement(fr.UniformLoad(pressure), layers, 1.0, **{"flow": "coupled"} | keys)


def soft(**keys):
    law = fr.CompressionRatio(keys.pop("cr", 0.3), 0.04, pop=10.0)
    layer = fr.Layer(6.0, 14.0, law, cv=keys.pop("cv", 0.004), c_alpha_strain=0.015)
    usual = {"load": fr.UniformLoad(60.0), "water_table": 1.0, "creep": "isotache", "time": 365.0}
    return fr.Settlement(layers=[CRUST, layer], **usual | keys)


@pytest.mark.parametrize("factor", [0.002, 0.02, 0.2, 0.6, 2.0])
@pytest.mark.parametrize(("drainage", "path"), [("top", 4.0), ("both", 2.0)])
def test_terzaghi(factor, drainage, path):
    model = weightless(fr.Modulus(2000.0), 100.0, cv=0.01, drainage=drainage, time=factor * path**2 / 0.01)
    assert response(model) == pytest.approx(0.2 * terzaghi(factor)[0], rel=0.008)


def test_barron_with_smear_and_carrillos_product():
    drains, days = fr.Drains(1.5, 0.06, smear_ratio=2.0, permeability_ratio=3.0), np.array([10.0, 50, 150, 500])
    cell = 1.05 * 1.5
    rate = 8 * 0.008 / (cell**2 * (np.log(cell / 0.12) + 3 * np.log(2) - 0.75))
    expected = 1 - (1 - terzaghi(0.002 * days / 16)) * np.exp(-rate * days)
    model = weightless(fr.Modulus(2000.0), 100.0, cv=0.002, ch=0.008, drains=drains, time=10.0)
    assert history(model, days, "degree") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("ratio", [1.5, 4.0, 16.0])
@pytest.mark.parametrize("factor", [0.02, 0.2, 0.8])
def test_davis_and_raymond(ratio, factor):
    """The settlement follows Terzaghi's U, and the pore pressure lags it: σ′ = σ′f (σ′₀ / σ′f)^B."""
    load, day = 20 * (ratio - 1), factor * 16 / 0.01
    problem = fr.Problem(weightless(fr.CompressionRatio(0.25), load, cv=0.01, time=day), above=1)
    assert problem.model(problem.typical)[0] == pytest.approx(np.log10(ratio) * terzaghi(factor)[0], rel=0.008)
    m, depth = np.pi * (np.arange(200)[:, None] + 0.5), (np.arange(500) + 0.5) / 500
    left = (2 / m * np.sin(m * depth) * np.exp(-(m**2) * factor)).sum(axis=0)
    found = problem.model.pore_pressure(problem.typical, [day], layer=2)[0, 0]
    assert found == pytest.approx(np.mean(20 * ratio * (1 - ratio**-left)), abs=0.01 * load)


def test_recompression_and_swelling_are_faster_by_the_ratio_of_the_slopes():
    """Below σ′p the permeability is constant, so a small load obeys Terzaghi with cv CR σ′ / (RR σ′p)."""
    law, day = fr.CompressionRatio(0.3, 0.03, preconsolidation=40.0), 0.2 * 16 / (0.01 * 10 / 2)
    assert history(weightless(law, 0.1, cv=0.01), [day], "degree") == pytest.approx(terzaghi(0.2), rel=0.01)
    stages = [fr.Stage(fr.UniformLoad(0.1), removed=1e5)]
    swelling = weightless(fr.CompressionRatio(0.3, 0.03), 19.9, cv=0.01, stages=stages)
    before, during, after = history(swelling, [1e5, 1e5 + 0.2 * 16 / 0.1, 2e5])
    assert (before - during) / (before - after) == pytest.approx(terzaghi(0.2)[0], rel=0.01)


@given(st.lists(st.tuples(st.floats(1, 300), st.floats(0.5, 1000)), min_size=1, max_size=4), st.floats(0.002, 0.03))
def test_the_closed_form_of_isotache_creep_under_any_steps_of_load(steps, c_alpha):
    ends = np.cumsum([days for _, days in steps])
    stages = [
        fr.Stage(fr.UniformLoad(load), start, removed=end)
        for (load, _), start, end in zip(steps, [0.0, *ends], ends, strict=False)
    ]
    law, keys = fr.CompressionRatio(0.3, 0.04, pop=15.0), {"creep": "isotache", "creep_reference": 2.0, "time": 1.0}
    model = weightless(law, 0.0, free_draining=True, c_alpha_strain=c_alpha, stages=stages, **keys)
    terms = [0.26 / c_alpha * np.log((20 + load) / 35) + np.log(days / 2) for load, days in steps]
    strain = 0.04 * np.log10(1 + steps[-1][0] / 20) + c_alpha * special.logsumexp([0, *terms]) / np.log(10)
    assert history(model, [ends[-1] - 1e-9]) == pytest.approx(4 * strain, rel=1e-4)


def stiff_solver(layers, days, load, rate=lambda z, t: 0 * z, vacuum=lambda t: 0.0, events=(), sunk=False):
    """The same equations on 40 even cells to a layer, by SciPy's LSODA. The top drains, and σ′₀ starts at 20 kPa.

    A layer is (thickness, buoyant unit weight, CR, RR, POP, Cαε, cv). The states are ln σ′, the viscous strain and
    ln σ′m, which follows ln σ′ up within a tenth of a day. They are stored cell by cell, so that LSODA can iterate with
    a banded Jacobian.
    """
    _, weight, cr, rr, pop, c_alpha, cv = np.repeat(layers, 40, axis=0).T
    dz = np.repeat([layer[0] / 40 for layer in layers], 40)
    z, initial, n = 1 + np.cumsum(dz) - dz / 2, 20 + np.cumsum(weight * dz) - weight * dz / 2, len(dz)
    virgin, swelling, creep = np.array([cr, rr, c_alpha]) / np.log(10)

    def settlement(state):
        return dz @ (swelling * (state[::3] - np.log(initial)) + state[1::3])

    def slopes(t, state):
        level, viscous, peak = state.reshape(n, 3).T
        buoyancy = 9.81 * max(settlement(state) - 0.2, 0.0) if sunk else 0.0
        u, k = initial + load(z, t) - buoyancy - np.exp(level), cv * virgin / np.exp(peak)
        half = dz / (2 * k)
        upward = np.r_[u[0] / half[0], np.diff(u) / (half[1:] + half[:-1]), 0.0]
        total = -np.diff(upward) / dz + rate(z, t) / cv * k * (u + vacuum(t))
        shortfall = (virgin - swelling) * (level - np.log(initial + pop)) - viscous
        creeping = creep * np.exp(np.minimum(shortfall / creep, 30))
        return np.c_[(total - creeping) / swelling, creeping, 10 * np.maximum(level - peak, 0)].ravel()

    state, found = np.c_[np.log(initial), np.zeros(n), np.log(initial + pop)].ravel(), {}
    for span in pairwise(sorted({0.0, *days, *events})):
        inside = span[0] + 1e-9, span[1] - 1e-9
        state = integrate.solve_ivp(slopes, inside, state, "LSODA", rtol=1e-4, atol=1e-5, lband=5, uband=5).y[:, -1]
        found[span[1]] = settlement(state)
    return [found[day] for day in days]


@pytest.mark.parametrize("drained", [False, True], ids=["a surcharge and a drawdown", "drains, vacuum and sinking"])
def test_layered_ground_against_a_stiff_solver(drained):
    rows, days = (
        [(3.0, 2.0, 0.4, 0.06, 8.0, 0.022, 0.02), (4.0, 6.0, 0.2, 0.03, 20.0, 0.008, 0.004)],
        [40.0, 250, 400, 9000],
    )
    layers = [
        fr.Layer(h, weight + 9.81, fr.CompressionRatio(cr, rr, pop=pop), cv=cv, c_alpha_strain=c_alpha)
        for h, weight, cr, rr, pop, c_alpha, cv in rows
    ]
    stages = [fr.Stage(fr.UniformLoad(70.0), 0.0, 30.0), fr.Stage(fr.UniformLoad(25.0), 60.0, removed=300.0)]
    keys = {"creep": "isotache", "time": 400.0, "design_life": 9000.0, "response": "remaining"}

    def fill(z, t):
        return 70 * min(t / 30, 1) + 25 * (60 <= t < 300)

    if drained:
        drains = fr.Drains(1.5, 0.06, installed=20.0, depth=6.0, vacuum=fr.Vacuum(40.0, 100.0, 200.0))
        crust = replace(CRUST, unit_weight=20 + 0.8 * 9.81)
        model = fr.Settlement((), [crust, *layers], 0.2, stages=stages, drains=drains, submergence=True, **keys)
        cv = np.repeat([0.02, 0.004], 40)
        sink = {"rate": lambda z, t: drains.rate(cv) * (z < 6) * (t > 20), "vacuum": lambda t: 40 * (100 < t < 200)}
        expected = stiff_solver(rows, days, fill, **sink, events=(20, 30, 60, 100, 200, 300), sunk=True)
    else:
        model = fr.Settlement((), [CRUST, *layers], 1.0, stages=[*stages, fr.Stage(start=100.0, drawdown=2.0)], **keys)
        lowered = lambda z, t: fill(z, t) + 9.81 * np.clip(z - 1, 0, 2) * (t > 100)  # noqa: E731
        expected = stiff_solver(rows, days, lowered, events=(30, 60, 100, 300))
    assert history(model, days) == pytest.approx(expected, rel=0.007)
    assert response(model) == pytest.approx(expected[3] - expected[2], rel=0.01)


class Root(Law):
    """A user's law, with nothing but a strain."""

    def strain(self, initial, added):
        return 0.02 * (np.sqrt(initial + added) - np.sqrt(initial))

    def inputs(self, prefix=""):
        return {}

    def bound(self, values, prefix=""):
        return self


LAWS = {
    "index": fr.CompressionIndex(1.5, 0.6, 0.06, ocr=1.5),
    "swapped slopes": fr.CompressionRatio(0.05, 0.1, ocr=1.5),
    "modulus": fr.Modulus(1500.0, 9000.0, pop=20.0),
    "finnish": fr.FinnishClay(2.0, pop=10.0),
    "unified": fr.Unified(calib.load("venice-2011"), e0=1.0, ff=0.6, cs=0.01),
    "a user's": Root(),
}


@pytest.mark.parametrize("name", LAWS)
def test_any_law_ends_at_its_own_settlement_and_then_creeps_by_its_c_alpha(name):
    def problem(**keys):
        return fr.Problem(weightless(LAWS[name], 150.0, **keys), above=1)

    final, flowed = problem(flow="linear"), problem(cv=1.0, time=1e5)
    assert flowed.model(flowed.typical) == pytest.approx(final.model(flowed.typical), rel=0.002, abs=1e-5)
    creeping = problem(cv=1.0, time=1e5, c_alpha_strain=0.002, creep="isotache")
    early, late = creeping.model.history(creeping.typical, [1e4, 1e5])[:, 0]
    assert late - early == pytest.approx(4 * 0.002, rel=0.01)
    if name != "swapped slopes":
        assert late - flowed.model(flowed.typical)[0] == pytest.approx(5 * 4 * 0.002, rel=0.02)


def test_ground_with_no_corner_is_old_until_it_is_loaded():
    def creep(load):
        model = weightless(Root(), load, free_draining=True, c_alpha_strain=0.005, creep="isotache", time=1.0)
        return np.diff(history(model, [1000.0, 10_000.0]))[0] / (4 * 0.005)

    assert creep(0.0) < 0.01 < creep(4.0) < 0.5 < creep(10.0) < creep(20.0) == pytest.approx(1, abs=0.01)


def test_a_surcharge_slows_isotache_creep_and_not_secondary_creep():
    def remaining(creep, surcharge):
        stages = [fr.Stage(fr.UniformLoad(surcharge), removed=300.0)]
        return response(soft(creep=creep, cv=1.0, stages=stages, response="remaining", design_life=11_315.0))

    assert remaining("isotache", 30.0) < 0.2 * remaining("isotache", 0.0)
    assert remaining("secondary", 30.0) == pytest.approx(remaining("secondary", 0.0), rel=0.01)


def test_a_typed_c_alpha_with_no_creep_key_is_secondary_creep_after_linear_flow():
    assert response(soft(creep=None)) == response(soft(creep="secondary", flow="linear")) != response(soft())
    final = response(soft(creep=False, time=None))
    assert response(soft(creep=False, flow="coupled", time=None)) == pytest.approx(final, rel=1e-3)


def test_secondary_creep_adds_to_coupled_flow():
    keys = {"flow": "coupled", "creep_start": 100.0, "time": 1000.0}
    added = response(soft(creep="secondary", **keys)) - response(soft(creep=False, **keys))
    assert added == pytest.approx(6 * 0.015, rel=0.002)


def test_a_lasting_vacuum_acts_as_a_load_and_one_that_ends_preloads():
    def final(load, vacuum):
        layer = fr.Layer(4.0, 16.0, fr.CompressionRatio(0.3, 0.03), cv=0.01)
        drains = fr.Drains(1.0, 0.06, vacuum=vacuum)
        return response(fr.Settlement(fr.UniformLoad(load), [layer], drainage="none", drains=drains))

    assert final(20.0, fr.Vacuum(50.0)) == pytest.approx(final(70.0, None), rel=0.005)
    swelling = integrate.quad(lambda z: 0.03 * np.log10((6.19 * z + 70) / (6.19 * z + 20)), 0, 4)[0]
    assert final(20.0, fr.Vacuum(50.0, end=2000.0)) == pytest.approx(final(70.0, None) - swelling, rel=0.005)


@pytest.mark.parametrize("flow", ["linear", "coupled"])
def test_drawdowns_add_up_and_deepen_the_water_for_submergence(flow):
    def final(*stages, water_table=1.0, **keys):
        layer = fr.Layer(8.0, 16.0, fr.Modulus(500.0), cv=0.1)
        return response(fr.Settlement((), [layer], water_table, stages=stages, flow=flow, time=1e5, **keys))

    whole = 9.81 * (2 * 5 + 2) / 500
    assert final(fr.Stage(drawdown=2.0)) == pytest.approx(whole, rel=0.003)
    assert final(fr.Stage(start=9.0, drawdown=1.5), fr.Stage(drawdown=0.5)) == pytest.approx(whole, rel=0.003)
    assert final(fr.Stage(drawdown=2.0, removed=1000.0)) == pytest.approx(0, abs=1e-4)
    assert final(fr.Stage(drawdown=2.0), water_table=-3.0) == pytest.approx(0, abs=1e-6)
    # S = S(drawdown) + 8 (100 − γw (S − 0.5)) / 500
    expected = (9.81 * (0.5 * 7.5 + 0.125) / 500 + 0.016 * (100 + 9.81 * 0.5)) / (1 + 0.016 * 9.81)
    both = fr.Stage(fr.UniformLoad(100.0), drawdown=0.5)
    assert final(both, water_table=0.0, submergence=True) == pytest.approx(expected, rel=0.003)


def test_the_faces_and_the_path_act_as_in_linear_flow():
    keys = {"drainage": "none", "drainage_change": fr.DrainageChange(50.0, "both"), "shortening_path": True}
    layer = fr.Layer(4.0, 16.0, fr.Modulus(1000.0), cv=0.01)
    linear, coupled, fixed = (
        history(fr.Settlement(fr.UniformLoad(100.0), [layer], time=150.0, **keys | own), [40.0, 150.0])
        for own in ({}, {"flow": "coupled"}, {"flow": "coupled", "shortening_path": False})
    )
    assert coupled == pytest.approx(linear, rel=0.04, abs=1e-6)
    assert coupled[1] > 1.03 * fixed[1]


def uncertain():
    stages = [fr.Stage(fr.UniformLoad(20.0), 30.0, removed=fr.Normal(300.0, 20.0))]
    inputs = {"cr": fr.LogNormal(0.3, cov=0.2), "cv": fr.LogNormal(0.01, cov=0.5), "stages": stages}
    model = soft(**inputs, drains=fr.Drains(1.5, 0.06), submergence=True, response="remaining", design_life=11_315.0)
    return fr.Problem(model, above=0.16)


def test_a_draw_does_not_depend_on_the_others():
    problem = uncertain()
    together = problem.model(problem.typical)
    alone = [problem.model(sliced(problem.typical, slice(at, at + 1)))[0] for at in (0, 31, 32, 255)]
    assert alone == pytest.approx(together[[0, 31, 32, 255]], rel=1e-8)


def test_it_is_smooth_enough_for_form():
    problem = uncertain()
    line = np.outer(np.linspace(0, 0.02, 201), np.ones(problem.joint.size))
    slopes = np.diff(problem.respond(problem.joint.from_normal(line), len(line)))
    assert np.ptp(slopes) < 0.05 * np.abs(slopes).mean()
    form, sampled = fr.form(problem), fr.mc(problem, samples=4000, seed=1)
    assert form["reliable"].item()
    assert form["beta"].item() == pytest.approx(sampled["beta"].item(), abs=0.15)


def test_a_random_field_of_stiffness_ends_at_its_own_settlement():
    law = fr.CompressionRatio(fr.Field(fr.LogNormal(0.3, cov=0.3), 1.0))
    flowed, final = (fr.Problem(weightless(law, 80.0, **keys), above=1) for keys in ({"cv": 1.0, "time": 1e4}, {}))
    assert flowed.model(flowed.typical) == pytest.approx(final.model(flowed.typical), rel=1e-3)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.floats(0.3, 8), st.floats(10.2, 20), st.floats(0.02, 0.5), st.floats(-5, 0)),
        min_size=1,
        max_size=3,
    ),
    st.floats(1, 250),
    st.booleans(),
)
def test_settlement_grows_to_the_final_one_on_any_ground(rows, load, submergence):
    layers = [fr.Layer(h, weight, fr.CompressionRatio(cr, cr / 8, pop=5.0), cv=10**cv) for h, weight, cr, cv in rows]
    model = fr.Settlement(fr.UniformLoad(load), layers, 0.5, submergence=submergence, flow="coupled")
    found, final = history(model, np.geomspace(0.1, 1e9, 21)), response(replace(model, flow="linear"))
    assert (np.diff(found) > -0.005 * final).all()
    # A quick layer carries more load for a while, before a slow one has sunk the fill.
    assert 0.995 < found[-1] / final < (1.1 if submergence else 1.005)


def test_the_steps_take_in_each_draws_own_days():
    steps = TimeSteps.through([np.array([10.0, 50.0, 500.0])], np.array([[100.0], [30.0]]), refinement=1)
    assert steps.asked(steps.ends).tolist() == [[100] * 3, [30] * 3]
    assert (steps.ends >= steps.starts).all()
    assert [day in steps.ends[:, draw] for draw, day in enumerate((10, 50, 500))] == [True, True, False]


def test_the_kernels_own_exponential_and_soft_corner():
    x = np.linspace(-50, 50, 4001)
    assert [kernel._exp(each) for each in x] == pytest.approx(np.exp(x), rel=1e-10)
    rounding, slope = np.transpose([kernel._soft_corner(each) for each in x])
    assert rounding + np.maximum(x, 0) == pytest.approx(np.logaddexp(0, x), abs=1e-9)
    assert slope == pytest.approx(special.expit(x), abs=1e-10)


def test_draws_that_do_not_converge_are_counted_and_flagged(monkeypatch):
    monkeypatch.setattr(solver, "_ROUGHEST", -1.0)
    problem = uncertain()
    found = fr.mc(problem, samples=100, seed=1)
    assert not found["reliable"].item()
    assert "did not converge, for 100 of 100" in found["reason"].item()
    assert "draws-not-converged" in {doubt.code for doubt in problem.doubts}


def test_a_mesh_that_cannot_be_made_fine_enough_is_flagged():
    assert "flow-not-converged" in codes(weightless(fr.Modulus(2000.0), 100.0, cv=1e-4, time=1.0, thickness=400.0))


def test_doubts_about_time():
    assert codes(soft()) == {"nothing-uncertain"}
    assert "creep-at-rest" in codes(
        weightless(fr.CompressionRatio(0.3), 5.0, cv=1.0, c_alpha_strain=0.01, creep="isotache", time=1e4)
    )
    early = {"flow": "linear", "cv": 0.01, "time": 100.0}
    assert "linear-flow-departs" in codes(weightless(fr.CompressionRatio(0.3), 200.0, **early))
    assert "linear-flow-departs" not in codes(weightless(fr.Modulus(2000.0), 200.0, **early))


@pytest.mark.parametrize(
    ("layer", "keys", "raised"),
    [
        ({"name": "Lower peat"}, {}, True),
        ({"unit_weight": 11.0}, {}, True),
        ({"name": "Slightly organic clay"}, {}, False),
        ({"name": "Peat", "c_alpha_strain": 0.02}, {"design_life": 1e4}, False),
        ({"name": "Peat", "c_alpha_strain": 0.02}, {"design_life": 1e4, "creep": False}, True),
    ],
)
def test_organic_soil_with_no_creep_is_doubted(layer, keys, raised):
    usual = {"thickness": 2.0, "unit_weight": 15.0, "law": fr.CompressionRatio(0.2), "cv": 0.01}
    model = fr.Settlement(fr.UniformLoad(30.0), [CRUST, fr.Layer(**usual | layer)], **keys)
    assert ("organic-without-creep" in codes(model)) == raised


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"flow": "linear"}, "isotache creep needs coupled flow"),
        ({"flow": "quick"}, "flow is 'quick'"),
        ({"creep": True}, "creep is True"),
        ({"creep_start": 100.0}, "no creep_start"),
        ({"creep": "secondary", "creep_reference": 2.0}, "creep_reference is for isotache"),
        ({"time": None}, "needs a design_life"),
        ({"cv_factor": 2.0}, "cv_factor is for layers"),
        ({"creep": False, "flow": "linear", "drains": fr.Drains(1.0, 0.1, vacuum=fr.Vacuum(50.0))}, "a vacuum needs"),
        ({"drains": fr.Drains(1.0, 0.1, vacuum=fr.Vacuum(50.0, 30.0, 10.0))}, "before its start"),
        ({"drains": fr.Drains(1.0, 0.1, vacuum=fr.Vacuum(150.0))}, "between 0 and 101"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(calib.InputError, match=words):
        fr.Problem(soft(**keys), above=1)


def test_creep_needs_a_layer_that_creeps_and_every_missing_cv_is_named():
    with pytest.raises(calib.InputError, match="needs a layer that creeps"):
        weightless(fr.Modulus(1000.0), 10.0, cv=1.0, creep="isotache", time=1.0)
    layers = [fr.Layer(1.0, 18.0, fr.Modulus(1000.0), name=name) for name in ("Silt", None, "Clay")]
    with pytest.raises(calib.InputError, match=r"layers 1 \(Silt\), 3 and 4 \(Clay\) have no cv"):
        fr.Settlement(fr.UniformLoad(1.0), [layers[0], CRUST, *layers[1:]], time=1.0)


@pytest.mark.parametrize(
    ("name", "limit", "words"),
    [
        pytest.param("stage1.load.pressure", 0.1, "", marks=pytest.mark.slow),
        ("stage1.removed", 0.12, ""),
        pytest.param("drains.spacing", 0.15, "", marks=pytest.mark.slow),
        ("stage1.load.pressure", -0.03, "outweighs the 60 kPa"),
        ("drains.spacing", 0.62, "outside the usual"),
    ],
)
@pytest.mark.long
def test_design_for_settlement_after_handover(name, limit, words):
    keys = {"cv": fr.LogNormal(0.01, cov=0.2), "response": "remaining", "design_life": 11_315.0}
    stages = [fr.Stage(fr.UniformLoad(15.0), removed=300.0)]
    problem = fr.Problem(soft(stages=stages, drains=fr.Drains(1.5, 0.06), **keys), above=limit)
    found = fr.design(problem, fr.Target(name, pf=0.1), "form").isel(threshold=0)
    assert (found["reliable"].item(), words in found["reason"].item()) == (not words, True), found["reason"].item()
    assert fr.mc(problem.at(name, found["value"].item()), samples=2000, seed=1)["pf"] == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("pressure", "removed", "chosen", "words"),
    [
        (15.0, 400.0, "stage1.removed", "after handover"),
        (15.0, 2.0, "stage1.removed", "stand for 2 days"),
        (0.5, 300.0, "stage1.load.pressure", "next to none"),
        (15.0, 300.0, "drains.vacuum.pressure", "seldom hold"),
        (99.0, 300.0, "drains.spacing", None),
    ],
)
def test_only_what_was_chosen_is_held_to_practice(pressure, removed, chosen, words):
    stages, drains = [fr.Stage(fr.UniformLoad(pressure), removed=removed)], fr.Drains(1.5, 0.06, vacuum=fr.Vacuum(95.0))
    problem = fr.Problem(soft(stages=stages, drains=drains, response="remaining", design_life=1e4), above=1)
    found = problem.model.impractical(problem.typical, {chosen})
    assert [words in each for each in found] == ([True] if words else [])
