"""The ground that a site's calibration gives, point by point, and what was assumed on the way there."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from calib.calibration.index_links import site_links
from calib.calibration.yield_ratio import RATIO, yield_record
from calib.posterior.posterior import Posterior
from fragility.analyses.assumptions import assumptions
from fragility.analyses.results import StudyResults
from fragility.report import findings, names, plotting
from fragility.report.blocks import Content, Figure, Section, Table, Text
from fragility.wording import counted, listed_words, number

_EVIDENCE = {"oedometer": "sound specimen", "strength": "triaxial strength", "vane": "vane", "cone": "cone interval"}
_INDEX_TESTS = {
    "strength": "Strength",
    "spt": "SPT",
    "unit_weight": "Density",
    "liquid_limit": "LL",
    "plastic_limit": "PL",
}


def section(study: StudyResults) -> Section | None:
    problem = study.problem
    if "field_factor" not in problem.inputs:
        return None
    blocks: list[Content] = []
    if assumed := assumptions(problem):
        listing = "; ".join(f"{name} is {words}" for name, words in assumed.items())
        advice = "No test of this site measures them. Give your own in [model] if you know better."
        blocks.append(Text(f"{listing}. {advice}", "Assumed:", "caution"))
    if study.profile is not None:
        blocks.append(_figure(study.profile))
    for posterior in findings.posteriors(study):
        blocks += _evidence(posterior)
    return Section("ground", "From specimens to the ground", blocks) if blocks else None


def _figure(profile: xr.Dataset) -> Figure:
    depth = profile["depth"].values
    canvas, panels = plotting.panels(3, 3, 3.0, sharey=True)
    shown = (("e0", "Void ratio e0", 1), ("preconsolidation", "σ′p (kPa)", 1), ("ground_strain", "Strain (%)", 100))
    for axes, (name, label, scale) in zip(panels, shown, strict=True):
        low, middle, high = scale * profile[name].values.T
        axes.fill_betweenx(depth, low, high, color=plotting.BLUE, alpha=0.25, linewidth=0)
        axes.plot(middle, depth, color=plotting.BLUE)
        axes.set_xlabel(label)
    initial = profile["initial_stress"].values
    panels[0].set(ylabel="Depth (m)", ylim=(depth[-1] + depth[0], 0))
    panels[1].plot(initial, depth, color=plotting.INK, linewidth=1)
    panels[1].plot(initial + profile["added_stress"].values, depth, color=plotting.INK, linewidth=1, linestyle="--")
    entries = [
        ("median", plotting.line_key(color=plotting.BLUE)),
        ("middle 90%", plotting.area_key(plotting.BLUE, 0.25)),
        ("σ′₀", plotting.line_key(color=plotting.INK, linewidth=1)),
        ("σ′₀ + Δσ", plotting.line_key(color=plotting.INK, linewidth=1, linestyle="--")),
    ]
    if not np.allclose(profile["strain"], profile["ground_strain"], equal_nan=True):
        panels[2].plot(100 * profile["strain"].values[:, 1], depth, color=plotting.ORANGE, linewidth=1)
        entries.append(("as a specimen", plotting.line_key(color=plotting.ORANGE, linewidth=1)))
    plotting.legend(canvas, entries, columns=5)
    caption = (
        "Values at a point, under the full load. The settlement is less uncertain than these bands, since the scatter "
        "averages out over depth. They leave out the field factor, any cut-off and creep."
    )
    return plotting.finished(canvas, "The ground with depth", caption)


def _evidence(posterior: Posterior) -> Iterator[Content]:
    if not (record := yield_record(posterior)):
        return
    ratings = Counter(rating or "not rated" for rating in record["quality"].values())
    words = f"The specimens of {posterior.name} are, by Δe / e0 on reloading to their stress in the ground: "
    words += f"{listed_words([f'{count} {rating}' for rating, count in ratings.most_common()])}. "
    if RATIO in posterior.draws:
        tests = listed_words([counted(count, _EVIDENCE[kind]) for kind, count in record["tests"].items()])
        low, middle, high = np.quantile(posterior.draws[RATIO], (0.05, 0.5, 0.95))
        words += f"From {tests}, the ground's σ′p is {middle:.2f} times that of all the specimens "
        words += f"({low:.2f} to {high:.2f}). A layer with its own ocr, pop or preconsolidation does not use this."
    else:
        words += "The ground's σ′p is taken to be theirs, as the site has no other evidence of it."
    yield Text(words, "Stress history.")
    if slopes := site_links(posterior).slopes:
        kinds = list(next(iter(slopes.values())))
        rows = [
            [names.capital(names.parameter(effect.removesuffix("_effect"), posterior))]
            + [number(own[kind], "+z.2f") for kind in kinds]
            for effect, own in slopes.items()
        ]
        caption = (
            "What the routine tests add to the void ratio: the shift of each parameter, in standard deviations of the "
            "site's scatter, beside a test that is one standard deviation above what is usual. It acts at a borehole."
        )
        yield Table(caption, ["Parameter", *(_INDEX_TESTS[kind] for kind in kinds)], rows)
