"""What the release offered, as recorded in `stored/surface-1.json`. A later release may add to it, and drop nothing."""

import csv
import inspect
import json
from dataclasses import fields
from pathlib import Path

import pytest
from typer.main import get_command

import calib
import fragility as fr
from calib.bundled import DATA
from fragility.analyses.settings import Analysis
from fragility.cli import app
from fragility.study import problem_file, result_files
from fragility.study.fill_table import _Fill
from fragility.study.kinds import FAMILIES

STORED = Path(__file__).parent / "stored"
RELEASED = json.loads((STORED / "surface-1.json").read_text(encoding="utf-8"))
PACKAGES = {"calib": calib, "fragility": fr}


def public(path):
    package, *names = path.split(".")
    found = PACKAGES[package]
    for name in names:
        found = getattr(found, name)
    return found


def parameters(function):
    """The name, kind and default of each parameter."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def flags():
    """For each command, its arguments and options with the number of values that each takes, and their defaults."""
    return {
        name: {each.opts[0]: [each.nargs, each.multiple, each.required, str(each.default)] for each in command.params}
        for name, command in get_command(app).commands.items()
    }


def problem_file_keys():
    """The keys of each table. Those of a nested table, such as a layer's, are the arguments of a public class."""
    tables = {f"{tag}={name}": cls for tag, members in FAMILIES.values() for name, cls in members.items()}
    tables |= {"analysis": Analysis, "fill": _Fill}
    keys = {name: [field.name for field in fields(cls)] for name, cls in tables.items()}
    return keys | {"file": list(problem_file._SECTIONS)}


def key_paths(value, path=""):
    """Every key of a JSON object, as `results.form.pf`. The items of a list share their keys."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in (f"{path}.{key}", *key_paths(item, f"{path}.{key}"))}
    return {found for item in value for found in key_paths(item, path)} if isinstance(value, list) else set()


def every_method():
    problem = fr.Problem("r - s", below=[0, 1], r=fr.LogNormal(5, cov=0.2), s=fr.Normal(2, 0.5))
    target, sweep = fr.Target("r", pf=0.01), fr.Sweep("s", [2.5])
    first = fr.run(problem, methods="all", samples=4096, seed=1)
    further = fr.run(problem, methods="form", percentiles=[50], sensitivity=True, design=target, sweep=sweep, seed=1)
    return [first.summary(), further.summary()]


def random_field():
    block = DATA / "examples" / "block.toml"
    return fr.run(block, samples=16, single_variable=True, worst_case=fr.WorstCase([0.5, 2.0])).summary()


def from_a_posterior():
    return fr.run(STORED / "problem-1.toml", more_tests=[10]).summary()


def posterior_summary():
    return calib.load(STORED / "posterior-1-python-3.11.nc").summary()


def table_of_results(folder):
    result_files._write_table(fr.run(STORED / "problem-1.toml"), folder / "results.csv")
    with (folder / "results.csv").open(encoding="utf-8-sig") as file:
        return next(csv.DictReader(file))


SUMMARIES = {each.__name__: each for each in (every_method, random_field, from_a_posterior, posterior_summary)}
COMMANDS = {
    "inspect": [DATA / "synthetic-lab.csv"],
    "update": [STORED / "monitored-1.toml", STORED / "synthetic-plate.csv", "--until", 21, "--seed", 1],
}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_name_is_still_public(package):
    assert set(RELEASED["names"][package]) <= set(PACKAGES[package].__all__)


def test_every_call_still_binds_as_it_did():
    for path, then in RELEASED["signatures"].items():
        # An argument that was needed may have gained a default.
        needed = {name for name, _, default in then if default is None}
        now = [[name, kind, None if name in needed else default] for name, kind, default in parameters(public(path))]
        positional = [each for each in then if "POSITIONAL" in each[1]]
        assert now[: len(positional)] == positional, path
        assert all(each in now for each in then), path
        assert all(each[2] is not None or each[1].startswith("VAR") for each in now if each not in then), path


def test_every_member_that_the_manual_named_is_still_there():
    for path, members in RELEASED["members"].items():
        cls = public(path)
        assert set(members) <= {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}, path


def test_the_imports_that_the_manual_showed_still_work():
    from fragility.report import plotting
    from fragility.report.blocks import Bullets, Figure, Heading, Section, Table, Text
    from fragility.study import Study

    assert Study is fr.Study
    assert all(map(callable, (plotting.panels, plotting.series, plotting.finished, plotting.log_ticks)))
    assert all(map(inspect.isclass, (Bullets, Figure, Heading, Section, Table, Text)))


def test_every_flag_is_still_taken():
    now = flags()
    for command, then in RELEASED["flags"].items():
        for flag, (count, multiple, *rest) in then.items():
            # A flag may come to be repeatable, which changes nothing where it is given once.
            assert now[command].get(flag) in ([count, multiple, *rest], [count, True, *rest]), (command, flag)


def test_every_problem_file_key_is_still_known():
    now = problem_file_keys()
    for table, then in RELEASED["problem_file"].items():
        assert set(then) <= set(now[table]), table


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_key_of_a_summary_is_still_given(name):
    assert set(RELEASED["json"][name]) <= key_paths(SUMMARIES[name]())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_key_of_a_command_is_still_printed(command, geofrag):
    _, output, _ = geofrag(command, *COMMANDS[command], "--json")
    assert set(RELEASED["json"][command]) <= key_paths(json.loads(output))


def test_every_key_of_a_check_is_still_given(one_run, no_refits):
    lab = calib.read(DATA / "synthetic-lab.csv")
    fits = [calib.calibrate(lab, pooling="complete", draws=200, seed=seed, progress=False) for seed in (1, 2)]
    assert set(RELEASED["json"]["check"]) <= key_paths(calib.check(*fits).summary())


def test_every_column_of_the_results_is_still_written(tmp_path):
    assert set(RELEASED["json"]["table_of_results"]) <= key_paths(table_of_results(tmp_path))
