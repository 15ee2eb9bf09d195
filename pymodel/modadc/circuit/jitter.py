"""A first-order estimate of a ring's thermal jitter, from its simulated power and f(V).

It stands in for a ring whose devices' own noise cannot be found, such as a behavioural one.

A stage moves the charge CV/2 with a current I in the time Δ. The channel's noise, 4kTγ·gm, adds
2kTγ·gm·Δ to the variance of that charge, and the node starts with kTC. With E = CV²/2 the energy
of a transition,

    (σ/Δ)² = (kT/E)·(2γ·V·gm/I + 2).

ngspice gives E as power over f. Since f goes as I/V, the slope of f(V) gives gm/I = f′/f + 1/V.
Flicker noise and the supply's noise are left out.
"""

import math

from scipy.constants import Boltzmann, zero_Celsius

from modadc.circuit.deck import Deck
from modadc.circuit.oscillation import Point

GAMMA = 1.0
"""γ is 2/3 in a long channel, and more in a short one."""

SOURCE = (
    "from the devices' noise models, weighted by the ring's phase sensitivity, unless a warning "
    "says otherwise; their flicker counts only if the design allows for flicker"
)
"""Where a survey's jitter comes from."""


def thermal_jitter(deck: Deck, point: Point, slope_hz_per_v: float) -> float:
    """The rms error of one stage delay, as a share of it."""
    energy_j = point.power_w / point.rate_hz
    # A control node sets the current and not the swing, so there gm/I is f′/f alone.
    gain = point.supply_v * abs(slope_hz_per_v) / point.rate_hz + (0 if deck.control else 1)
    thermal_j = Boltzmann * (deck.temperature_c + zero_Celsius)
    return math.sqrt(thermal_j / energy_j * (2 * GAMMA * gain + 2))
