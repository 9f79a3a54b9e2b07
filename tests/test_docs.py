"""Every example in the README and the manual runs, in a folder with the files that the examples speak of."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import pytest

import calib
import fragility as fr
from calib.bundled import DATA
from fragility.models.settlement.loads import Load
from fragility.study.builder import Builder
from fragility.study.problem_file import read_problem

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installing is what `.ci/run` does, and a cluster is tested on one of our own.
NOT_HERE = ("pip install", "--scheduler", "benchmarks/")
CALIBRATE = calib.calibrate


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def synthetic_ags():
    """The bundled synthetic tests as one borehole of an AGS4 file."""
    tests, readings = [], []
    for depth, specimen in enumerate(calib.read(DATA / "synthetic-lab.csv").specimens, 1):
        tests.append(["BH1", depth, specimen.e0])
        pairs = zip(specimen.stress, specimen.void_ratio, strict=True)
        readings += [["BH1", depth, number, stress, e] for number, (stress, e) in enumerate(pairs, 1)]
    groups = {
        "GEOL": ("GEOL_TOP GEOL_BASE GEOL_DESC", ["m", "m", ""], [["BH1", 0, 30, "Synthetic CLAY"]]),
        "CONG": ("SAMP_TOP CONG_IVR", ["m", ""], tests),
        "CONS": ("SAMP_TOP CONS_INCN CONS_INCF CONS_INCE", ["m", "", "kPa", ""], readings),
    }
    rows = []
    for name, (headings, units, data) in groups.items():
        rows += [["GROUP", name], ["HEADING", "LOCA_ID", *headings.split()], ["UNIT", "", *units]]
        rows += [["DATA", *row] for row in data]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


FITS = {}


def short_fit(law="unified", priors=None, seed=None, **options):
    """Several pages fit the same synthetic tests, so each kind of fit is made once, and with fewer draws."""
    if (key := (law, *(priors or ()), *options.items())) not in FITS:
        FITS[key] = CALIBRATE(
            calib.read("site.ags"), law=law, priors=priors, **options, draws=300, seed=1, progress=False
        )
    return FITS[key]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / "site.ags").write_text(synthetic_ags(), newline="")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(calib, "calibrate", lambda _, **options: short_fit(**options))
    # A draft's rarest threshold takes minutes of coupled flow. Fewer runs show as well that the commands work.
    monkeypatch.setattr("fragility.estimators.core.budget.MOST_LABORIOUS_RUNS", 5_000)
    monkeypatch.setattr("fragility.study.runner.MOST_LABORIOUS_RUNS", 5_000)
    return tmp_path


def provide_posteriors(text):
    for name, law in (("site.nc", "unified"), ("index.nc", "index")):
        if name in text and not Path(name).exists():
            short_fit(law).save(name)


def run_python(text, names):
    if "pm.sample(" not in text:
        exec(text, names)
        return
    from calib.inference.pymc_import import pm, without_compiling

    # A few draws show that the lines run. `test_open_model` samples in earnest.
    few = partial(pm.sample, 5, tune=5, chains=2, cores=1, max_treedepth=2, progressbar=False, nuts_sampler="pymc")
    with without_compiling(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(pm, "sample", few)
        exec(text, names)


def run_toml(text, folder):
    document = tomllib.loads(text)
    if document.get("model", {}).keys() == {"fill"}:
        whole = (folder / "monitored-embankment.toml").read_text(encoding="utf-8")
        text = re.sub(r"^\[model.fill\].*?\n\n", f"{text}\n", whole, flags=re.S | re.M)
    elif "model" not in document:
        for key, value in document.items():
            for item in value if isinstance(value, list) else [value]:
                Builder(folder).build(Load, item, key) if key == "load" else Builder(folder).quantity(item, key)
        return
    # A page that goes on to run its problem gives the file's name in a first comment.
    named = re.match(r"# (\S+\.toml)", text)
    (path := folder / (named[1] if named else "example.toml")).write_text(text, encoding="utf-8")
    if (problem := read_problem(path).problem).model.costly:
        assert "undefined" not in fr.mc(problem, samples=4, seed=1)["reason"].values[0]
    elif not named:
        assert any(result["pf"].notnull().all() for result in fr.run(path).results.values())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, folder, geofrag):
    names = {}
    for language, text in blocks(page):
        provide_posteriors(text)
        assert language in ("python", "toml", "sh", "csv", "text"), "say what the block holds, so that it is tested"
        if language == "python":
            run_python(text, names)
        elif language == "toml":
            run_toml(text, folder)
        elif language == "csv":
            (folder / "example.csv").write_text(text)
            assert calib.read(folder / "example.csv").specimens
        elif language == "sh":
            for line in (line for line in text.splitlines() if not any(words in line for words in NOT_HERE)):
                command, *arguments = shlex.split(line, comments=True)
                status, _, errors = geofrag(*arguments)
                assert (command, status) == ("geofrag", 0), errors


def test_the_reference_has_every_public_name_and_no_other():
    listed = set(re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.M))
    assert listed == {f"{package.__name__}.{name}" for package in (calib, fr) for name in package.__all__}


def test_the_manual_builds_strictly(tmp_path):
    pytest.importorskip("mkdocstrings")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
