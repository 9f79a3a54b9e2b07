"""A settlement problem whose layers are those of a borehole. Whatever the file does not give is marked as assumed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from calib.calibration.soil import borehole_names, soil
from calib.errors import InputError, suggestion
from calib.ground.site import SiteGround
from calib.posterior.posterior import LabPosterior, Posterior
from calib.records.boreholes import Borehole
from fragility.drafting import layering
from fragility.drafting.layer_text import LayerText
from fragility.drafting.toml_text import ASSUMED, comment, plain, quoted

USUAL_LIMITS = (0.025, 0.05, 0.1)
"""In m."""
_FILL = 'unit_weight = { dist = "lognormal", mean = 20.0, cov = 0.05 }'
_DEEPEST_DRAINS = 20.0


def borehole_named(ground: SiteGround, name: str) -> Borehole:
    """In any letter case."""
    holes = ground.boreholes
    if found := holes.get(name) or {key.casefold(): hole for key, hole in holes.items()}.get(name.casefold()):
        return found
    raise InputError(f"has no log of borehole {name!r}. {suggestion(name, holes)}")


@dataclass(frozen=True)
class Draft:
    """A problem file for one `hole` of a site's `ground`. `reference` is how it names the `posterior`."""

    ground: SiteGround
    hole: Borehole
    posterior: Posterior
    reference: str

    def text(self, limits: Sequence[float] = USUAL_LIMITS) -> str:
        """The file, as TOML with comments. `limits` are settlements in m."""
        soil(self.posterior)  # Refuses a posterior that is of no compression law.
        return "\n".join(self._lines(limits)) + "\n"

    def _lines(self, limits: Sequence[float]) -> Iterator[str]:
        hole, data, layers = self.hole, self.ground.data, layering.layers(self.ground, self.hole)
        source = ", ".join(Path(each).name for each in data.sources) + (" (synthetic data)" if data.synthetic else "")
        yield from comment(f"From borehole {hole.name} of {source}. Check each line that says {ASSUMED}.")
        if faults := layering.faults(hole):
            yield from comment(f"The log has a gap or an overlap at {', '.join(f'{depth:g}' for depth in faults)} m.")
        yield "format_version = 1"
        yield f"title = {quoted(plain(f'Settlement at {hole.name} (a draft with assumed values)'))}"
        yield '\n[model]\nkind = "settlement"'
        yield from self._calibration()
        yield f"water_table = {self.ground.water_level(hole):.2f} # {self._water_basis()}"
        yield _embankment(height=2.5, crest_width=20.0)
        yield f"cut_off = 0.1 # {ASSUMED}: ground does not settle where the load adds under a tenth of its stress"
        yield from _time(layers, self._creeps)
        for layer in layers:
            yield ""
            yield from LayerText(layer, hole, self.ground, self.posterior).lines()
        base = layers[-1].whole.base
        if layering.ends_on_rock(hole, layers):
            yield f"\n# The log shows rock below {base:g} m, which is taken as rigid."
        else:
            yield f"\n# The log proves no rock. Ground below {base:g} m is {ASSUMED} rigid: add any that may settle."
        yield f"\n[limit]\nabove = {list(limits)} # m; {ASSUMED}"
        yield f"target_pf = 0.05 # the highest probability of passing a limit that you accept; {ASSUMED}"
        yield f"\n[analysis]\ncov = 0.1 # each probability to a tenth of itself, {ASSUMED} to be close enough"

    def _calibration(self) -> Iterator[str]:
        line = f"posterior = {quoted(self.reference)}"
        if not isinstance(self.posterior, LabPosterior):
            yield f"{line} # {ASSUMED}: another site's soils. Run `geofrag calibrate` on yours."
            return
        yield line
        if self.hole.name in borehole_names(self.posterior):
            yield f"borehole = {quoted(self.hole.name)} # the soil near its tests is drawn towards them"
        yield f"# field_factor is {ASSUMED} lognormal with a mean of 1 and a cov of 0.2, and the scatter's"
        yield f"# correlation_length is {ASSUMED} to be about 2 m. Give either key here to replace it."
        if self._creeps and "cv" in self.posterior.draws:
            yield f"# So is cv_factor, the field's cv over the laboratory's: it is {ASSUMED} to be about 2."

    @property
    def _creeps(self) -> bool:
        return soil(self.posterior).pooled("c_alpha_ratio") is not None

    def _water_basis(self) -> str:
        if self.hole.water_level is not None:
            return f"from {plain(self.hole.water_basis or 'the file')}"
        if any(each.water_level is not None for each in self.ground.data.boreholes):
            return f"{ASSUMED}: this borehole records no water, so this is the median depth in the others"
        return f"{ASSUMED}: the file records no water level"


def _time(layers: Sequence[layering.DraftLayer], creeps: bool) -> Iterator[str]:
    """The keys of time, and then drains and a surcharge as comments."""
    yield f"time = 365.0 # handover, in days; {ASSUMED}"
    yield f"design_life = 11315.0 # in days: 30 years after handover; {ASSUMED}"
    yield 'response = "final" # at the end of the design life. Or "remaining": the part that follows handover.'
    yield f'drainage = "top" # {ASSUMED}: "both" if the ground below the last layer drains'
    if not creeps:
        yield 'flow = "coupled" # The posterior has no Cα. For creep, give layers c_alpha, and say creep = "isotache".'
    bases = [each.whole.base for each in layers if each.whole.material in ("fine", "peat")]
    depth = min(max(bases, default=_DEEPEST_DRAINS), _DEEPEST_DRAINS)
    yield "# For band drains, take the # off the next line."
    smear = "smear_ratio = 2.0, permeability_ratio = 2.0"
    yield f"# drains = {{ spacing = 1.5, diameter = 0.06, {smear}, depth = {depth:g} }} # {ASSUMED}"
    yield "\n# For a surcharge, take the # off the next three lines."
    yield f"# [[model.stages]]\n# removed = 330.0 # in days; {ASSUMED}"
    yield f"# {_embankment(height=1.0, crest_width=16.0)}"


def _embankment(height: float, crest_width: float) -> str:
    shape = f'shape = "embankment", height = {height}, crest_width = {crest_width}, slope = 2.0'
    return f"load = {{ {shape}, {_FILL} }} # {ASSUMED}"
