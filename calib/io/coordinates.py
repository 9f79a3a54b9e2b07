"""From a position in a file's own system to metres on a named grid."""

from math import atan2, atanh, cos, radians, sin

DUTCH_GRID = "RD"
DEGREES = "degrees"

_EARTH_RADIUS = 6_371_000.0
# The Netherlands and its part of the North Sea, in degrees.
_DUTCH_LONGITUDES, _DUTCH_LATITUDES = (2.0, 8.0), (50.0, 56.0)
# The polynomials of Schreutelkamp and Strang van Hees about Amersfoort, by the powers of latitude and of longitude.
_ORIGIN = (5.38720621, 52.15517440)
_EASTING = {
    (0, 0): 155_000.0,
    (0, 1): 190_094.945,
    (1, 1): -11_832.228,
    (2, 1): -114.221,
    (0, 3): -32.391,
    (1, 0): -0.705,
    (3, 1): -2.340,
    (1, 3): -0.608,
}
_NORTHING = {
    (0, 0): 463_000.0,
    (1, 0): 309_056.544,
    (0, 2): 3_638.893,
    (2, 0): 73.077,
    (1, 2): -157.984,
    (3, 0): 59.788,
    (0, 1): 0.433,
    (2, 2): -6.439,
}


def epsg_system(code: int) -> str:
    """The name of a system from its EPSG code. Geographic systems, such as ETRS89 and WGS 84, are all `DEGREES`."""
    if code in (28992, 7415):
        return DUTCH_GRID
    return DEGREES if 4000 <= code < 5000 else f"EPSG:{code}"


def on_grid(x: float, y: float, system: str) -> tuple[tuple[float, float] | None, str, list[str]]:
    """The easting and northing in m, their grid, and notes. In degrees, `x` is the longitude."""
    # Files give degrees in either order, and under the Dutch grid's code, where such numbers would lie in France.
    if system in (DEGREES, DUTCH_GRID):
        for longitude, latitude in ((x, y), (y, x)):
            if _is_dutch(longitude, latitude):
                note = f"Its position, {latitude}° N {longitude}° E, was converted to the Dutch grid (RD)."
                return _dutch(longitude, latitude), DUTCH_GRID, [note]
    if system != DEGREES:
        return (x, y), system, []
    if abs(x) > 180 or abs(y) > 90:
        return None, "", [f"Its position was not used: {x}, {y} should be in degrees, and cannot be."]
    meridian = 6 * (x // 6) + 3
    grid = f"transverse Mercator about {meridian:g}° E"
    east, north = radians(x - meridian), radians(y)
    position = _EARTH_RADIUS * atanh(cos(north) * sin(east)), _EARTH_RADIUS * atan2(sin(north), cos(north) * cos(east))
    return position, grid, [f"Its position, {y}° N {x}° E, was converted to metres ({grid}, on a sphere)."]


def _is_dutch(longitude: float, latitude: float) -> bool:
    (west, east), (south, north) = _DUTCH_LONGITUDES, _DUTCH_LATITUDES
    return west <= longitude <= east and south <= latitude <= north


def _dutch(longitude: float, latitude: float) -> tuple[float, float]:
    east, north = 0.36 * (longitude - _ORIGIN[0]), 0.36 * (latitude - _ORIGIN[1])
    x, y = (sum(c * north**p * east**q for (p, q), c in terms.items()) for terms in (_EASTING, _NORTHING))
    return round(x, 2), round(y, 2)
