"""What `run` returns."""

import html
from os import PathLike
from pathlib import Path
from typing import Any

from fragility.analyses.results import StudyResults
from fragility.study.result_files import save, summary


class Study(StudyResults):
    """What `run` returns: the results, with ways to show and to save them. What was not asked for is empty or None.

    Attributes:
        problem: The problem that was analysed.
        analysis: The methods and their settings. Its `seed` is the one that was used, given or not.
        results: A dataset for each method, by name.
        warnings: The messages of the `doubts`.
        title: The problem file's title.
        sweep: The input that was swept, and its values.
        swept: For each method, its results with one more dimension, `value`.
        distributions: For each method, what `distribution` returns.
        sensitivity: What `sobol_indices` returns.
        design: What `design` returns.
        worst_case: What `worst_case` returns.
        single_variable: The classical methods' results with each random field as one variable.
        more_tests: What `more_tests` returns.
        checksums: The SHA-256 of each file that was read, by its path.
        by_posterior: With several posteriors, each one's `name`, `weight`, `problem`, `results` and `swept`. The
            study's own results are then those of their mixture, and its problem that under the weightiest.
        remarks: The problem file's comments, from which the report takes each input's source.
        doubts: Each reason to doubt the study, with its `code`, its `message` and what it `concerns`.
    """

    def __repr__(self) -> str:
        limits, doubts = len(self.problem.thresholds), len(self.warnings)
        return (
            f"<Study of the {self.problem.model.label}: {', '.join(self.results)}; {limits} limits, {doubts} warnings>"
        )

    def _repr_html_(self) -> str:
        """In a notebook: the report, in a frame that keeps its styles and ids apart from the notebook's."""
        from fragility.report.page import render

        page = html.escape(render(self))
        return (
            f'<iframe sandbox srcdoc="{page}" title="geofrag report" style="width:100%;height:40em;border:0"></iframe>'
        )

    def summary(self) -> dict[str, Any]:
        """The results as strict JSON: what is unknown or infinite is None."""
        return summary(self)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `results.nc`, `results.csv`, `report.html` and `report.xlsx` into a folder: all of them, or none.

        Args:
            folder: Where to write. It is made if need be, and earlier results in it are replaced.
        """
        save(self, Path(folder))
