"""Move the bias by trials. With no hold, blocks fail on peaks that statistics do not show."""

import warnings
from collections.abc import Callable

from modadc.design.model import Design
from modadc.errors import CheckError, InputError, ModadcWarning

_TAIL_BITS = 0.2  # so much more backoff than usual shows that rare peaks set the gain
_MOST_STEPS = 3


def climbed(bias_v: float, at_bias: Callable[[float], Design], usual_backoff: float) -> float:
    """The bias of the best SNR, among this one and those some halves of the gain b away."""

    def tried(bias_v: float) -> Design | None:
        try:
            with warnings.catch_warnings(action="ignore", category=ModadcWarning):
                return at_bias(bias_v)
        except (CheckError, InputError):
            return None

    if not (start := tried(bias_v)) or start.backoff < usual_backoff + _TAIL_BITS:
        return bias_v
    best = start
    for step_v in (start.front_end.gain / 2, -start.front_end.gain / 2):
        for _ in range(_MOST_STEPS):
            other = tried(best.front_end.bias + step_v)
            if not other or other.snr_db <= best.snr_db:
                break
            best = other
        if best is not start:
            break
    return best.front_end.bias
