"""K ideal modulo ADCs and their joint decoder: a matrix predictor, then integer forcing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from modadc import limits
from modadc.arrays import Floats, Ints
from modadc.converters.ideal import NOISE_VARIANCE, IdealAdc
from modadc.design import bounds, lattice
from modadc.design.source import Source, windows
from modadc.errors import CheckError, InputError, warn
from modadc.progress import progress

WINDOW = (2, 2048)
"""The limits of channels × (taps + 1), the size of the matrices behind a design."""
START_SLACK = 1.15
"""A start is short, so it may raise the variance of what must not fold by this factor."""
PEAK_MARGIN = 1.25
"""The range that a design keeps over the largest error in its training record."""
_LARGEST_COUNT_RMS = 2.0**32
_LONGEST_FADE = 2**24


@dataclass(frozen=True, eq=False)
class SpaceTimeDesign:
    """Several ideal modulo ADCs and the decoder that unwraps them together.

    Channel k gives the code ⌊`alpha`·(x − `mean[k]`)⌋ mod `modulus`, where x is in your own units.
    Make a design with `design_spacetime`, since its fields depend on one another.

    Args:
        modulus: M, the number of codes of each converter.
        alpha: α, the gain of every channel, in counts per unit of x.
        sample_rate_hz: The sample rate in hertz, or 1 where it is not known.
        mean: What comes off each channel before its converter, in units of x.
        predictor: The K×K matrices that predict the next counts, for K channels. `predictor[i]`
            weighs the counts of i + 1 samples ago, and is the paper's Hᵢ₊₁.
        forcing: The paper's A, an integer matrix whose determinant is ±1. It combines the
            channels' prediction errors into ones that are small enough not to wrap.
        window: The lower-triangular square root of the covariance of `taps` + 1 consecutive input
            vectors, in units of x.
        count_bits: The bits of a count in the fixed-point decoder.
        fraction_bits: The fractional bits of that decoder's coefficients.

    Example:
        >>> import modadc
        >>> source = modadc.Source.from_autocovariance([[[1.0, 0.62], [0.62, 0.385]]])
        >>> design = modadc.design_spacetime(source, modulus=64, taps=1)
        >>> print(design.channels, design.modulus, f"{design.snr_db:.0f} dB")
        2 64 40 dB
    """

    modulus: int
    alpha: float
    sample_rate_hz: float
    mean: Floats
    predictor: Floats
    forcing: Ints
    window: Floats
    count_bits: int
    fraction_bits: int

    @property
    def channels(self) -> int:
        return len(self.mean)

    @property
    def taps(self) -> int:
        return len(self.predictor)

    @property
    def distortion(self) -> float:
        """D, the mean squared error of each channel where there is no overload."""
        return bounds.distortion(self.alpha)

    @property
    def snr_db(self) -> float:
        """The mean variance of the channels, over D."""
        return 10 * math.log10(np.square(self.window).sum() / len(self.window) / self.distortion)

    @property
    def rate_bits(self) -> float:
        """The paper's R_IFSC: the bits a sample and channel, before the backoff."""
        return bounds.rate(self.forced_variance())

    @property
    def backoff_bits(self) -> float:
        """δ."""
        return math.log2(self.modulus) - self.rate_bits

    @property
    def block_error_bound(self) -> float:
        """For a Gaussian input, a block of 2,048 samples fails with at most this probability."""
        return min(1.0, bounds.BLOCK * bounds.overload(self.backoff_bits, self.channels))

    def forced_variance(self, gains: Floats | float = 1.0) -> float:
        """The largest variance in A·E, with the input scaled by `gains` over the window."""
        rows = self.forcing @ error_filter(self.predictor)
        scale = self.alpha * np.repeat(np.broadcast_to(gains, self.taps + 1), self.channels)
        signal = np.square((rows * scale) @ self.window).sum(axis=1)
        return float((signal + NOISE_VARIANCE * np.square(rows).sum(axis=1)).max())

    def fade_samples(self) -> int:
        """The length of a fade from rest that the predictor can follow."""
        allowed, length = START_SLACK * self.forced_variance(), 1
        while length < _LONGEST_FADE:
            times = np.unique(np.linspace(0, length + self.taps, 48).astype(int))
            gains = fade(times[:, None] + np.arange(-self.taps, 1), length)
            if all(self.forced_variance(each) <= allowed for each in gains):
                return length
            length *= 2
        raise CheckError("no fade from rest is slow enough for this design; give a lower alpha")


def fade(time: Ints, length: int) -> Floats:
    """A gain that rises as sin², from 0 before time 0 to 1 at time `length` − 1."""
    return np.sin(np.pi / 2 * np.clip((time + 1) / length, 0, 1)) ** 2


def error_filter(predictor: Floats) -> Floats:
    """[−Hₚ … −H₁ I], which takes a window of V + ½ to the prediction error E."""
    return np.hstack([*-predictor[::-1], np.eye(predictor.shape[1])])


def count_root(root: Floats) -> Floats:
    """The triangular root of the covariance of V, from any root of that of α·X."""
    return lattice.triangle(np.hstack([root, math.sqrt(NOISE_VARIANCE) * np.eye(len(root))]))


def predict_last(lower: Floats, channels: int) -> tuple[Floats, Floats]:
    """The weights that predict a window's last vector from the rest, and the error's root."""
    past = len(lower) - channels
    weights = lower[past:, :past]
    if past:
        weights = scipy.linalg.solve_triangular(lower[:past, :past].T, weights.T).T
    return weights, lower[past:, past:]


def largest_gain(fits: Callable[[float], bool], low: float, high: float) -> float:
    """The largest gain from `low` to `high` that fits, within 0.01%; `low` if none does."""
    if fits(high):
        return high
    while high > 1.0001 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def joint_decoder(window: Floats, channels: int, alpha: float) -> tuple[Floats, Ints, float]:
    """H, A, and the largest variance in A·E, from any root of the input window's covariance."""
    weights, error = predict_last(count_root(alpha * window), channels)
    forcing = lattice.forcing_matrix(error)
    # Hardware cannot divide by the determinant, and an optimal A that needs it is very rare.
    if lattice.exact_inverse(forcing)[1] != 1:
        forcing = lattice.forcing_matrix(error, "lll")
    predictor = weights.reshape(channels, -1, channels).swapaxes(0, 1)[::-1]
    return predictor.copy(), forcing, float(lattice.variances(forcing, error).max())


def peak_errors(predictor: Floats, forcing: Ints, counts: Ints | Floats) -> Floats:
    """The largest entry of |A·E| for each sample after the first p. From M/2 up it overloads."""
    rows = (forcing @ error_filter(predictor)).T
    runs = windows(counts.astype(float) + 0.5, len(predictor) + 1)
    parts = (runs[first : first + 4096].copy() for first in range(0, len(runs), 4096))
    return np.concatenate([np.abs(part @ rows).max(axis=1) for part in parts])


def _modulus_needed(source: Source, window: Floats, alpha: float, block_error: float) -> float:
    predictor, forcing, variance = joint_decoder(window, source.channels, alpha)
    backoff = bounds.backoff(block_error, channels=source.channels)
    gaussian = 2 ** (bounds.rate(variance) + backoff)
    if source.samples is None:
        return gaussian
    # A predictor does worse on new samples than on those it was fitted to (Akaike's factor).
    samples, fitted = len(source.samples), len(window)
    counts = IdealAdc(2, alpha).counts(source.samples - source.mean)
    recorded = 2 * PEAK_MARGIN * peak_errors(predictor, forcing, counts).max()
    return max(gaussian, recorded) * math.sqrt((samples + fitted) / (samples - fitted))


def _largest_alpha(needed: Callable[[float], float], modulus: int, rms: float) -> float:
    low = 1e-3 / rms
    if needed(low) > modulus:
        raise CheckError(
            f"a modulus of {modulus} leaves no room for a signal at this block error rate; "
            f"use {math.ceil(needed(low))} or more"
        )
    with progress("Choosing alpha", unit="trial") as bar:

        def fits(alpha: float) -> bool:
            bar.update()
            return needed(alpha) <= modulus

        return largest_gain(fits, low, _LARGEST_COUNT_RMS / rms)


def _fraction_bits(design: SpaceTimeDesign) -> int:
    """The fewest at which rounding H/M and 1/M costs under 1% in variance and in range."""
    allowed = 1.01 * design.forced_variance()
    spread = np.abs(design.forcing).sum(axis=1).max()
    bits = math.ceil(math.log2(design.modulus * spread * 128))
    while True:
        step = design.modulus / 2.0**bits
        rounded = replace(design, predictor=np.rint(design.predictor / step) * step)
        if rounded.forced_variance() <= allowed:
            return bits
        bits += 1


def design_spacetime(
    source: Source,
    modulus: int | None = None,
    alpha: float | None = None,
    *,
    taps: int = 24,
    block_error: float = 1e-3,
    headroom_bits: float = 0.0,
    sample_rate_hz: float = 1.0,
) -> SpaceTimeDesign:
    """Design ideal modulo ADCs and their joint decoder, for an input of known statistics.

    Give `modulus` to get the largest gain that meets `block_error`, or `alpha` to get the smallest
    modulus. If you give both they are taken as they are, with a warning if they miss the target.
    The margin against overload is the paper's, which assumes a Gaussian input. A source made from
    samples raises it until their own largest error fits with 25% to spare.

    Args:
        source: The statistics of the input, which has one channel or several.
        modulus: The number of codes of each converter.
        alpha: The gain, in counts per unit of the input.
        taps: How many past samples the predictor uses.
        block_error: The share of blocks of 2,048 samples that may hold a wrong count.
        headroom_bits: Extra margin against overload, in bits.
        sample_rate_hz: The sample rate in hertz, which only files use; 1 means not known.

    Example:
        >>> import modadc
        >>> apart = modadc.Source.from_autocovariance([[[1.0, 0.0], [0.0, 0.385]]])
        >>> alike = modadc.Source.from_autocovariance([[[1.0, 0.62], [0.62, 0.385]]])
        >>> [modadc.design_spacetime(each, alpha=20, taps=1).modulus for each in (apart, alike)]
        [226, 41]
    """
    limits.check_range("taps", taps, limits.TAPS)
    limits.check_range("channels × (taps + 1)", source.channels * (taps + 1), WINDOW)
    limits.check_positive("sample_rate_hz", sample_rate_hz)
    if not 0 <= headroom_bits <= 16:
        raise InputError(f"headroom is {headroom_bits:g} bits; give from 0 to 16")
    if modulus is not None:
        limits.check_range("modulus", modulus, limits.MODULUS)
    size = source.channels * (taps + 1)
    window = lattice.triangle(np.hstack([source.root(taps + 1).T, np.zeros((size, size))]))
    rms = float(np.linalg.norm(window, axis=1).max())
    if not 1e-100 < rms < 1e100:
        raise InputError(f"the input's rms is {rms:g}; give a signal that varies, in usual units")

    def needed(gain: float) -> float:
        return _modulus_needed(source, window, gain, block_error) * 2**headroom_bits

    if alpha is None:
        if modulus is None:
            raise InputError("give a modulus, or alpha, or both")
        alpha = _largest_alpha(needed, modulus, rms)
    limits.check_positive("alpha", alpha)
    if alpha > _LARGEST_COUNT_RMS / rms:
        raise InputError(f"alpha is {alpha:g}; give at most {_LARGEST_COUNT_RMS / rms:.3g}")
    least = math.ceil(needed(alpha))
    if modulus is None:
        modulus = least
        if modulus > limits.MODULUS[1]:
            raise CheckError(
                f"alpha = {alpha:g} needs a modulus of {modulus:,}, above the limit of "
                f"{limits.MODULUS[1]:,}; lower alpha"
            )
    elif modulus < least:
        warn(
            f"a modulus of {modulus} misses the block error target at this alpha; {least} meets it"
        )

    predictor, forcing, _ = joint_decoder(window, source.channels, alpha)
    peak = 0 if source.samples is None else np.abs(source.samples - source.mean).max()
    count_bits = math.ceil(math.log2(alpha * max(8 * rms, 2 * peak) + modulus)) + 1
    design = SpaceTimeDesign(
        modulus=int(modulus),
        alpha=float(alpha),
        sample_rate_hz=float(sample_rate_hz),
        mean=source.mean,
        predictor=predictor,
        forcing=forcing,
        window=window,
        count_bits=count_bits,
        fraction_bits=0,
    )
    return replace(design, fraction_bits=_fraction_bits(design))
