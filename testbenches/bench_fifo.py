"""The FIFO against a queue, under every mix of load and back-pressure."""

from functools import partial

from tools.bench import Bench

CASES = {
    f"depth{depth}": partial(Bench, "modadc_fifo", {"DEPTH": depth}, "fifo", {})
    for depth in (2, 16)
}
