"""How wide a counter must be, so that no count wraps."""

import math
from dataclasses import replace

import numpy as np

from modadc import limits
from modadc.converters.curve import RateCurve
from modadc.design.front_end import FrontEnd
from modadc.design.spec import Spec
from modadc.errors import CheckError, warn

_SIGMAS = 6.0
_ROUNDING = 2.0  # counts


def bits_to_hold(count: float, stages: int, spec: Spec) -> int:
    """The fewest counter bits whose modulus is above this count, with the ring's noise."""
    noise = spec.noise
    spread = math.hypot(noise.jitter * count**0.5, noise.wander(spec.sample_rate_hz) * count)
    skew = noise.spread_s * count * spec.sample_rate_hz
    return max(0, math.ceil(math.log2((count + _SIGMAS * spread + skew + _ROUNDING) / 2 / stages)))


def bits_for_table(curve: RateCurve, stages: int, spec: Spec) -> int:
    """With these, no input within the table makes a count wrap."""
    return bits_to_hold(float(curve.rate_hz.max()) / spec.sample_rate_hz, stages, spec)


def with_width(curve: RateCurve, stages: int, spec: Spec, noisy: Spec) -> Spec:
    """`spec` with the counter bits that the table needs, unless it has its own.

    `noisy` is the same, with the noise of the table.
    """
    least = bits_for_table(curve, stages, noisy)
    highest = float(curve.rate_hz.max()) / spec.sample_rate_hz
    if spec.counter_bits:
        if spec.counter_bits < least:
            warn(
                f"the table's counts reach {highest:,.0f}, so with {spec.counter_bits} counter "
                f"bits an overload can wrap, with no flag; {least} bits hold them all"
            )
        return spec
    if least > limits.COUNTER_BITS[1] or 2 * stages << least > limits.MODULUS[1]:
        raise CheckError(
            f"the target cannot be met: the table's counts reach {highest:,.0f}, which is too many "
            "for the counter; sample faster, or slow the ring with more load"
        )
    return replace(spec, counter_bits=least)


def check_width(front_end: FrontEnd, spec: Spec) -> None:
    """The least that will do: the counts of the design's own input must not wrap."""
    ends = front_end.transfer(front_end.headroom * np.array([-1, 1]))
    highest, stages = float(ends.max()), front_end.modulus // 2 >> spec.counter_bits
    if (least := bits_to_hold(highest, stages, spec)) > spec.counter_bits:
        raise CheckError(
            f"the target cannot be met: the counts reach {highest:,.0f}, and would wrap at "
            f"{front_end.modulus:,}; it needs --counter-bits {least} or more, or a smaller gain"
        )
