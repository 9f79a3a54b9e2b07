"""What `geofrag run` prints first, and what it keeps for --verbose."""

import io
import sys

import pytest

from fragility.cli.terminal import say

PROBLEM = """
title = "A margin"
[model]
kind = "formula"
response = "R - S"
[variables]
R = { dist = "normal", mean = 20, sd = 4 }
S = { dist = "normal", mean = 10, sd = 3 } # ASSUMED
unused = 1
[limit]
below = -10
[analysis]
methods = ["form", "mc"]
samples = 1000
seed = 1
target_beta = 3.8
"""


@pytest.fixture
def run(geofrag, tmp_path):
    (tmp_path / "p.toml").write_text(PROBLEM)
    return lambda *more: geofrag("run", "p.toml", *more)


def test_the_answer_comes_first_and_then_a_line_for_each_doubt(run):
    status, out, err = run()
    title, verdict, *facts = out.splitlines()
    assert (status, title, len(facts)) == (0, "A margin", 5)
    assert verdict.startswith("PASS. The probability that the response falls below -10 is 3.2 × 10⁻⁵")
    assert "4.00 (target 3.80 or more)" in facts[2]
    unused, assumed, flagged, hint = err.splitlines()
    assert unused == "Warning: The model does not use the variable unused."
    assert assumed.startswith("Warning: The problem file has 1 mark of ASSUMED.")
    assert flagged.startswith("Note: Monte Carlo is not reliable at -10: none of 1,000 samples failed")
    assert "--verbose" in hint


def test_verbose_adds_the_tables_after_it(run):
    brief, whole = run()[1], run("--verbose")[1]
    assert whole.startswith(brief)
    assert "Comparison" in whole.removeprefix(brief)


def test_a_legacy_console_keeps_the_exponent(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", errors="replace"))
    say("1 − 3.2 × 10⁻⁵")
    console.seek(0)
    assert console.read() == "1 - 3.2e-5\n"
