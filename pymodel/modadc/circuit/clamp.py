"""A ring held still at instants of its period, for ngspice's `.ac` and `.noise`.

A voltage source clamps each free node. Nothing here knows a device model: the currents in the
clamps give the conductances and capacitances, and the noise. This runs in a worker.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from modadc.arrays import Floats
from modadc.circuit import ngspice
from modadc.circuit.deck import Deck
from modadc.converters.device_noise import FLICKER_HZ

DECADES_HZ = FLICKER_HZ * np.array([0.1, 1, 10])
_OPTIONS = "reltol=1e-5 vntol=1e-8 abstol=1e-14"
_CLAMP = "vmodadc_clamp"
_SUM = "modadc_sum"


@contextmanager
def _clamped(deck: Deck, input_v: float, lines: Sequence[str]) -> Iterator[ngspice.Circuit]:
    text = deck.text(f"{input_v:.12g}", {}, _OPTIONS, analysis="\n".join(lines))
    with ngspice.loaded(text, deck.osdi) as circuit:
        yield circuit


def _hold(circuit: ngspice.Circuit, levels_v: Floats) -> None:
    for place, level_v in enumerate(levels_v):
        circuit.alter(f"{_CLAMP}{place}", "dc", level_v)


def linearise(
    deck: Deck, input_v: float, nodes: Sequence[str], levels_v: Floats, probe_hz: float
) -> tuple[Floats, Floats, Floats]:
    """dq/dt, G and C at each row of `levels_v`, from the admittances near `probe_hz`.

    A tuned circuit lets each clamp pass one frequency alone, so one sweep gives a whole matrix.
    """
    count = len(nodes)
    tones = 2 * np.pi * probe_hz * (1 + np.arange(count) / count)
    lines = [".option keepopinfo"]
    for place, (node, tone) in enumerate(zip(nodes, tones, strict=True)):
        tank, part = f"modadc_tank{place}", 1e-3 / (count * tone)
        lines += [
            f"{_CLAMP}{place} {node} modadc_tone{place} 0",
            f"emodadc_tone{place} modadc_tone{place} 0 {tank} 0 1",
            f"i{tank} 0 {tank} 0 ac 1\nr{tank} {tank} 0 1",
            f"l{tank} {tank} 0 {part:.12g}\nc{tank} {tank} 0 {1 / (tone**2 * part):.12g}",
        ]
    branches = [f"{_CLAMP}{place}#branch" for place in range(count)]
    tanks = [f"modadc_tank{place}" for place in range(count)]
    sweep = f"ac lin {count} {tones[0] / (2 * np.pi):.17g} {tones[-1] / (2 * np.pi):.17g}"
    current = np.empty(levels_v.shape)
    matrices = np.empty((len(levels_v), count, 2 * count))
    with _clamped(deck, input_v, lines) as circuit:
        for instant, row in enumerate(levels_v):
            _hold(circuit, row)
            with circuit.analysis(sweep) as plots:
                current[instant] = plots.read("op", branches)[:, 0]
                if not instant:
                    volts = plots.read("ac", tanks)
                    drive = np.vstack([volts, 1j * tones / tones[0] * volts])
                    unmix = np.linalg.inv(np.hstack([drive.real, drive.imag]))
                drawn = -plots.read("ac", branches)
            matrices[instant] = np.hstack([drawn.real, drawn.imag]) @ unmix
    matrices[..., count:] /= tones[0]
    return current, matrices[..., :count], matrices[..., count:]


def weighted_noise(
    deck: Deck,
    input_v: float,
    nodes: Sequence[str],
    levels_v: Floats,
    weights: Floats,
    devices: Sequence[str],
) -> tuple[Floats, Floats, list[str]]:
    """The power density of the noise currents into the nodes, each weighted, then summed.

    It is given for each instant and each of `DECADES_HZ`: in all, and from each of `devices`.
    Last come those of the devices that have a noise model.
    """
    lines = [f"g{_SUM} {_SUM} 0 {_SUM} 0 1", f"i{_SUM} 0 {_SUM} 0 ac 1"]
    for place, node in enumerate(nodes):
        lines += [f"{_CLAMP}{place} {node} 0 0", f"f{_SUM}{place} {_SUM} 0 {_CLAMP}{place} 1"]
    sweep = f"noise v({_SUM}) i{_SUM} dec 1 {DECADES_HZ[0]:g} {DECADES_HZ[-1]:g} 1"
    # Each model has its own way to name its total. Saving only those is much quicker.
    with _clamped(deck, input_v, lines) as circuit:
        _hold(circuit, levels_v[0])
        with circuit.analysis(sweep) as plots:
            names = _totals(plots.names("noise"), devices)
    lines += [f".save {name}" for name in names if name]
    densities = []
    with _clamped(deck, input_v, lines) as circuit:
        for row, gains in zip(levels_v, weights, strict=True):
            _hold(circuit, row)
            for place, gain in enumerate(gains):
                circuit.alter(f"f{_SUM}{place}", "gain", gain)
            with circuit.analysis(sweep) as plots:
                densities.append(plots.read("noise", names))
    power = np.array(densities)
    return power[:, 0], power[:, 1:], [a for a, b in zip(devices, names[1:], strict=True) if b]


def _totals(vectors: Sequence[str], devices: Sequence[str]) -> list[str | None]:
    found = {name[len("onoise_") :]: name for name in vectors if name.startswith("onoise")}
    return [found.get(name) for name in ("spectrum", *devices)]
