import pytest

import calib
import fragility as fr
from fragility.cli.starters.examples import kinds
from fragility.models.base import Model
from fragility.study.kinds import FAMILIES
from fragility.study.problem_file import read_problem


def test_every_kind_of_model_has_a_starter():
    assert set(FAMILIES[Model][1]) <= set(kinds())


@pytest.mark.parametrize("kind", kinds())
def test_a_new_file_is_commented_and_its_model_runs(geofrag, tmp_path, kind):
    assert geofrag("new", kind, "--out", "work/case.toml")[0] == 0
    path = tmp_path / "work" / "case.toml"
    assert path.read_text(encoding="utf-8").startswith("# ")
    found = fr.mc(read_problem(path).problem, samples=4, seed=1)
    assert "undefined" not in found["reason"].values[0]


def test_a_users_file_is_never_overwritten(geofrag, tmp_path):
    (tmp_path / "synthetic-cpts.csv").write_text("mine")
    status, _, err = geofrag("new", "footing")
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["synthetic-cpts.csv"])
    assert "exists already" in err


@pytest.mark.parametrize(
    ("arguments", "words"), [(["slop"], "Did you mean 'slope'"), (["settlement", "--borehole", "BH1"], "--from")]
)
def test_bad_requests(geofrag, arguments, words):
    status, _, err = geofrag("new", *arguments)
    assert status == 2
    assert words in err


@pytest.mark.parametrize("site", ["bgs-llwr/llwr.ags", "bgs-ags4/portadown1.ags", "bgs-ags3/forth-south.ags"])
@pytest.mark.long
def test_real_boreholes_give_files_that_run(geofrag, shared, tmp_path, site):
    path = shared / "data" / site
    borehole = calib.read(path).specimens[0].borehole
    assert geofrag("new", "settlement", "--from", path, "--borehole", borehole)[0] == 0
    assert 'law = "unified"' in (tmp_path / "settlement.toml").read_text(encoding="utf-8")
    assert geofrag("run", "settlement.toml", "--method", "clt")[0] == 0
