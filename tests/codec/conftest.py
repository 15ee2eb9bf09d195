import pytest

import modadc
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import FrontEnd


@pytest.fixture(scope="session")
def fixed_gain(curves):
    """Make a design of 17 sky130 stages at 6 MS/s, with this bias and this gain."""

    def make(bias_v, gain_v, **options):
        spec = modadc.Spec(1e6, **options)
        ring = spec.ring_modulus(17), 6e6, bias_v, gain_v, curves["sky130"]
        front_end = FrontEnd("ring", *ring, live=spec.acquire_bits > 0)
        return with_word_lengths(float_design(front_end, spec))

    return make
