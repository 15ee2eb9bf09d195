"""Quick designs and hard records for the RTL's benches. No design here is tuned or measured."""

from dataclasses import replace
from functools import cache

import numpy as np

from modadc.arrays import Ints, side_by_side
from modadc.codec.encoder import Encoder
from modadc.converters.curve import RateCurve
from modadc.design.build import float_design, with_word_lengths
from modadc.design.fixed_point import FixedPoint
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design
from modadc.design.spec import Spec
from modadc.signals import gaussian


@cache
def bench_design(
    modulus: int = 34,
    alpha: float = 60.0,
    *,
    taps: int = 25,
    smoother: int = 22,
    paths: int = 1,
    linearize: bool = False,
    ideal: bool = False,
    counter_bits: int = 0,
    acquire_bits: int = 0,
    options: tuple[str, ...] = (),
    **changes: int,
) -> Design:
    """A converter of `alpha` counts per σ.

    `options` name switches of its `Spec`, and `changes` replace fields of its `FixedPoint`.
    """
    spec = Spec(1e6, taps=taps, smoother=smoother, paths=paths, linearize=linearize)
    even = not ideal and (modulus >> counter_bits) % 4 == 0
    spec = replace(spec, differential=even, counter_bits=counter_bits, acquire_bits=acquire_bits)
    spec = replace(spec, **dict.fromkeys(options, True))  # type: ignore[arg-type]
    rate_hz = spec.sample_rate_hz
    if ideal:
        front_end = FrontEnd("ideal", modulus, rate_hz, 0.0, alpha)
    else:
        x = np.linspace(-8, 8, 17)
        counts = alpha * (20.3 + x + (0.02 if linearize else 1e-4) * x**2)
        curve = RateCurve(1 + x / 10, counts * rate_hz)
        front_end = FrontEnd("ring", modulus, rate_hz, 1.0, 0.1, curve)
    design = with_word_lengths(float_design(front_end, spec))
    return replace(design, fixed=replace(design.fixed, **changes))  # type: ignore[arg-type]


def hard_codes(design: Design, samples: int, seed: int = 0) -> Ints:
    """From rest: a signal that fades in, then an overload, noise, and the extreme codes."""
    rng = np.random.default_rng(seed)
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(samples) / 96, 1)) ** 2
    signal = fade * gaussian(rng, samples, design.spec.oversampling)
    signal[2 * samples // 3 :] *= 6
    codes = Encoder(design, seed).process(signal)
    noise = rng.integers(design.modulus, size=(samples // 6, *codes.shape[1:]))
    ends = np.repeat([0, design.modulus - 1], 4)
    return np.concatenate([codes, noise, side_by_side([ends, ends[::-1]][: design.spec.rings])])


def hard_predictors(fixed: FixedPoint, seed: int = 0) -> list[FixedPoint]:
    """Coefficients that no design would choose, of the same width.

    The largest hold the fold at each rail and give the widest sums. Unstable ones sweep it from
    rail to rail.
    """
    rail, taps = 1 << (fixed.predictor_bits - 1), len(fixed.predictor)
    bias = rail << (fixed.value_bits - 1)
    unstable = np.random.default_rng(seed).integers(-rail, rail, taps) // 2
    return [
        replace(fixed, predictor=np.full(taps, rail - 1), predictor_bias=-bias),
        replace(fixed, predictor=np.full(taps, rail - 1), predictor_bias=bias - 1),
        replace(fixed, predictor=unstable, offset=fixed.offset + fixed.modulus // 2),
    ]
