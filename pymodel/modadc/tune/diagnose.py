"""What a capture that does not lock really holds, as far as the blind unwrapper can tell."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from modadc.arrays import Flags, Floats, Ints
from modadc.codec.blind import unwrap
from modadc.decode.start.constant import nearest
from modadc.design import filters
from modadc.design.front_end import FrontEnd
from modadc.design.model import FloatDesign
from modadc.tune.procedure import usual_backoff

_LEAST_SAMPLES = 1024
_MOST_PATHS = 64


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The input as it was found, in counts, with the converter's own noise taken off."""

    samples: int
    mean_count: float
    """Known only modulo the modulus, so this is the one nearest to the design's."""
    count_rms: float
    share_beyond: float
    """Of its power, beyond B."""
    frequency_hz: Floats
    density: Floats
    backoff: float
    """δ of a decoder that is made for it."""
    paths: int
    """How many that decoder needs."""


def _longest_run(locked: Flags) -> slice:
    edges = np.flatnonzero(np.diff(locked, prepend=False, append=False)).reshape(-1, 2)
    return slice(*max(edges.tolist(), key=lambda run: run[1] - run[0], default=[0]))


def diagnose(design: FloatDesign, codes: Ints) -> Diagnosis | None:
    """None if the codes cannot be unwrapped."""
    rows, spec = unwrap(codes, design.modulus), design.spec
    counts = rows["count"][_longest_run(rows["locked"])]
    if len(counts) < _LEAST_SAMPLES or counts.std() < 1:
        return None
    counts = nearest(design.modulus, counts, design.mean_count)
    straight = FrontEnd(
        design.front_end.converter,
        design.modulus,
        design.sample_rate_hz,
        counts.mean(),
        counts.std(),
    )
    length = min(1 << (len(counts) // 4).bit_length() - 1, 1024)
    window, rate_hz = ("kaiser", 14), design.sample_rate_hz
    cycles, density = signal.welch(
        counts - counts.mean(), 1, window, length, 7 * length // 8, None, False
    )
    density[1:-1] /= 2
    lags = straight.noise_autocovariance(spec, False, 2)
    noise = lags[0] + 2 * lags[1] * np.cos(2 * np.pi * cycles)
    beyond = cycles > 1 / (2 * spec.oversampling) + 5 / length  # past the window's main lobe
    share = max(np.sum((density - noise)[beyond]) / density.sum(), 0)
    density = np.maximum(density - noise, noise / 10)

    fitting = spec.with_input(spectrum=(cycles * rate_hz, density))
    rms = filters.predictor(straight.process(fitting, False), spec.taps)[1]
    backoff, paths = math.log2(design.modulus / (math.sqrt(12) * rms)), 1
    while paths < _MOST_PATHS and usual_backoff(dataclasses.replace(spec, paths=paths)) > backoff:
        paths *= 2
    found = float(counts.mean()), float(counts.std()), float(share)
    return Diagnosis(len(counts), *found, cycles * rate_hz, density, backoff, paths)
