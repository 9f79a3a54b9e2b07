import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fragility as fr
from calib.errors import InputError
from fragility.models.external.process import text_of
from fragility.models.external.program import Program
from fragility.models.external.template import Template

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the test programs use POSIX signals")
PYTHON = [sys.executable, "-IS"]


@pytest.fixture
def program(tmp_path):
    """Makes a Program from Python statements, which see the input as `x`. Each run adds its input to `log`."""

    def make(body="print(2 * x)", **options):
        log = f"LOG = {str(tmp_path / 'log')!r}\nprint(x, file=open(LOG, 'a'), flush=True)"
        (tmp_path / "solve.py").write_text(f"import os, sys, time\nx = float(open('in.txt').read())\n{log}\n{body}\n")
        (tmp_path / "in.txt").write_text("{{x}}\n")
        return Program([*PYTHON, "solve.py"], tmp_path / "in.txt", **{"files": [tmp_path / "solve.py"]} | options)

    return make


def at(model, *x):
    return model({"x": np.array(x, dtype=float)}).tolist()


def runs(tmp_path):
    return sorted(map(float, (tmp_path / "log").read_text().split()))


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ended(pid):
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


def test_form_through_a_program_that_prints_six_digits(program):
    result = fr.form(fr.Problem(program("print('%.6g' % x**2)"), x=fr.LogNormal(1, cov=0.2), above=2))
    assert result.beta.item() == pytest.approx((np.log(2) + np.log(1.04)) / 2 / np.sqrt(np.log(1.04)), abs=2e-3)


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("print('converged'); print(2 * float(input()), end='\\r\\n\\n')", {}),
        ("print('s = 9 m'); print(f's = {2 * x:.3E} m'.replace('E', 'D')); print('bye')", {"pattern": r"^s = (\S+)"}),
        ("open('out.txt', 'w').write(str(2 * x)); print(7)", {"output": "out.txt"}),
        ("sys.stdout.buffer.write(b'\\xff' * 300_000 + b'\\n%f' % (2 * x))", {}),
    ],
)
def test_ways_to_give_the_response(program, body, options):
    assert at(program(body, **options), 1.5, -2) == [3, -4]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_template_keeps_every_digit_and_all_other_bytes(x):
    filled = Template(b"\xb5 {a} $b\r\n{{ x }}").filled({"x": x})
    assert filled.startswith(b"\xb5 {a} $b\r\n")
    assert float(filled.split()[-1]) == x


def test_a_template_takes_formats_and_greek_names():
    assert Template("{{φ:8.3f}}|{{c:.2E}}".encode()).filled({"φ": 30.0, "c": 1500.0}) == b"  30.000|1.50E+03"


def test_arguments_reach_the_program_as_they_are(tmp_path):
    (tmp_path / "in.txt").write_text("{{x}}")
    model = Program([*PYTHON, "-c", "import sys; print(len(sys.argv[1]))", "$HOME; *"], tmp_path / "in.txt")
    assert at(model, 0) == [8]


def test_runs_overlap_each_in_a_folder_that_is_then_removed(program, tmp_path):
    body = "while len(open(LOG).read().split()) < 3: time.sleep(0.01)\nprint(os.getcwd(), file=open(LOG + '2', 'a'))"
    assert at(program(f"{body}\nprint(x)", workers=3, timeout=30), 1, 2, 3) == [1, 2, 3]
    folders = set((tmp_path / "log2").read_text().splitlines())
    assert len(folders) == 3
    assert not any(map(os.path.exists, folders))


@pytest.mark.parametrize(
    ("body", "options", "words"),
    [
        ("print(1); sys.exit('singular matrix')", {}, "status 1, saying 'singular matrix'"),
        ("os.kill(os.getpid(), 9)", {}, "killed by signal 9"),
        ("print('nan')", {}, "'nan' where a finite number"),
        ("print('step 3')", {}, "'step 3' where a finite number"),
        ("print(1)", {"pattern": r"s = (\S+)"}, "nothing that matches"),
        ("print(1)", {"output": "out.txt"}, "no file out.txt"),
    ],
)
def test_a_first_run_that_fails_is_one_clear_error(program, tmp_path, body, options, words):
    with pytest.raises(InputError, match=rf"at the medians \(x = 4\).*{words}"):
        fr.Problem(program(body, **options), x=fr.Normal(4, 1), above=5)
    assert runs(tmp_path) == [4]


def test_a_later_failure_is_nan_with_an_account_and_is_tried_again(program, tmp_path, caplog):
    model = program("print(1 / x)")
    assert at(model, 2, 0, np.nan) == pytest.approx([0.5, np.nan, np.nan], nan_ok=True)
    assert "1 of 2 runs failed" in caplog.text
    assert "With x = 0" in caplog.text
    assert "ZeroDivisionError" in caplog.text
    at(model, 2, 0)
    assert runs(tmp_path) == [0, 0, 2]


def test_the_time_limit_ends_the_programs_children_too(program, tmp_path, caplog):
    body = "if pid := os.fork(): print(pid, file=open(LOG + '2', 'w'), flush=True)\ntime.sleep(60)"
    assert np.isnan(at(program(body, timeout=2), 1)).all()
    assert "time limit of 2 s" in caplog.text
    wait_until(lambda: ended(int((tmp_path / "log2").read_text())))


def test_no_run_is_made_twice_until_the_program_changes(program, tmp_path):
    assert at(program(), 1, 2, 1) == [2, 4, 2]
    assert at(program(timeout=50), 2, 3) == [4, 6]
    assert runs(tmp_path) == [1, 2, 3]
    assert at(program("print(3 * x)"), 1) == [3]


def test_the_cache_follows_the_executable_and_the_template(tmp_path):
    def answer(script, template):
        (tmp_path / "solver").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "solver").chmod(0o755)
        (tmp_path / "in.txt").write_text(template)
        return at(Program(["./solver"], tmp_path / "in.txt"), 2)

    assert [answer("cat", "{{x}}"), answer("cat", "-{{x}}"), answer("echo 5", "{{x}}")] == [[2], [-2], [5]]


@pytest.mark.parametrize("blow", ["SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_program_with_its_children_and_its_folder(program, tmp_path, blow):
    own_group = ", start_new_session=True" if sys.platform == "linux" else ""
    body = f"import subprocess\nchild = subprocess.Popen(['sleep', '20']{own_group})\n"
    model = program(f"{body}print(os.getpid(), child.pid, file=open(LOG + '2', 'w'), flush=True)\nchild.wait()")
    study = (
        f"import signal; signal.signal(signal.{blow}, signal.SIG_DFL)\n"
        "from fragility import Program\n"
        f"Program({model.command}, 'in.txt', files=['solve.py'], workers=1)({{'x': [1, 2, 3]}})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", study], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as run:
        wait_until(lambda: (tmp_path / "log2").exists() and (tmp_path / "log2").read_text().endswith("\n"))
        assert list(tmp_path.glob("geofrag-*"))
        run.send_signal(getattr(signal, blow))
        assert run.wait(10) == -getattr(signal, blow)
    sent = time.monotonic()
    wait_until(lambda: all(ended(int(pid)) for pid in (tmp_path / "log2").read_text().split()))
    assert time.monotonic() - sent < 5
    assert (list(tmp_path.glob("geofrag-*")), runs(tmp_path)) == ([], [1])


def test_a_hangup_that_is_ignored_stops_nothing(program):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert at(program(f"os.kill({os.getpid()}, {int(signal.SIGHUP)})\nprint(2 * x)"), 1) == [2]
    finally:
        signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
def test_an_interrupted_study_resumes(program, tmp_path, blow):
    hold = tmp_path / "hold"
    hold.touch()
    body = f"print(os.getpid(), file=open(LOG + '2', 'w'), flush=True)\nwhile x == 3 and os.path.exists({str(hold)!r}):"
    model = program(f"{body} time.sleep(0.01)\nprint(2 * x)", workers=1)
    study = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from fragility import Program\n"
        f"Program({model.command}, 'in.txt', files=['solve.py'], workers=1)({{'x': [1, 2, 3, 4]}})"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", study], cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL
    ) as run:
        try:
            wait_until(lambda: (tmp_path / "log").exists() and 3 in runs(tmp_path))
            with closing(sqlite3.connect(model.cache)) as cache:
                wait_until(lambda: cache.execute("SELECT count(*) FROM runs").fetchall() == [(2,)])
            wait_until((tmp_path / "log2").read_text)
            run.send_signal(getattr(signal, blow))
            run.wait(30)
            if blow == "SIGINT":
                assert ended(int((tmp_path / "log2").read_text()))
        finally:
            hold.unlink()
    assert at(model, 1, 2, 3, 4) == [2, 4, 6, 8]
    assert runs(tmp_path) == [1, 2, 3, 3, 4]


@pytest.mark.parametrize(
    ("change", "words"), [("PRAGMA user_version = 2", "format version 2"), ("PRAGMA application_id = 7", "another")]
)
def test_a_cache_of_another_kind_is_refused(program, change, words):
    at(model := program(), 1)
    with closing(sqlite3.connect(model.cache)) as cache:
        cache.execute(change)
    with pytest.raises(InputError, match=words):
        at(model, 1)


def test_a_file_that_is_no_cache_is_left_as_it_is(program, tmp_path):
    (tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(InputError, match="cannot be used as a cache"):
        at(program(cache=tmp_path / "notes.txt"), 1)
    assert (tmp_path / "notes.txt").read_text() == "my notes"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timeout": 0}, "timeout is 0"),
        ({"workers": 0}, "workers is 0"),
        ({"pattern": "("}, "not a regular expression"),
        ({"pattern": r"\S+"}, "one group"),
        ({"output": "../out.txt"}, "own folder"),
        ({"output": "in.txt"}, "also an input"),
        ({"files": ["absent.dat"]}, "cannot be read"),
        ({"files": ["a/in.txt"]}, "same name"),
    ],
)
def test_bad_options_are_refused(program, options, words):
    with pytest.raises(InputError, match=words):
        program(**options)


@pytest.mark.parametrize(
    ("command", "template", "words"),
    [
        ("solver in.txt", "{{x}}", "must be a list"),
        (["./absent"], "{{x}}", "is not there"),
        (PYTHON, "{x}", "uses no variable"),
        (PYTHON, "\n{{x:d}}", "line 2"),
        (PYTHON, None, "cannot be read"),
    ],
)
def test_bad_commands_and_templates_are_refused(tmp_path, command, template, words):
    if template:
        (tmp_path / "in.txt").write_text(template)
    with pytest.raises(InputError, match=words):
        Program(command, tmp_path / "in.txt")


def test_the_bundled_example(geofrag, tmp_path):
    assert geofrag("new", "program", "--out", "study/p.toml")[0] == 0
    text = ((folder := tmp_path / "study") / "p.toml").read_text()
    (folder / "p.toml").write_text(text.replace('"python3"', json.dumps(sys.executable)))
    status, output, _ = geofrag("run", folder / "p.toml", "--json")
    variables = {"cc": fr.LogNormal(0.5, cov=0.2), "load": fr.LogNormal(40, cov=0.1)}
    exact = fr.jdrv(fr.Problem("2 * cc * log10(1 + load / 20)", variables=variables, above=0.8))
    assert status == 0
    assert json.loads(output)["results"]["kriging"]["pf"] == pytest.approx(exact.pf.values, rel=0.08)
    assert (folder / "clay.in.runs.sqlite").is_file()


def test_the_key_of_a_run_is_that_of_the_first_release(tmp_path):
    (tmp_path / "solver").write_text("#!/bin/sh\ncat in.txt > out.txt\n")
    (tmp_path / "solver").chmod(0o755)
    (tmp_path / "in.txt").write_text("s = {{x}}")
    (tmp_path / "mesh.dat").write_text("mesh")
    options = {"files": [tmp_path / "mesh.dat"], "output": "out.txt", "pattern": r"s = (\S+)"}
    model = Program(["./solver", "-q"], tmp_path / "in.txt", **options)
    assert at(model, 1.5) == [1.5]
    with closing(sqlite3.connect(model.cache)) as cache:
        ((key,),) = cache.execute("SELECT key FROM runs")
    assert key.hex() == "ec01e547d06b68a9cc49bde50bc43b86e00e2fb4b340a5b8ac32a0d5fbfb23fa"


def test_the_cache_follows_a_file_that_an_argument_names(tmp_path):
    def answer(number):
        (tmp_path / "solve.py").write_text(f"print({number})")
        return at(Program([*PYTHON, tmp_path / "solve.py"], tmp_path / "in.txt"), 0)

    (tmp_path / "in.txt").write_text("{{x}}")
    assert [answer(1), answer(2)] == [[1], [2]]


def test_a_draw_with_any_undefined_input_is_not_run(tmp_path):
    (tmp_path / "in.txt").write_text("{{x}} {{y}}")
    model = Program([*PYTHON, "-c", "print(7)"], tmp_path / "in.txt")
    assert model({"x": 1.0, "y": np.array([2.0, np.nan])}) == pytest.approx([7, np.nan], nan_ok=True)


def test_only_the_end_of_a_long_output_is_read():
    text = text_of(BytesIO(b" " * 2**24 + b"1.5"))
    assert (len(text), text[-3:]) == (2**24, "1.5")
