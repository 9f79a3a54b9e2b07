from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from scipy import special

import calib
import fragility as fr
from calib.doubts import Doubt, from_attributes
from fragility.models.base import Model
from fragility.parts import Part, Real

NORMAL = fr.Problem("x", x=fr.Normal(0, 1), above=1.0)


def test_percentiles_may_be_an_array():
    study = fr.run(NORMAL, methods="form", percentiles=np.array([10, 50]))
    assert study.distributions["form"]["value"].values == pytest.approx(special.ndtri([0.1, 0.5]), abs=1e-3)


@dataclass(frozen=True)
class Loaded(Part, Model):
    x: Real
    load: Real

    def __call__(self, values):
        return values["x"] + values["load"]

    def review(self, typical):
        load = typical["load"]
        found = [Doubt("always", f"A load of {load:g} is odd.", "layer 1"), "Plain text."]
        return [*found, Doubt("always", "It yields.", "layer 2")] if load > 2 else found


@pytest.fixture(scope="module")
def swept():
    problem = fr.Problem(Loaded(fr.Normal(0, 1), 1.0), above=2.0)
    return fr.run(problem, methods="form", sweep=fr.Sweep("load", [3.0, 0.0, 2.5]))


def test_a_sweep_adds_only_the_doubts_of_a_new_kind_at_its_ends(swept):
    assert swept.doubts == (
        Doubt("always", "A load of 1 is odd.", "layer 1"),
        Doubt("other", "Plain text."),
        Doubt("always", "With load = 3: It yields.", "with load = 3, layer 2"),
    )
    assert swept.warnings == ("A load of 1 is odd.", "Plain text.", "With load = 3: It yields.")


def test_a_sweep_through_the_stated_value_does_not_run_it_twice(monkeypatch):
    problem, built, at = fr.Problem(Loaded(fr.Normal(0, 1), 1.0), above=2.0), [], fr.Problem.at
    monkeypatch.setattr(fr.Problem, "at", lambda self, name, value: built.append(value) or at(self, name, value))
    study = fr.run(problem, methods="form", sweep=fr.Sweep("load", [0.0, 1.0, 3.0]))
    assert (built, study.swept["form"]["beta"].values.ravel()) == ([0.0, 3.0], pytest.approx([2, 1, -1], abs=1e-4))


def test_doubts_keep_their_codes_in_json_and_netcdf(swept, tmp_path):
    assert swept.summary()["doubts"][0] == {"code": "always", "message": "A load of 1 is odd.", "concerns": "layer 1"}
    swept.save(tmp_path)
    with xr.open_datatree(tmp_path / "results.nc") as tree:
        assert from_attributes(tree.attrs) == swept.doubts
        assert from_attributes(tree["form"].attrs) == swept.problem.doubts


def test_each_doubt_is_raised_once_at_the_callers_line():
    problem = fr.Problem("x", x=fr.Normal(0, 1), spare=1.0, above=9.0)
    with pytest.warns(calib.GeofragWarning) as raised:
        study = fr.run(problem, methods=["form", "mc"], samples=100, seed=1, percentiles=[50])
    assert [(doubt.code, doubt.concerns) for doubt in study.doubts][:2] == [
        ("unused-variable", "variable spare"),
        ("not-reliable", "mc"),
    ]
    assert [(str(each.message), each.filename) for each in raised] == [(text, __file__) for text in study.warnings]


def test_the_point_estimate_takes_a_tenth_of_a_long_plain_sample():
    runs = []

    def counted(x, m):
        runs.append((np.size(x), np.ptp(m) == 0))
        return x + m

    posterior = calib.Posterior("made up", {"m": np.linspace(-1, 1, 100)})
    problem = fr.Problem(counted, x=fr.Normal(0, 1), m=posterior["m"], above=1.0)
    found = fr.run(problem, methods="mc", samples=2_000_000, seed=1).results["mc"]
    assert found["pf_point"].item() == pytest.approx(special.ndtr(-1), rel=0.02)
    assert sum(count for count, held in runs if held) == pytest.approx(200_000, rel=0.01)
