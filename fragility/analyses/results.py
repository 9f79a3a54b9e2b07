"""Everything that a study found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from calib.doubts import Doubted
from fragility.analyses.assumptions import Remarks
from fragility.analyses.band import Band, response_band
from fragility.analyses.comparison import compare
from fragility.analyses.hand_check import Slice, hand_slices
from fragility.analyses.mixture import Alternative
from fragility.analyses.profile import ground_profile
from fragility.analyses.settings import Analysis
from fragility.analyses.sweep import Sweep
from fragility.problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults(Doubted):
    """What a study found, which the report and the result files show. `Study` describes the fields."""

    problem: Problem
    analysis: Analysis
    results: Mapping[str, xr.Dataset]
    warnings: tuple[str, ...]
    title: str = ""
    sweep: Sweep | None = None
    swept: Mapping[str, xr.Dataset] = field(default_factory=dict)
    distributions: Mapping[str, xr.Dataset] = field(default_factory=dict)
    sensitivity: xr.Dataset | None = None
    design: xr.Dataset | None = None
    worst_case: xr.Dataset | None = None
    single_variable: Mapping[str, xr.Dataset] = field(default_factory=dict)
    more_tests: xr.Dataset | None = None
    checksums: Mapping[str, str] = field(default_factory=dict)
    by_posterior: Sequence[Alternative] = ()
    remarks: Remarks = field(default_factory=Remarks)

    @cached_property
    def band(self) -> Band | None:
        """The median and the middle 90% of the response, if the model is a quick one."""
        if not self.by_posterior:
            return response_band([self.problem], [1.0])
        return response_band([each.problem for each in self.by_posterior], [each.weight for each in self.by_posterior])

    @cached_property
    def slices(self) -> list[Slice]:
        """For a layered settlement: the primary settlement at the median inputs, slice by slice."""
        return hand_slices(self.problem)

    @property
    def target_beta(self) -> float | None:
        """The reliability index that the verdict asks for: that of the analysis, or else that of a design."""
        if self.analysis.target is None and self.design is not None:
            return float(self.design.attrs["target_beta"])
        return self.analysis.target

    @cached_property
    def profile(self) -> xr.Dataset | None:
        """For a layered settlement: by `depth`, the stresses, and quantiles of e0, σ′p and the strain at a point."""
        return ground_profile(self.problem)

    def comparison(self) -> xr.Dataset:
        """Each method's pf, β, mean, sd, model runs and time, and its error against the most exact of them."""
        return compare(self.results)
