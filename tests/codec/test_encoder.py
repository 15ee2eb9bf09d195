import numpy as np
import pytest

import modadc

NOISE = modadc.RingNoise(jitter=0.002, clock_jitter_s=1e-12, bit_error_rate=0.01, drift=1e-4)


@pytest.mark.parametrize("method", ["words", "process", "counts"])
@pytest.mark.parametrize("cuts", [[0], [0, 0, 0, 1, 1], [7, 7, 200], [300, 300]])
def test_chunks_give_the_whole_even_if_some_are_empty(quick_design, method, cuts):
    x = modadc.gaussian(0, 300, 3)
    whole, chunked = (
        getattr(modadc.Encoder(quick_design(), 1, start="rest", noise=NOISE), method)
        for _ in range(2)
    )
    parts = [chunked(chunk) for chunk in np.split(x, cuts)]
    assert np.array_equal(np.concatenate(parts), whole(x))
    assert sum(map(len, parts)) == 300 + (method == "words")
    assert [len(part) > 0 for part in parts] == [len(chunk) > 0 for chunk in np.split(x, cuts)]


def test_start_and_ramp_are_two_spellings_of_one_choice(quick_design):
    def counts(**options):
        return modadc.Encoder(quick_design(), **options).counts(np.ones(20)).tolist()

    assert counts(start="rest") == counts(ramp=True) == counts(start="rest", ramp=True)
    assert counts(start="cold") == counts() == counts(start="cold", ramp=False)
    assert counts(start="cold")[0] - counts(start="rest")[0] == pytest.approx(52, abs=2)
    for start, ramp in [("cold", True), ("rest", False)]:
        with pytest.raises(modadc.InputError, match="contradicts"):
            counts(start=start, ramp=ramp)
    with pytest.raises(modadc.InputError, match="give 'cold' or 'rest'"):
        counts(start="warm")
