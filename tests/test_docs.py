"""Every example in the README and the manual runs, in a folder with the files that the examples speak of.

`test_benchmarks` runs the benchmarks that they name, and `test_install` and `.ci/run` their install lines.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

import pytest
import typer

import calib
import fragility as fr
from calib.bundled import DATA
from calib.calibration.fitting import quick_fit
from calib.plugins import load_plugins
from fragility.cli.commands import app
from fragility.study.problem_file import read_problem

ROOT = Path(__file__).parents[1]
LONG_PAGES = ("tutorial.md", "monitoring.md")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
SCHEDULER = "tcp://scheduler:8786"
FEW_SPECIMENS = 6
# A problem for the examples that show only a `load` or a `cc`.
FRAME = """
limit = {{ above = 0.1 }}
[model]
kind = "settlement"
{load}
[[model.layers]]
thickness = 4.0
unit_weight = 16.0
law = "index"
e0 = {{ dist = "lognormal", mean = 2.0, cov = 0.1 }}
{cc}
"""
FILLING = {"load": 'load = { shape = "uniform", pressure = 20.0 }', "cc": "cc = 0.5"}
FITS = {}


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def inline_code():
    prose = (BLOCK.sub("", page.read_text(encoding="utf-8")) for page in PAGES)
    return {" ".join(code.split()) for text in prose for code in re.findall(r"`([^`]+)`", text)}


def short_fit(planned, *_):
    """In place of the sampler's full run: a short one on a few specimens, made once for each site, law and priors."""
    specimens = planned.data.specimens
    few = specimens[:: max(1, len(specimens) // FEW_SPECIMENS)]
    if (key := (planned.law.name, *planned.hierarchy.priors.given, *(each.id for each in few))) not in FITS:
        FITS[key] = quick_fit(planned.with_data(replace(planned.data, specimens=few)), seed=1, draws=200)
    return FITS[key]


@pytest.fixture(scope="module")
def site(ags4):
    """Some of the bundled synthetic tests, as one borehole of an AGS4 file."""
    specimens = dict(enumerate(calib.read(DATA / "synthetic-lab.csv").specimens[:FEW_SPECIMENS], 1))
    readings = (
        ("BH1", depth, step, *reading)
        for depth, specimen in specimens.items()
        for step, reading in enumerate(zip(specimen.stress, specimen.void_ratio, strict=True), 1)
    )
    return ags4(
        GEOL=("LOCA_ID GEOL_TOP:m GEOL_BASE:m GEOL_DESC", ("BH1", 0, 8, "Synthetic CLAY")),
        CONG=("LOCA_ID SAMP_TOP:m CONG_IVR", *(("BH1", depth, each.e0) for depth, each in specimens.items())),
        CONS=("LOCA_ID SAMP_TOP:m CONS_INCN CONS_INCF:kPa CONS_INCE", *readings),
    )


@pytest.fixture
def folder(tmp_path, monkeypatch, site):
    shutil.copytree(DATA / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(DATA, tmp_path / "data")
    (tmp_path / "site.ags").write_text(site)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def shortened(monkeypatch):
    """Less sampling everywhere. That shows as well that an example runs, and each sampler has tests of its own."""
    monkeypatch.setattr("calib.calibration.fitting.full_fit", short_fit)
    monkeypatch.setattr("calib.checks.held_out.refitted", lambda posterior, weighted: weighted)
    monkeypatch.setattr("calib.checks.held_out._WEIGHTED_DRAWS", 100)
    monkeypatch.setattr("fragility.estimators.core.budget.MOST_LABORIOUS_RUNS", 5_000)


def provide_posteriors(text):
    for name, law in (("site.nc", "unified"), ("janbu.nc", "janbu")):
        if name in text and f"--out {name}" not in text and not Path(name).exists():
            calib.calibrate(calib.read("site.ags"), law=law).save(name)


def run_python(text, names):
    if "pm.sample(" not in text:
        exec(text, names)
        return
    from calib.inference.pymc_import import pm, without_compiling

    few = partial(pm.sample, 4, tune=0, chains=1, max_treedepth=1, progressbar=False, nuts_sampler="pymc")
    with without_compiling(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(pm, "sample", few)
        exec(text, names)


def load_entry_points(groups, folder):
    """Lay out an installed package that lists these modules, and see that geofrag imports them."""
    (info := folder / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    ((group, entries),) = groups.items()
    ((name, module),) = entries.items()
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}\n")
    (path := folder.joinpath(*module.split(".")).with_suffix(".py")).parent.mkdir()
    path.touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        load_plugins.__wrapped__()
    assert module in sys.modules


def whole_problem(text, document, folder):
    """The problem file that an example is, or is a part of."""
    if "model" not in document:
        (key,) = document
        assert key in FILLING, "give this test a problem for the example to be a part of"
        return FRAME.format_map(FILLING | {key: text})
    if document["model"].keys() == {"fill"}:
        whole = (folder / "monitored-embankment.toml").read_text(encoding="utf-8")
        whole, found = re.subn(r"^\[model.fill\].*?\n\n", f"{text}\n", whole, flags=re.S | re.M)
        assert found
        return whole
    return text


def run_toml(text, folder, commands):
    document = tomllib.loads(text)
    if named := re.match(r"# (\S+\.toml)", text):
        assert named[1] in commands, "a file that is named in its first comment must be used by a command"
        (folder / named[1]).write_text(text, encoding="utf-8")
    elif ending := re.match(r"# the end of (\S+\.toml)", text):
        whole = (folder / ending[1]).read_text(encoding="utf-8")
        (folder / ending[1]).write_text(whole[: whole.index(text.splitlines()[1])] + text, encoding="utf-8")
    elif "project" in document:
        load_entry_points(document["project"]["entry-points"], folder)
    else:
        (path := folder / "example.toml").write_text(whole_problem(text, document, folder), encoding="utf-8")
        fewer = {"samples": 16} if read_problem(path).problem.model.costly else {}
        assert any(result["pf"].notnull().all() for result in fr.run(path, **fewer).results.values())


def run_command(line, geofrag):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "geofrag"
    status, output, errors = geofrag(*arguments)
    assert status == 0, errors
    return output


def run_on_cluster(line, geofrag):
    distributed = pytest.importorskip("distributed")
    here = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, silence_logs=50, **here) as cluster:
        run_command(line.replace(SCHEDULER, cluster.scheduler_address), geofrag)
        assert cluster.workers[0].state.executed_count


def run_shell(text, geofrag):
    for line in text.splitlines():
        if "--scheduler" in line:
            assert SCHEDULER in line
            run_on_cluster(line, geofrag)
        elif "pip install" not in line:
            run_command(line, geofrag)


@pytest.mark.usefixtures("shortened")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] if page.name in LONG_PAGES else [])
        for page in PAGES
        if blocks(page)
    ],
)
def test_the_examples_of_a_page_run(page, folder, geofrag):
    names, commands = {}, "".join(text for language, text in blocks(page) if language == "sh")
    for language, text in blocks(page):
        provide_posteriors(text)
        assert language in ("python", "toml", "sh", "csv", "text"), "say what the block holds, so that it is tested"
        if language == "python":
            run_python(text, names)
        elif language == "toml":
            run_toml(text, folder, commands)
        elif language == "csv":
            (folder / "example.csv").write_text(text)
            assert calib.read(folder / "example.csv").specimens
        elif language == "sh":
            run_shell(text, geofrag)


def assert_alike(printed, shown):
    """Other versions of the libraries take other draws, so the numbers need only be near."""
    number = re.compile(r"\d+\.?\d*")
    assert number.sub("", printed).split() == number.sub("", shown).split()
    expected = pytest.approx([*map(float, number.findall(shown))], rel=0.15, abs=2e-4)
    assert [*map(float, number.findall(printed))] == expected


@pytest.mark.slow
def test_the_designers_tutorial_prints_what_it_shows(folder, geofrag):
    *steps, (_, shown) = blocks(ROOT / "docs" / "tutorial.md")
    for language, text in steps:
        if language == "toml":
            run_toml(text, folder, "")
        else:
            *_, printed = [run_command(line, geofrag) for line in text.splitlines()]
    assert_alike(printed, shown)


@pytest.mark.slow
def test_the_readmes_figure_is_drawn_and_labelled(tmp_path):
    runpy.run_path(shutil.copy(ROOT / "docs" / "readme_figure.py", tmp_path), run_name="__main__")
    drawing = (tmp_path / "demo-fragility.svg").read_text(encoding="utf-8")
    assert all(words in drawing for words in ("SYNTHETIC", "FORM", "Monte Carlo", "CLT"))


@pytest.mark.slow
def test_the_research_tutorial_prints_what_it_shows(folder, capsys):
    names = {}
    found = blocks(ROOT / "docs" / "tutorial-research.md")
    for (_, code), (_, shown) in zip(found[::2], found[1::2], strict=True):
        exec(code, names)
        assert_alike(capsys.readouterr().out, shown)


def test_the_install_lines_are_those_that_are_run():
    in_blocks = {line for page in PAGES for _, text in blocks(page) for line in text.splitlines()}
    shown = {line for line in in_blocks | inline_code() if "pip install" in line}
    in_ci = {line for line in (ROOT / ".ci" / "run").read_text().splitlines() if line.endswith("/pytest")}
    assert shown == in_ci | set(runpy.run_path(str(ROOT / "tests" / "test_install.py"))["INSTALL_LINES"])


def test_the_commands_and_flags_in_the_text_exist():
    def flags(command):
        return {"--help", *(flag for parameter in command.params for flag in parameter.opts)}

    root = typer.main.get_command(app)
    known = {name: flags(command) for name, command in root.commands.items()}
    for code in inline_code():
        words, used = code.split(), set(re.findall(r"(?<!\S)--[\w-]+", code))
        if code.startswith("geofrag --"):
            assert used <= flags(root), code
        elif code.startswith("geofrag "):
            assert words[1] in known, code
            assert used <= known[words[1]], code
        elif code.startswith("--"):
            assert any(used <= each for each in (flags(root), *known.values())), code


def test_the_starter_files_in_the_text_are_written(geofrag):
    commands = sorted(code for code in inline_code() if re.fullmatch(r"geofrag new [a-z][\w-]*", code))
    assert commands
    for command in commands:
        run_command(command, geofrag)


def test_the_python_names_in_the_text_exist():
    packages = {"fr": fr, "calib": calib}
    names = [found for code in inline_code() for found in re.findall(r"\b(fr|calib)\.([\w.]+)", code)]
    assert names
    for package, name in names:
        reduce(getattr, name.split("."), packages[package])


def test_the_reference_has_every_public_name_and_no_other():
    listed = set(re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.M))
    assert listed == {f"{package.__name__}.{name}" for package in (calib, fr) for name in package.__all__}


def test_the_readme_links_to_every_page_and_to_headings_that_exist():
    """The manual's own links are checked by its build, which leaves the README out."""
    links = re.findall(r"\(docs/([\w-]+\.md)#?([\w-]*)\)", PAGES[0].read_text(encoding="utf-8"))
    assert {name for name, _ in links} == {page.name for page in PAGES[1:]}
    for name, anchor in links:
        headings = re.findall(r"^#+ (.*)", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.M)
        assert anchor in {"", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)}


@pytest.mark.long
def test_the_manual_builds_strictly(tmp_path):
    pytest.importorskip("mkdocstrings")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
