"""The lab tests against a law of first loading that was fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from calib.calibration.predictive import Prediction, predictive
from calib.posterior.posterior import Posterior
from calib.records.specimens import Specimen
from calib.units import Array
from fragility.analyses.results import StudyResults
from fragility.report import findings, names, plotting
from fragility.report import specimen_panels as panels
from fragility.report.blocks import Content, Figure, Section, Table, Text, under_headings
from fragility.wording import counted, number

_DRAWS = 600
_OWN_BAND = plotting.BLUE, 0.6


@dataclass(frozen=True, eq=False)
class _PredictedTest:
    """A specimen's loading readings, and the 5%, 50% and 95% points predicted along them, as (3, reading).

    `own` uses the specimen's own parameters, and `new` predicts it as a layer in the field.
    """

    specimen: Specimen
    stress: Array
    measured: Array
    own: Array
    new: Array

    @classmethod
    def of(cls, prediction: Prediction) -> "_PredictedTest":
        own, new = (np.quantile(draws, (0.05, 0.5, 0.95), axis=0) for draws in (prediction.own, prediction.new))
        return cls(prediction.specimen, prediction.stress, prediction.measured, own, new)

    def inside(self, band: Array) -> np.ndarray:
        """Which readings lie in a band. The first is the given start, so it does not count."""
        return ((band[0] <= self.measured) & (self.measured <= band[2]))[1:]

    def strain(self, void_ratio: Array) -> Array:
        """The strain in percent since the first reading."""
        return 100 * (self.measured[0] - void_ratio[..., 1:]) / (1 + self.measured[0])

    @property
    def misfit(self) -> float:
        """The root-mean-square error of the strain, in percent, when predicted as for a layer in the field."""
        return float(np.sqrt(np.mean((self.strain(self.new[1]) - self.strain(self.measured)) ** 2)))


def section(study: StudyResults) -> Section | None:
    tested = [p for p in findings.posteriors(study) if p.data and p.data.specimens and not p.population.law.rebound]
    blocks = under_headings([(posterior.name, _blocks(posterior)) for posterior in tested])
    return Section("lab", "Lab tests", blocks) if blocks else None


def _blocks(posterior: Posterior) -> list[Content]:
    fits = [_PredictedTest.of(prediction) for prediction in predictive(posterior, _DRAWS)]
    partial = posterior.pooling == "partial"
    return [_coverage(posterior, fits), *_curves(fits, partial), _parity(fits, partial), _table(fits)]


def _coverage(posterior: Posterior, fits: list[_PredictedTest]) -> Text:
    inside = np.concatenate([fit.inside(fit.new) for fit in fits])
    words = (
        f"The law was fitted to the loading readings of {counted(len(fits), 'specimen')}. Each curve starts from "
        f"its first reading. Of the {len(inside):,} later ones, {inside.sum():,} ({names.percent(inside.mean())}) lie "
        "inside the 90% band that the model gives a layer of such soil in the field. Far fewer than 90% would mean "
        "that it is too confident. These same tests were used in the fit, so this check flatters it somewhat."
    )
    return Text(words, "Synthetic tests." if posterior.synthetic else "")


def _curves(fits: list[_PredictedTest], partial: bool) -> list[Figure]:
    caption = "The readings should lie inside the bands, which are joined by straight lines between readings. "
    if partial:
        caption += (
            "The dark band uses the specimen's own parameters, and shows that the law can follow it. The pale one "
            "knows only its first reading, fines fraction and soil unit, as for a layer in the field. "
        )
    caption += "Each panel has its own scales."
    if len(fits) > panels.MOST:
        caption += f" Of {len(fits)} specimens, these figures show the {panels.WORST} worst predicted, and then "
        caption += f"{panels.MOST - panels.WORST} spread evenly from there to the best."

    def draw(axes: Axes, fit: _PredictedTest) -> None:
        plotting.band(axes, fit.stress, fit.new[0], fit.new[2], *panels.FIELD_BAND)
        if partial:
            plotting.band(axes, fit.stress, fit.own[0], fit.own[2], *_OWN_BAND)

    def keys(drawn: Sequence[_PredictedTest]) -> plotting.Entries:
        entries: plotting.Entries = [("loading", plotting.line_key(**panels.LOADING))]
        if not all(fit.specimen.envelope.all() for fit in drawn):
            entries.append(("unloading or reloading (not fitted)", plotting.line_key(**panels.UNLOADING)))
        entries.append(("band for a field layer", plotting.area_key(*panels.FIELD_BAND)))
        if partial:
            entries.append(("band for this specimen", plotting.area_key(*_OWN_BAND)))
        return entries

    shown = panels.chosen(fits, lambda fit: fit.misfit)
    return panels.figures(shown, draw, keys, "Compression curves with 90% predictive bands", caption)


def _parity(fits: list[_PredictedTest], partial: bool) -> Figure:
    measured = np.concatenate([fit.strain(fit.measured) for fit in fits])
    views = {"As for a layer in the field": [fit.new for fit in fits]}
    if partial:
        views["With each specimen's own parameters"] = [fit.own for fit in fits]
    canvas, sides = plotting.panels(len(views), len(views), 2.7, sharex=True, sharey=True)
    size = 3.5 if len(measured) < 300 else 2
    for axes, (title, bands) in zip(sides, views.items(), strict=True):
        predicted = np.concatenate([fit.strain(band[1]) for fit, band in zip(fits, bands, strict=True)])
        inside = np.concatenate([fit.inside(band) for fit, band in zip(fits, bands, strict=True)])
        ends = [min(0.0, measured.min()), max(measured.max(), predicted.max())]
        axes.plot(ends, ends, color=plotting.GREY, linewidth=0.8)
        axes.plot(predicted[inside], measured[inside], "o", color=plotting.BLUE, alpha=0.6, ms=size, mew=0)
        axes.plot(predicted[~inside], measured[~inside], "x", color=plotting.VERMILION, ms=size + 1)
        axes.set(title=title, xlabel="Predicted strain, median (%)", ylabel="Measured strain (%)")
    entries = [
        ("inside its 90% band", plotting.line_key(color=plotting.BLUE, marker="o", linestyle="none", alpha=0.6)),
        ("outside it", plotting.line_key(color=plotting.VERMILION, marker="x", linestyle="none")),
        ("measured = predicted", plotting.line_key(color=plotting.GREY, linewidth=0.8)),
    ]
    plotting.legend(canvas, entries)
    caption = (
        "The strain since the first reading, for every later loading reading. Above the line, the soil compressed more "
        "than predicted, which is the unsafe side. Look for a drift to one side."
    )
    return plotting.finished(canvas, "Measured against predicted", caption)


def _table(fits: list[_PredictedTest]) -> Table:
    rows = [
        [
            *panels.identity(fit.specimen),
            number(fit.measured[0], ".3f"),
            number(fit.specimen.ff, ".2f"),
            " to ".join(number(stress, ".5g") for stress in fit.stress[[0, -1]]),
            f"{fit.inside(fit.new).sum()} of {len(fit.stress) - 1}",
            number(fit.misfit, ".2f"),
        ]
        for fit in fits
    ]
    header = [*panels.HEADER, "First void ratio", "Fines fraction", "Stress (kPa)", "In band", "Error (% strain)"]
    caption = (
        "The specimens. The last two columns judge the prediction as for a layer in the field: the readings inside its "
        "90% band, and the root-mean-square error of its median strain."
    )
    return Table(caption, header, rows, prose=(1,))
