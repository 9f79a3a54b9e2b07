import pytest

import fragility as fr
from fragility.analyses.settings import Analysis
from fragility.models.laws.classical import Modulus
from fragility.models.settlement.loads import UniformLoad
from fragility.models.settlement.stages import Stage
from fragility.report import plotting
from fragility.report.draws.settlement import history
from fragility.report.sections import time
from fragility.study.study import Study


def section(limit, cv=0.01, **keys):
    layer = fr.Layer(4.0, 16.0, Modulus(fr.LogNormal(2000, cov=0.3)), cv=cv)
    problem = fr.Problem(fr.Settlement(UniformLoad(100.0), [layer], **keys), **limit)
    study = Study(problem, Analysis(), {"mc": fr.mc(problem, samples=20_000, seed=1)}, ())
    with plotting.style():
        return study, time.section(study)


@pytest.mark.parametrize(
    ("limit", "keys"),
    [
        ({"above": 0.1}, {}),
        ({"above": fr.Normal(0.1, 0.03)}, {"response": "remaining", "design_life": 20_000.0}),
        (
            {"below": 0.6},
            {"response": "degree", "cv": fr.LogNormal(0.01, cov=0.4), "stages": [Stage(UniformLoad(9), 30)]},
        ),
    ],
)
def test_the_table_agrees_with_monte_carlo_on_the_chosen_day(limit, keys):
    study, found = section(limit, time=400.0, **keys)
    row = next(row for row in found.blocks[2].rows if row[0] == "400")
    assert float(row[-1]) == pytest.approx(study.results["mc"]["pf"].item(), abs=0.025)


def test_there_is_a_section_only_if_the_layers_have_rates():
    assert section({"above": 0.2}, cv=None)[1] is None
    assert section({"above": 0.2})[1].id == "time"


def test_the_table_gives_only_a_bound_where_under_ten_draws_decide():
    rows = section({"above": [0.09, 0.15]})[1].blocks[2].rows
    assert (rows[0][-1], rows[-1][-2]) == ("below 0.005", "above 0.995")


def test_the_load_rises_with_each_stage():
    layer = fr.Layer(4.0, 16.0, Modulus(2000.0), cv=0.01)
    ground = fr.Settlement(UniformLoad(100.0), [layer], stages=[Stage(UniformLoad(9), 300)])
    drawn = history(fr.Problem(ground, above=0.1))
    assert set(drawn.load[(drawn.days > 0) & (drawn.days < 300)]) == {100}
    assert set(drawn.load[drawn.days > 300]) == {109}


@pytest.mark.parametrize("flow", ["linear", "coupled"])
@pytest.mark.long
def test_the_pore_pressure_is_that_of_the_layer_that_settles_most(flow):
    def layer(modulus, **rate):
        return fr.Layer(4.0, 16.0, Modulus(fr.LogNormal(modulus, cov=0.1)), **rate)

    layers = [
        layer(500, free_draining=True),
        layer(2000, cv=0.01),
        layer(500, free_draining=True),
        layer(4000, cv=1e-4),
    ]
    problem = fr.Problem(fr.Settlement(UniformLoad(100.0), layers, flow=flow, time=400 * 0.197), above=0.1)
    drawn = history(problem)
    assert drawn.probed == 2
    # Terzaghi's U is one half at Tv = 0.197.
    assert drawn.pore_pressures[drawn.days == 400 * 0.197].mean() == pytest.approx(50, abs=0.5)
    with plotting.style():
        found = time.section(Study(problem, Analysis(), {"mc": fr.mc(problem, samples=100, seed=1)}, ()))
    assert "excess pore pressure in “Layer 2”" in found.blocks[0].caption
