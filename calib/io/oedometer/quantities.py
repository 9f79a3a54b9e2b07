"""The quantities that a table of oedometer tests may hold, by the names that `--column` takes."""

from calib.io import measures

NAMES = ("specimen", "sample", "test", "id")
"""The columns that can name a test, the most telling first."""
MEASURES = ("void_ratio", "strain", "height", "settlement", "strain_increment", "settlement_increment")
"""The columns that can tell how far a specimen is compressed, the most direct first."""

UNITS: dict[str, dict[str, float]] = {
    **{name: {} for name in (*NAMES, "borehole", "soil_unit")},
    **dict.fromkeys(("stress", "pore_pressure", "excess_pore_pressure"), measures.STRESS),
    **dict.fromkeys(("void_ratio", "strain", "strain_increment", "e0", "ff", "water_content"), measures.RATIO),
    **dict.fromkeys(("height", "settlement", "settlement_increment", "h0", "solids_height", "depth"), measures.LENGTH),
    **dict.fromkeys(("bulk_density", "dry_density"), measures.DENSITY),
    "particle_density": measures.DENSITY | {"-": 1.0},
    "cv": measures.CV,
    "c_alpha": measures.C_ALPHA,
}
"""The units that each column may be in. A column of text has none."""
