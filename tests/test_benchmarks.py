"""Every benchmark command that the README or the manual names starts, and under `-m slow` runs to its end."""

import ast
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import calib

ROOT = Path(__file__).parents[1]
TEXT = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
COMMANDS = sorted({" ".join(found.split()) for found in re.findall(r"`python (benchmarks/[^`]+)`", TEXT)})
# What the manual's words for inputs stand for, in the shared folder.
SHARED = {
    "SITE.ags...": "data/bgs-*/*.ags",
    "llwr.ags": "data/*/llwr.ags",
    "portadown2.ags": "data/*/portadown2.ags",
    "E790M.csv": "data/*/e790m.csv",
    "TUTORIAL_FOLDER": "data/dsettlement-embankment",
}
MADE = ("CHECKOUT", "FOLDER", "POSTERIOR.nc...", "study")
PEER_COMMIT = "7bd7182"
WORKERS = ("calib", "fragility", "scipy", "subprocess")


class Started(BaseException):
    """A script has read its arguments, and has begun its work."""


def stop_at_work(frame, event, _):
    if event == "call" and frame.f_globals.get("__name__", "").partition(".")[0] in WORKERS:
        raise Started


def test_no_command_is_written_in_a_way_that_these_tests_miss():
    assert TEXT.count("python benchmarks/") == TEXT.count("`python benchmarks/") > 0


@pytest.mark.parametrize("command", COMMANDS)
def test_a_benchmark_imports_and_takes_its_arguments(command, tmp_path, monkeypatch):
    name, *arguments = command.split()
    script = ROOT / name
    source = script.read_text(encoding="utf-8")
    if "import pystra" in source:
        pytest.importorskip("pystra")
    tree = ast.parse(source)
    # Some scripts pass over a word that they do not know, so each must also be in the script's own usage.
    words = {word for word in arguments if word not in (*SHARED, *MADE) and not word.isdigit()}
    assert words <= set(re.findall(r"[\w-]+", ast.get_docstring(tree)))

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), *arguments])
    monkeypatch.setattr(os, "sched_setaffinity", lambda *_: None, raising=False)
    *definitions, main = tree.body
    names = {"__name__": "__main__", "__file__": str(script)}
    exec(compile(ast.Module(definitions, []), script, "exec"), names)
    start = compile(ast.Module([main], []), script, "exec")
    # A script may also get as far as opening its input, which is not here.
    with suppress(Started, *([FileNotFoundError] if SHARED.keys() & arguments else [])):
        sys.setprofile(stop_at_work)
        try:
            exec(start, names)
        finally:
            sys.setprofile(None)
        pytest.fail("the script ended without doing any work")


def given(word, folder, request):
    """The arguments that a word of the manual stands for."""
    if word in SHARED:
        return sorted(request.getfixturevalue("shared").glob(SHARED[word]))
    if word == "POSTERIOR.nc...":
        data = calib.read(*given("llwr.ags", folder, request))
        paths = [folder / f"{law}.nc" for law in ("unified", "index", "janbu")]
        for path in paths:
            calib.calibrate(data, law=path.stem, seed=1).save(path)
        return paths
    if word == "CHECKOUT":
        subprocess.run(["git", "clone", "--quiet", ROOT, folder / word], check=True)
        subprocess.run(["git", "checkout", "--quiet", PEER_COMMIT], cwd=folder / word, check=True)
    elif word == "FOLDER":
        (folder / word).mkdir()
    return [word]


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_benchmark_runs_to_its_end(command, tmp_path, request):
    name, *words = command.split()
    if "import pystra" in (ROOT / name).read_text(encoding="utf-8"):
        pytest.importorskip("pystra")
    arguments = [argument for word in words for argument in given(word, tmp_path, request)]
    done = subprocess.run([sys.executable, ROOT / name, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout
