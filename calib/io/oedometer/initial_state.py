"""Which e0 to believe, where a test's stated values, its densities and its first reading each imply one."""

from collections.abc import Mapping

import numpy as np

from calib.io.notes import Notes
from calib.records.specimens import Specimen

# These are judgements.
_SAME, _NEAR = 0.05, 0.15
"""Two values of e0 within the first share support each other. Beyond the second, they contradict each other."""
_MOST_SWELLING, _MOST_BEDDING = 0.2, 0.15
"""Strains before the first reading. Bedding comes on top of what the curve's steepest slope gives from 1 kPa."""
_MOST_SATURATION = 1.5
"""Laboratories often report somewhat over 100%, from an assumed particle density."""


def believed_e0(
    name: str, values: Mapping[str, float | None], saturated: float | None, curve: Specimen | None, notes: Notes
) -> float | None:
    """The first of the `values`, unless the others overrule it. None if the curve allows none of them.

    Args:
        name: The test's name, for the notes.
        values: Each statement of e0 by its source, in the order of preference.
        saturated: The e0 that the water content gives if the soil is saturated. It can only support another value.
        curve: The readings, if their void ratios were given and not worked out from e0.
        notes: Gets a remark on each contradiction.
    """
    stated = {source: e0 for source, e0 in values.items() if e0}
    if not stated:
        return None
    first = next(iter(stated))
    possible = {source: e0 for source, e0 in stated.items() if curve is None or _leads_to(e0, curve)}
    if not possible:
        notes.add("e0 is unknown, as the first reading cannot follow from it", f"{name} ({stated[first]:.3g})")
        return None
    source = _best_supported(possible, saturated, curve)
    e0 = possible[source]
    if source != first:
        notes.add(f"e0 is from {source}, as the test's other values contradict {first}", f"{name} ({e0:.3g})")
    elif others := [other for other, value in stated.items() if not _agree(e0, value, _NEAR)]:
        notes.add(f"e0 is from {source}, though that from {others[0]} differs by over {_NEAR:.0%}", name)
    if saturated and saturated > _MOST_SATURATION * e0:
        notes.add("The water content is more than the voids can hold; check it and e0", name)
    return e0


def _best_supported(values: Mapping[str, float], saturated: float | None, curve: Specimen | None) -> str:
    """The source of the first value, or of a far one that has more support and is no further from the first reading."""

    def support(e0: float) -> int:
        return sum(_agree(e0, other, _SAME) for other in (*values.values(), saturated) if other)

    def step(e0: float) -> float:
        return abs(e0 - curve.void_ratio[0]) if curve else 0.0

    first = next(iter(values.values()))
    rivals = [
        s for s, e0 in values.items() if e0 == first or (not _agree(e0, first, _NEAR) and step(e0) <= step(first))
    ]
    return max(rivals, key=lambda source: support(values[source]))


def _agree(one: float, other: float, share: float) -> bool:
    return abs(one - other) <= share * max(one, other)


def _leads_to(e0: float, curve: Specimen) -> bool:
    """Whether a specimen that starts at e0 could give the curve's first reading."""
    first, loading = curve.void_ratio[0], curve.envelope
    # In the logarithm of e, as the curve of a slurry or a peat is steeper before its first reading than after.
    slopes = -np.diff(np.log(curve.void_ratio[loading])) / np.diff(np.log(curve.stress[loading]))
    compression = first * (max(curve.stress[0], 10.0) ** min(slopes.max(initial=0.0), 1.0) - 1)
    return bool(-_MOST_SWELLING * (1 + e0) <= e0 - first <= compression + _MOST_BEDDING * (1 + first))
