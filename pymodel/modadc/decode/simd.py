"""The two inner loops of the unwrappers, as vector instructions.

A predictor is so short that the compiler's own vectorised loop, built for long arrays, would
leave most of it to a scalar remainder. Neither function checks its bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from modadc.arrays import Floats

LANES = 8


def padded(oldest_first: Floats, spare: int = 0) -> Floats:
    """Taps with zeros in front, so that all but `spare` of them fill whole vectors."""
    length = spare + LANES * max(0, -((spare - len(oldest_first)) // LANES))
    return np.append(np.zeros(length - len(oldest_first)), oldest_first)


def _dot(_: Any, taps: Any, values: Any, start: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        left = context.make_array(taps)(context, builder, arguments[0])
        right = context.make_array(values)(context, builder, arguments[1])
        vector, lanes = ir.VectorType(ir.DoubleType(), LANES), cgutils.intp_t(LANES)

        def load(data: Any, index: Any) -> Any:
            return builder.load(
                builder.bitcast(builder.gep(data, [index]), vector.as_pointer()), align=8
            )

        total = cgutils.alloca_once_value(builder, vector([0.0] * LANES))
        with cgutils.for_range(builder, builder.udiv(left.nitems, lanes)) as loop:
            index = builder.mul(loop.index, lanes)
            pair = load(left.data, index), load(right.data, builder.add(arguments[2], index))
            product = builder.fmul(*pair, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        sums, half = builder.load(total), LANES // 2
        while half:
            order = ir.VectorType(cgutils.int32_t, LANES)([i ^ half for i in range(LANES)])
            sums, half = builder.fadd(sums, builder.shuffle_vector(sums, sums, order)), half // 2
        return builder.extract_element(sums, cgutils.int32_t(0))

    return types.float64(taps, values, types.intp), generate


def _move(_: Any, array: Any, source: Any, target: Any, length: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        origin, destination = (builder.gep(data, [index]) for index in arguments[1:3])
        cgutils.raw_memmove(builder, destination, origin, arguments[3], array.dtype.bitwidth // 8)

    return types.void(array, types.intp, types.intp, types.intp), generate


dot: Any = intrinsic(_dot)
"""`dot(taps, values, start)` is taps @ values[start:], for contiguous doubles and padded taps."""
move: Any = intrinsic(_move)
"""`move(array, source, target, length)` copies within a contiguous array."""
