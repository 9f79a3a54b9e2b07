"""What the tested specimens show, to be plotted on a profile of the ground."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from calib.calibration.soil import soil, some_draws
from calib.ground.quality import void_ratio_at
from calib.posterior.posterior import Posterior
from calib.records.specimens import Specimen
from fragility.models.laws.calibrated import Calibrated
from fragility.models.settlement.model import Settlement


class SpecimenPoint(NamedTuple):
    """A specimen at its depth in m. NaN stands for what its test does not tell.

    Attributes:
        is_local: Whether it is from the model's own borehole.
        preconsolidation: In kPa: the median of the law that was fitted to it.
        strain: As measured, between the profile's σ′₀ and σ′₀ + Δσ at that depth.
    """

    depth: float
    is_local: bool
    e0: float
    preconsolidation: float
    strain: float


def specimen_points(model: Settlement, profile: xr.Dataset) -> Iterator[SpecimenPoint]:
    """Those of the model's borehole, and those from elsewhere whose soil unit is that of the layer at their depth."""
    depths, laws = profile["depth"].values, [each.law for each in model.layers]
    for posterior in dict.fromkeys(law.posterior for law in laws if isinstance(law, Calibrated)):
        for specimen in posterior.data.specimens if posterior.data else ():
            if specimen.depth is None or not 0 <= specimen.depth <= depths[-1] + depths[0]:
                continue
            nearest = profile.isel(depth=np.abs(depths - specimen.depth).argmin())
            law, is_local = (
                laws[int(nearest["layer"]) - 1],
                bool(model.borehole) and specimen.borehole == model.borehole,
            )
            if is_local or (isinstance(law, Calibrated) and law.unit in (None, specimen.unit, specimen.soil)):
                initial, added = float(nearest["initial_stress"]), float(nearest["added_stress"])
                e0, yields_at = specimen.e0 or specimen.void_ratio[0], _preconsolidation(posterior, specimen, initial)
                yield SpecimenPoint(specimen.depth, is_local, e0, yields_at, _strain(specimen, initial, added))


def _preconsolidation(posterior: Posterior, specimen: Specimen, initial: float) -> float:
    law = posterior.population.law
    if law.corner not in law.varying:
        return np.nan
    e0 = specimen.void_ratio[0]
    values = soil(posterior, specimen.id).values(some_draws(posterior.draws), e0, specimen.ff, None)
    return float(np.median(law.preconsolidation_of(values, initial, e0, specimen.ff)))


def _strain(specimen: Specimen, initial: float, added: float) -> float:
    if not (initial > 0 and added >= 0):
        return np.nan
    before, after = (void_ratio_at(specimen, stress) for stress in (initial, initial + added))
    return (before - after) / (1 + before) if before and after else np.nan
