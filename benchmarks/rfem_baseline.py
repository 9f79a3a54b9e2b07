"""The classical algorithm: one realisation at a time, by viscoplastic iteration with a cap (Zienkiewicz and Cormeau).

It is given every fair advantage: the narrowest of three bands, LAPACK's banded Cholesky factor made once, shape
functions worked out once, and a compiled element loop. It takes a prepared model's mesh, supports and loads, but
shares no code with the kernel. Its element is the plain one, with a mean stress at each of four Gauss points.
"""

import numba
import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dpbtrs
from scipy.sparse.csgraph import dijkstra, reverse_cuthill_mckee

CAP = 500
TOLERANCE = 1e-4
SHEAR, POISSON = 1e5 / 2.6, 0.3
BULK = SHEAR / (1 - 2 * POISSON)
LEVELLED = 2e-3
"""A footing has failed when a step of settlement adds less than this share to its load."""


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def creep(unknowns, gradients, weights, cohesion, tan_phi, tan_psi, u, strain, loads):
    """Add one step of viscoplastic strain wherever the stress is beyond yield, and its nodal forces to `loads`."""
    for e in range(len(unknowns)):
        cos = 1 / np.sqrt(1 + tan_phi[e] ** 2)
        sin = tan_phi[e] * cos
        sin_psi = min(sin, tan_psi / np.sqrt(1 + tan_psi**2))
        time_step = 2 / (SHEAR + BULK * sin * sin)
        for g in range(4):
            xx = yy = xy = 0.0
            for n in range(8):
                ux, uy = u[unknowns[e, n, 0]], u[unknowns[e, n, 1]]
                xx += ux * gradients[e, g, n, 0]
                yy += uy * gradients[e, g, n, 1]
                xy += ux * gradients[e, g, n, 1] + uy * gradients[e, g, n, 0]
            p = BULK * (xx + yy - strain[e, g, 0])
            d, t = SHEAR * (xx - yy - strain[e, g, 1]), SHEAR * (xy - strain[e, g, 2])
            radius = np.sqrt(d * d + t * t) + 1e-30
            flow = time_step * (radius + p * sin - cohesion[e] * cos)
            if flow > 0:
                ep, ed, et = flow * sin_psi, flow * d / radius, flow * t / radius
                if p * sin > cohesion[e] * cos:  # Beyond the apex, only opening up relieves the stress.
                    ep, ed, et = (p - cohesion[e] * cos / sin) / BULK, d / SHEAR, t / SHEAR
                strain[e, g, 0] += ep
                strain[e, g, 1] += ed
                strain[e, g, 2] += et
                p, d, t = BULK * ep * weights[e, g], SHEAR * ed * weights[e, g], SHEAR * et * weights[e, g]
                for n in range(8):
                    loads[unknowns[e, n, 0]] += (p + d) * gradients[e, g, n, 0] + t * gradients[e, g, n, 1]
                    loads[unknowns[e, n, 1]] += (p - d) * gradients[e, g, n, 1] + t * gradients[e, g, n, 0]


class Classical:
    """It has the model's `dilation`, which must be one number, or None for associated flow."""

    def __init__(self, model):
        problem = model._prepared.problem
        self.elements = elements = problem.elements
        self.tan_psi, self.iterations = np.tan(np.radians(90 if model.dilation is None else model.dilation)), 0
        stiffness = elements.assembled(elements.stiffnesses(BULK, SHEAR)).tocsr()
        # A footing's tied unknown is prescribed, and so stays out of the band.
        self.free = free = elements.size - (not problem.reduces_strength)
        self.live_load = problem.live_load[-1]
        self.order = min(_orders(elements, stiffness[:free, :free]), key=lambda order: _width(stiffness, order))
        ordered = stiffness[self.order][:, self.order].tocoo()
        band = np.zeros((_width(stiffness, self.order) + 1, free), order="F")
        lower = ordered.row >= ordered.col
        band[(ordered.row - ordered.col)[lower], ordered.col[lower]] = ordered.data[lower]
        self.factor = np.asfortranarray(cholesky_banded(band, lower=True))
        self.order = np.r_[self.order, free : elements.size]
        self.coupling = stiffness[[-1]].toarray()[0, self.order]
        self.unknowns = np.r_[np.argsort(self.order), elements.size][elements.unknowns].astype(np.uint32)
        self.gradients = np.ascontiguousarray(elements.gradients)
        # Compile now, so that it is not timed.
        strength = np.ones(len(self.unknowns))
        creep(
            self.unknowns, self.gradients, elements.weights, strength, strength, 0.0, *self._unloaded(problem.live_load)
        )

    def stands(self, cohesion, tan_phi, dead_load):
        """Whether a slope's iteration converges before the cap."""
        return self._settled(cohesion, tan_phi, *self._unloaded(dead_load), 0.0)

    def capacity(self, cohesion, tan_phi, dead_load, step):
        """The load on a footing or wall once further movements of `step` no longer add to it."""
        u, strain, loads = self._unloaded(dead_load)
        pressure = -np.inf
        while True:
            u[-2] -= step
            self._settled(cohesion, tan_phi, u, strain, loads, self.coupling[:-1] * u[-2])
            before, pressure = pressure, (self.coupling @ u[:-1] - loads[-2]) / self.live_load
            if not pressure - before > LEVELLED * abs(pressure):
                return abs(max(pressure, before))

    def _unloaded(self, dead_load):
        loads = np.r_[dead_load[self.order], 0.0]
        return np.zeros_like(loads), np.zeros((len(self.unknowns), 4, 3)), loads

    def _settled(self, cohesion, tan_phi, u, strain, loads, held):
        cohesion, tan_phi = np.array(cohesion), np.array(tan_phi)
        free, start = self.free, u[: self.free].copy()
        for _ in range(CAP):
            self.iterations += 1
            new = dpbtrs(self.factor, loads[:free] - held, lower=True, overwrite_b=True)[0]
            converged = np.abs(new - u[:free]).max() <= TOLERANCE * np.abs(new - start).max()
            u[:free] = new
            if converged:
                return True
            creep(
                self.unknowns, self.gradients, self.elements.weights, cohesion, tan_phi, self.tan_psi, u, strain, loads
            )
        return False


def _orders(elements, matrix):
    """Reverse Cuthill–McKee, and column by column from the mesh's left side."""
    yield reverse_cuthill_mckee(matrix, symmetric_mode=True)
    places = np.zeros((elements.size + 1, 2))
    places[elements.unknowns] = elements.mesh.points[:, :, None]
    x, y = places[: matrix.shape[0]].T
    columns = dijkstra(abs(matrix), indices=np.flatnonzero(x == x.min()), unweighted=True, min_only=True)
    yield np.lexsort((x, y, columns))
    yield np.lexsort((y, x))


def _width(matrix, order):
    ordered = matrix[order][:, order].tocoo()
    return int((ordered.row - ordered.col).max())
