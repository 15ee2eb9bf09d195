"""A ring's jitter and flicker at one input, from its devices' noise models. This runs in a worker.

A noise current i moves the ring's frequency by δf/f = Γ(t)·i(t), where Γ is the phase sensitivity.
White noise counts by its mean power over a period. A device's flicker is one slow process that the
period modulates, so it counts by its mean amplitude, with its sign. docs/circuit-noise.md has more.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.circuit import clamp
from modadc.circuit.deck import Deck
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.listing import GROUND, Device, Listing, expand
from modadc.circuit.oscillation import orbit
from modadc.circuit.sensitivity import Linearised, sensitivity
from modadc.converters.device_noise import FLICKER_HZ

_INSTANTS = (8, 16, 64)
"""For each transition, until Γ is good. The last takes every time point that there is."""
_GOOD, _WORST = 0.05, 0.1
"""Errors of Γ. They mostly cancel over a period, so the noise is far better than that."""
_PROBE = 1e-3
"""G and C are taken at this share of f, far below any pole within a device."""
_RETURNS = 0.05
"""A periodic node comes back to within this share of the ring's swing."""
_MOST_ENTRIES = 3e7
_BAND_HZ = np.array([10.0, 1e5])
"""The exponent is that of the power law through the flicker at these two."""
_NOISY = "mnjzqdrsw"
_WITH_MEMORY = "atoypu"


@dataclass(frozen=True)
class NoisePoint:
    """A ring's noise at one input, as `DeviceNoise` means it.

    `error` is that of Γ. Among the devices that act on f, the `steady` transistors have no
    flicker, the `noiseless` devices no noise at all, and the `inductors` were taken for shorts.
    """

    voltage_v: float
    jitter: float
    flicker: float
    exponent: float
    shared: float
    error: float
    steady: tuple[str, ...]
    noiseless: tuple[str, ...]
    inductors: tuple[str, ...]


def measure_noise(job: tuple[Deck, float, float]) -> NoisePoint | Fault:
    """The noise at an input where f is about the given one."""
    deck, voltage_v, rate_hz = job
    if isinstance(vectors := orbit(deck, voltage_v, rate_hz), Fault):
        return vectors
    try:
        return _measure(deck, voltage_v, vectors)
    except ConvergenceError as error:
        return Fault("noise", voltage_v, f"held still, {error}", deck.unit)
    except (_Unknown, np.linalg.LinAlgError) as error:
        return Fault("noise", voltage_v, str(error), deck.unit)


class _Unknown(Exception):
    """Why the noise cannot be found."""


def _measure(deck: Deck, voltage_v: float, vectors: Mapping[str, Floats]) -> NoisePoint:
    listing = Listing(expand((deck.text(f"{voltage_v:.12g}", {}), deck.osdi))[0])
    inside = listing.upstream(deck.nodes) - listing.rails.keys()
    acting = [each for each in listing.devices.values() if inside & {*(each.ends or each.nodes)}]
    if delayed := [each.name for each in acting if each.kind in _WITH_MEMORY]:
        raise _Unknown(f"{delayed[0]} is a line or a code model, whose state is hidden")
    nodes = [node for node in listing.free() if node in vectors]
    picked, gamma, error = _sensitivity(deck, voltage_v, vectors, nodes)
    at = {name: values[picked] for name, values in vectors.items()}

    devices = listing.of_kind(_NOISY)
    names = [device.name for device in devices]
    levels_v = np.column_stack([at[node] for node in nodes])
    total, parts, known = clamp.weighted_noise(deck, voltage_v, nodes, levels_v, gamma, names)
    if not (np.isfinite(total).all() and np.isfinite(parts).all()):
        broken = [names[n] for n in np.flatnonzero(~np.isfinite(parts).all(axis=(0, 2)))]
        raise _Unknown(f"the noise of {', '.join(broken[:3]) or 'a device'} is not a number")
    if not total.any():
        raise _Unknown("none of its devices has a noise model")
    if np.ptp((total - parts.sum(axis=1)).mean(axis=0)) > 0.01 * total[:, 1].mean():
        raise _Unknown("ngspice does not say which device its flicker comes from")
    power, exponents = _flicker(parts)
    across = _across(devices, _on_every_node(listing, dict(zip(nodes, gamma.T, strict=True))))
    # Flicker is a change of the device's current, so it has the sign of that.
    amplitude = np.sqrt(np.maximum(power, 0)) * np.sign(across * _across(devices, at))
    white = total[:, 1] - power.sum(axis=1)
    period_s = float(np.ptp(vectors["time"]))
    harmonics = _harmonics(at["time"], period_s, np.column_stack([white, amplitude]))
    lines = harmonics[:, 1:] ** 2

    # Flicker about each harmonic of the ring comes down to DC too, and is white there.
    about = np.arange(1, len(lines))[:, None] / (period_s * FLICKER_HZ)
    density = harmonics[0, 0] + 2 * np.sum(lines[1:] * about**-exponents)
    heard = parts[:, :, 1].mean(axis=0) > 1e-4 * total[:, 1].mean()
    steady = heard & ~power.any(axis=0) & [device.kind in "mnjzq" for device in devices]
    driven = (deck.control or "").split(" ")[0]
    return NoisePoint(
        voltage_v,
        float(np.sqrt(density * len(deck.nodes) / period_s)),
        *_slow(lines, exponents),
        error,
        tuple(names[n] for n in np.flatnonzero(steady)),
        tuple(
            each.name
            for each in acting
            if each.kind not in "cklv" and each.name not in (driven, *known)
        ),
        tuple(each.name for each in acting if each.kind == "l"),
    )


def _sensitivity(
    deck: Deck, voltage_v: float, vectors: Mapping[str, Floats], nodes: Sequence[str]
) -> tuple[Ints, Floats, float]:
    """Some of the time points, Γ at those, and its error."""
    time_s, levels_v = vectors["time"], np.column_stack([vectors[node] for node in nodes])
    transitions = 2 * len(deck.nodes)
    probe_hz = _PROBE * transitions / np.ptp(time_s)
    # What runs at another period, as a divider does, only loads the ring.
    swing_v = np.ptp(vectors[deck.nodes[0]])
    own = np.flatnonzero(np.abs(levels_v[-1] - levels_v[0]) < _RETURNS * swing_v)
    for each in _INSTANTS:
        picked = _instants(time_s, levels_v[:, own], each * transitions)
        if len(picked) * len(nodes) ** 2 > _MOST_ENTRIES:
            raise _Unknown(f"{len(nodes)} nodes at {len(picked)} instants are too many")
        current, *matrices = clamp.linearise(deck, voltage_v, nodes, levels_v[picked], probe_hz)
        step_s = np.diff(time_s[picked], append=time_s[-1])
        ring = Linearised(step_s, current[:, own], *(m[:, own[:, None], own] for m in matrices))
        gamma = np.zeros(current.shape)
        gamma[:, own], error = sensitivity(ring, (levels_v[1] - levels_v[0])[own])
        if error < _GOOD:
            break
    if not error < _WORST:
        raise _Unknown(f"its phase sensitivity is uncertain by {error:.0%}")
    return picked, gamma, error


def _slow(lines: Floats, exponents: Floats) -> tuple[float, float, float]:
    """The flicker, its exponent and its shared part, from each device's power at each harmonic."""
    if not (power := lines[0].sum()):
        return 0.0, 1.0, 0.0
    low, high = (_BAND_HZ[:, None] / FLICKER_HZ) ** -exponents @ lines[0]
    exponent = np.log(low / high) / np.log(_BAND_HZ[1] / _BAND_HZ[0])
    # A stage's own device acts once or twice a period, and a shared one all through it.
    shared = lines[1:3].max(axis=0) < 0.1 * lines[0]
    return float(np.sqrt(power)), float(exponent), float(lines[0, shared].sum() / power)


def _instants(time_s: Floats, levels_v: Floats, count: int) -> Ints:
    """About `count` of the time points, closer together where the nodes move fast."""
    travel = np.append(0, np.abs(np.diff(levels_v, axis=0)).max(axis=1).cumsum())
    progress = 2 * travel / travel[-1] + (time_s - time_s[0]) / (time_s[-1] - time_s[0])
    places = np.searchsorted(progress, np.linspace(0, 3, count, endpoint=False))
    return np.unique(np.minimum(places, len(time_s) - 2))


def _flicker(parts: Floats) -> tuple[Floats, Floats]:
    """The flicker's power at 1 kHz for each instant and device, and each device's exponent.

    White noise drops out of the differences between decades, and their ratio gives the exponent.
    """
    upper, lower = np.moveaxis(-np.diff(parts, axis=2), 2, 0)
    has = lower.sum(axis=0) > 1e-9 * parts[:, :, 1].sum(axis=0)
    ratio = np.where(has, upper.sum(axis=0), 10) / np.where(has, lower.sum(axis=0), 1)
    has &= ratio > 1
    ratio = np.where(has, ratio, 10)
    return has * lower / (1 - 1 / ratio), np.log10(ratio)


def _on_every_node(listing: Listing, gamma: dict[str, Floats]) -> dict[str, Floats]:
    """Γ is the same on both sides of a voltage source or an inductor."""
    shorts = [each.ends for each in listing.of_kind("vl")]
    for _ in shorts:
        for ends in shorts:
            for known, other in (ends, ends[::-1]):
                if known in gamma:
                    gamma.setdefault(other, gamma[known])
    return gamma


def _across(devices: Sequence[Device], values: Mapping[str, Floats]) -> Floats:
    """The difference between the nodes that each device's flicker current joins."""
    zero = np.zeros(len(next(iter(values.values()))))
    pairs = (each.nodes[1:3] if each.kind == "q" else each.ends for each in devices)
    sides = [[values.get(node, zero) for node in (*pair, GROUND, GROUND)[:2]] for pair in pairs]
    return np.reshape([plus - minus for plus, minus in sides], (-1, len(zero))).T


def _harmonics(time_s: Floats, period_s: float, values: Floats) -> Floats:
    """The size of each Fourier coefficient of each column, from the mean up."""
    grid_s = time_s[0] + np.linspace(0, period_s, 4 * len(time_s), endpoint=False)
    even = np.column_stack([np.interp(grid_s, time_s, each, period=period_s) for each in values.T])
    return np.abs(np.fft.rfft(even, axis=0)) / len(grid_s)
