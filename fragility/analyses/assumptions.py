"""The inputs that no test measured: the model's own defaults, and what a problem file marks as assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fragility.models.laws.site_terms import ASSUMED
from fragility.problem import Problem
from fragility.wording import ASSUMED_MARK


@dataclass(frozen=True)
class Remarks:
    """The comments of a problem file.

    Attributes:
        beside: The comment on the line of each key, by its place, such as `layer2.e0` or `load`.
        apart: The assumptions that have lines of their own, each with its table's place, such as `layer2`, or none.
    """

    beside: Mapping[str, str] = field(default_factory=dict)
    apart: Sequence[tuple[str, str]] = ()

    def of(self, place: str) -> str:
        """The comment on an input's line, which for `load.height` may be that of `load`. Empty if there is none."""
        while place and place not in self.beside:
            place = place.rpartition(".")[0]
        return self.beside.get(place, "")

    @property
    def assumed_count(self) -> int:
        """How many things are marked as assumed."""
        return sum(ASSUMED_MARK in comment for comment in self.beside.values()) + len(self.apart)


def assumptions(problem: Problem) -> dict[str, str]:
    """For each input that is at its assumed default, that default in words."""
    inputs = problem.inputs
    return {
        name: f"lognormal, with a mean of {default.mean:g} and a cov of {default.cov:g}"
        for name, default in ASSUMED.items()
        if name in inputs and inputs[name].value is default
    }
