"""What a study is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fragility.analyses.mixture import checked_weights
from fragility.analyses.more_tests import checked_counts
from fragility.analyses.response import checked_percentiles
from fragility.estimators.core.budget import checked_cov, checked_seconds
from fragility.estimators.core.settings import checked_samples, checked_seed
from fragility.estimators.registry import DEFAULT_METHODS, SETTINGS, checked_methods, names


@dataclass(frozen=True)
class Analysis:
    """Which methods to run and their settings; also which further answers to find."""

    methods: Sequence[str] = DEFAULT_METHODS
    samples: int | None = None
    seed: int | None = None
    cov: float | None = None
    runs: int | None = None
    fit: Literal["normal", "lognormal"] | None = None
    tangent: bool | None = None
    percentiles: Sequence[float] | None = None
    sensitivity: bool = False
    single_variable: bool = False
    more_tests: Sequence[int] | None = None
    weights: Sequence[float] | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        everything = self.methods in ("all", ["all"], ("all",))
        object.__setattr__(self, "methods", checked_methods(names() if everything else self.methods))
        checked_seed(self.seed)
        if self.samples is not None:
            checked_samples(self.samples)
        if self.cov is not None:
            checked_cov(self.cov)
        if self.seconds is not None:
            checked_seconds(self.seconds)
        if self.percentiles is not None:
            checked_percentiles(self.percentiles)
        if self.more_tests is not None:
            checked_counts(self.more_tests)
        if self.weights is not None:
            checked_weights(self.weights)

    @property
    def settings(self) -> dict[str, Any]:
        """What is passed on to the methods, each of which takes those that it knows."""
        return {name: getattr(self, name) for name in SETTINGS}
