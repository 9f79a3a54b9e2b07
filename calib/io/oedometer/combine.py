"""Join the tests of several files, so that each counts once and has a name of its own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calib.io.notes import Notes
from calib.records.boreholes import Borehole
from calib.records.specimens import LabData, Specimen

# Half of the second decimal, and half of the third.
_ROUNDING = 0.0055


def combine(files: Sequence[LabData]) -> LabData:
    """Join the data of single files. Names do not depend on the order of the files."""
    notes = Notes()
    by_name: dict[str, list[tuple[Specimen, str]]] = defaultdict(list)
    for data in files:
        for specimen in data.specimens:
            by_name[specimen.id].append((specimen, data.sources[0]))

    specimens = []
    for name, copies in by_name.items():
        distinct = _distinct(copies)
        if len(distinct) < len(copies):
            notes.add("Tests that were given more than once count once, in their fullest version", name)
        if len(distinct) == 1:
            specimens.append(distinct[0][0])
            continue
        notes.add("Different tests share a name, so each is kept with its file's name added", name)
        labels = [Path(source).name for _, source in distinct]
        if len(set(labels)) < len(labels):
            labels = [source for _, source in distinct]
        specimens += [replace(s, id=f"{name} ({label})") for (s, _), label in zip(distinct, labels, strict=True)]

    first_with: dict[bytes, str] = {}
    for specimen in specimens:
        twin = first_with.setdefault(specimen.stress.tobytes() + specimen.void_ratio.tobytes(), specimen.id)
        if twin != specimen.id:
            notes.add("Tests under different names have the same readings, and both count", f"{twin} = {specimen.id}")

    return LabData(
        specimens=tuple(specimens),
        skipped=tuple(dict.fromkeys(skipped for data in files for skipped in data.skipped)),
        sources=tuple(dict.fromkeys(data.sources[0] for data in files)),
        fines_size=next((data.fines_size for data in files if data.fines_size), None),
        synthetic=any(data.synthetic for data in files),
        notes=(*dict.fromkeys(note for data in files for note in data.notes), *notes.sentences()),
        checksums={source: value for data in files for source, value in data.checksums.items()},
        boreholes=_boreholes(files),
        regrouped={old: new for data in files for old, new in data.regrouped.items()},
    )


def _boreholes(files: Sequence[LabData]) -> tuple[Borehole, ...]:
    """Of each, the version with the most measurements."""
    every = sorted((each for data in files for each in data.boreholes), key=lambda b: (b.name, len(b.measurements)))
    return tuple({each.name: each for each in every}.values())


def _distinct(copies: list[tuple[Specimen, str]]) -> list[tuple[Specimen, str]]:
    """Without repeats. An interim issue of a test, whose readings start those of the final one, is a repeat."""

    def fullest_first(copy: tuple[Specimen, str]) -> tuple[int, bool, bool, bool, str]:
        specimen, source = copy
        return -len(specimen.stress), specimen.e0 is None, specimen.ff is None, specimen.c_alpha is None, source

    kept: list[tuple[Specimen, str]] = []
    for specimen, source in sorted(copies, key=fullest_first):
        if not any(_starts(specimen, fuller) for fuller, _ in kept):
            kept.append((specimen, source))
    return kept


def _starts(part: Specimen, whole: Specimen) -> bool:
    """Whether the readings of `part` are the first readings of `whole`."""
    count = len(part.stress)
    # The last void ratio of an interim issue has no later increment to supply its third decimal.
    rounding = np.append(np.zeros(count - 1), _ROUNDING if count < len(whole.stress) else 0.0)
    return np.allclose(part.stress, whole.stress[:count]) and bool(
        np.all(np.abs(part.void_ratio - whole.void_ratio[:count]) <= rounding + 1e-9)
    )
