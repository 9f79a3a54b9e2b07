"""Layers, and the stress in the ground before it is loaded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Self, TypeAlias

import numpy as np

from calib.errors import InputError
from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.models.laws.base import AtLeastZero, Law
from fragility.models.laws.calibrated import Calibrated, Offered
from fragility.models.laws.site_terms import SiteTerms
from fragility.parts import INLINE, Input, NonNegative, Part, Positive, Range, Values, amended
from fragility.wording import printable

Pooled: TypeAlias = Mapping[str, tuple[Any, Any]]
"""For each property from a site's tests: its draws at the soil's typical e0, and those of its slope on ln e0."""

MAX_SUBLAYERS = 1000
FIELD_SLICES = 20
"""For a layer with a random field and no `sublayers`."""
LEAST_CV = 1e-14
"""In m²/day. It stands for a cv of 0, by which the flow would divide."""
LEAST_STRESS = 0.01
"""As a share of the stress in the ground: how far pore water from other depths may lower the effective stress."""


@dataclass(frozen=True)
class Layer(Part):
    """One layer of the ground.

    Attributes:
        thickness: In m, above 0.
        unit_weight: The bulk unit weight, not the submerged one, in kN/m³, above 0.
        law: How it compresses, such as `CompressionIndex` or `Unified`.
        sublayers: Take stresses at the middle of this many equal slices, 1 to 1000. By default the integral over
            depth is converged to 0.05%.
        cv: The coefficient of consolidation in virgin loading, in m²/day, 0 or more. Any result that depends on time
            needs it, unless the law brings one or the layer is `free_draining`.
        ch: That for flow to drains, in m²/day, 0 or more. By default it is `cv`.
        free_draining: Whether the layer settles at once and drains its neighbours.
        c_alpha: Cα, the fall in void ratio by creep for each tenfold rise in time, 0 or more. By default a
            site-calibrated layer has that of its site's tests.
        c_alpha_strain: In place of `c_alpha`: Cαε = Cα / (1 + e0), 0 or more.
        name: What messages, results and reports call it, beside its number.
    """

    group = "soil"

    thickness: Positive
    unit_weight: Positive
    law: Annotated[Law, INLINE]
    sublayers: int | None = None
    _: KW_ONLY
    cv: NonNegative = None
    ch: NonNegative = None
    free_draining: bool = False
    c_alpha: AtLeastZero = None
    c_alpha_strain: AtLeastZero = None
    name: str | None = None

    _cv_from_law = False
    c_alpha_ratio = None
    """Cα / Cc from the site's tests. A model sets this on its bound copy."""

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise InputError("a layer needs a law, such as Unified(posterior, e0=0.9, ff=0.4).")
        if not isinstance(self.name, str | None):
            raise InputError(f"name is {self.name!r}, but must be text.")
        if self.sublayers is not None and self.sublayers not in range(1, MAX_SUBLAYERS + 1):
            raise InputError(f"sublayers is {self.sublayers}, but must be a whole number from 1 to {MAX_SUBLAYERS}.")
        if self.sublayers is not None:
            object.__setattr__(self, "sublayers", int(self.sublayers))
        if self.free_draining and (self.cv is not None or self.ch is not None):
            raise InputError("a free_draining layer has no cv or ch. Leave out one or the other.")
        # A copy of a layer is handed the cv that its law offered, and may have another law.
        if (self.cv is None or isinstance(self.cv, Offered)) and not self.free_draining:
            object.__setattr__(self, "cv", self.law.offered_cv())
            object.__setattr__(self, "_cv_from_law", True)
        if self.c_alpha is not None and self.c_alpha_strain is not None:
            raise InputError("give either c_alpha or c_alpha_strain, and not both.")
        if self.c_alpha is not None and self.law.void_ratio() is None:
            raise InputError("c_alpha needs a law with a void ratio. Give c_alpha_strain, which is Cα / (1 + e0).")

    def inputs(self, prefix: str = "") -> dict[str, Input]:
        found = super().inputs(prefix)
        # A site's cv often has a cov above 1. FOSM's step below zero must not spoil a settlement that needs no cv.
        if self.has_laws_cv:
            found[prefix + "cv"] = Input(self.cv, self.group, Range(0.0, clip=True))
        return found

    def numbered(self, number: int) -> str:
        """Such as "2 (Alluvium)", to follow the word "layer"."""
        return f"{number} ({printable(self.name)})" if self.name else str(number)

    @property
    def has_laws_cv(self) -> bool:
        """Whether its cv is the one that its law offers."""
        return self._cv_from_law and self.cv is not None

    @property
    def has_rate(self) -> bool:
        """Whether it says how fast it drains."""
        return self.free_draining or self.cv is not None

    def takes(self, name: str) -> bool:
        """Whether it has its "cv", "c_alpha_ratio" or "swelling_index" from the posterior of its law."""
        if not (isinstance(law := self.law, Calibrated) and law.soil.pooled(name)):
            return False
        return {"cv": self.has_laws_cv, "c_alpha_ratio": not self.creeps}.get(name, law.needs_swelling_index)

    def with_pooled(self, pooled: Pooled) -> Self:
        """The bound layer with these draws of what it `takes`."""
        if not (pooled and isinstance(law := self.law, Calibrated)):
            return self
        own = {name: law.at_own_e0(name, *draws) for name, draws in pooled.items()}
        if "swelling_index" in own:
            own["law"] = amended(law, drawn={**law.drawn, "swelling_index": own.pop("swelling_index")})
        return amended(self, **own)

    @property
    def creeps(self) -> bool:
        """Whether it was given a Cα."""
        return self.c_alpha is not None or self.c_alpha_strain is not None

    @property
    def creep_strain(self) -> Any:
        """The Cαε that it was given: the strain for each tenfold rise in time."""
        if self.c_alpha is not None:
            return self.c_alpha / (1 + self.law.void_ratio())
        return 0.0 if self.c_alpha_strain is None else self.c_alpha_strain

    def properties(self, prefix: str) -> list[str]:
        """The inputs that may vary from slice to slice."""
        fixed = {prefix + name for name in ("thickness", "unit_weight", *self.law.implied())}
        return [name for name in self.inputs(prefix) if name not in fixed]


@dataclass(frozen=True, eq=False)
class LayerPoints:
    """A bound layer at some depths within it, with the effective stress there before loading, as (node, draw).

    `factor` multiplies the law's strain, if anything does. `known` is an added stress and the law's strain under it.
    """

    layer: Layer
    law: Law
    depth: Array
    initial: Array
    factor: Any = None
    known: tuple[Array, Array] | None = None

    def strain(self, added: Array) -> Array:
        if self.known and np.array_equal(added, self.known[0]):
            return self.scaled(self.known[1])
        return self.scaled(self.law.strain(self.initial, added))

    def scaled(self, strain: Any) -> Any:
        return strain if self.factor is None else self.factor * strain

    def strain_after(self, greatest: Array, added: Array) -> Array:
        """The strain at an `added` effective stress, for soil that has carried the `greatest` one."""
        strain = self.strain(greatest)
        if not (added < greatest).any():
            return strain
        stress = np.maximum(self.initial + added, LEAST_STRESS * self.initial)
        return strain - self.scaled(self.law.rebound(self.initial + greatest, stress))


@dataclass(frozen=True, eq=False)
class Stratum:
    """A bound layer in its place, with the depth of its `top` and the total stress there, the `overburden`.

    The layer's inputs are those of `values` whose names start with `prefix`. `fields` are those that vary with depth.
    `pooled` holds the draws of what it takes from the site's tests.
    """

    layer: Layer
    prefix: str
    values: Values
    fields: Values
    top: Any
    overburden: Any
    water_table: Any
    site: SiteTerms
    pooled: Pooled

    @property
    def slices(self) -> int | None:
        """How many equal slices the layer is taken in, if any."""
        return self.layer.sublayers or next((len(field) for field in self._fields().values()), None)

    def effective_stress(self, nodes: Array) -> Array:
        """σ′₀ = the overburden + γ z − the hydrostatic pore pressure, at `nodes` as shares of the thickness."""
        within = nodes[:, None] * self.layer.thickness
        # Water standing on the ground adds as much to the total stress as to the pore pressure.
        head = np.maximum(self.top + within - np.maximum(self.water_table, 0.0), 0.0)
        return self.overburden + self.layer.unit_weight * within - WATER_UNIT_WEIGHT * head

    def layer_at(self, nodes: Array) -> Layer:
        """The layer with each random field cut down to the cells that hold `nodes`."""
        picked = {name: field[(nodes * len(field)).astype(int)] for name, field in self._fields().items()}
        if not picked:
            return self.layer
        return self.layer.bound({**self.values, **picked}, self.prefix).with_pooled(self.pooled)

    def at(self, nodes: Array) -> LayerPoints:
        """The layer at `nodes`. A draw with no effective stress there is undefined."""
        return self.points_of(self.layer_at(nodes), nodes)

    def points_of(self, layer: Layer, nodes: Array) -> LayerPoints:
        """The same, for a `layer` whose random fields already have a cell for each node."""
        depth = self.top + nodes[:, None] * layer.thickness
        law = self.site.in_ground(layer.law, self.prefix).at(nodes[:, None]).at_depth(depth)
        initial = self.effective_stress(nodes)
        return LayerPoints(layer, law, depth, np.where(initial > 0, initial, np.nan), self.site.factor(layer.law))

    def _fields(self) -> dict[str, Array]:
        return {name: x for name, x in self.fields.items() if name.startswith(self.prefix)}


def strata(
    layers: Sequence[Layer], water_table: Any, values: Values, site: SiteTerms, pooled: Sequence[Pooled] = ()
) -> Iterator[Stratum]:
    """Layers that are bound to `values`, each in its place and with any `pooled` draws of its own."""
    top = overburden = 0.0
    fields = {name: x for name, x in values.items() if getattr(x, "ndim", 0) == 2}
    for number, (layer, own) in enumerate(zip(layers, pooled or [{}] * len(layers), strict=True), 1):
        yield Stratum(
            layer.with_pooled(own), f"layer{number}.", values, fields, top, overburden, water_table, site, own
        )
        top = top + layer.thickness
        overburden = overburden + layer.unit_weight * layer.thickness
