import numpy as np
import pytest

from modadc.errors import ModadcWarning
from modadc.studies.paper.recorded import compare_conversions
from modadc.studies.paper.snr import reference_rows
from modadc.studies.paper.spacetime import compare_rates
from modadc.studies.paper.starts import compare_starts

# Computed apart from the project: integer forcing, Shannon's lower bound, naive.
REFERENCE_BITS = {
    0: (3.09, 2.38, 4.61),
    -10: (4.56, 4.04, 6.27),
    -20: (6.20, 5.70, 7.94),
    -30: (7.86, 7.36, 9.60),
}
# Likewise, by modulus: the ideal modulo ADC at the paper's backoff.
REFERENCE_DB = {10: 28.3, 18: 42.1, 34: 56.6, 126: 85.1, 510: 113.5}


@pytest.mark.parametrize("modulus", REFERENCE_DB)
def test_the_ideal_converter_matches_the_reference_in_theory_and_simulation(modulus):
    ideal, *others, _ = reference_rows(modulus, trials=100, seed=0)
    assert ideal["theory_db"] == pytest.approx(REFERENCE_DB[modulus], abs=0.06)
    for row in (ideal, *others):
        assert row["snr_db"] == pytest.approx(row["theory_db"], abs=0.15)
        assert row["block_errors"] == 0


@pytest.mark.parametrize("distortion_db", REFERENCE_BITS)
def test_the_space_time_example_matches_the_reference(distortion_db):
    row = compare_rates(distortion_db, draws=600, simulated=10, seed=0)
    rates = row["forcing_bits"], row["shannon_lower_bits"], row["naive_bits"]
    assert rates == pytest.approx(REFERENCE_BITS[distortion_db], abs=0.05)
    assert row["simulated_distortion_db"] == pytest.approx(distortion_db, abs=0.1)
    assert row["block_errors"] == 0


def test_steps_start_a_design_that_a_block_cannot():
    small, large = (compare_starts(modulus, [64], 200, seed=0) for modulus in (6, 126))
    assert small["forcing_failures_64"] <= 2 and small["closest_failures_64"] == 0
    assert large["forcing_failures_64"] > 190 and large["closest_failures_64"] > 190
    assert small["stepped_failures"] == large["stepped_failures"] == 0
    assert 0.03 < large["gain_tolerance"] * large["alpha"] < 1


def test_an_ecg_needs_fewest_bits_in_space_and_time(outside_data):
    leads = np.fromfile(outside_data / "ecg/s0010_re.dat", "<i2").reshape(-1, 12) / 2
    with pytest.warns(ModadcWarning, match="closer to an overload"):
        rows = compare_conversions(*np.array_split(leads, 2), step=1.25, taps=16)
    joint, single, plain = rows.values()
    assert joint["wrong_samples"] == plain["wrong_samples"] == 0
    assert joint["distortion"] == pytest.approx(plain["distortion"], rel=1e-3)
    assert joint["needed_bits"] + 0.5 < single["needed_bits"] < plain["needed_bits"] - 3
    # The paper's Gaussian rule is not enough for a real signal.
    assert joint["gaussian_bits"] < joint["needed_bits"] < joint["designed_bits"]
