"""The whole page: its content, and that it stands alone."""

import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import scipy.stats

import calib
import fragility as fr
from fragility.analyses.sweep import Sweep
from fragility.report import curves, plotting
from fragility.report.page import render
from fragility.version import release

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MARKUP = '<script>a</script> id="x" &'
IDS = ("_a $\\bad{$", "<b>粘土</b>")


def embankment(*posteriors, above=(0.4, 0.2, 0.3), **settings):
    layers = [fr.Layer(3.0, 18.5, fr.Unified(each, e0=fr.LogNormal(0.9, cov=0.05), ff=0.4)) for each in posteriors]
    ground = fr.Settlement(fr.Circle(20, fr.LogNormal(150, cov=0.1)), layers)
    return fr.run(fr.Problem(ground, above=above), samples=20_000, seed=5, **settings)


@pytest.fixture(scope="module")
def study(fitted):
    diagnostics = {"r_hat": {"alpha": 1.2, "xi": 1.0}, "ess_bulk": {"alpha": 35.0, "xi": 900.0}}
    posterior = fitted(IDS, MARKUP, synthetic=True, diagnostics=diagnostics)
    sweep = Sweep("load.pressure", [150, 100])
    found = embankment(posterior, posterior, above=[0.25, 0.15, 0.2], methods=["form", "mc"], sweep=sweep)
    return replace(found, title=MARKUP)


@pytest.fixture(scope="module")
def report(page, study):
    return page(study)


def test_the_page_stands_alone(report):
    assert ("meta", {"name": "geofrag-format-version", "content": "1"}) in report.tags
    assert not {tag for tag, _ in report.tags} & {"script", "link", "img", "image", "iframe", "b"}
    assert "://" not in report.html
    assert "/private" not in report.html
    ids = [attributes["id"] for _, attributes in report.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', report.html)) <= set(ids)


def test_every_figure_has_a_name_and_a_caption(report):
    drawings = [attributes for tag, attributes in report.tags if tag == "svg"]
    assert len(drawings) == report.html.count("<figcaption>") == 12
    assert all(each["role"] == "img" and each["aria-label"] for each in drawings)


def test_users_text_stays_text(report):
    assert MARKUP in report.text[None]
    assert set(IDS) <= set(report.drawn)
    assert list(report.rows("lab")) == list(IDS)


def test_a_legend_keeps_a_leading_underscore():
    with plotting.style():
        canvas, _ = plotting.panels(1, 1, 1.0)
        plotting.legend(canvas, [("_mine $x$", plotting.line_key())])
        assert ">_mine $x$<" in plotting.finished(canvas, "", "").svg


@pytest.mark.long
def test_the_page_repeats_whatever_the_users_plot_settings(study, report):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "figure.autolayout": True}):
        assert render(study) == report.html
        assert matplotlib.rcParams["font.size"] == 30


def test_synthetic_data_is_labelled_above_the_answer(report):
    assert "Synthetic data." in report.text[None]


def test_the_tables_hold_the_studys_numbers(study, report):
    columns = {"Probability": "pf", "Lower bound": "pf_lower", "Upper bound": "pf_upper", "Point estimate": "pf_point"}
    for table, dataset in enumerate(study.results.values()):
        rows = report.rows("fragility", table)
        assert list(rows) == ["0.15 m", "0.2 m", "0.25 m"]
        for heading, field in columns.items():
            assert float(rows["0.15 m"][heading]) == pytest.approx(dataset[field].values[1], rel=0.05)
    swept = report.rows("sweep")
    assert list(swept) == ["100", "150"]
    assert swept["150"]["Limit 0.15 m"] == report.rows("answer")["0.15 m"]["Probability"] + " (Monte Carlo)"


def test_the_layers_add_up_to_the_monte_carlo_mean(study, report):
    means = {label: float(row["Mean (m)"]) for label, row in report.rows("depth").items()}
    assert means["All"] == pytest.approx(study.results["mc"]["mean"].item(), abs=0.002)
    assert means["Layer 1"] + means["Layer 2"] == pytest.approx(means["All"], abs=0.0015)


def test_the_posterior_is_told_with_its_faults(study, report):
    row = report.rows("posterior", 1)["Sharpness α of yielding"]
    assert float(row["Mean"]) == pytest.approx(study.problem.joint.posteriors[0].draws["alpha"].mean(), abs=0.006)
    assert (row["R-hat"], row["Bulk ESS"]) == ("1.200", "35")
    for words in ("did not pass", "It has one reading", "Z9", "Read as kPa."):
        assert words in report.text["posterior"]
    assert "unloading or reloading (not fitted)" in report.drawn


def test_the_inputs_are_recorded(report):
    _, *layers = report.tables["inputs"][1]
    assert layers[layers.index(["Layer 2", "", "", "", ""]) + 1] == ["thickness", "3", "m", "fixed", "not stated"]
    load = report.rows("inputs")["Load: pressure"]
    assert (load["Value"], load["Unit"], load["Distribution"]) == ("149.3", "kPa", "lognormal: mean 150, cov 0.1")
    assert report.rows("record")["Seed"]["Value"] == "5"
    assert f"geofrag {release()}," in report.rows("record")["Versions"]["Value"]


@pytest.mark.long
def test_of_hundreds_of_specimens_the_worst_is_drawn_and_all_are_listed(page, fitted):
    posterior = fitted([f"S{number}" for number in range(200)])
    posterior.data.specimens[77].void_ratio[1:] *= 0.8
    report = page(embankment(posterior, calib.load("venice-2011"), above=0.3, methods=["form"]))
    drawn = [text for text in report.drawn if re.fullmatch(r"S\d+", text)]
    assert (len(drawn), drawn[0]) == (24, "S77")
    assert len(report.rows("lab")) == 200
    assert report.rows("lab")["S77"]["In band"] == "0 of 2"
    assert "Of the 400 later ones, 398 " in report.text["lab"]
    assert "It holds no lab tests" in report.text["posterior"]
    assert "Synthetic" not in report.text[None]


def test_a_hundred_variables_and_fifty_limits(page):
    variables = {f"x{number}": fr.Normal(0, 1 + number) for number in range(100)}
    problem = fr.Problem(lambda **x: sum(x.values()), variables=variables, above=np.linspace(0, 2000, 50))
    report = page(fr.run(problem, methods=["clt"]))
    assert (len(report.rows("answer")), len(report.rows("fragility"))) == (8, 50)
    assert list(report.rows("importance")) == list(variables)[::-1][:25]
    assert "The first 25 of 100 variables" in report.text["importance"]


def test_an_uncertain_limit_that_is_swept(page):
    load = scipy.stats.gumbel_r(2, 0.5)
    problem = fr.Problem("S", S=load, R=fr.Normal("m", 0.5), m=fr.Uniform(4, 5), above="R")
    report = page(fr.run(problem, methods=["form"], sweep=Sweep("m", [4, 6])))
    assert "exceeds an uncertain limit of mean 4.5 is" in report.text["answer"]
    assert "Limit as swept" in report.rows("sweep")["4"]
    assert "gumbel_r(2, 0.5)" in report.text["inputs"]


def test_the_solid_line_passes_through_reliable_points_only():
    result = fr.mc(fr.Problem("X", X=fr.Normal(0, 1), above=[9.0, 0.0, 2.6]), samples=1000, seed=1)
    _, (axes,) = plotting.panels(1, 1, 1.0)
    curves.curve(axes, result["threshold"].values, result, plotting.series(0))
    line, crosses, ceilings = (each.get_xydata() for each in axes.lines[:3])
    np.testing.assert_array_equal(line[:, 1], [result["pf"][1], np.nan, np.nan])
    np.testing.assert_array_equal(crosses, [[2.6, result["pf"][2]]])
    np.testing.assert_allclose(ceilings, [[9.0, 1 - 0.05 ** (1 / 1000)]])


def test_further_analyses_each_have_a_section_with_their_numbers():
    problem = fr.Problem(
        "x * 2 / (theta / 3 + 3 / theta) + y", x=fr.Normal(0, 4), y=fr.Normal(0, 3), theta=3.0, above=10
    )
    study = fr.run(
        problem,
        methods=["form", "mc"],
        seed=1,
        percentiles=[95],
        sensitivity=True,
        single_variable=True,
        design=fr.Target("y", beta=3),
        worst_case=fr.WorstCase([0.3, 30], "theta"),
    )
    html = render(study)
    assert all(
        f'id="{name}"' in html for name in ("comparison", "design", "distribution", "sobol", "correlation-length")
    )
    assert all(words in html for words in ("at most -5", "is 0.00135 (β = 3)", "8.22", "length of about 3 m"))
