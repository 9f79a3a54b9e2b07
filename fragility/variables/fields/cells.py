"""Where a model takes the values of a random field."""

from dataclasses import astuple, dataclass

from calib.units import Array


@dataclass(frozen=True, eq=False)
class Cells:
    """Rectangles over which a random field is averaged: centres and sizes in m, with `depth` from the top."""

    x: Array
    depth: Array
    width: Array
    height: Array


@dataclass(frozen=True, eq=False)
class FieldGeometry:
    """The cells to fill, the points where the field is known, and the variance of the error at each point."""

    cells: Cells
    points: Cells
    noise: Array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FieldGeometry) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[bytes, ...]:
        return tuple(array.tobytes() for array in (*astuple(self.cells), *astuple(self.points), self.noise))
