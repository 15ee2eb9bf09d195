"""What the benchmarks share: a straight f(V), a noisy ring, and results that outlast a run."""

import inspect
import pickle
from pathlib import Path

import modadc
from modadc.jobs import cache
from modadc.jobs.worker import Outcome

# As fast as a sky130 ring at its best bias, so that jitter counts for as much.
STRAIGHT = modadc.RateCurve([0.9, 1.7], [1.7e9, 39.3e9])
NOISE = modadc.RingNoise(
    jitter=0.005,
    clock_jitter_s=1e-12,
    mismatch=0.03,
    asymmetry=0.1,
    bit_error_rate=1e-9,
    drift=1e-5,
)


def cached(function, *arguments, **options):
    """`function(*arguments, **options)`, computed again only if they or the code have changed."""
    code = cache.source_digest(), Path(inspect.getfile(function)).read_bytes()
    key = cache.digest((code, function.__qualname__, arguments, options))
    if (kept := cache.load("benchmarks", key)) is None:
        # Through pickle even now, so that the value gives the same key to a later call either way.
        kept = Outcome(pickle.loads(pickle.dumps(function(*arguments, **options))))
        cache.store("benchmarks", key, kept)
    return kept.value
