"""The compiled ADMM iteration, for 16 realisations side by side. The package's docstring gives its steps and symbols.

Each `load` gives one number for each realisation. The arithmetic is in single precision, so its order affects results.
The same source compiles for a single realisation, whose arrays have no axis of lanes: `backend` chooses.
"""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from calib.jit import compilable, compiled
from fragility.fem.collapse.factor import Factor
from fragility.fem.collapse.lanes import larger, load, smaller, spread, sqrt, store, zeros

if TYPE_CHECKING:
    # The backend loads the vector operations. Naming them here puts their source in the key of the compiled cache.
    import fragility.fem.collapse.vectors  # noqa: F401

_RELAXATION = 1.8
"""α. Any value between 0 and 2 converges; this one is a judgement of what is quickest."""
_FIRST_RELAXATION = 1.1
"""α in the first iteration of a call. Near 1, it damps the oscillation that a change of δ or F sets off."""
_UNDER_RELAXATION = 0.15
"""ω. Near 1 the iteration diverges. From 0.03 to 0.3 it changes the mean answer on random ground by about 1%."""

# The rows of `LaneState.parameters`, which the caller sets.
PENALTY = 0  # δ
PENALTY_CHANGE = 1  # The factor by which δ was to change since the last call. The mechanism is rescaled by this.
REDUCTION = 2  # F
TAN_DILATION = 3  # tan ψ, wherever tan φ is no smaller

# The rows of `LaneState.sums`, from the last iteration. Squares are in the energy norm.
NET_DISSIPATION = 0  # s·Bu − f₀·u
LIVE_WORK = 1  # f·u
DISSIPATION_SLOPE = 2  # −∂(dissipation) / ∂ ln F = ∫ γ R cos²φ dA, for the plastic shear strain γ
PLASTIC_SQUARED = 3  # ‖γ‖²
PRIMAL_SQUARED = 4  # ‖s − σ‖²
DUAL_SQUARED = 5  # ‖Δu‖²
MISMATCH = 6  # ∫ γ |ΔR| dA, where ΔR is the radius that the true strength allows less that of the apparent one
SIGNED_MISMATCH = 7  # ∫ γ ΔR dA


class Body(NamedTuple):
    """What all realisations share. Unknowns are in the factor's order, and a last, spare one stands for the fixed."""

    unknowns: np.ndarray
    gradients: np.ndarray
    weights: np.ndarray
    shear: np.ndarray
    """Each element's G."""
    hourglass: np.ndarray
    """The pattern (element, Gauss point) that the mean stress is kept free of."""
    bulk_ratio: np.float32
    """The modulus of the mean stress, over G."""
    live_load: np.ndarray
    """f."""
    live_displacement: np.ndarray
    """K⁻¹f."""
    compliance: np.float32
    """f·K⁻¹f."""


class LaneState(NamedTuple):
    """What each realisation has of its own, as arrays (..., lane)."""

    cohesion: np.ndarray
    tan_phi: np.ndarray
    dead_load: np.ndarray
    """f₀."""
    stress: np.ndarray
    """σ: three components at each of each element's four Gauss points."""
    lagged_mean: np.ndarray
    """p̄ at each Gauss point. It is empty if flow is associated."""
    mechanism: np.ndarray
    """u."""
    hourglass_strain: np.ndarray
    """One more unknown of each element: a volumetric strain in the hourglass pattern."""
    residual: np.ndarray
    """r, then r + λ f, then Δu."""
    scratch: np.ndarray
    """One element's strains, then its stresses."""
    parameters: np.ndarray
    sums: np.ndarray

    @classmethod
    def blank(cls, body: Body, associated: bool = True) -> Self:
        elements, rows = len(body.unknowns), len(body.live_load) + 1
        return cls(
            cohesion=zeros(elements),
            tan_phi=zeros(elements),
            dead_load=zeros(rows),
            stress=zeros(12 * elements),
            lagged_mean=zeros(0 if associated else 4 * elements),
            mechanism=zeros(rows),
            hourglass_strain=zeros(elements),
            residual=zeros(rows),
            scratch=zeros(12),
            parameters=zeros(4),
            sums=zeros(8),
        )


@compiled
def advance(body: Body, factor: Factor, state: LaneState, iterations: int) -> None:
    """Iterate, and leave the `sums` of the last iteration."""
    u, residual, dead_load = state.mechanism, state.residual, state.dead_load
    change = load(state.parameters, PENALTY_CHANGE)
    for row in range(len(u)):
        store(u, row, load(u, row) * change)
    for e in range(len(state.hourglass_strain)):
        store(state.hourglass_strain, e, load(state.hourglass_strain, e) * change)
    for iteration in range(iterations):
        relaxation = spread(u, _RELAXATION if iteration else _FIRST_RELAXATION)
        for row in range(len(u)):
            store(residual, row, load(dead_load, row))
        _update_stress(body, state, relaxation, iteration == iterations - 1)
        _add_live_load(body, state)
        store(state.sums, DUAL_SQUARED, load(state.sums, DUAL_SQUARED) + _solve(factor, residual))
        for row in range(len(u) - 1):
            store(u, row, load(u, row) + relaxation * load(residual, row))


@compilable
def _update_stress(body: Body, state: LaneState, relaxation: np.ndarray, summing: bool) -> None:
    """Steps 1 and 2, and step 4 for σ, an element at a time.

    A stress is (p, d, t): the centre of Mohr's circle, and the two components of its radius.
    """
    unknowns, gradients, weights, shear, hourglass, bulk_ratio = body[:6]
    cohesion, tan_phi, _, stress, lagged_mean, u, hourglass_strain, residual, scratch, parameters, sums = state
    reduction = load(parameters, REDUCTION)
    associated = len(lagged_mean) == 0
    for row in range(len(sums)):
        store(sums, row, 0)
    for e in range(len(unknowns)):
        # B u. The `correction` replaces the hourglass part of its volumetric strain by the element's own.
        correction = load(hourglass_strain, e)
        for g in range(4):
            xx = yy = xy = yx = spread(u, 0)
            for n in range(8):
                ux, uy = load(u, unknowns[e, n, 0]), load(u, unknowns[e, n, 1])
                xx += ux * gradients[e, g, n, 0]
                yy += uy * gradients[e, g, n, 1]
                xy += ux * gradients[e, g, n, 1]
                yx += uy * gradients[e, g, n, 0]
            correction -= (xx + yy) * (hourglass[e, g] * weights[e, g])
            store(scratch, 3 * g, xx + yy)
            store(scratch, 3 * g + 1, xx - yy)
            store(scratch, 3 * g + 2, xy + yx)

        # sin φ and c cos φ of the reduced strength, c / F and tan φ / F. The tiny terms keep c / tan φ finite.
        c, tan, modulus = load(cohesion, e), load(tan_phi, e), shear[e]
        scale = 1 / sqrt(reduction * reduction + tan * tan)
        sin, c_cos, apex = tan * scale, c * scale, (c + 1e-12) / (tan + 1e-20)
        sin_psi = sin
        if not associated:
            tan_psi = smaller(load(parameters, TAN_DILATION), tan)
            sin_psi = tan_psi / sqrt(reduction * reduction + tan_psi * tan_psi)
        radial_share = 1 / (1 + bulk_ratio * sin_psi * sin_psi)
        hourglass_stress = spread(u, 0)
        for g in range(4):
            at, weight = 12 * e + 3 * g, weights[e, g]
            ep = load(scratch, 3 * g) + correction * hourglass[e, g]
            ed, et = load(scratch, 3 * g + 1), load(scratch, 3 * g + 2)
            p0, d0, t0 = load(stress, at), load(stress, at + 1), load(stress, at + 2)

            # Step 1: the trial stress σ + D B u returns to the yield surface, or to its apex. `flow` is G γ.
            p, d, t = p0 + ep * (modulus * bulk_ratio), d0 + ed * modulus, t0 + et * modulus
            trial_radius = sqrt(d * d + t * t + 1e-30)
            if associated:
                flow = larger(trial_radius + p * sin - c_cos, 0) * radial_share
                radius = larger(trial_radius - flow, 0)
                p = smaller(p - bulk_ratio * sin * flow, apex)
            else:
                # The surface has friction ψ and an apparent cohesion, and is cut off at the true apex.
                lagged = load(lagged_mean, 4 * e + g)
                apparent_c_cos = c_cos - lagged * (sin - sin_psi)
                flow = larger(trial_radius + p * sin_psi - apparent_c_cos, 0) * radial_share
                p = smaller(p - bulk_ratio * sin_psi * flow, apex)
                radius = larger(smaller(trial_radius, apparent_c_cos - p * sin_psi), 0)
                store(lagged_mean, 4 * e + g, lagged + _UNDER_RELAXATION * (p - lagged))
                if summing:
                    mismatch = (smaller(trial_radius, c_cos - p * sin) - radius) * flow * (weight / modulus)
                    store(sums, MISMATCH, load(sums, MISMATCH) + larger(mismatch, 0 - mismatch))
                    store(sums, SIGNED_MISMATCH, load(sums, SIGNED_MISMATCH) + mismatch)
            shrink = radius / trial_radius
            d, t = d * shrink, t * shrink

            # Step 4: σ += α (s − σ). Keep (2s − σ) dA for step 2.
            dp, dd, dt = p - p0, d - d0, t - t0
            store(stress, at, p0 + relaxation * dp)
            store(stress, at + 1, d0 + relaxation * dd)
            store(stress, at + 2, t0 + relaxation * dt)
            store(scratch, 3 * g, (p + dp) * weight)
            store(scratch, 3 * g + 1, (d + dd) * weight)
            store(scratch, 3 * g + 2, (t + dt) * weight)
            hourglass_stress += (p + dp) * weight * hourglass[e, g]
            if summing:
                share = weight / modulus
                store(sums, NET_DISSIPATION, load(sums, NET_DISSIPATION) + (p * ep + d * ed + t * et) * weight)
                store(sums, DISSIPATION_SLOPE, load(sums, DISSIPATION_SLOPE) + flow * radius * (1 - sin * sin) * share)
                store(sums, PLASTIC_SQUARED, load(sums, PLASTIC_SQUARED) + flow * flow * share)
                store(
                    sums,
                    PRIMAL_SQUARED,
                    load(sums, PRIMAL_SQUARED) + (dp * dp / bulk_ratio + dd * dd + dt * dt) * share,
                )

        # Steps 2 to 4 for the hourglass strain, which is coupled to no other unknown.
        change = hourglass_stress * (np.float32(1) / (modulus * bulk_ratio))
        store(hourglass_strain, e, load(hourglass_strain, e) - relaxation * change)
        store(sums, DUAL_SQUARED, load(sums, DUAL_SQUARED) + change * hourglass_stress)

        # Step 2: r −= Bᵀ(2s − σ) dA, with σx = p + d and σy = p − d.
        for g in range(4):
            p = load(scratch, 3 * g) - hourglass_stress * (hourglass[e, g] * weights[e, g])
            d = load(scratch, 3 * g + 1)
            store(scratch, 3 * g, p + d)
            store(scratch, 3 * g + 1, p - d)
        for n in range(8):
            fx, fy = load(residual, unknowns[e, n, 0]), load(residual, unknowns[e, n, 1])
            for g in range(4):
                bx, by, t = gradients[e, g, n, 0], gradients[e, g, n, 1], load(scratch, 3 * g + 2)
                fx = fx - load(scratch, 3 * g) * bx - t * by
                fy = fy - load(scratch, 3 * g + 1) * by - t * bx
            store(residual, unknowns[e, n, 0], fx)
            store(residual, unknowns[e, n, 1], fy)


@compilable
def _add_live_load(body: Body, state: LaneState) -> None:
    """r += λ f, for step 3. K is symmetric, so λ = (δ − f·u − r·K⁻¹f) / f·K⁻¹f needs no solve."""
    f, live_displacement = body.live_load, body.live_displacement
    u, residual, dead_load = state.mechanism, state.residual, state.dead_load
    live_work = residual_work = dead_work = spread(u, 0)
    for row in range(len(f)):
        live_work += load(u, row) * f[row]
        residual_work += load(residual, row) * live_displacement[row]
        dead_work += load(u, row) * load(dead_load, row)
    multiplier = (load(state.parameters, PENALTY) - live_work - residual_work) / body.compliance
    for row in range(len(f)):
        store(residual, row, load(residual, row) + multiplier * f[row])
    store(state.sums, NET_DISSIPATION, load(state.sums, NET_DISSIPATION) - dead_work)
    store(state.sums, LIVE_WORK, live_work)


@compilable
def _solve(factor: Factor, x: np.ndarray) -> np.ndarray:
    """Replace x by K⁻¹x, and return x·K⁻¹x. Substitution runs forward and then back, a panel of four at a time."""
    starts, rows, entries, inverses = factor
    energy = spread(x, 0)
    for k in range(len(inverses)):
        a, b, c, d = load(x, 4 * k), load(x, 4 * k + 1), load(x, 4 * k + 2), load(x, 4 * k + 3)
        for i in range(starts[k], starts[k + 1]):
            rest = load(x, rows[i]) - a * entries[i, 0] - b * entries[i, 1] - c * entries[i, 2] - d * entries[i, 3]
            store(x, rows[i], rest)
        for j in range(4):
            scaled = a * inverses[k, j, 0] + b * inverses[k, j, 1] + c * inverses[k, j, 2] + d * inverses[k, j, 3]
            energy += scaled * load(x, 4 * k + j)
            store(x, 4 * k + j, scaled)
    for k in range(len(inverses) - 1, -1, -1):
        a, b, c, d = load(x, 4 * k), load(x, 4 * k + 1), load(x, 4 * k + 2), load(x, 4 * k + 3)
        # Backwards within a panel too: one unbroken stream from memory halves the time where the factor is large.
        for step in range(starts[k + 1] - starts[k]):
            at = np.uint32(starts[k + 1] - 1 - step)
            known = load(x, rows[at])
            a -= known * entries[at, 0]
            b -= known * entries[at, 1]
            c -= known * entries[at, 2]
            d -= known * entries[at, 3]
        store(x, 4 * k, a)
        store(x, 4 * k + 1, b)
        store(x, 4 * k + 2, c)
        store(x, 4 * k + 3, d)
    return energy
