"""Boreholes as the readers deliver them: the log, the water level, and the tests other than oedometers."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

PEAT = "peat"
MADE_GROUND = "made ground"

Material: TypeAlias = Literal["fine", "peat", "coarse", "rock"]
"""How a stratum compresses: as clay or silt, as peat, as sand or gravel, or hardly at all."""

Quantity: TypeAlias = Literal[
    "water_content", "unit_weight", "liquid_limit", "plastic_limit", "ff", "strength", "vane", "spt", "cone"
]
"""Water contents, limits and `ff` are fractions, and the bulk unit weight is in kN/m³. The undrained `strength` by
triaxial test, that by `vane` and the `cone` resistance are in kPa. `spt` is the blow count N."""

# English, Dutch, German, French and the Nordic languages. Dutch and German join words, as in Hollandveen.
_PEAT_WORDS = r"\b(peats?|muskeg|tourbe|torv|tørv|turve)\b|(veen|torf)\b"
_ORGANIC_WORDS = r"\b(peaty|organi(c|sch|que)|gyttja|humus|humic|humeu[sz]|humos|muck\b|mudde|venig|torfig|sapropel)"
# Words that deny organic matter or make little of it, with what they qualify.
_SLIGHT = re.compile(
    r"\b(slightly|non|not?|low|zwak|schwach) \w+|\borganic (odour|odor|smell|staining)"
    r"|\b(rare|occasional|traces?|a little)\b[^.,;]*?(?=[.,;]|$| (clay|silt|sand)\b)"
)


def is_organic(words: str) -> bool:
    """Whether free text, such as a layer's name or a log's description, speaks of peat or an organic soil.

    A slightly organic soil, or one with traces of peat, does not count.
    """
    return re.search(f"{_PEAT_WORDS}|{_ORGANIC_WORDS}", _plain(words)) is not None


def is_peat(name: str) -> bool:
    """Whether the name of a soil says that it is peat, and not merely peaty."""
    return re.search(_PEAT_WORDS, _plain(name)) is not None


def _plain(words: str) -> str:
    """Separate lower-case words, also from `upper_peat2` and `kleiigVeen`, without those that are `_SLIGHT`."""
    return _SLIGHT.sub("", re.sub(r"(?<=[a-z])(?=[A-Z])|[\s\d_-]+", " ", words).lower())


@dataclass(frozen=True)
class LogInterval:
    """One stratum of a log, from `top` to `base` in m.

    `geology` is the file's code for it, or else the deposit that its description names. `soil` is its principal soil.
    """

    top: float
    base: float
    geology: str
    soil: str | None
    description: str
    material: Material | None = None

    @property
    def unit(self) -> str | None:
        """The label of its soil unit."""
        return self.geology or self.soil

    def holds(self, depth: float | None) -> bool:
        """A specimen on a boundary belongs to the stratum below, into which its sample was driven."""
        return depth is not None and self.top <= depth < self.base


@dataclass(frozen=True)
class Measurement:
    """The `value` of a `quantity` at a `depth` in m."""

    quantity: Quantity
    depth: float
    value: float


@dataclass(frozen=True)
class Borehole:
    """A borehole, trial pit or cone test that has a log.

    Attributes:
        name: As the file gives it.
        strata: From the top down. They may overlap or leave gaps.
        measurements: Its index tests, strengths and soundings.
        water_level: A depth in m, if one was recorded.
        water_basis: What that level is from, in words.
    """

    name: str
    strata: tuple[LogInterval, ...]
    measurements: tuple[Measurement, ...] = ()
    water_level: float | None = None
    water_basis: str | None = None

    def stratum_at(self, depth: float | None) -> LogInterval | None:
        return next((stratum for stratum in self.strata if stratum.holds(depth)), None)

    def measured(self, quantity: Quantity, top: float, base: float) -> list[Measurement]:
        """Those from the depth `top` down to just above `base`."""
        return [each for each in self.measurements if each.quantity == quantity and top <= each.depth < base]
