"""Reasons to doubt the settlement of a footing, which is bound to its medians."""

from collections.abc import Iterator
from math import inf

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.models.footing.cone_statistics import ConeStatistics
from fragility.models.footing.foundation import Foundation
from fragility.models.footing.influence import CREEP_START

# Each of these is a judgement.
_MISSED_INFLUENCE = 0.005  # Less of the diagram's area than this is lost in a settlement given to two figures.
_LONG_ASPECT = 2.0  # L/B, at which the diagram of 1978 is a ninth deeper than that of 1970.
_LARGE_SETTLEMENT = 0.05  # Of the width: half of the tenth that is commonly taken as bearing failure.
_ENOUGH_CPTS = 5  # A variance from n values has a cov of √(2 / (n − 1)), which is over 0.8 with fewer.
_NOTABLE_SHARE = 0.05  # Of the settlement. Less than this is small beside the method's own error.
_FAR_APART = 200.0  # m: more than the size of most sites.
_LEVELS_APART = 0.5  # m: enough to put one stratum in different sublayers.


def of_extent(footing: Foundation, end: float, from_cpts: bool) -> Iterator[Doubt]:
    """Of ground that is known only to `end`, in m below the base."""
    diagram = footing.diagram()
    if (missed := 1 - diagram.area(end) / diagram.area(inf)) > _MISSED_INFLUENCE:
        ground, beneath = ("CPTs", "like the last sublayer") if from_cpts else ("layers", "rigid")
        yield Doubt(
            "ground-ends-above-influence",
            f"The {ground} end {end:.3g} m below the base, but the footing's influence reaches {diagram.reach:.3g} "
            f"m. The ground beneath, with {missed:.0%} of the influence, is taken as {beneath}.",
        )


def of_method(footing: Foundation, settlement: float) -> Iterator[Doubt]:
    """Of Schmertmann's method outside its range."""
    if footing.method == "schmertmann-1970" and footing.aspect > _LONG_ASPECT:
        yield Doubt(
            "long-footing", "The method of 1970 ignores the deeper influence of a long footing. Use schmertmann-1978."
        )
    if settlement > _LARGE_SETTLEMENT * footing.breadth:
        yield Doubt(
            "near-bearing-failure",
            f"The median settlement is {settlement / footing.breadth:.0%} of the width. The footing may be near "
            "bearing failure, which the method does not cover.",
        )
    if footing.time and footing.time < CREEP_START:
        yield Doubt(
            "time-before-creep",
            f"time is {footing.time:g} days, and creep starts at 0.1 year, so none is added. Give the time in days.",
        )


def of_exact_alpha(alpha: float) -> Doubt:
    return Doubt(
        "exact-transformation",
        f"E = {alpha:.3g} qc is taken as exact, so the probability leaves out the transformation error, which is "
        "often the largest. Give cpt.alpha as a distribution.",
    )


def of_sublayers(footing: Foundation, edges: Array, correlation_length: float) -> Iterator[Doubt]:
    """Of the way that CPTs are cut into sublayers."""
    if (thickness := edges[1] - edges[0]) > footing.diagram().peak_depth:
        yield Doubt(
            "thick-sublayers",
            f"Sublayers of {thickness:.3g} m average soft seams away under this footing. Lower cpt.sublayer.",
        )
    if not correlation_length:
        yield Doubt(
            "independent-sublayers",
            "The sublayers are taken as independent, so the thinner they are, the more their scatter cancels.",
        )


def of_cpts(site: ConeStatistics, shares: Array) -> Iterator[Doubt]:
    """Of the tests themselves. `shares` are the sublayers' parts of the median settlement."""
    for cpt in site.cpts:
        yield from cpt.doubts
    if any(cpt.synthetic for cpt in site.cpts):
        yield Doubt("synthetic-cpts", "The CPTs are synthetic. Do not design with them.")
    yield from _of_coverage(site, shares > 0)
    yield from _of_soil(site, shares)
    yield from _of_positions(site)


def _of_coverage(site: ConeStatistics, loaded: np.ndarray) -> Iterator[Doubt]:
    most = int(site.count.max())
    if most == 1:
        yield Doubt(
            "one-cpt",
            "One CPT cannot show how the ground varies from place to place. Its scatter about its own trend with "
            "depth stands in for that, and may be far too small. Add CPTs.",
        )
    elif most < _ENOUGH_CPTS:
        yield Doubt(
            "few-cpts",
            f"The variances and any estimated correlation length rest on {most} CPTs. Their own error is large and is "
            "not counted, so small probabilities may be much too low.",
        )
    missing = (np.isnan(site.qc) & loaded).sum(axis=1)
    if partial := [f"{cpt.id} ({gaps})" for cpt, gaps in zip(site.cpts, missing, strict=True) if gaps]:
        yield Doubt(
            "cpts-miss-sublayers",
            f"These CPTs have no readings in some of the {loaded.sum()} loaded sublayers: {', '.join(partial)}.",
        )
    if most > 1 and (alone := loaded & (site.count == 1)).any():
        yield Doubt(
            "one-cpt-at-depth",
            f"Only one CPT has readings {_span(site, alone)}, so the scatter there is taken from the other depths.",
        )


def _of_soil(site: ConeStatistics, shares: Array) -> Iterator[Doubt]:
    clay = site.clay_like.sum(axis=0) / site.count
    if (share := clay @ shares) > _NOTABLE_SHARE:
        yield Doubt(
            "not-sand",
            f"By its friction ratio and cone resistance, some soil {_span(site, clay * shares > 0)} is clay, silt or "
            f"peat, and gives about {share:.0%} of the settlement. Schmertmann's method is for sand, and leaves out "
            "consolidation.",
        )
    unknown = (np.isfinite(site.qc) & np.isnan(site.fs)).sum(axis=0) / site.count
    if unknown @ shares > _NOTABLE_SHARE:
        yield Doubt(
            "no-sleeve-friction",
            f"Sleeve friction is missing {_span(site, unknown * shares > 0)}, so the soil may not be sand. Check it.",
        )


def _of_positions(site: ConeStatistics) -> Iterator[Doubt]:
    placed = [(cpt.grid, complex(*cpt.position)) for cpt in site.cpts if cpt.position]
    grids = sorted({grid for grid, _ in placed} - {""})
    groups = [np.array([place for _, place in placed])]
    if len(grids) > 1:
        yield Doubt(
            "cpt-grids-differ",
            f"The CPTs are placed on different grids ({'; '.join(grids)}), so their distances apart are not known. "
            "Check that they all describe the ground under the footing.",
        )
        groups = [np.array([place for grid, place in placed if grid == each]) for each in (*grids, "")]
    if (apart := max(np.abs(places - places[:, None]).max(initial=0) for places in groups)) > _FAR_APART:
        yield Doubt(
            "cpts-far-apart",
            f"The CPTs lie up to {apart:,.0f} m apart, so they may not all describe the ground under the footing.",
        )
    levels = [cpt.level for cpt in site.cpts if cpt.level is not None]
    if levels and (apart := max(levels) - min(levels)) > _LEVELS_APART:
        yield Doubt(
            "cpt-levels-differ",
            f"The CPTs start at levels up to {apart:.2f} m apart, but are compared by depth below their own surface.",
        )


def _span(site: ConeStatistics, where: np.ndarray) -> str:
    first, last = np.flatnonzero(where)[[0, -1]]
    return f"between {site.edges[first]:.3g} and {site.edges[last + 1]:.3g} m"
