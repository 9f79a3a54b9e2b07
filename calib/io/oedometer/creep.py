"""The coefficient of secondary compression Cα, as a strain, from the forms in which laboratories report it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from calib.errors import InputError
from calib.io.cells import Row
from calib.io.notes import Notes
from calib.records.increments import creep_ratios, specific_volume
from calib.records.specimens import Skipped, Specimen, reported

Form: TypeAlias = Literal[
    "a strain", "a strain in per cent", "a change of void ratio", "a change of void ratio in per cent"
]

# The middle of Mesri's range of Cα / Cc, 0.04 to 0.06, on a logarithmic scale.
_USUAL_RATIO = np.sqrt(0.04 * 0.06)
# Judgements. A strain is the usual form, so another must bring Cα / Cc nearer to that by the first factor. Values that
# miss it by the second in every form are of something else.
_CLEARLY_NEARER, _TOO_FAR = 1.25, 10.0
# A judgement: several times the strain for each tenfold rise in time of the softest peat.
_GREATEST_STRAIN = 0.2


def c_alpha_in(row: Row, column: str, notes: Notes) -> float | None:
    """The number as it is written. Laboratories write 0, or a word, where they could not fit one."""
    try:
        return row.number(column) or None
    except InputError:
        notes.add("Values of Cα that are not numbers were not used", f"line {row.line}")
        return None


def possible_forms(heading: str) -> tuple[Form, ...]:
    """The forms that a heading, with its unit, leaves open. The usual one is first."""
    words = unicodedata.normalize("NFKC", heading).casefold()
    in_percent = re.search(r"%|per ?cent|pct", words)
    if re.search(r"void|(α|alpha|alfa|\b[δd]?)_?e(?![a-z])", words):
        return ("a change of void ratio in per cent" if in_percent else "a change of void ratio",)
    if in_percent:
        return ("a strain in per cent",)
    if re.search(r"ε|eps|strain|modified|compression.?ratio|mm/mm|in/in", words):
        return "a strain", "a strain in per cent"
    return "a strain", "a change of void ratio", "a strain in per cent"


def with_c_alpha_as_strain(
    tests: Iterable[Specimen | Skipped], forms: Mapping[str, tuple[Form, ...]], notes: Notes
) -> list[Specimen | Skipped]:
    """The tests of one file, whose `c_alpha` is still as written, with that as a strain.

    `forms` has the `possible_forms` of each test by name. Tests with the same ones are read alike.
    """
    tests = list(tests)
    alike: dict[tuple[Form, ...], list[Specimen]] = {}
    for test in tests:
        if isinstance(test, Specimen) and test.c_alpha is not None:
            alike.setdefault(forms[test.id], []).append(test)
    converted: dict[str, Specimen] = {}
    for possible, specimens in alike.items():
        form = _likeliest(specimens, possible, notes)
        for each in specimens:
            converted[each.id] = _possible(_converted(each, form), notes) if form else replace(each, c_alpha=None)
    return [converted.get(test.id, test) if isinstance(test, Specimen) else test for test in tests]


def _likeliest(specimens: Sequence[Specimen], possible: tuple[Form, ...], notes: Notes) -> Form | None:
    """The form that brings the median Cα / Cc of the steps nearest to Mesri's, or None if none comes near."""
    usual = possible[0]
    if len(possible) == 1:
        if usual != "a strain":
            notes.add(f"Cα was converted from {usual}")
        return usual
    ratios = {form: np.concatenate([creep_ratios(_converted(each, form)) for each in specimens]) for form in possible}
    if not ratios[usual].size:
        notes.add(f"Cα was taken as {usual}, though no step has a slope to check that by")
        return usual
    medians = {form: float(np.median(values)) for form, values in ratios.items()}
    misses = {form: max(median / _USUAL_RATIO, _USUAL_RATIO / median) for form, median in medians.items()}
    best = min(possible, key=lambda form: misses[form] * (1.0 if form == usual else _CLEARLY_NEARER))
    evidence = f"a median Cα/Cc of {medians[best]:.2g}, where 0.04 to 0.06 is usual"
    if misses[best] > _TOO_FAR:
        notes.add(f"Cα was not used. At best, as {best}, it gives {evidence}; check the values and their unit")
        return None
    if best != usual or "a change of void ratio" in possible:
        notes.add(f"The file leaves the form of Cα open. It was taken as {best}, which gives {evidence}")
    return best


def _converted(specimen: Specimen, form: Form) -> Specimen:
    divisor = (specific_volume(specimen) if "void ratio" in form else 1.0) * (100 if "per cent" in form else 1)
    return replace(specimen, c_alpha=np.asarray(specimen.c_alpha) / divisor)


def _possible(specimen: Specimen, notes: Notes) -> Specimen:
    """The specimen without the values that no soil has in compression."""
    strain = np.asarray(specimen.c_alpha)
    impossible = (strain < 0) | (strain > _GREATEST_STRAIN)
    if impossible.any():
        notes.add(f"Values of Cα below 0, or above a strain of {_GREATEST_STRAIN:g}, were not used", specimen.id)
    return replace(specimen, c_alpha=reported(np.where(impossible, np.nan, strain)))
