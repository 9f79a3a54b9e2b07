"""A problem file drafted from a borehole, and the blind check of such drafts."""

import json
import re
import tomllib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import calib
import fragility as fr
from calib.calibration.plan import plan
from calib.ground.site import SiteGround
from calib.records.boreholes import Borehole, LogInterval, Measurement
from fragility.drafting import blind
from fragility.drafting.draft import USUAL_LIMITS, Draft
from fragility.drafting.layering import layers
from fragility.drafting.limits import limits_near_settlement

MATERIALS = {"clay": "fine", "sand": "coarse", "peat": "peat", "sandstone": "rock", None: None}


def hole(*strata, tests=(), name="BH1"):
    log = tuple(LogInterval(top, base, "", soil, str(soil).upper(), MATERIALS[soil]) for top, base, soil in strata)
    return Borehole(name, log, tuple(Measurement(*each) for each in tests))


def ground_of(borehole):
    return SiteGround(calib.LabData((), boreholes=(borehole,)))


def text(borehole):
    return Draft(ground_of(borehole), borehole, calib.load("venice-2011"), "venice-2011").text()


def thicknesses(borehole):
    return [round(each.thickness, 3) for each in layers(ground_of(borehole), borehole)]


@pytest.mark.parametrize(
    ("strata", "expected"),
    [
        (((0, 2, "clay"), (2, 5, "clay")), [5]),
        (((0, 2, "clay"), (2, 2.05, "sand"), (2.05, 5, "clay")), [5]),
        (((0, 2, "clay"), (2, 2.1, "peat"), (2.1, 5, "clay")), [2, 0.1, 2.9]),
        (((0, 10, "clay"), (2, 3, "clay")), [10]),
        (((0, 2, "sand"), (2, 5, "clay"), (5, 6, "sandstone"), (6, 7, None), (7, 9, "sandstone")), [2, 3]),
    ],
    ids=["alike", "a thin band", "peat always stands", "one inside another", "down to rock"],
)
def test_strata_become_layers(strata, expected):
    assert thicknesses(hole(*strata)) == expected


def test_tests_tell_like_strata_apart():
    waters = [("water_content", depth / 2, 0.6 if depth < 8 else 0.15) for depth in range(16)]
    assert thicknesses(hole((0, 4, "clay"), (4, 8, "clay"), tests=waters)) == [4, 4]


@given(st.lists(st.tuples(st.floats(0.05, 4), st.sampled_from(["clay", "sand", None])), min_size=1, max_size=45))
def test_a_long_log_gives_a_few_layers_that_fill_it(log):
    strata, top = [], 0.0
    for thickness, soil in (*log, (1.0, "clay")):
        strata.append((top, top := top + thickness, soil))
    found = thicknesses(hole(*strata))
    assert (len(found) <= 8, sum(found)) == (True, pytest.approx(top, abs=0.01))


@pytest.mark.parametrize(
    ("strata", "words"), [([(0, 5, "sandstone")], "describes no soil"), ([], "no stratum"), ([(0, 5, None)], "no soil")]
)
def test_a_borehole_with_no_soil_is_refused(strata, words):
    with pytest.raises(calib.InputError, match=words):
        text(hole(*strata))


def test_the_labs_words_stay_words_and_a_gap_is_noted():
    words = 'Soft CLAY"\n[analysis]\nsamples = 5'
    borehole = Borehole('BH"1\n', (LogInterval(0.5, 4, words, "clay", words, "fine"),))
    drafted = text(borehole)
    assert "samples" not in tomllib.loads(drafted)["analysis"]
    assert "gap or an overlap at 0.5 m" in drafted


def test_a_published_posterior_is_given_the_boreholes_strengths():
    (layer,) = tomllib.loads(text(hole((0, 4, "clay"), tests=[("strength", 2, 110.0)])))["model"]["layers"]
    given = layer["preconsolidation"]
    assert given["mean"] / (1 + given["cov"] ** 2) ** 0.5 == pytest.approx(500, rel=0.01)


def test_a_draft_that_cannot_run_still_has_limits(monkeypatch):
    borehole = hole((0, 4, "clay"))
    draft = Draft(ground_of(borehole), borehole, calib.load("venice-2011"), "venice-2011")
    floating = re.sub(r"(?m)^unit_weight = \S+", "unit_weight = 1.0", draft.text())
    assert limits_near_settlement(draft) != list(USUAL_LIMITS)
    monkeypatch.setattr(Draft, "text", lambda _: floating)
    assert limits_near_settlement(draft) == list(USUAL_LIMITS)


@pytest.mark.parametrize("law", ["unified", *(pytest.param(x, marks=pytest.mark.long) for x in ("index", "janbu"))])
def test_a_draft_names_its_layers_says_where_each_value_is_from_and_runs(geofrag, site_file, site_fit, tmp_path, law):
    site_fit(law).save(tmp_path / "site.nc")
    assert geofrag("new", "settlement", "--from", site_file, "--borehole", "bh5", "--posterior", "site.nc")[0] == 0
    drafted = (tmp_path / "settlement.toml").read_text(encoding="utf-8")
    model = tomllib.loads(drafted)["model"]
    assert [(each["name"], each["thickness"]) for each in model["layers"]] == [
        ("Sand", 2),
        ("Alluvium, clay", 4),
        ("Glacial till, clay", 8),
    ]
    sand, alluvium, till = model["layers"]
    assert (alluvium["e0"]["mean"], till["e0"]["mean"]) == pytest.approx((1.75, 0.475), rel=0.06)
    assert (alluvium["unit_weight"], till["unit_weight"]) == pytest.approx((15.8, 21.0), rel=0.02)
    assert (model["borehole"], 27_000 < sand["modulus"]["mean"] < 33_000) == ("BH5", True)
    valued = [line for line in drafted.splitlines() if re.match(r"(?!format)\w+ = [\d{\[]", line)]
    assert [line for line in valued if not re.search("#.*(from|ASSUMED)", line)] == []
    assert "(synthetic data)" in drafted
    study = fr.run(tmp_path / "settlement.toml", methods=["mc"], samples=500, seed=1)
    assert (model["load"]["shape"], model["load"]["height"]) == ("embankment", 2.5)
    # Those of 50%, 15% and 3%. Rounding a limit moves its β by up to 0.25, and each of two samples by about 0.1.
    assert study.results["mc"]["beta"].values == pytest.approx([0.0, 1.04, 1.88], abs=0.45)
    assert list(study.summary()["assumed"]) == ["correlation_length", "field_factor"]


@pytest.mark.long
def test_a_draft_is_in_time_and_its_drains_and_surcharge_switch_on(site_file, site_fit, tmp_path):
    ground, posterior = SiteGround(calib.read(site_file)), site_fit("unified")
    drafted = Draft(ground, ground.boreholes["BH1"], posterior, "site.nc").text()
    assert "ASSUMED: no test reports one" in drafted
    assert "ASSUMED: Mesri's ratio" in drafted
    remaining = []
    for switches in ("nothing", "drains =", r"drains =|\[\[model.stages|removed =|load ="):
        changed = re.sub(f"(?m)^# (?={switches})", "", drafted).replace('response = "final"', 'response = "remaining"')
        (tmp_path / "draft.toml").write_text(changed, encoding="utf-8")
        study = fr.run(tmp_path / "draft.toml", posterior=posterior, methods=["mc"], samples=100, seed=1)
        assert study.problem.model.creep_method == "isotache"
        remaining.append(study.results["mc"]["mean"].item())
    assert remaining[0] > remaining[1] > remaining[2] > 0


def test_a_draft_regroups_units_as_its_posterior_did(geofrag, site_file, site_fit, tmp_path):
    data = calib.read(site_file, regroup={"sand": "dune"})
    replace(site_fit("index"), data=data).save(tmp_path / "site.nc")
    geofrag("new", "settlement", "--from", site_file, "--borehole", "BH1", "--posterior", "site.nc")
    assert 'name = "Dune, sand"' in (tmp_path / "settlement.toml").read_text(encoding="utf-8")


def test_with_no_borehole_they_are_listed_and_an_unknown_one_is_refused(geofrag, site_file, tmp_path):
    status, out, _ = geofrag("new", "settlement", "--from", site_file)
    assert (status, re.findall(r"BH\d", out)) == (0, ["BH1", "BH2", "BH3", "BH4", "BH5"])
    status, _, err = geofrag("new", "settlement", "--from", site_file, "--borehole", "BH01")
    assert (status, "Did you mean 'BH1'" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_the_interval_score_is_the_width_and_twenty_times_the_miss():
    inside, above = (
        blind.BlindPrediction("a", "A", 1.0, None, measured, 0.01, 0.02, 0.04) for measured in (0.02, 0.08)
    )
    expected = {"coverage": 0.5, "interval_score": (3 + 83) / 2, "rms_factor": 4 ** (0.5**0.5), "bias_factor": 0.5}
    assert blind.scores([inside, above]) == pytest.approx(expected)


@pytest.mark.long
def test_a_blind_check_predicts_hidden_boreholes(geofrag, site_fit, tmp_path):
    site_fit("index").save(tmp_path / "site.nc")
    found = json.loads(geofrag("check", "--by-borehole", "site.nc", "--json", "--out", "out")[1])
    assert (len(found["specimens"]), found["synthetic"], found["warnings"]) == (16, True, [])
    assert (found["coverage"] > 0.8, found["rms_factor"] < 1.3) == (True, True)
    assert "Predicted against measured" in (tmp_path / "out" / "blind.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_a_hidden_test_cannot_reach_its_own_prediction(site_file, site_fit, monkeypatch):
    seen = []

    def fit(planned, seed):
        seen.append({each.borehole for each in planned.data.specimens})
        return replace(site_fit("index"), data=planned.data)

    def check(factor):
        data = calib.read(site_file)
        changed = [replace(s, e0=factor * s.e0, void_ratio=factor * s.void_ratio) for s in data.specimens[:4]]
        done = blind.blind_check(plan(replace(data, specimens=(*changed, *data.specimens[4:])), "index"))
        return [each for each in done.predictions if each.borehole == "BH1"]

    monkeypatch.setattr("calib.calibration.fitting.quick_fit", fit)
    as_read, doubled = check(1), check(2)
    assert [each.q95 for each in as_read] == [each.q95 for each in doubled] != []
    assert as_read[0].measured != doubled[0].measured
    assert all(len(each) == 3 for each in seen)


def test_a_site_that_cannot_be_checked_blind_is_refused(geofrag, site_file):
    with pytest.raises(calib.InputError, match="from one borehole"):
        blind.blind_check(plan(calib.read(site_file, boreholes=["BH1"])))
    with pytest.raises(calib.InputError, match="no borehole logs"):
        blind.blind_check(plan(replace(calib.read(site_file), boreholes=())))
    assert geofrag("check", "--by-borehole", "venice-2011")[0] == 2
