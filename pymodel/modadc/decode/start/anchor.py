"""Keep one constant for a whole record: each start takes it from the counts before the gap."""

import math

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.start import bridge
from modadc.decode.start.constant import History, window
from modadc.design.model import FloatDesign

_SURE_NATS = 6.9  # 1,000 to 1 at worst. Doubt here can cost the rest of the record.
_RETRY_NATS = 14.0  # After a doubt, one of many tries over an ever longer gap could pass by luck.


class Anchor:
    def __init__(self, design: FloatDesign) -> None:
        self._design, self._row = design, 0
        self.history = History(design)
        self._trusted = np.zeros(0, np.int64)  # the last locked counts in a row
        self._since = np.zeros(0, np.int64)  # the codes after them, as far as a bridge reaches
        self._doubted: int | None = None  # the row at which this gap was first in doubt

    @property
    def is_set(self) -> bool:
        return bool(len(self._trusted))

    def add(self, counts: Ints, locked: Flags, faded: int) -> None:
        """The next rows, whose locked ones are in one run. Rows before `faded` are on the ramp."""
        last = 0
        if run := int(np.count_nonzero(locked)):
            first = int(locked.argmax())
            last, context = first + run, max(self._design.spec.taps, bridge.SIDE)
            earlier = self._trusted[: 0 if first or len(self._since) else context]
            self._trusted = np.append(earlier, counts[first:last][-context:])[-context:]
            self._since, full = self._since[:0], max(first, faded - self._row)
            self.history.add(self._row + full, counts[full:last])
        if len(self._since) <= bridge.LONGEST:
            self._since = np.append(self._since, counts[last:] % self._design.modulus)
        self._row += len(counts)

    def shift(self, counts: Ints, doubtful: int) -> int | None:
        """What to add to the next counts, of which the first are `doubtful`; None if in doubt."""
        design, after = self._design, counts[doubtful:]
        if not len(after):
            return None
        history, row = self.history, self._row + doubtful
        # Either side's nearest counts may lie several σ from its mean.
        reach = 3 + math.ceil(min(design.alpha / design.modulus, 100))
        gap = history.recent_mean() - after[: window(design)].mean()
        folds = round(gap / design.modulus) + np.arange(-reach, reach + 1)
        # Rows on the ramp tell nothing of the mean, since it fades the DC in too.
        nats = history.nats(row, after, folds) if history.samples else np.zeros(len(folds))
        if len(self._since) + doubtful <= bridge.LONGEST:
            between = np.append(self._since, counts[:doubtful] % design.modulus)
            nats += bridge.bridge(design, self._trusted, between, after, folds)
        runner_up, best = np.argsort(nats)[-2:]
        needed = _SURE_NATS if self._doubted in (None, self._row) else _RETRY_NATS
        if nats[best] - nats[runner_up] >= needed:
            self._doubted = None
            return design.modulus * int(folds[best])
        if self._doubted is None and len(after) >= window(design) / 2:
            self._doubted = self._row
        return None
