"""A ring's phase sensitivity Γ: how far a charge on each node, at each instant, moves its edges.

A small disturbance obeys d(C·δv)/dt + G·δv = i, where G and C follow the ring through its period.
Γ is the periodic solution of the adjoint, Cᵀ·dΓ/dt = Gᵀ·Γ, scaled so that Γ·dq/dt = 1.
"""

from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats

_SUBSTEPS = 3
_LEAK_S = 1e-15
"""Gives a floating node a level."""


@dataclass(frozen=True)
class Linearised:
    """A ring at some instants of one period. `step_s` is the time from each to the next.

    `current_a` is dq/dt at each node, and the matrices are G and C between the nodes.
    """

    step_s: Floats
    current_a: Floats
    conductance_s: Floats
    capacitance_f: Floats


def sensitivity(ring: Linearised, slew: Floats) -> tuple[Floats, float]:
    """Γ at each instant and node, in seconds per coulomb, and its rms relative error.

    `slew` is the direction in which the nodes move at the first instant.
    """
    count, nodes = ring.current_a.shape
    # Backward Euler damps nodes that have no capacitance, and extrapolation restores the order.
    back = [2 * _back(ring, k, 2 * _SUBSTEPS) - _back(ring, k, _SUBSTEPS) for k in range(count)]
    period = np.eye(nodes)
    for step in back:
        period = period @ step
    # An eigenvector would do, but for a slow node, whose eigenvalue is nearer 1 than our error is.
    # The border takes up that error along the ring's own motion.
    current = ring.current_a[0] / np.linalg.norm(ring.current_a[0])
    bordered = np.block(
        [[period - np.eye(nodes), slew[:, None] / np.linalg.norm(slew)], [current, np.zeros(1)]]
    )
    gamma = np.empty((count, nodes))
    later = np.linalg.solve(bordered, np.eye(nodes + 1)[-1])[:-1]
    for k in reversed(range(count)):
        gamma[k] = later = back[k] @ later
    # In exact arithmetic this product is constant. Like errors in each stage add up to a trend,
    # which can be divided out while it is mild, and what is left measures the error.
    product, time_s = np.sum(gamma * ring.current_a, axis=1), ring.step_s.cumsum()
    trend = np.polynomial.Polynomial.fit(time_s, product, 1, w=np.sqrt(ring.step_s))(time_s)
    error = np.sqrt(np.average((product / trend - 1) ** 2, weights=ring.step_s))
    return gamma / trend[:, None], float(max(error, 0.1 * np.ptp(trend) / abs(trend.mean())))


def _back(ring: Linearised, k: int, substeps: int) -> Floats:
    """The matrix that takes Γ from the instant after the kth back to that one."""
    ends = [k, (k + 1) % len(ring.step_s)]
    conductance, capacitance = ring.conductance_s[ends], ring.capacitance_f[ends]
    step_s, result = ring.step_s[k] / substeps, np.eye(conductance.shape[1])
    leak = _LEAK_S * result
    for share in np.arange(substeps)[::-1] / substeps:
        g, c = ((1 - share) * each[0].T + share * each[1].T for each in (conductance, capacitance))
        result = np.linalg.solve(c + step_s * (g + leak), c @ result)
    return result
