import numpy as np
import pytest

import calib
import fragility as fr
from calib.bundled import DATA
from fragility.study.problem_file import read_problem

MARGIN = """
[model]
kind = "formula"
response = "R - S"  # réserve

[variables]
R = { dist = "normal", mean = 4, sd = 1 }
S = { dist = "Log-Normal", mean = 2, cov = 0.5 }

[[correlation]]
between = ["R", "S"]
value = 0.3

[limit]
below = 0

[analysis]
methods = ["form"]
samples = 1e4
"""
EMBANKMENT = (DATA / "examples" / "embankment.toml").read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8", posteriors=()):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return read_problem(tmp_path / "case.toml", *posteriors)

    return written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_gives_the_same_problem_as_python(read, encoding, newline):
    variables = {"R": fr.Normal(4, 1), "S": fr.LogNormal(2, 1)}
    same = fr.Problem("R - S", below=0, correlation=fr.Correlation(["R", "S"], 0.3), **variables)
    given = read(MARGIN.replace("\n", newline), encoding)
    assert fr.form(given.problem).equals(fr.form(same))
    assert given.analysis.samples == 10_000


def test_any_number_may_be_a_distribution_or_a_name(read):
    text = EMBANKMENT.replace("water_table = 0.5", 'water_table = { dist = "uniform", lower = 0, upper = "W" }')
    text = text.replace("unit_weight = 19.0", 'unit_weight = "G"')
    joint = read(text + '[variables]\nW = 2\nG = { dist = "normal", mean = 19, sd = 0.5 }').problem.joint
    assert {"water_table", "G"} <= set(joint.names)
    assert not any("unit_weight" in name for name in joint.names)


def test_a_formula_reads_a_posterior_beside_the_file_unless_another_is_given(read, tmp_path):
    calib.Posterior("site", {"k": np.linspace(1, 2, 200)}).save(tmp_path / "site.nc")
    text = MARGIN.replace('"R - S"', '"k * R - S"\nposterior = "site.nc"')
    assert read(text).problem.joint.marginals()[0].moments()[0] == pytest.approx(1.5)
    other = calib.Posterior("other", {"k": np.linspace(3, 4, 200)})
    assert read(text.replace("site.nc", "absent.nc"), posteriors=[other]).problem.joint.posteriors == (other,)


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (MARGIN, "[limit]", "[limits]", "unknown key 'limits'. Did you mean 'limit'"),
        (MARGIN, "[limit]\nbelow = 0", "", r"no \[limit\]"),
        (MARGIN, "below = 0", "below = 0,5", "not valid TOML.*line 15"),
        (MARGIN, "below = 0", 'below = "0,5"', "limit.below is the text"),
        (MARGIN, "below = 0", "below = inf", "finite"),
        (MARGIN, "kind =", "knid =", "unknown key 'knid'. Did you mean 'kind'"),
        (MARGIN, '"formula"', '"formulas"', "model.kind.*Did you mean 'formula'"),
        (MARGIN, '"R - S"', "3", "model.response is 3"),
        (MARGIN, "sd = 1", "std = 1", "variables.R has an unknown key 'std'. Did you mean 'sd'"),
        (MARGIN, "sd = 1", "sd = true", "variables.R.sd is True"),
        (MARGIN, 'dist = "normal", ', "", "variables.R has no 'dist'"),
        (MARGIN, "cov = 0.5", "cov = -0.5", "variables.S: cov is -0.5"),
        (MARGIN, "R = {", "pi = 3\nR = {", "constant"),
        (MARGIN, "value = 0.3", 'value = 0.3\nspace = "u"', r"correlation\[1\].space"),
        (MARGIN, '["form"]', '["forms"]', "Did you mean 'form'"),
        (MARGIN, '["form"]', '"form"', "square brackets"),
        (MARGIN, "1e4", "-5", "analysis: samples is -5"),
        (MARGIN, "samples = 1e4", "seed = 1.5", "analysis.seed is 1.5"),
        (MARGIN, "[model]", "format_version = 2\n[model]", "Upgrade"),
        (EMBANKMENT, "thickness = 6.0", "thikness = 6.0", r"layers\[2\] has an unknown key 'thikness'"),
        (EMBANKMENT, "thickness = 6.0", "", r"layers\[2\] has no 'thickness'"),
        (EMBANKMENT, "thickness = 6.0", 'thickness = "6 m"', "no quotes or unit"),
        (EMBANKMENT, 'posterior = "venice-2011"', "", "needs a posterior"),
        (EMBANKMENT, "venice-2011", "absent.nc", "absent.nc"),
        (EMBANKMENT, '"load.pressure"', '"load.presure"', "sweep: .*Did you mean 'load.pressure'"),
        (EMBANKMENT, "[40, ", "[-40, ", "sweep: load.pressure cannot be set to -40"),
    ],
    ids=lambda text: text[:16],
)
def test_a_fault_is_named_with_its_file_and_place(read, text, old, new, words):
    assert old in text
    with pytest.raises(calib.InputError, match=f"case.toml: .*{words}"):
        read(text.replace(old, new))


def test_a_file_pasted_from_a_web_page_is_read(tmp_path):
    (path := tmp_path / "pasted.toml").write_text(
        '```toml\nformat_version = "1"\nmodel\u00a0= { kind = “formula”, response = "x" }\n'
        'variables.x = { dist = "normal", mean = 0, sd = 1 }\nlimit.below = −2\n```\n',
        encoding="utf-8",
    )
    assert read_problem(path).problem.thresholds.tolist() == [-2]
