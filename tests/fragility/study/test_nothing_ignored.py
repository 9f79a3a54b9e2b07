import pytest

import calib
import fragility as fr
from calib.errors import InputError

PROBLEM = fr.Problem("x", x=fr.Normal(0, 1), above=1.0)
FIELD = fr.Field(fr.LogNormal(5000, cov=0.3), 2.0)
GROUND = fr.Problem(fr.Settlement(fr.UniformLoad(40), [fr.Layer(4, 18, fr.Modulus(FIELD))]), above=0.04)


@pytest.mark.parametrize(
    "call",
    [
        lambda **settings: fr.design(PROBLEM, fr.Target("x", beta=2), "form", **settings),
        lambda **settings: fr.distribution(PROBLEM, "form", **settings),
        lambda **settings: fr.worst_case(GROUND, fr.WorstCase(between=(0.5, 5)), **settings),
        lambda **settings: fr.run(PROBLEM, **settings),
    ],
)
def test_a_misspelt_setting_is_refused(call):
    with pytest.raises(InputError, match=r"'smaples'.*samples"):
        call(smaples=10)


def test_a_method_may_be_given_as_its_function():
    assert list(fr.run(PROBLEM, methods=[fr.form, "form", fr.importance_sampling], seed=1).results) == ["form", "is"]
    assert list(fr.run(PROBLEM, methods=fr.fosm).results) == ["fosm"]
    assert fr.design(PROBLEM, fr.Target("x", beta=2), fr.form, samples=10)["value"] == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize(("method", "words"), [(len, "len is not a declared method"), (3, "3 is not a method")])
def test_anything_else_is_refused_as_a_method(method, words):
    with pytest.raises(InputError, match=words):
        fr.run(PROBLEM, methods=[method])


@pytest.mark.parametrize(
    ("response", "given", "codes"),
    [
        ("x", {}, []),
        ("x", {"posterior": "venice-2011"}, ["unused-posterior"]),
        ("x + rho_c", {"posterior": "venice-2011"}, []),
        ("x", {"weights": [1, 2]}, ["unused-weights"]),
    ],
)
def test_what_has_no_effect_is_doubted(tmp_path, response, given, codes):
    (path := tmp_path / "case.toml").write_text(f"""
        model = {{ kind = "formula", response = "{response}" }}
        variables.x = {{ dist = "normal", mean = 0, sd = 1 }}
        limit.above = 1
    """)
    doubts = fr.run(path, methods=["form"], **given).doubts
    assert [doubt.code for doubt in doubts if doubt.code.startswith("unused")] == codes


def test_a_posterior_says_which_parameters_it_has():
    posterior = calib.load("venice-2011")
    assert "rho_c" in posterior
    assert "colour" not in posterior
