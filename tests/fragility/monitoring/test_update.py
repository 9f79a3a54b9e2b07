"""All the records here are synthetic."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer

import calib
import fragility as fr
from calib.bundled import DATA
from calib.errors import InputError
from calib.records.plate import Readings
from fragility.cli import update as command
from fragility.monitoring.fan import fan
from fragility.report.page import render
from fragility.study.problem_file import read_problem
from fragility.study.update import update

SITE = """
[model]
kind = "settlement"
time = 400.0
drains = { spacing = 1.8, diameter = 0.065 }
stages = [
  { load = { shape = "uniform", pressure = 50.0 }, start = 0.0, duration = 20.0 },
  { load = { shape = "uniform", pressure = "later" }, start = 200.0, duration = 10.0 },
]
[[model.layers]]
thickness = 6.0
unit_weight = 15.0
sublayers = 2
cv = 0.002
ch = "ch"
law = "ratio"
cr = { dist = "lognormal", mean = 0.2, cov = 0.3 }
[variables]
ch = { dist = "lognormal", mean = 0.01, cov = 0.5 }
later = { dist = "normal", mean = 10.0, sd = 1.0 }
[[correlation]]
between = ["ch", "layer1.cr"]
value = -0.3
[limit]
above = [1.0, 1.1]
[analysis]
samples = 10_000
seed = 1
"""
TRUTH = {"ch": 0.013, "layer1.cr": 0.24, "later": 10.0}
DAYS = np.arange(15.0, 200.0, 15.0)


def written(folder, *changes, text=SITE):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def truth(problem, days, drawn=TRUTH):
    return problem.model.history(problem.model_inputs({k: np.array([v]) for k, v in drawn.items()})[0], days)[:, 0]


def plate(settlement):
    """It is set after the first fill, and so misses some of the settlement."""
    read = settlement + np.random.default_rng(0).normal(0, 0.002, len(DAYS))
    return Readings(DAYS, read - read[0], synthetic=True)


@pytest.fixture(scope="module")
def prior(tmp_path_factory):
    return read_problem(written(tmp_path_factory.mktemp("site"))).problem


@pytest.fixture(scope="module")
def posterior(prior, tmp_path_factory):
    path = tmp_path_factory.mktemp("update") / "updated.nc"
    update(prior, plate(truth(prior, DAYS)), until=150, seed=1).save(path)
    return calib.load(path)


def test_the_readings_find_the_ground_and_narrow_the_forecast(prior, posterior):
    assert posterior.warnings == ()
    assert "later" not in posterior.draws
    for key, true in (("ch", 0.013), ("layer1_cr", 0.24), ("settled", truth(prior, [150])[0])):
        draws = posterior.draws[key]
        assert abs(draws.mean() - true) < 2.5 * draws.std() < 0.25 * true
    before, after = (fan(problem, np.array([400.0]))[0] for problem in (prior, prior.updated(posterior)))
    assert abs(after.mean() - truth(prior, [400])[0]) < after.std() < before.std() / 4
    assert posterior.diagnostics["held_back"] == {"readings": 3, "inside": 3}


def test_the_file_keeps_the_readings(prior, posterior):
    assert posterior.monitoring.readings.settlement == pytest.approx(plate(truth(prior, DAYS)).settlement)
    assert posterior.synthetic


def test_the_methods_agree_and_give_bounds(posterior, tmp_path):
    results = fr.run(written(tmp_path), posterior=posterior, methods=["mc", "form"]).results
    assert results["form"].reliable.all()
    assert results["form"].beta.values == pytest.approx(results["mc"].beta.values, abs=0.15)
    assert ((results["mc"].pf_lower < results["mc"].pf) & (results["mc"].pf < results["mc"].pf_upper)).all()


def test_the_forecast_carries_more_than_the_parameters(prior, posterior, tmp_path):
    drawn = {"ch": posterior.draws["ch"], "layer1.cr": posterior.draws["layer1_cr"], "later": 10.0}
    bare = prior.model(prior.model_inputs(drawn)[0])
    path = written(tmp_path, ("[variables]", "[variables]\nforecast_factor = 1.0\nforecast_drift = 0.0"))
    trusting, usual = (fr.mc(p, 4000, 1).sd for p in (read_problem(path, posterior).problem, prior.updated(posterior)))
    assert usual > 1.3 * trusting > 1.3 * bare.std()


def test_the_responses_are_consistent(posterior, tmp_path):
    def mean(response):
        path = written(tmp_path, ("time = 400.0", f'time = 240.0\nresponse = "{response}"'))
        return float(fr.mc(read_problem(path, posterior).problem, 4000, 1).mean().get("mean"))

    final, now = mean("final"), mean("settlement")
    assert mean("remaining") == pytest.approx(final - now, abs=0.004)
    assert mean("degree") == pytest.approx(now / final, abs=0.01)


def test_the_future_may_change(prior, posterior, tmp_path):
    third = '  { load = { shape = "uniform", pressure = 30.0 }, start = 300.0, removed = 380.0 },\n]\n[[model'
    path = written(tmp_path, ("]\n[[model", third), ("mean = 10.0", "mean = 25.0"), ("400.0", "370.0"))
    changed = read_problem(path, posterior).problem
    expected = truth(changed.prior(), [370], TRUTH | {"later": 25.0})[0]
    assert float(fr.mc(changed, 2000, 1)["mean"]) == pytest.approx(expected, rel=0.03)
    found = fr.design(prior.updated(posterior).with_limit(1.1), fr.Target("later", pf=0.05), "form")
    assert found.pf.item() == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pressure = 50.0", "pressure = 60.0", "stage1.load.pressure was 50 and is 60"),
        ("start = 200.0", "start = 50.0", "settles otherwise"),
        ("thickness = 6.0", 'thickness = { dist = "normal", mean = 6.0, sd = 0.5 }', "was 6 and is uncertain"),
        ("0.065 }", '0.065, pattern = "square" }', "another law or drainage"),
        ("mean = 0.2,", "mean = 0.25,", "another distribution or correlation for layer1.cr"),
        ("-0.3", "0.3", "another distribution or correlation"),
        ('ch = "ch"', "ch = 0.01", "ch, which is not a random variable"),
    ],
)
def test_the_past_may_not(posterior, tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_problem(written(tmp_path, (old, new)), posterior)


def test_a_formula_names_the_parameters_or_is_refused(posterior, tmp_path):
    text = '[model]\nkind = "formula"\nresponse = "layer1_cr / ch"\n[limit]\nabove = 20'
    study = fr.run(written(tmp_path, text=text), posterior=posterior, methods="mc", seed=1)
    ratio = posterior.draws["layer1_cr"] / posterior.draws["ch"]
    assert study.results["mc"].pf.item() == pytest.approx(np.mean(ratio > 20), abs=0.01)
    assert any("only the parameters that it names" in warning for warning in study.warnings)
    with pytest.raises(InputError, match="names none of its parameters"):
        read_problem(written(tmp_path, text=text + "\n[variables]\nlayer1_cr = 1\nch = 2"), posterior)


def test_a_copula_that_misleads_is_flagged(posterior):
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, 4000)
    ring = replace(posterior, draws={"x": np.cos(angle), "y": np.sin(angle) + 0.01 * np.cos(50 * angle)})
    study = fr.run(fr.Problem("x + y", x=ring["x"], y=ring["y"], above=1.45), methods=["subset", "mc"], seed=1)
    assert not study.results["subset"].reliable.item()
    assert any("smooth fit to the updated posterior gives" in warning for warning in study.warnings)


def test_a_model_that_cannot_follow_says_so(prior):
    found = update(prior, plate(0.5 * (DAYS / 200) ** 4 + 0.3 * (DAYS > 100)), seed=1)
    assert any("cannot follow" in warning for warning in found.warnings)


def test_a_lab_posterior_is_updated_too_and_travels_in_the_file(tmp_path):
    law = ('"ratio"\ncr = { dist = "lognormal", mean = 0.2, cov = 0.3 }', '"unified"\ne0 = 0.9\nff = 0.4')
    path = written(tmp_path, law, ('"layer1.cr"', '"layer1.error"'), ("[1.0, 1.1]", "0.3"))
    prior = read_problem(path, calib.load("venice-2011")).problem
    drawn = {name: x[0] for name, x in prior.joint.from_normal(np.full((1, prior.joint.size), 0.4)).items()}
    update(path, plate(truth(prior, DAYS, drawn)), posterior="venice-2011", seed=1).save(tmp_path / "u.nc")
    assert {"rho_c", "layer1_error"} <= calib.load(tmp_path / "u.nc").draws.keys()
    after = fr.run(path, posterior=tmp_path / "u.nc", methods="mc", samples=2000).results["mc"]
    assert abs(after["mean"] - truth(prior, [400], drawn)[0]) < after["sd"] < fr.mc(prior, 2000, 1)["sd"] / 3


@pytest.mark.parametrize(
    ("changes", "until", "message"),
    [
        ((), 31, "on 2 days .* Raise --until"),
        ((("time = 400.0\n", ""), ("cv = 0.002\n", "")), None, "Give each layer cv"),
        ((("cv = 0.002", 'cv = { dist = "lognormal", mean = 1, cov = 1, correlation_length = 2 }'),), None, "field"),
    ],
)
def test_what_cannot_be_updated(tmp_path, changes, until, message):
    with pytest.raises(InputError, match=message):
        update(written(tmp_path, *changes), plate(DAYS / 200), until=until)


@pytest.mark.long
def test_the_example_from_the_command_to_the_report(tmp_path, capsys):
    app, problem = typer.Typer(), Path(DATA / "examples" / "monitored-embankment.toml")
    app.command()(command.update)
    arguments = [problem, problem.with_name("synthetic-plate.csv"), "--out", tmp_path / "u.nc", "--until", 180]
    app([*map(str, arguments), "--seed", "1", "--json"], standalone_mode=False)
    summary = json.loads(capsys.readouterr().out)
    assert (summary["until"], summary["synthetic"], summary["warnings"]) == (175, True, [])
    page = render(fr.run(problem, posterior=tmp_path / "u.nc", methods="mc", samples=2000))
    assert "updated with 26 synthetic readings" in page
    assert "more lab tests" not in page
