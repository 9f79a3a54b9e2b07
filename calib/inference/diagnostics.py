"""Whether the chains converged."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.units import Array

# The limits for four chains in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Analysis 16(2).
WORST_R_HAT = 1.01
FEWEST_EFFECTIVE = 400


def convergence(
    draws: Mapping[str, Array], chains: int, independent: Mapping[str, Array] | None = None
) -> dict[str, Any]:
    """Bulk ESS and rank-normalised R-hat of each parameter. A chain that never moved leaves them None.

    Draws that are `independent` by construction need no estimate: their ESS is their number, and their R-hat is 1.
    """
    # ArviZ 0.23 announces its next version on import.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz

    def by_chain(values: Array) -> Array:
        """A single chain is judged by its two halves."""
        return values.reshape(chains, -1) if chains > 1 else values[len(values) % 2 :].reshape(2, -1)

    def each(statistic: Any) -> dict[str, float | None]:
        with np.errstate(all="ignore"):
            found = {name: float(statistic(by_chain(values))) for name, values in draws.items()}
        return {name: value if np.isfinite(value) else None for name, value in found.items()}

    sizes = {name: float(len(values)) for name, values in (independent or {}).items()}
    return {"ess_bulk": each(arviz.ess) | sizes, "r_hat": each(arviz.rhat) | dict.fromkeys(sizes, 1.0)}
