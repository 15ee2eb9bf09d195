"""`modadc_core` as the subject of the tests."""

from collections.abc import Sequence

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.beats import Samples, TopModel
from modadc.hdl.core import Core
from modadc.hdl.entries import entry_names, entry_ranges, with_entries
from modadc.hdl.player import pack_samples
from modadc.studies.verify.stimulus import Source, illegal_samples
from modadc.studies.verify.subject import Subject


class OneChannel(Subject):
    core: Core
    loud, taps, reducible = ("smoother", "smoother_bias", "predictor_bias"), "smoother", True

    def __init__(self, core: Core) -> None:
        design, fixed = core.design, core.design.fixed
        self.core, self.entries, self.load_clocks = core, core.entries, core.load_clocks
        self.entry_names, self.entry_ranges = entry_names(core), entry_ranges(core)
        weight = max(
            self.entry_ranges["smoother"].stop * len(fixed.smoother),
            self.entry_ranges["predictor"].stop * len(fixed.predictor),
        )
        self.model_has_room = weight << fixed.value_bits < 1 << 60
        self.fields = {"count": 1, **({"the second ring's count": 2} if fixed.pair else {})}
        self.fields["signal"] = 0
        if core.readout:
            self.no_samples = np.zeros((0, core.input_bits), np.uint8)
            self.can_be_illegal = core.readout.stages > 2
        else:
            self.no_samples = np.zeros(0, np.int64)
            self.can_be_illegal = design.modulus != 1 << core.input_bits
        compact = Core(design, compact=True, ring=core.ring)
        self.slowest = compact.clocks_per_sample, compact.latency_clocks
        self.latency, self.full_gain = fixed.latency, design.ramp_step**3
        self.most_stride, self.paths = int(design.spec.oversampling), design.paths
        self.ring, self.live = core.ring, bool(design.spec.acquire_bits)
        self.predicts = not fixed.wide_counter
        self.controls = ("WIDE" if self.live else "RAMP",) * self.predicts
        self.tables = fixed.inverse is not None

    def model(self) -> TopModel:
        return TopModel(self.core)

    def stimulus(self, rng: np.random.Generator) -> Source:
        return Source(self.core, rng)

    def with_entries(self, entries: Sequence[int]) -> "OneChannel":
        return OneChannel(with_entries(self.core, entries))

    def illegal(self, samples: Samples) -> Ints:
        return illegal_samples(self.core, samples)

    def packed(self, samples: Samples) -> Samples:
        return pack_samples(self.core, samples)
