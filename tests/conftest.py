import gc
import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

# Tests run in parallel, and idle BLAS threads would spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The libraries leave millions of lasting objects. At its usual pace the collector spends a sixth of the run on them.
gc.set_threshold(50_000, 10, 100)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")
# Hypothesis also draws constants from whichever modules are loaded, and so from the order of the tests. Stop that.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

# The files that use these fixtures are grouped for one worker, so that each fit is made once.
GROUP_OF_FIXTURE = {"lab": "lab", "bundled_fit": "lab", "site_fit": "site"}
# One worker starts with the first folder and compiles the sampler, which the second folder does not need. Short tests
# end the run, so that no worker waits for another. Each test takes the place of its longest prefix.
ORDER = ("tests/calib/calibration", "tests/fragility/estimators", "", "tests/fragility", "tests/calib")


@pytest.hookimpl(tryfirst=True)  # Before xdist reads the groups.
def pytest_collection_modifyitems(items):
    """Give the workers whole files, in an order in which they seldom fit or compile the same thing."""
    groups = {item.path: "lab" for item in items if item.nodeid.startswith(ORDER[0])}
    for fixture, group in GROUP_OF_FIXTURE.items():
        groups |= {item.path: group for item in items if fixture in item.fixturenames}
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups.get(item.path, item.path.stem)))
    items.sort(key=lambda item: ORDER.index(max(filter(item.nodeid.startswith, ORDER), key=len)))


@pytest.fixture
def one_run(monkeypatch):
    """Calibrations keep their first run. With few draws or specimens they would sample twice more, at length."""
    monkeypatch.setattr("calib.calibration.fitting._CAREFUL_ACCEPT", ())


@pytest.fixture
def no_refits(monkeypatch):
    """Held-out predictions come from the weights alone, and are marked unreliable where those fail."""
    monkeypatch.setattr("calib.checks.held_out.refitted", lambda posterior, weighted: weighted)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real lab files beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the shared folder is absent")
    return folder


@pytest.fixture
def geofrag(monkeypatch, capsys, tmp_path):
    """Run the command in this process, from an empty folder; returns its exit status, output and error output."""
    from fragility.cli import main

    def call(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", ["geofrag", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def ags4():
    """AGS4 text from groups given as `NAME=(headings, *rows)`. A heading may carry its unit, as `ISPT_TOP:m`."""

    def text(**groups):
        lines = []
        for name, (headings, *rows) in groups.items():
            titles, _, units = zip(*(heading.partition(":") for heading in headings.split()), strict=True)
            table = [("GROUP", name), ("HEADING", *titles), ("UNIT", *units), *(("DATA", *row) for row in rows)]
            lines += [",".join('"' + str(cell).replace('"', '""') + '"' for cell in row) for row in table]
        return "\n".join(lines) + "\n"

    return text


@pytest.fixture(scope="session")
def site_file(ags4, tmp_path_factory):
    """A synthetic site: sand on alluvium on till on rock, in BH1 to BH5. BH5 has no oedometer test, and is wetter.

    The tests follow the index law. The alluvium's are sound, with σ′p = 80 kPa. The till's have lost the σ′p of 600 kPa
    that its strengths show.
    """
    import numpy as np

    random, holes = np.random.default_rng(1), [f"BH{number}" for number in range(1, 6)]
    log = [
        (0, 2, "Medium dense brown SAND"),
        (2, 4, "Soft grey CLAY. (Alluvium)"),
        (4, 6, "Soft dark grey silty CLAY. (Alluvium)"),
        (6, 14, "Stiff brown gravelly CLAY. [GLACIAL TILL]"),
        (14, 16, "Strong grey SANDSTONE"),
    ]
    tests, steps, waters = [], [], []
    for hole in holes[:4]:
        for depth, e0, cc, corner in ((3, 1.3, 0.45, 80), (5, 1.2, 0.4, 80), (8, 0.5, 0.12, 25), (12, 0.45, 0.11, 25)):
            e0, cc = e0 * random.lognormal(0, 0.05), cc * random.lognormal(0, 0.15)
            tests.append((hole, depth, "1", f"{e0:.3f}", "Undisturbed"))
            for step, stress in enumerate((10, 25, 50, 100, 200, 400, 800), 1):
                fall = 0.1 * np.log10(stress / 5) + 0.9 * np.log10(max(stress / corner, 1))
                steps.append((hole, depth, "1", step, stress, f"{e0 - cc * fall + random.normal(0, 0.001):.4f}"))
    for hole in holes:
        wetter = 1.4 if hole == "BH5" else 1.0
        for depth in np.arange(2.25, 14, 0.5):
            e0 = (1.25 * wetter if depth < 6 else 0.475) * random.lognormal(0, 0.06)
            waters.append((hole, depth, f"{100 * e0 / 2.68:.1f}"))
    strengths = [(hole, z, f"{132 * random.lognormal(0, 0.2):.0f}") for hole in holes for z in (7, 9, 11, 13)]
    text = ags4(
        PROJ=("PROJ_ID PROJ_NAME", ("P1", "A synthetic site")),
        GEOL=("LOCA_ID GEOL_TOP:m GEOL_BASE:m GEOL_DESC", *((hole, *stratum) for hole in holes for stratum in log)),
        CONG=("LOCA_ID SAMP_TOP:m SPEC_REF CONG_IVR CONG_COND", *tests),
        CONS=("LOCA_ID SAMP_TOP:m SPEC_REF CONS_INCN CONS_INCF:kPa CONS_INCE", *steps),
        LNMC=("LOCA_ID SAMP_TOP:m LNMC_MC:%", *waters),
        TRIT=("LOCA_ID SAMP_TOP:m TRIT_CU:kPa", *strengths),
        ISPT=("LOCA_ID ISPT_TOP:m ISPT_NVAL", *((hole, z, 20) for hole in holes for z in (0.5, 1.2))),
        WSTG=("LOCA_ID WSTG_DPTH:m", *((hole, 1.0) for hole in holes[:4])),
    )
    (path := tmp_path_factory.mktemp("site") / "synthetic-site.ags").write_text(text, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def bundled_fit():
    """The bundled synthetic tests, calibrated with every default."""
    import calib
    from calib.bundled import DATA

    return calib.calibrate(calib.read(DATA / "synthetic-lab.csv"), seed=1, progress=False)


@pytest.fixture(scope="session")
def site_fit(site_file):
    """A short fit of a law to that site, made once."""
    import calib
    from calib.calibration.fitting import quick_fit
    from calib.calibration.plan import plan

    return cache(lambda law, **options: quick_fit(plan(calib.read(site_file), law, **options), seed=1, draws=200))
