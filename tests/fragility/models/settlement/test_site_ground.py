"""A site's soil in the ground: its scatter over depth, its stress history, and the tests beside it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import calib
import fragility as fr
from fragility.analyses.profile import at_depth
from fragility.models.laws.nearby import NearbyVoidRatios
from fragility.models.settlement.averaging import LayerScatter, _departures

LAWS = ("unified", "index", "janbu")
CIRCLE = fr.Circle(10.0, 90.0)


def problem(posterior, thicknesses=(12.0,), load=CIRCLE, law=None, **keys):
    law = {"e0": 1.25, "unit": "alluvium"} | (law or {})
    layers = [fr.Layer(thickness, 17.0, fr.Calibrated(posterior, **law)) for thickness in thicknesses]
    return fr.Problem(fr.Settlement(load, layers, 1.0, **keys), above=0.9)


def draws(asked, count=4000):
    return asked.respond(asked.joint.latin_hypercube(count, np.random.default_rng(0)), count)


def moments(asked, count=8000):
    found = draws(asked, count)
    return found.mean(), found.std()


@pytest.mark.parametrize("law", LAWS)
def test_one_stratum_as_1_4_and_20_layers_has_one_mean_and_sd(site_fit, law):
    """With no field factor and the posterior held, the sd is all from the scatter, which is the hardest case."""
    by_default = [problem(site_fit(law), [20 / n] * n) for n in (1, 4, 20)]
    scatter_alone = [problem(site_fit(law), [20 / n] * n, field_factor=1.0).point() for n in (1, 4, 20)]
    for whole, *split in (map(moments, by_default), map(moments, scatter_alone)):
        assert split == [pytest.approx(whole, rel=0.03)] * 2


@settings(max_examples=12)
@given(
    law=st.sampled_from(LAWS),
    thicknesses=st.lists(st.floats(0.2, 6.0), min_size=2, max_size=6),
    length=st.floats(0.3, 20.0),
    pressure=st.floats(10.0, 250.0),
)
def test_no_division_of_a_stratum_changes_the_answer(site_fit, law, thicknesses, length, pressure):
    keys = {"load": fr.Circle(10.0, pressure), "correlation_length": length, "field_factor": 1.0}
    whole, split = (problem(site_fit(law), each, **keys).point() for each in ([sum(thicknesses)], thicknesses))
    assert moments(split) == pytest.approx(moments(whole), rel=0.03)


def with_cv(posterior):
    """The synthetic tests report none."""
    rate = {"cv": np.full(posterior.size, 0.01), "cv_scatter": np.full(posterior.size, 0.8)}
    return replace(posterior, draws=posterior.draws | rate)


def test_nor_does_it_average_away_the_scatter_of_cv(site_fit):
    """The flow takes one mv for each layer, so a division does move the answer a little."""
    posterior = with_cv(site_fit("index"))
    whole, split = (problem(posterior, [6 / n] * n, time=2000.0, response="degree") for n in (1, 6))
    assert moments(split, 3000)[1] == pytest.approx(moments(whole, 3000)[1], rel=0.15)


@pytest.mark.parametrize("law", ["unified", "index"])
def test_the_average_is_that_of_a_simulated_field(site_fit, law):
    """The peer draws each variate as a Markov chain over thin slices, and sums the strains of the points.

    A curved function of such a chain is a little less correlated than the chain, so the peer's sd is the smaller.
    """
    asked = problem(site_fit(law), correlation_length=2.0, field_factor=1.0).point()
    random, count, nodes = np.random.default_rng(0), 4000, (np.arange(120) + 0.5) / 120
    values, step = dict(asked.typical), np.exp(-2 * 0.1 / 2.0)
    for name in asked.joint.names:
        chain = random.standard_normal((120, count))
        for row in range(1, 120):
            chain[row] = step * chain[row - 1] + np.sqrt(1 - step**2) * chain[row]
        values[name] = chain
    model = asked.model.bound(values)
    (stratum,) = model.strata(values)
    points = replace(stratum, site=replace(stratum.site, pointwise=True)).points_of(stratum.layer, nodes)
    simulated = 0.1 * points.strain(model.full_stress(points.depth)).sum(axis=0)
    mean, sd = moments(asked)
    assert (mean, sd) == (pytest.approx(simulated.mean(), rel=0.015), pytest.approx(1.03 * simulated.std(), rel=0.05))


def test_layers_have_the_covariances_of_the_double_integral():
    length, spans, sds = 1.7, [(0.0, 1.0), (1.0, 1.4), (2.5, 6.0)], [1.0, 3.0, 0.5]
    layers = [
        LayerScatter.of(top, np.full((2, 1), (base - top) / 2), np.ones((2, 1)), np.full((2, 1), sd), unit, length)
        for (top, base), sd, unit in zip(spans, sds, np.eye(3), strict=True)
    ]
    departures, total = _departures(layers, length)

    def covariance(first, second):
        within = first == second
        upper = (lambda z: z) if within else second[1]
        return (1 + within) * integrate.dblquad(
            lambda a, b: np.exp(-2 * abs(a - b) / length), *first, second[0], upper
        )[0]

    expected = np.outer(sds, sds) * [[covariance(first, second) for second in spans] for first in spans]
    assert np.array(departures) @ np.array(departures).T == pytest.approx(expected)
    assert total == pytest.approx(expected.sum())


def test_the_posterior_and_the_field_factor_do_not_average_out(site_fit):
    posterior, short = site_fit("index"), {"correlation_length": 1e-4}
    mean, sd = moments(problem(posterior, **short).point())
    assert sd / mean == pytest.approx(0.2, rel=0.02)
    assert moments(problem(posterior, field_factor=2.0, **short).point())[0] == pytest.approx(2 * mean, rel=0.005)
    assert moments(problem(posterior, field_factor=1.0, **short))[1] > 0.04 * mean


@pytest.mark.parametrize("options", [{}, {"pooling": "complete"}, {"error": "constant"}])
def test_a_load_never_makes_a_site_soil_heave(site_fit, options):
    law, light = {"e0": 0.47, "unit": None, "ocr": 8.0}, fr.Circle(2.0, 2.0)
    posterior = site_fit("unified", **options)
    assert draws(problem(posterior, [2.0], light, law)).min() > 0
    assert draws(problem(posterior, [2.0], light, law, correlation_length="layer")).min() < 0


def test_form_and_fosm_work_and_name_each_source(site_fit):
    load = fr.Circle(10.0, fr.LogNormal(90.0, cov=0.1))
    asked = problem(site_fit("index"), [0.6] * 20, load)
    sample = draws(asked, 20_000)
    asked = asked.with_limit(float(np.quantile(sample, 0.95)))
    form, fosm = fr.form(asked), fr.fosm(asked)
    assert form["beta"].item() == pytest.approx(1.645, abs=0.2)
    assert (fosm["mean"].item(), fosm["sd"].item()) == pytest.approx((sample.mean(), sample.std()), rel=0.1)
    shares = form["group_share"].isel(threshold=0)
    assert all(shares.sel(group=group) > 0.005 for group in ("calibration", "scatter", "field factor", "load"))


@pytest.mark.parametrize("law", ["index", "janbu"])
def test_the_mean_over_a_corner_has_no_kink(site_fit, law):
    """A kink would show as a spike in the second difference."""
    asked = problem(site_fit(law), [0.5], fr.UniformLoad(60.0), field_factor=1.0).point()
    medians = {name: np.ravel(x)[0] for name, x in asked.typical.items()}
    settlements = asked.model(medians | {"layer1.preconsolidation": np.geomspace(1, 100, 6000)})
    bends = np.abs(np.diff(settlements, 2))
    assert bends.max() < 5 * np.quantile(bends, 0.95)


def test_a_published_posterior_is_as_published_unless_a_factor_is_given():
    def settlement(**keys):
        layers = [fr.Layer(4.0, 18.0, fr.Unified(calib.load("venice-2011"), 0.9, 0.4))] * 2
        return draws(fr.Problem(fr.Settlement(CIRCLE, layers, **keys), above=1), 50)

    assert np.array_equal(settlement(), settlement(correlation_length=3.0))
    assert settlement(field_factor=1.5) == pytest.approx(1.5 * settlement())


@pytest.mark.parametrize("law", LAWS)
def test_every_law_takes_a_stress_history(site_fit, law):
    def median(**history):
        return at_depth(problem(site_fit(law), law=history), 5.0)

    initial = median()["initial_stress"]
    same = [median(ocr=3.0), median(pop=2 * initial), median(preconsolidation=3 * initial)]
    assert [each["strain"][1] for each in same] == pytest.approx([same[0]["strain"][1]] * 3)
    assert same[0]["preconsolidation"] == pytest.approx([3 * initial] * 3)
    assert median(ocr=1.0)["strain"][1] > 1.3 * same[0]["strain"][1]


def test_the_unified_law_with_an_ocr_of_one_follows_its_limiting_curve():
    venice = replace(calib.load("venice-2011"), scheme="continuous")
    law = fr.Unified(venice, 1.0, 0.4, ocr=1.0)
    drawn = dict.fromkeys(law.inputs(), 0.0) | {name: venice.draws[name].mean() for name in law.soil.parameters}
    law = law.bound(drawn | {"e0": 1.0, "ff": 0.4, "ocr": 1.0})
    assert law.strain(np.array([[50.0]]), np.array([[150.0]])) == pytest.approx(
        (1 - 4 ** -drawn["rho_c"]) / 2, rel=1e-4
    )


@pytest.mark.parametrize("law", LAWS)
def test_a_stiff_till_is_not_taken_as_normally_consolidated(site_fit, law):
    point = at_depth(problem(site_fit(law), law={"e0": 0.475, "unit": "glacial till"}), 10.0)
    assert point["preconsolidation"][1] > 3 * point["initial_stress"]
    assert point["ground_strain"][1] < 0.5 * point["strain"][1]


def test_ground_with_only_disturbed_tests_says_so(site_fit):
    posterior = site_fit("index")
    bare = replace(posterior, draws={name: x for name, x in posterior.draws.items() if "yield_ratio" not in name})
    codes = [[each.code for each in problem(bare, law={"unit": unit}).doubts] for unit in ("glacial till", "alluvium")]
    assert ["disturbed-specimens" in each for each in codes] == [True, False]


@pytest.mark.parametrize("law", ["unified", "index"])
def test_soil_near_a_specimen_is_drawn_towards_it(site_fit, law):
    posterior = site_fit(law)
    specimen = next(each for each in posterior.data.specimens if (each.borehole, each.depth) == ("BH2", 3))
    keys = {"law": {"e0": specimen.void_ratio[0]}, "load": fr.UniformLoad(150.0)}
    free, near = (problem(posterior, [30.0], borehole=hole, **keys) for hole in (None, "BH2"))
    own = problem(posterior, [30.0], load=keys["load"], law=keys["law"] | {"unit": None, "specimen": specimen.id})
    assert at_depth(near, 3.0)["strain"][1] == pytest.approx(at_depth(own, 3.0)["strain"][1], rel=0.04)
    assert np.ptp(at_depth(near, 3.0)["strain"]) < 0.95 * np.ptp(at_depth(free, 3.0)["strain"])
    assert at_depth(near, 25.0)["strain"][1] == pytest.approx(at_depth(free, 25.0)["strain"][1], rel=0.08)


def test_void_ratios_are_kriged_as_by_the_dense_formula():
    depths, logs, errors = (
        np.array([1.0, 1.0, 2.2, 4.0]),
        np.array([0.3, 0.1, -0.2, 0.4]),
        np.array([0.03, 0.2, 0.2, 0.1]),
    )
    at = np.array([[0.0], [1.0], [1.7], [3.9], [9.0]])
    mean, moved = (NearbyVoidRatios(depths, logs, errors).effect(score, 1.1, 0.25, 1.5, at) for score in (0.0, 1.0))
    among, beside = (np.exp(-2 * np.abs(each - depths) / 1.5) for each in (depths[:, None], at))
    weights = beside @ np.linalg.inv(among + np.diag(errors / 0.25) ** 2)
    assert mean.ravel() == pytest.approx(weights @ (logs - np.log(1.1)) / 0.25)
    assert (moved - mean).ravel() ** 2 == pytest.approx(1 - (weights * beside).sum(axis=1))


def test_a_principal_soil_stands_for_its_units(site_fit):
    assert moments(problem(site_fit("index"), law={"unit": "clay"}), 500) == pytest.approx(
        moments(problem(site_fit("index"), law={"unit": None}), 500)
    )


def test_two_dimensions_have_the_same_ground(site_fit):
    def strip(thicknesses, kind=fr.Settlement2D, **keys):
        layers = [fr.Layer(each, 17.0, fr.Calibrated(site_fit("index"), 1.25, unit="alluvium")) for each in thicknesses]
        keys |= {"refinement": 0.5} if kind is fr.Settlement2D else {}
        return fr.Problem(kind(fr.Strip(300.0, 90.0), layers, 1.0, field_factor=1.0, **keys), above=1).point()

    layered = moments(strip([6.0], fr.Settlement, correlation_length=4.0))
    fields = strip([2.0] * 3, correlation_length=[1e5, 4.0])
    assert list(fields.fields) == [
        f"layer1.{name}" for name in ("cc_effect", "cs_ratio_effect", "preconsolidation_effect", "error")
    ]
    assert moments(fields, 500) == pytest.approx(layered, rel=0.08)
    assert moments(strip([2.0] * 3), 500) == pytest.approx(moments(strip([6.0], fr.Settlement)), rel=0.08)


@pytest.mark.long
def test_an_update_that_was_made_layer_by_layer_still_applies(site_fit):
    posterior = with_cv(site_fit("unified", pooling="complete"))

    def embankment(**keys):
        return problem(posterior, [4.0], fr.UniformLoad(60.0), {"unit": None}, time=900.0, **keys)

    days = np.array([0.0, 20, 50, 100, 200])
    readings = calib.Readings(days, 0.02 * np.sqrt(days))
    update = fr.update(embankment(correlation_length="layer"), readings, seed=1)
    by_default = embankment().updated(update)
    assert by_default.joint.names == embankment(correlation_length="layer").updated(update).joint.names
    with pytest.raises(calib.InputError, match="does not fit this problem"):
        embankment(correlation_length=1.0, field_factor=3.0).updated(update)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"borehole": "BH01"}, "Did you mean 'BH1'"), ({"correlation_length": -1.0}, "correlation_length is -1")],
)
def test_bad_keys_are_refused(site_fit, keys, words):
    with pytest.raises(calib.InputError, match=words):
        problem(site_fit("index"), **keys)
