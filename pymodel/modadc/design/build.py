"""From an operating point to its decoder."""

import itertools
import math
from dataclasses import fields

import numpy as np

from modadc.design import droop, filters, wide_counter
from modadc.design.front_end import FrontEnd
from modadc.design.lock import ILLEGAL, choose_lock_rule, idle_lock_rule
from modadc.design.model import Design, FloatDesign
from modadc.design.operating_point import counter_reach
from modadc.design.quantize import quantize
from modadc.design.ramp import shortest_step
from modadc.design.spec import BLOCK, Spec
from modadc.design.wordlengths import WordLengths, choose_word_lengths
from modadc.errors import CheckError

# More paths work at a lower backoff, where a wrong one takes longer to fall behind.
_DELAYS = [(1, 0), (8, 32), (32, 64), (128, 128), (math.inf, 256)]
_START_SAMPLES = 16  # a live start's first codes, which cannot be trusted, with room to spare


def float_design(front_end: FrontEnd, spec: Spec) -> FloatDesign:
    process = front_end.process(spec, spec.linearize)
    smoother, distortion = filters.smoother(process, spec.smoother)
    if spec.wide_counter:
        predictor, prediction_rms = np.zeros(1), abs(process.alpha)
        # The rows wait just long enough for a run of illegal words to be known.
        lock = idle_lock_rule(ILLEGAL - 1 + droop.AHEAD * spec.undoes_droop)
        ramp_step = _START_SAMPLES
    else:
        predictor, prediction_rms = filters.predictor(process, spec.taps)
        lock = choose_lock_rule(process, predictor, prediction_rms, front_end.modulus, spec)
        # The ramp must neither overload the predictor nor trip the lock detector.
        ramp_step = max(
            shortest_step(process, np.append(1, -predictor), excess=0.02),
            shortest_step(process, lock.tone_response(predictor), excess=0.3),
        )
    # Where the curve of f sets the error's tail, σₚ understates how far a true path can trail.
    spread = max(prediction_rms / front_end.modulus, 0.125)
    # The true path trails by n nats about once in eⁿ samples. Each nat more costs time.
    prune_nats = math.log(BLOCK / spec.block_error) - 2 + math.log2(spec.paths) / 2
    # Trials count from where the ramp ends, or would end if there were one.
    while spec.starts_itself and 3 * ramp_step < _START_SAMPLES + spec.smoother:
        ramp_step *= 2
    return FloatDesign(
        spec=spec,
        front_end=front_end,
        predictor=predictor,
        prediction_rms=prediction_rms,
        smoother=smoother,
        predicted_snr_db=-10 * math.log10(distortion / spec.band_power),
        delay=next(delay for most_paths, delay in _DELAYS if spec.paths <= most_paths),
        prune_cost=2 * prune_nats * spread**2,
        ramp_step=ramp_step,
        lock=lock,
    )


def _check_counter(draft: FloatDesign) -> None:
    swing, bits = draft.front_end.swing, draft.spec.acquire_bits
    if swing > (reach := counter_reach(draft.modulus, bits)):
        least = next(k for k in itertools.count(bits) if counter_reach(draft.modulus, k) >= swing)
        raise CheckError(
            f"the target cannot be met: the counts swing by ±{swing:,.0f}, and {bits} acquire "
            f"bits read only ±{reach:,}; give --acquire-bits {least} or more"
        )


def with_word_lengths(draft: FloatDesign, lengths: WordLengths | None = None) -> Design:
    """Finish a design, by default with the word lengths that suit it."""
    if draft.spec.acquire_bits:
        _check_counter(draft)
    if draft.spec.wide_counter:
        wide_counter.check_width(draft.front_end, draft.spec)
    shared = {field.name: getattr(draft, field.name) for field in fields(FloatDesign)}
    fixed = quantize(draft, lengths or choose_word_lengths(draft))
    return Design(**shared, fixed=fixed, snr_db=draft.predicted_snr_db)
