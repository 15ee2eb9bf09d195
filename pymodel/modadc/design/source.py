"""The second-order statistics of K jointly stationary inputs. K may be 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Floats
from modadc.design import statistics
from modadc.design.lattice import triangle
from modadc.design.record import normalized, spectrum_of
from modadc.design.spectrum import Spectrum
from modadc.errors import InputError

_ROUNDING = 1e-8
"""How far, relative to its largest eigenvalue, a covariance may be from a true one."""


def _finite(name: str, values: ArrayLike, kind: type = float) -> Floats:
    try:
        array: Floats = np.asarray(values).astype(kind, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers, and at least one")
    return array


def square_root(name: str, matrices: Floats) -> Floats:
    """S with S·Sᴴ equal to the matrix, or to each of a stack of them."""
    values, vectors = np.linalg.eigh(matrices)
    slack = _ROUNDING * np.abs(matrices).max() * matrices.shape[-1]
    if np.abs(matrices - matrices.conj().swapaxes(-1, -2)).max() > slack:
        raise InputError(f"{name} is not symmetric; check the order of its entries")
    if values.min() < -slack:
        raise InputError(
            f"{name} gives some combination of the inputs a negative variance, so no signal has "
            "it; check its entries, and give every lag at which it is not zero"
        )
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def covariance_root(covariance: ArrayLike) -> Floats:
    """S with S·Sᵀ equal to the K×K covariance of a random vector."""
    matrix = np.atleast_2d(_finite("the covariance", covariance))
    return square_root("the covariance", _stack("the covariance", matrix[None])[0])


def _stack(name: str, matrices: Floats) -> Floats:
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2]:
        raise InputError(f"{name} must be made of K×K matrices, for K channels; check its shape")
    limits.check_range("the number of channels", matrices.shape[1], limits.CHANNELS)
    return matrices


@dataclass(frozen=True, eq=False)
class Source:
    """What a decoder knows of its input: the second-order statistics of one channel or several.

    Make one with `flat` or with a `from_…` method. `design_spacetime` takes it in your own units. A
    `Spec` takes one channel, scaled to unit power.

    Args:
        root: `root(n)` is a matrix F with FᵀF equal to the covariance of n consecutive vectors,
            laid end to end with the oldest first.
        mean: The mean of each channel.
        samples: The training record, where there is one.
        spectrum: S(ω), for one channel that is not given by a record.

    Example:
        >>> import modadc
        >>> training = modadc.gaussian(seed=0, samples=5000, oversampling=3, records=2).T
        >>> modadc.Source.from_samples(training).channels
        2
    """

    root: statistics.Root
    mean: Floats
    samples: Floats | None = None
    spectrum: Callable[[Floats], ArrayLike] | None = None

    @property
    def channels(self) -> int:
        """K, the number of channels."""
        return len(self.mean)

    @classmethod
    def flat(cls, oversampling: float) -> "Source":
        """One channel of unit power, flat up to 1/L of the Nyquist frequency.

        A design for it serves every signal of that power and band: the paper's universal design.
        """
        if not 1 <= oversampling < np.inf:
            raise InputError(f"oversampling is {oversampling:g}; give a finite number from 1 up")
        band = Spectrum.flat(oversampling)
        return cls(statistics.flat_band(oversampling), np.zeros(1), spectrum=band)

    @classmethod
    def from_autocovariance(cls, autocovariance: ArrayLike) -> "Source":
        """From C[r] = E[Xₙ·Xₙ₋ᵣᵀ] for r = 0, 1, …: numbers, or K×K matrices. Later lags are 0."""
        lags = _finite("the autocovariance", autocovariance)
        if lags.ndim == 1:
            terms = np.append(lags[0], 2 * lags[1:])
            return cls(
                statistics.from_autocovariance(lags),
                np.zeros(1),
                spectrum=lambda w: np.polynomial.chebyshev.chebval(np.cos(w), terms),
            )
        channels = _stack("the autocovariance", lags).shape[1]

        def root(length: int) -> Floats:
            padded = np.concatenate([lags, np.zeros((length, channels, channels))])
            blocks = [
                [padded[i - j] if i >= j else padded[j - i].T for j in range(length)]
                for i in range(length)
            ]
            return square_root("the autocovariance", np.block(blocks)).T

        return cls(root, np.zeros(channels))

    @classmethod
    def from_spectrum(cls, spectrum: Callable[[Floats], ArrayLike] | ArrayLike) -> "Source":
        """From S(ω) = Σ C[r]·exp(−jωr), at equal steps from 0 to π inclusive.

        Give numbers or a function of ω for one channel, and K×K Hermitian matrices for K.
        """
        if isinstance(spectrum, Spectrum):
            return cls(spectrum.root, np.zeros(1), spectrum=spectrum)
        if callable(spectrum):
            return cls(statistics.from_spectrum(spectrum), np.zeros(1), spectrum=spectrum)
        if np.ndim(spectrum) == 1:
            values = _finite("the spectrum", spectrum)
            grid = np.linspace(0, np.pi, len(values))
            return cls.from_spectrum(lambda w: np.interp(w, grid, values))
        density = _stack("the spectrum", _finite("the spectrum", spectrum, complex))
        factors = square_root("the spectrum", density)
        points, channels = density.shape[:2]

        def root(length: int) -> Floats:
            # A coarser grid would stand for a periodic signal, which is far too predictable.
            if points < 4 * length:
                raise InputError(
                    f"the spectrum has {points} frequencies, too few for {length - 1} taps; "
                    f"give {4 * length} or more"
                )
            weights = np.full(points, 1 / (points - 1))
            weights[[0, -1]] /= 2
            turns = np.exp(1j * np.outer(np.linspace(0, np.pi, points), np.arange(length)))
            lines = np.einsum("f,fn,fkj->fjnk", np.sqrt(weights), turns, factors)
            rows = lines.reshape(-1, length * channels)
            return np.vstack([rows.real, rows.imag])

        return cls(root, np.zeros(channels))

    @classmethod
    def from_filters(cls, responses: ArrayLike) -> "Source":
        """From Xₙ = Σ G[i]·Wₙ₋ᵢ, where W is J unit white noises and each G[i] is K×J."""
        taps = _finite("the impulse responses", responses)
        taps = taps[:, None, None] if taps.ndim == 1 else taps
        if taps.ndim != 3:
            raise InputError("give the impulse responses as (taps, channels, noises)")
        span, channels, noises = taps.shape

        def root(length: int) -> Floats:
            rows = np.zeros((length + span - 1, noises, length, channels))
            for n in range(length):
                rows[n : n + span, :, n] = taps[::-1].swapaxes(1, 2)
            return rows.reshape(-1, length * channels)

        def spectrum(w: Floats) -> Floats:
            gains = np.polynomial.polynomial.polyval(np.exp(1j * w), taps[:, 0])
            return np.sum(np.abs(gains) ** 2, axis=0)

        return cls(root, np.zeros(channels), spectrum=spectrum if channels == 1 else None)

    @classmethod
    def from_samples(cls, training: ArrayLike) -> "Source":
        """From a record with one row a sample and one column a channel."""
        record = _finite("the training record", training)
        record = record[:, None] if record.ndim == 1 else record
        if record.ndim != 2 or len(record) <= record.shape[1]:
            raise InputError("a training record has one row a sample, and more rows than channels")
        limits.check_range("the number of channels", record.shape[1], limits.CHANNELS)
        mean = record.mean(axis=0)

        # Unlike one channel, several are not the same backwards, so windows count one way only.
        def root(length: int) -> Floats:
            size = length * len(mean)
            if len(record) < 5 * size:
                raise InputError(
                    f"{len(record):,} training samples are too few for {length - 1} taps on "
                    f"{len(mean)} channels; give {5 * size:,} or more, or use fewer taps"
                )
            rows = windows(record - mean, length)
            factor = np.empty((0, size))
            for start in range(0, len(rows), 8192):
                factor = triangle(np.vstack([factor, rows[start : start + 8192]]).T).T
            return factor / np.sqrt(len(rows))

        return cls(root, mean, record)

    def tabulated(self, oversampling: float) -> "Source":
        """One channel at unit power, whose `spectrum` is a table that a design file can hold."""
        if self.channels != 1:
            raise InputError(
                f"the input has {self.channels} channels; give one, or use design_spacetime"
            )
        if isinstance(self.spectrum, Spectrum):
            return self
        if self.samples is not None:
            samples = normalized(self.samples[:, 0])
            table = spectrum_of(samples, oversampling)
            return replace(self.from_spectrum(table), samples=samples[:, None])
        if self.spectrum is None:
            raise InputError("this source does not tell its spectrum; use Source.from_spectrum")
        return self.from_spectrum(Spectrum.of_density(self.spectrum, oversampling))


def windows(record: Floats, length: int) -> Floats:
    """A view with one row for each run of `length` vectors, laid out as `Source.root` has them."""
    channels = record.shape[1]
    return np.lib.stride_tricks.sliding_window_view(record.ravel(), length * channels)[::channels]
