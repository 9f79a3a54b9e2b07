"""A cone penetration test."""

from dataclasses import dataclass

from calib.doubts import Doubted
from calib.units import Array


@dataclass(frozen=True, eq=False)
class Cpt(Doubted):
    """One cone penetration test.

    Attributes:
        id: The test's name.
        source: The file that it came from.
        depth: The depth of each reading in m below the ground, rising, from 0 to 300.
        qc: The cone resistance at each depth in kPa, up to 150,000.
        fs: The sleeve friction at each depth in kPa, and NaN where it was not measured.
        position: The easting and northing in m, on the `grid`.
        level: The level of the ground in m, above the file's own datum.
        synthetic: Whether the file says that its data is invented.
        notes: What the reader changed or left out.
        warnings: The reasons to doubt the test, as text. `doubts` gives each with a code.
        grid: The name of the grid that `position` is on, such as `RD`, or blank if the file gives none.
    """

    id: str
    source: str
    depth: Array
    qc: Array
    fs: Array
    position: tuple[float, float] | None = None
    level: float | None = None
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    grid: str = ""
