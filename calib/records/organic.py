"""Whether a specimen or a soil unit is peat, organic or inorganic, by its names and the logs' descriptions."""

from enum import IntEnum
from statistics import median_high

from calib.records.boreholes import LogInterval, is_organic, is_peat
from calib.records.specimens import LabData, Specimen

PEAT_VOID_RATIO = 5.0
"""A judgement: few mineral soils are looser than this."""


class OrganicClass(IntEnum):
    """In the order of organic content."""

    INORGANIC = 0
    ORGANIC = 1
    PEAT = 2


def class_of_name(name: str | None) -> OrganicClass:
    """What the name of a soil or of a unit says."""
    if is_peat(name or ""):
        return OrganicClass.PEAT
    return OrganicClass.ORGANIC if is_organic(name or "") else OrganicClass.INORGANIC


def class_of_specimen(data: LabData, specimen: Specimen) -> OrganicClass:
    """The most organic of what its unit, its soil and the log at its depth say. One as loose as peat is peat."""
    if (specimen.e0 or specimen.void_ratio[0]) > PEAT_VOID_RATIO:
        return OrganicClass.PEAT
    strata = (hole.stratum_at(specimen.depth) for hole in data.boreholes if hole.name == specimen.borehole)
    logged = [_class_of_stratum(stratum) for stratum in strata if stratum]
    return max(class_of_name(specimen.unit), class_of_name(specimen.soil), *logged)


def class_of_unit(data: LabData, unit: str | None) -> OrganicClass:
    """That of the unit's median specimen, or with none of its median stratum, unless its name says more.

    With no `unit`, that of the whole site.
    """
    classes = [class_of_specimen(data, specimen) for specimen in data.of_unit(unit)] or [
        _class_of_stratum(stratum) for hole in data.boreholes for stratum in hole.strata if stratum.unit == unit
    ]
    return max(class_of_name(unit), median_high(classes or [OrganicClass.INORGANIC]))


def _class_of_stratum(stratum: LogInterval) -> OrganicClass:
    """A description that mentions peat, as in `CLAY with bands of peat`, makes a stratum no more than organic."""
    described = min(class_of_name(stratum.description), OrganicClass.ORGANIC)
    return max(class_of_name(stratum.geology), class_of_name(stratum.soil), described)
