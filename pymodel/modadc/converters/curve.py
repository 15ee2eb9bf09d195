"""f(V): the rate of a ring's state transitions against its input voltage."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.device_noise import DeviceNoise
from modadc.errors import InputError

Scale = Literal["log", "linear"]
Unit = Literal["V", "A"]


class RateCurve:
    """A ring's f(V): a table of its speed against its input voltage, and a spline through that.

    f counts state transitions, so it is 2N times the frequency at one node. Call the curve with
    voltages to get f. Beyond the table it goes on as a straight line on the spline's scale.

    Args:
        voltage_v: The voltages, in volts and in rising order.
        rate_hz: f at each of them, in transitions a second.
        provenance: Notes on where the table came from, which files keep.
        scale: "log" puts the cubic spline through log f, which follows a ring from weak inversion
            up, and "linear" puts it through f. The default is "log" unless the table is a
            polynomial that "linear" reproduces.
        unit: "V", or "A" for a ring that is fed by a current.
        noise: The jitter and flicker of the ring's devices, as `read_table` finds them in a table.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([1.0, 1.2, 1.4], [10e9, 20e9, 30e9])
        >>> print(f"{curve(1.1):.3g} Hz, {curve.slope(1.1):.3g} Hz/V")
        1.5e+10 Hz, 5e+10 Hz/V
    """

    def __init__(
        self,
        voltage_v: ArrayLike,
        rate_hz: ArrayLike,
        provenance: Mapping[str, str] | None = None,
        scale: Scale | None = None,
        unit: Unit = "V",
        noise: DeviceNoise | None = None,
    ) -> None:
        if unit not in ("V", "A"):
            raise InputError(f"unit is {unit!r}; give 'V', or 'A' for a ring fed by a current")
        self.unit = unit
        """Of the input: for a ring fed by a current, every name that ends in `_v` is in amperes."""
        self.voltage_v: Floats = np.array(voltage_v, dtype=float)
        self.rate_hz: Floats = np.array(rate_hz, dtype=float)
        self.provenance = dict(provenance or {})
        self.noise = noise
        self._check()
        self.scale: Scale = scale or ("linear" if self._is_polynomial() else "log")
        if self.scale not in ("log", "linear"):
            raise InputError(f"scale is {scale!r}; give 'log' or 'linear'")
        values = np.log(self.rate_hz) if self.scale == "log" else self.rate_hz
        self._spline = CubicSpline(self.voltage_v, values)

    def _check(self) -> None:
        if self.voltage_v.ndim != 1 or self.voltage_v.shape != self.rate_hz.shape:
            raise InputError("an f(V) table needs one rate for each voltage")
        limits.check_range("the number of f(V) points", len(self.rate_hz), limits.TABLE_POINTS)
        if not np.isfinite([self.voltage_v, self.rate_hz]).all() or (self.rate_hz <= 0).any():
            raise InputError("an f(V) table needs finite voltages and rates above zero")
        if (np.diff(self.voltage_v) <= 0).any():
            raise InputError("an f(V) table needs distinct voltages, in rising order")

    def _is_polynomial(self) -> bool:
        degree = min(3, max(1, len(self.rate_hz) - 3))
        fit = np.polynomial.Polynomial.fit(self.voltage_v, self.rate_hz, degree)
        return bool(np.abs(fit(self.voltage_v) - self.rate_hz).max() < 1e-8 * self.rate_hz.max())

    @property
    def span_v(self) -> tuple[float, float]:
        """The table's lowest and highest voltage."""
        return float(self.voltage_v[0]), float(self.voltage_v[-1])

    def __call__(self, voltage_v: ArrayLike) -> Floats:
        """f, in transitions a second."""
        voltage = np.asarray(voltage_v, dtype=float)
        inside = np.clip(voltage, *self.span_v)
        value = self._spline(inside) + self._spline(inside, 1) * (voltage - inside)
        return np.exp(value) if self.scale == "log" else value

    def slope(self, voltage_v: ArrayLike) -> Floats:
        """df/dV, in transitions a second per volt."""
        slope = self._spline(np.clip(voltage_v, *self.span_v), 1)
        return slope * self(voltage_v) if self.scale == "log" else slope
