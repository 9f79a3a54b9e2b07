"""The cv, creep and swelling that layers take from their site's tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calib.errors import InputError
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.site_terms import ABOVE_ZERO, ASSUMED, FIELD_FACTOR
from fragility.models.settlement.layers import Layer, Pooled
from fragility.parts import Input, Range, Values
from fragility.variables.spatial import MARKOV

# These are skewed enough for a moment method's steps to pass zero.
_AT_LEAST_ZERO = Range(0.0, clip=True)


@dataclass(frozen=True, eq=False)
class SiteRates:
    """What a model's `layers` draw from their posteriors: those of the pooled properties that are `wanted`.

    Like layers share the uppermost one's draw, so that dividing a stratum changes nothing. The scatter of its
    logarithm is averaged over their whole thickness (Vanmarcke 1977). Neither is so if they are taken `by_layer`.
    `cv_factor` is as the model was given it.
    """

    layers: Sequence[Layer]
    wanted: Sequence[str]
    by_layer: bool
    cv_factor: Any

    def inputs(self) -> dict[str, Input]:
        """Those beyond each layer's own, which include its cv."""
        found = {}
        for name, number, law, place in self._taken:
            if name != "cv" and place == f"layer{number}.{name}":
                found[place] = Input(law.offered(name), law.group, _AT_LEAST_ZERO)
            if not (names := law.soil.pooled(name)):
                continue
            if self._averages(law):
                found[f"layer{number}.{name}_median"] = Input(law.posterior[names.median])
            if names.on_e0:
                found[f"layer{number}.{name}_on_e0"] = Input(law.posterior[names.on_e0])
        with_cv = [law for name, _, law, _ in self._taken if name == "cv"]
        if self.cv_factor is not None and not any(layer.has_laws_cv for layer in self.layers):
            raise InputError("cv_factor is for layers whose cv is calibrated, and there are none. Leave it out.")
        if self.cv_factor is not None or any(map(self._drains_faster, with_cv)):
            given = ASSUMED["cv_factor"] if self.cv_factor is None else self.cv_factor
            found["cv_factor"] = Input(given, FIELD_FACTOR, ABOVE_ZERO)
        return found

    def drawn(self, values: Values) -> list[Pooled]:
        """For each layer, the draws of what it takes."""
        found: list[dict[str, Any]] = [{} for _ in self.layers]
        for name, number, law, place in self._taken:
            typical = values[place]
            if self._averages(law):
                thickness = sum(values[f"layer{like}.thickness"] for _, like, _, at in self._taken if at == place)
                median = values[f"layer{number}.{name}_median"]
                narrowing = np.sqrt(MARKOV.variance_reduction(thickness / values["correlation_length"]))
                typical = median * (typical / median) ** narrowing
            if name == "cv" and self._drains_faster(law):
                typical = typical * values["cv_factor"]
            found[number - 1][name] = typical, values.get(f"layer{number}.{name}_on_e0")
        return [*found]

    def _averages(self, law: Calibrated) -> bool:
        """A posterior from before creep was calibrated keeps the scatter of one specimen."""
        return law.offers_creep and not self.by_layer

    def _drains_faster(self, law: Calibrated) -> bool:
        """Such a posterior also keeps the laboratory's cv, unless a factor is given."""
        return self.cv_factor is not None or law.offers_creep

    @cached_property
    def _taken(self) -> list[tuple[str, int, Calibrated, str]]:
        """Each property that a layer takes, with the layer's number and law, and the input that holds its draws."""
        first: dict[Any, str] = {}
        found = []
        for name in self.wanted:
            for number, layer in enumerate(self.layers, 1):
                if layer.takes(name) and isinstance(law := layer.law, Calibrated):
                    kind = (name, number) if self.by_layer else (law.posterior, law.soil.pooled(name))
                    found.append((name, number, law, first.setdefault(kind, f"layer{number}.{name}")))
        return found
