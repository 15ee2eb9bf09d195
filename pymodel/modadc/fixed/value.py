"""From a count to what the smoother takes: the model of `rtl/modadc_value.v`."""

from modadc.arrays import Ints
from modadc.decode.smooth import symmetric_fir
from modadc.decode.stream import Delay
from modadc.design import droop
from modadc.design.fixed_point import FixedPoint, Table
from modadc.fixed.linearize import linearize


class Value:
    """With the filter that undoes the droop, a value is `droop.AHEAD` samples late."""

    def __init__(self, fixed: FixedPoint) -> None:
        self.table, self._droop = fixed.inverse, fixed.droop
        self._history = Delay(len(droop.TAPS) - 1)

    def process(self, counts: Ints) -> Ints:
        if not (self._droop and (table := self.table)):
            return linearize(self.table, counts)
        fine = Table(table.first << droop.FRACTION, table.shift + droop.FRACTION, table.entries)
        return linearize(fine, symmetric_fir(droop.TAPS, 0, self._history.window(counts)))
