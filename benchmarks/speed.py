"""The unwrappers' speed on one core, beside `scipy.signal.lfilter` on the same recursion.

python benchmarks/speed.py
"""

import timeit
from functools import partial

import numpy as np
from common import STRAIGHT
from scipy.signal import lfilter

import modadc
from modadc.decode.chain import make_unwrapper
from modadc.fixed import chain as fixed

SAMPLES, PIECES = 1 << 20, 64
# The backoff δ that `design` finds for each.
BACKOFFS = {1: 1.47, 4: 0.96, 16: 0.8}


def show(name, work):
    work()
    print(
        f"{name:<32} {SAMPLES / min(timeit.repeat(work, number=1, repeat=7)) / 1e6:6.1f}M samples/s"
    )


def stream(unwrapper, codes):
    unwrapper.reset()
    for piece in np.split(codes, PIECES):
        unwrapper.process(piece)


def main():
    x = modadc.gaussian(0, SAMPLES, 3)
    for paths, backoff in BACKOFFS.items():
        design = modadc.design_ring(STRAIGHT, 17, modadc.Spec(1e6, paths=paths, backoff=backoff))
        codes = modadc.Encoder(design, ramp=True).process(x)
        show(f"{paths} path(s), float", partial(stream, make_unwrapper(design), codes))
        show(f"{paths} path(s), fixed", partial(stream, fixed.make_unwrapper(design.fixed), codes))
    show("scipy.signal.lfilter", partial(lfilter, [1], np.append(1, -design.predictor), x))
    show("numpy.unwrap", partial(np.unwrap, codes, period=34))


if __name__ == "__main__":
    main()
