"""The lab tests against a law that was fitted to all their readings, unloading included."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from calib.calibration.bands import Bands, bands
from calib.calibration.doubts import unloads, unseen_yield
from calib.posterior.posterior import Posterior
from calib.records.increments import virgin_cv
from calib.records.specimens import Specimen
from calib.units import Array
from fragility.analyses.results import StudyResults
from fragility.report import findings, names, plotting
from fragility.report import specimen_panels as panels
from fragility.report.blocks import Content, Figure, Section, Table, Text, under_headings
from fragility.wording import UNKNOWN, counted, listed_words, number

_SYMBOLS = {"cc": "Cc", "cs": "Cs", "m_ratio": "m / m_r", "preconsolidation": "σ′p (kPa)"}
_FITTED: dict[str, Any] = {"color": plotting.BLUE, "linewidth": 1.0}


def section(study: StudyResults) -> Section | None:
    fitted = [
        posterior for posterior in findings.posteriors(study) if posterior.data and posterior.population.law.rebound
    ]
    blocks = under_headings([(posterior.name, _blocks(posterior)) for posterior in fitted])
    laws = listed_words(list(dict.fromkeys(posterior.law for posterior in fitted))) if fitted else ""
    return Section("lab-index", f"Lab tests, by the {laws} law", blocks) if blocks else None


def _blocks(posterior: Posterior) -> list[Content]:
    fits = list(bands(posterior))
    return [_coverage(posterior, fits), *_figures(posterior, fits), _table(posterior, fits)]


def _coverage(posterior: Posterior, fits: list[Bands]) -> Text:
    inside = np.concatenate([fit.inside for fit in fits])
    words = (
        f"The {posterior.law} law was fitted to every reading of {counted(len(fits), 'specimen')}"
        f". Of the {len(inside):,} loading readings after each test's first, {names.percent(inside.mean())} lie inside "
        "the 90% band for a layer of such soil at that depth. The same tests were used in the fit, which flatters it."
    )
    return Text(words, "Synthetic tests." if posterior.synthetic else "")


def _figures(posterior: Posterior, fits: list[Bands]) -> list[Figure]:
    caption = (
        "The line is the median with the specimen's own parameters. The band, drawn for first loading, knows only its "
        "first reading, fines fraction, soil unit and depth, as for a layer in the field. The panels' scales differ."
    )
    if len(fits) > panels.MOST:
        caption += f" Of {len(fits)} specimens, the {panels.WORST} least in band come first, then a spread of the rest."
    looks = {"loading": panels.LOADING, "unloading or reloading": panels.UNLOADING, "fitted law": _FITTED}
    entries: plotting.Entries = [(words, plotting.line_key(**look)) for words, look in looks.items()]
    entries.append(("90% band for a field layer", plotting.area_key(*panels.FIELD_BAND)))
    shown = panels.chosen(fits, lambda fit: -fit.inside.mean())
    return panels.figures(shown, _draw, lambda _: entries, f"The {posterior.law} law over the readings", caption)


def _draw(axes: Axes, fit: Bands) -> None:
    first_loading = fit.stress > np.maximum.accumulate(np.r_[0.0, fit.stress[:-1]])
    low, _, high = fit.new[:, first_loading]
    plotting.band(axes, fit.stress[first_loading], low, high, *panels.FIELD_BAND)
    axes.plot(fit.stress, fit.own[1], **_FITTED)


def _table(posterior: Posterior, fits: list[Bands]) -> Table:
    law, rows = posterior.population.law, []
    own = list(law.reported(dict.fromkeys(law.varying, 1.0)))
    for specimen in (fit.specimen for fit in fits):
        values = [_estimate(posterior.draws[f"{name}[{specimen.id}]"], name == law.preconsolidation) for name in own]
        cv = np.median(posterior.draws[f"cv[{specimen.id}]"]) if virgin_cv(specimen).size else None
        rows.append([*panels.identity(specimen), *values, number(cv, ".2g"), _unseen(posterior, specimen)])
    header = [*panels.HEADER, *(_SYMBOLS.get(name, name) for name in own), "cv (m²/day)", "Not measured"]
    caption = (
        "Each specimen's medians, with the middle 90% of any preconsolidation stress. What a test left unmeasured is "
        "from the other tests and the prior."
    )
    return Table(caption, header, rows, prose=(1, len(header) - 1))


def _estimate(draws: Array, is_stress: bool) -> str:
    low, middle, high = np.quantile(draws, (0.05, 0.5, 0.95))
    return f"{middle:.0f} ({low:.0f} to {high:.0f})" if is_stress else number(float(middle), ".3g")


def _unseen(posterior: Posterior, specimen: Specimen) -> str:
    missing = []
    if reason := unseen_yield(posterior, specimen):
        missing.append(f"yield ({reason})")
    if not unloads(specimen):
        missing.append("unloading")
    return "; ".join(missing) or UNKNOWN
