"""The noise of a ring's devices against its input, as an f(V) table carries it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from modadc.arrays import Floats
from modadc.errors import InputError

FLICKER_HZ = 1e3
"""Where `flicker` is stated."""
EXPONENTS = (0.5, 1.5)


@dataclass(frozen=True, eq=False)
class DeviceNoise:
    """Jitter and flicker at each of some rising voltages. Beyond them the end values hold.

    `jitter` is the rms error of each transition, as a share of the stage delay. `flicker` is the
    one-sided density of δf/f per √Hz at 1 kHz, whose square goes as frequency to the power
    −`exponent`. It was found for a ring of `stages` stages, if that is known. The share `shared`
    of its power is from devices that all stages have in common, such as a bias.
    """

    voltage_v: Floats
    jitter: Floats
    flicker: Floats
    exponent: float = 1.0
    stages: int | None = None
    shared: float = 0.0

    def __post_init__(self) -> None:
        for name in ("voltage_v", "jitter", "flicker"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=float, ndmin=1))
        if not (self.voltage_v.size,) == self.jitter.shape == self.flicker.shape != (0,):
            raise InputError("a table's noise needs one jitter and one flicker for each voltage")
        if not (np.isfinite(self.voltage_v).all() and (np.diff(self.voltage_v) > 0).all()):
            raise InputError("a table's noise needs distinct voltages, in rising order")
        if not all(((each >= 0) & (each <= 1)).all() for each in (self.jitter, self.flicker)):
            raise InputError("a table's jitter and flicker are shares; give 0 to 1")
        low, high = EXPONENTS
        if not low <= self.exponent <= high:
            raise InputError(f"flicker_exponent is {self.exponent:g}; give {low:g} to {high:g}")
        if not 0 <= self.shared <= 1:
            raise InputError(f"flicker_shared is {self.shared:g}; give 0 to 1")
        if self.stages is not None and self.stages < 2:
            raise InputError(f"the noise is for {self.stages} stages; give 2 or more")

    @property
    def notes(self) -> dict[str, str]:
        """What a table's provenance holds of this."""
        notes = {"flicker_exponent": f"{self.exponent:.4g}"}
        if self.stages:
            notes["flicker_stages"] = str(self.stages)
        if self.shared:
            notes["flicker_shared"] = f"{self.shared:.3g}"
        return notes

    def jitter_at(self, voltage_v: ArrayLike) -> Floats:
        """The same for any number of stages."""
        return self._between(self.jitter, voltage_v)

    def flicker_at(self, voltage_v: ArrayLike, stages: int | None = None) -> Floats:
        """For a ring of `stages` stages: their own noise averages out as 1/√N."""
        ratio = self.stages / stages if self.stages and stages else 1.0
        scale = math.sqrt(self.shared + (1 - self.shared) * ratio)
        return scale * self._between(self.flicker, voltage_v)

    def _between(self, values: Floats, voltage_v: ArrayLike) -> Floats:
        voltage = np.clip(np.asarray(voltage_v, dtype=float), *self.voltage_v[[0, -1]])
        if len(values) == 1 or not values.all():
            return np.asarray(np.interp(voltage, self.voltage_v, values))
        return np.asarray(np.exp(PchipInterpolator(self.voltage_v, np.log(values))(voltage)))
