"""A site's cv, Cα / Cc and swelling index, from what its tests report for single increments. They go with any law.

    ln value = the site's level + slope · ln e0 + the offsets of the soil unit, the specimen and the step

None shares a parameter with the law's curve, so each is drawn on its own, and exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.inference.nested_normal import draw_nested
from calib.laws.law import CompressionLaw
from calib.laws.regression import typical_e0
from calib.records.increments import creep_ratios, swelling_indices, virgin_cv
from calib.records.organic import OrganicClass, class_of_specimen, class_of_unit
from calib.records.specimens import LabData, Specimen
from calib.units import Array

# A judgement: with this probability, a laboratory's values are this many times further from Mesri's than he found.
_CHANCE_OF_WIDER, _WIDER = 0.1, 4.0


class MedianPrior(NamedTuple):
    """The lognormal prior of a median."""

    median: float
    log_sd: float

    @classmethod
    def of_moments(cls, mean: float, sd: float) -> "MedianPrior":
        variance = np.log1p((sd / mean) ** 2)
        return cls(mean * np.exp(-variance / 2), np.sqrt(variance))


@dataclass(frozen=True)
class PooledProperty:
    """A positive property that tests measure step by step, with its priors. Standard deviations are of its logarithm.

    Attributes:
        measured: The values of one test.
        levels: The prior of the site's median at an e0 of 1: one for all soils, or one for each `OrganicClass`.
        unit_sd: That of a soil unit's offset.
        between: The median of that between specimens.
        step: The median of that between the steps of a test.
        on_e0: The mean and standard deviation of its slope on ln e0, if it has one.
    """

    measured: Callable[[Specimen], Array]
    levels: tuple[MedianPrior, ...]
    unit_sd: float
    between: float
    step: float
    on_e0: tuple[float, float] | None = None


# The levels of Cα / Cc are Mesri's, for inorganic soil, organic soil and peat. The other priors are judgements; that of
# the swelling index is the index law's.
_MESRI = tuple(MedianPrior.of_moments(mean, 0.01) for mean in (0.04, 0.05, 0.06))
PROPERTIES = {
    "cv": PooledProperty(virgin_cv, (MedianPrior(0.01, 2.0),), unit_sd=0.8, between=0.6, step=0.6, on_e0=(0.0, 0.7)),
    "c_alpha_ratio": PooledProperty(creep_ratios, _MESRI, unit_sd=0.1, between=0.15, step=0.25),
    "swelling_index": PooledProperty(
        swelling_indices, (MedianPrior(0.0375, 1.0),), unit_sd=0.4, between=0.5, step=0.2, on_e0=(1.3, 0.5)
    ),
}


def stored_name(name: str, law: CompressionLaw) -> str:
    """What a posterior calls one of the `PROPERTIES`.

    A user's law may have a `swelling_index` of its own. The pooled one then takes a name that no law can have.
    """
    taken = name == "swelling_index" and any(each.startswith(name) for each in law.parameters)
    return "swelling_on_unloading" if taken else name


def reporting(specimens: Sequence[Specimen]) -> dict[str, int]:
    """The number of specimens that give a value of each of the `PROPERTIES`."""
    return {name: sum(each.measured(s).size > 0 for s in specimens) for name, each in PROPERTIES.items()}


def draw_rates(data: LabData, law: CompressionLaw, size: int, random: np.random.Generator) -> dict[str, Array]:
    """Draws of Cα / Cc; of cv, if a test reports one; and of the swelling index, if the law has no rebound."""
    wanted = {"cv": reporting(data.specimens)["cv"] > 0, "c_alpha_ratio": True, "swelling_index": not law.rebound}
    draws: dict[str, Array] = {}
    for name in filter(wanted.__getitem__, PROPERTIES):
        draws |= draw_property(stored_name(name, law), PROPERTIES[name], data, size, random)
    return draws


def draw_property(
    name: str, prior: PooledProperty, data: LabData, size: int, random: np.random.Generator
) -> dict[str, Array]:
    """Draws of the median of the site, of each unit that a layer may name and of each specimen, and of the scatters.

    Each median holds at the typical e0 of its own specimens. The scatter about it is that between specimens, with that
    between the units and classes of a soil that mixes them. It leaves out the scatter between the steps of a test.
    """
    specimens, terms = data.specimens, _Terms(prior, data)
    offsets, design = terms.of_specimens()
    logs = [np.log(prior.measured(specimen)) - offset for specimen, offset in zip(specimens, offsets, strict=True)]
    widenings = terms.widenings(design[[each.size > 0 for each in logs]])
    drawn = draw_nested(logs, design, (prior.between, prior.step), widenings, size, random)
    expected = offsets + drawn.coefficients @ design.T
    slope = prior.on_e0[0] + prior.on_e0[1] * drawn.coefficients[:, -1] if prior.on_e0 else np.zeros(size)
    apart_from_e0 = expected - np.outer(slope, terms.log_e0)

    def pooled(members: Sequence[Specimen]) -> tuple[Array, Array]:
        among = [specimen in members for specimen in specimens]
        return np.exp(expected[:, among].mean(axis=1)), np.hypot(drawn.between, apart_from_e0[:, among].std(axis=1))

    draws = dict(zip((name, f"{name}_scatter"), pooled(specimens), strict=True))
    draws |= {f"{name}_scatter_in_unit": drawn.between, f"{name}_scatter_in_test": drawn.step}
    if prior.on_e0:
        draws[f"{name}_on_e0"] = slope
    for unit in data.unit_names():
        if members := data.of_unit(unit):
            draws[f"{name}_of_unit[{unit}]"], scatter = pooled(members)
            if not np.allclose(scatter, drawn.between):
                draws[f"{name}_scatter_of_unit[{unit}]"] = scatter
        else:
            offset, row = terms.of_soil(class_of_unit(data, unit), None, np.log(typical_e0(specimens)))
            own_offset = prior.unit_sd * random.standard_normal(size)
            draws[f"{name}_of_unit[{unit}]"] = np.exp(offset + drawn.coefficients @ row + own_offset)
    return draws | {f"{name}[{s.id}]": np.exp(offsets[k] + drawn.own[:, k]) for k, s in enumerate(specimens)}


class _Terms:
    """The regression's terms: the levels, the units and any slope, scaled so that coefficients are standard normal."""

    def __init__(self, prior: PooledProperty, data: LabData) -> None:
        self.prior, self.data = prior, data
        self.units = list(dict.fromkeys(specimen.unit for specimen in data.specimens if specimen.unit))
        self.log_e0 = np.log([specimen.void_ratio[0] for specimen in data.specimens])

    def of_soil(self, organic: OrganicClass, unit: str | None, log_e0: float) -> tuple[float, Array]:
        """The prior mean of a soil's logarithm, and its row of the design."""
        prior = self.prior
        place = organic if len(prior.levels) > 1 else 0
        row = [level.log_sd if k == place else 0.0 for k, level in enumerate(prior.levels)]
        row += [prior.unit_sd if each == unit else 0.0 for each in self.units]
        mean = np.log(prior.levels[place].median)
        if prior.on_e0:
            return mean + prior.on_e0[0] * log_e0, np.array([*row, prior.on_e0[1] * log_e0])
        return mean, np.array(row)

    def of_specimens(self) -> tuple[Array, Array]:
        """The same of every specimen."""
        pairs = zip(self.data.specimens, self.log_e0, strict=True)
        means, rows = zip(*(self.of_soil(class_of_specimen(self.data, s), s.unit, x) for s, x in pairs), strict=True)
        return np.array(means), np.array(rows)

    def widenings(self, reported: Array) -> list[tuple[float, Array]]:
        """The coefficients' prior as a mixture, given the rows of the specimens that report a value.

        Mesri's levels are narrow, so the classes and units that have values get heavy tails, which let the data win.
        """
        usual = np.ones(reported.shape[1])
        if len(self.prior.levels) == 1 or not len(reported):
            return [(1.0, usual)]
        return [(1 - _CHANCE_OF_WIDER, usual), (_CHANCE_OF_WIDER, np.where(reported.any(axis=0), _WIDER, 1.0))]
