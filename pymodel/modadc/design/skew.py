"""How much skew between the sampled bits a design can bear."""

import math
from dataclasses import replace

import numpy as np
import scipy.optimize

from modadc.arrays import Floats
from modadc.converters.noise import RingNoise
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design, FloatDesign
from modadc.design.spec import BLOCK

_SNR_LOSS_DB = 0.5
_LEAST_GROWTH = 1.1  # of the block error rate: less than any run of trials can tell
_STEEPNESS = 1.5  # bounded quantisation noise gives a steeper tail than a Gaussian's


def skew_budget(design: Design) -> float:
    """The most skew between a ring's sampled bits that a design bears, in seconds peak to peak.

    It is the skew that the design was made for, and as much more as keeps the block error rate
    within its target and costs under 0.5 dB. The margin is what the design's own trials showed.
    Where they showed none, or none were run, the rate may grow by a tenth. The flip-flops' setup
    times are taken to differ as the design's noise says. The ideal converter's budget is zero.

    Args:
        design: A single-channel design.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> spec = modadc.Spec(1e6, backoff=1.67, noise=modadc.RingNoise(skew_s=50e-12))
        >>> print(f"{1e12 * modadc.skew_budget(modadc.design_ring(curve, 17, spec)):.0f} ps")
        58 ps
    """
    if not design.stages:
        return 0.0
    spec, front_end, noise = design.spec, design.front_end, design.spec.noise
    rate = (design.block_errors + math.sqrt(design.block_errors) + 1) / max(design.blocks, 1)
    growth = max(spec.block_error / rate, _LEAST_GROWTH)
    # The rate goes as exp(−c/σₚ²), and one sample fails with a chance of about ε/BLOCK.
    most_variance = math.log(growth) / (_STEEPNESS * math.log(BLOCK / spec.block_error))
    room = np.array([most_variance, 10 ** (_SNR_LOSS_DB / 10) - 1])
    powers = np.array([design.prediction_rms**2, 10 ** (-design.predicted_snr_db / 10)])

    def passed(skew_s: float) -> Floats:
        """The noise in the prediction error and in the signal."""
        # The steps are taken as even. Skew can even out uneven ones, but no chip can rely on that.
        skewed = replace(spec, noise=RingNoise(skew_s=skew_s))
        ring = front_end.process(skewed, spec.linearize)
        output = ring.output() if ring.output else ring
        parts = (ring, np.append(1, -design.predictor)), (output, design.smoother)
        return np.array([np.sum((part.noise(len(taps)) @ taps) ** 2) for part, taps in parts])

    allowed = passed(noise.skew_s) + room * powers

    def excess(skew_s: float) -> float:
        return float(np.max(passed(skew_s) / allowed) - 1)

    most_s = max(readable_skew_s(design) - noise.setup_skew_s, noise.skew_s)
    if excess(most_s) <= 0:
        return most_s
    return float(scipy.optimize.brentq(excess, noise.skew_s, most_s, xtol=1e-18, rtol=1e-3))


def readable_skew_s(design: FloatDesign) -> float:
    """The spread of delays beyond which a word cannot be read, at the ring's highest speed."""
    readout = design.readout
    return readout.allowance / top_rate_hz(design.front_end) if readout else 0.0


def top_rate_hz(front_end: FrontEnd) -> float:
    """The highest f within the input's headroom."""
    ends = front_end.transfer([-front_end.headroom, front_end.headroom])
    return float(np.abs(ends).max()) * front_end.sample_rate_hz
