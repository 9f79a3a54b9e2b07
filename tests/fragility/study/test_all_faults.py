"""One message gives all of a problem file's faults, and none that only follows from another."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import calib
from calib.bundled import DATA
from fragility.study.faults import MOST_LISTED
from fragility.study.problem_file import _contents, read_problem

EXAMPLES = DATA / "examples"
EMBANKMENT = (EXAMPLES / "embankment.toml").read_text(encoding="utf-8")
FORMULA = """
[model]
kind = "formula"
response = "R - S"
[variables]
R = { dist = "normal", mean = 4, sd = 1 }
S = 2
[limit]
below = 0
"""


def changed(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.fixture
def faults(tmp_path):
    """The lines of the message for a text with some changes, without the one that counts them."""

    def of(text, *pairs):
        (tmp_path / "case.toml").write_text(changed(text, *pairs), encoding="utf-8")
        with pytest.raises(calib.InputError) as refusal:
            read_problem(tmp_path / "case.toml")
        first, *rest = str(refusal.value).splitlines()
        return [line.removeprefix("  - ") for line in rest] or [first.partition("case.toml: ")[2]]

    return of


def test_one_message_lists_every_fault_in_the_order_of_the_file(geofrag, tmp_path):
    text = changed(
        EMBANKMENT,
        ('"venice-2011"', '"absent.nc"'),
        ("water_table", "watertable"),
        ("thickness = 2.0", "thickness = -2.0"),
        ("thickness = 6.0", "thikness = 6.0"),
        ("mean = 0.9, cov = 0.1", "mean = 0.9, cov = -0.1"),
        ("unit_weight = 19.5", 'unit_weight = "19.5 kN"\nsublayers = 0'),
        ("ff = 0.2", 'ff = "fines"'),
        ('"mc"', '"montecarlo"'),
        ("load.pressure", "load.presure"),
    )
    (tmp_path / "case.toml").write_text(re.sub(r"\[limit\]\n.*\n", "", text), encoding="utf-8")
    status, out, err = geofrag("run", "case.toml")
    expected = [
        "Error: case.toml: has 11 faults:",
        "model.posterior: absent.nc",
        "model has an unknown key 'watertable'. Did you mean 'water_table'?",
        "model.layers[1].thickness is -2, but must be greater than 0.",
        "model.layers[2] has an unknown key 'thikness'. Did you mean 'thickness'?",
        "model.layers[3].e0: cov is -0.1",
        "model.layers[4].unit_weight is the text",
        "model.layers[4]: sublayers is 0",
        "model.layers[5].ff uses 'fines', but no variable has that name.",
        "analysis: there is no method 'montecarlo'.",
        "sweep: 'load.presure' is not an input or a variable of the problem. Did you mean 'load.pressure'?",
        "the file has no [limit] section. Add one.",
    ]
    assert (status, out, err.count("case.toml")) == (2, "", 1)
    for words, line in zip(expected, err.splitlines(), strict=True):
        assert words in line


@pytest.mark.parametrize(
    ("text", "old", "new", "start"),
    [
        (EMBANKMENT, "thickness = 2.0", "thickness = -2.0", "layer1.thickness is -2, but must be greater than 0."),
        (EMBANKMENT, "thickness = 2.0", "H = 2.0", "model.layers[1] has an unknown key 'H'"),
        (EMBANKMENT, 'posterior = "venice-2011"', "", "model.layers[1] needs a posterior"),
        (EMBANKMENT, "posterior =", "posteriour =", "model has an unknown key 'posteriour'"),
        (EMBANKMENT, '"venice-2011"', '["venice-2011", 3]', "model.posterior must be text"),
        (EMBANKMENT, 'law = "unified"', 'law = "unifed"', "model.layers[1].law is 'unifed'"),
        (EMBANKMENT, "cov = 0.1", "cvo = 0.1", "model.load.pressure has an unknown key 'cvo'"),
        (EMBANKMENT, "water_table", "fill = 3\nwater_table", "model.fill is 3"),
        (EMBANKMENT, "load = ", "lod = ", "model has an unknown key 'lod'"),
        (FORMULA, "[variables]", "[varaibles]", "the file has an unknown key 'varaibles'"),
        (FORMULA, "[limit]", "[limits]", "the file has an unknown key 'limits'"),
        (FORMULA, "[model]", "[modle]", "the file has an unknown key 'modle'"),
        (FORMULA, "below", "bellow", "limit has an unknown key 'bellow'"),
        (FORMULA, "sd = 1", "sd = -1", "variables.R: sd is -1"),
        (FORMULA, "R - S", "R - T", "the model uses 'T'"),
    ],
    ids=lambda text: text[:16],
)
def test_one_fault_is_one_line_and_has_no_echo(faults, text, old, new, start):
    (line,) = faults(text, (old, new))
    assert line.startswith(start)


def test_a_variable_is_faulted_once_wherever_it_is_used(faults):
    text = EMBANKMENT.replace("unit_weight = 19.0", 'unit_weight = "G"').replace("ff = 0.", 'ff = "F" # ')
    found = faults(text + '[variables]\nG = { dist = "normal", mean = -19, sd = 1 }')
    name, weight = found
    assert "layers[1].ff uses 'F'" in name
    assert "layers[2].unit_weight (the variable G) has a median of -19" in weight


def test_the_parameters_of_a_lost_posterior_are_not_called_undefined(faults):
    (line,) = faults(EMBANKMENT, ("venice-2011", "absent.nc"), ("ff = 0.55", 'ff = 0.55\ncs = "swelling_index"'))
    assert "absent.nc" in line
    (line,) = faults(FORMULA, ('"R - S"', '"k * R - S"\nposterior = "absent.nc"'))
    assert "absent.nc" in line


def test_several_faults_of_one_table_are_all_given(faults):
    analysis = '[analysis]\nmethods = ["frm", "mc", "lhss"]\nsamples = -5\ncov = 7\n'
    found = faults(FORMULA + analysis, ('"normal", mean = 4, sd = 1', '"lognormal", mean = -4, sd = -1'))
    for words, line in zip(
        ("mean is -4", "sd is -1", "'frm'", "'lhss'", "samples is -5", "cov is 7"), found, strict=True
    ):
        assert words in line


def test_a_flood_is_cut_short_and_counted(faults):
    *listed, last = faults(FORMULA, ("S = 2", "S = 2\n" + "".join(f"x{k} = true\n" for k in range(50))))
    assert len(listed) == MOST_LISTED
    assert f"and {50 - MOST_LISTED} more" in last


def numbers(table, place=""):
    """(table, key, the table's place) of each number under a table."""
    for key, value in table.items():
        inner = f"{place}.{key}".lstrip(".")
        if isinstance(value, dict):
            yield from numbers(value, inner)
        elif isinstance(value, list):
            for number, item in enumerate(value, 1):
                yield from numbers(item, f"{inner}[{number}]") if isinstance(item, dict) else ()
        elif isinstance(value, float) and place:
            yield table, key, place


POSITIVE = ("thickness", "unit_weight", "radius", "width", "cov", "sd")
NAMES = ("embankment", "staged-embankment", "haarajoki", "kujala", "footing", "footings", "formula", "series")


@settings(max_examples=80)
@given(st.sampled_from(NAMES), st.data())
def test_k_planted_faults_give_k_lines(name, data):
    document = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    places = list(numbers(document))
    # A variable named in [variables] has any name, so it cannot be misspelt.
    places = [each for each in places if each[2] != "variables"]
    chosen = data.draw(st.lists(st.sampled_from(range(len(places))), min_size=2, max_size=8, unique=True))
    expected = []
    for order, (table, key, place) in enumerate(places[index] for index in chosen):
        kinds = ["misspelt", "boolean", "with a unit", *(["negative"] if key in POSITIVE else [])]
        kind = data.draw(st.sampled_from([*kinds, *(["undefined"] if key in POSITIVE[:2] else [])]))
        if kind == "misspelt":
            table[key + key[-1]] = table.pop(key)
        else:
            table[key] = {"boolean": True, "with a unit": "2 m", "negative": -7.0, "undefined": f"absent{order}"}[kind]
        expected.append(rf"  - {re.escape(place)}(\.|: | has an unknown key '){key}")
    with pytest.raises(calib.InputError) as refusal:
        _contents(document, Path(EXAMPLES / name), None, True)
    lines = str(refusal.value).splitlines()[1:]
    assert len(lines) == len(expected)
    assert all(any(re.match(pattern, line) for line in lines) for pattern in expected)


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("target_pf = 5", "limit: target_pf is 5"),
        ("target_pf = 0.05\ntarget_beta = 2", "not both"),
        ("target_pf = 0.05\n[analysis]\ntarget_beta = 2", "both [limit] and [analysis]"),
        ("target_bta = 2", "Did you mean 'target_beta'?"),
    ],
)
def test_a_faulty_target_is_one_line(faults, target, words):
    (line,) = faults(FORMULA + target)
    assert words in line


@pytest.mark.parametrize("target", ["target_beta = 2", "target_pf = 0.02275", "[analysis]\ntarget_beta = 2"])
def test_the_target_stands_beside_its_limit(tmp_path, target):
    (tmp_path / "case.toml").write_text(FORMULA + target, encoding="utf-8")
    assert read_problem(tmp_path / "case.toml").analysis.target == pytest.approx(2, abs=1e-4)
