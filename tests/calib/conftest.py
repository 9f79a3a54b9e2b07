from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.bundled import DATA
from calib.calibration.fitting import quick_fit
from calib.calibration.plan import plan


@pytest.fixture(scope="session")
def lab():
    """Twelve synthetic tests of six readings."""
    whole = calib.read(DATA / "synthetic-lab.csv")
    short = (replace(s, stress=s.stress[1:7], void_ratio=s.void_ratio[1:7]) for s in whole.specimens[:12])
    return replace(whole, specimens=tuple(short))


@pytest.fixture(scope="session")
def fit():
    def run(data, law=None, seed=1, draws=500, **options):
        return quick_fit(plan(data, law, **options), seed, draws)

    return run


@pytest.fixture(scope="session")
def default(fit, lab):
    return fit(lab)


@pytest.fixture(scope="session")
def published(fit, lab):
    return fit(lab, scheme="stepwise", pooling="complete")


@pytest.fixture(scope="session")
def mixed():
    """Synthetic tests of unequal length, with and without a fines fraction, a unit, a depth and an unloading."""
    whole, specimens = calib.read(DATA / "synthetic-lab.csv"), []
    for k, (s, unit) in enumerate(zip(whole.specimens, ["clay", "silt", None, "clay", "sand", "clay"], strict=False)):
        stress, void_ratio = s.stress[k:], s.void_ratio[k:]
        if k % 2:
            stress, void_ratio = np.r_[stress, 50.0, 3200.0], np.r_[void_ratio, void_ratio[-1] + [0.04, -0.08]]
        specimens.append(replace(s, stress=stress, void_ratio=void_ratio, unit=unit, depth=k + 1.0 if k else None))
    return replace(whole, specimens=(*specimens, replace(whole.specimens[6], ff=None)))
