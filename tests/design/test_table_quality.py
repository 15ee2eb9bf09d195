import warnings

import numpy as np
import pytest

from modadc.circuit.tech import shipped_table
from modadc.converters.curve import RateCurve
from modadc.design.spec import Spec
from modadc.design.table_quality import check_table, table_quality
from modadc.errors import ModadcWarning
from modadc.files.table import read_table
from modadc.tune.search import design_ideal, design_ring

AUDIO = Spec(44.1e3, linearize=True, backoff=1.6717)
VIDEO = Spec(1e6, backoff=1.6717)


def ring_rate(voltage_v):
    """A smooth ring, from weak inversion up."""
    drive = 0.08 * np.logaddexp(0, (voltage_v - 0.8) / 0.08)
    return 6e10 * drive**1.5 / voltage_v


def table(points, noise=0.0, seed=0):
    voltage_v = np.linspace(0.5, 1.8, points)
    scatter = noise * np.random.default_rng(seed).standard_normal(points)
    return RateCurve(voltage_v, ring_rate(voltage_v) * (1 + scatter))


def true_distortion(curve, bias_v, gain_v):
    x = np.random.default_rng(1).standard_normal(20_000)
    voltage_v = bias_v + gain_v * x
    error = (curve(voltage_v) - ring_rate(voltage_v)) / ring_rate(voltage_v).std()
    return np.var(error - np.polyval(np.polyfit(x, error, 1), x))


@pytest.mark.parametrize(("points", "gain_v"), [(14, 0.05), (27, 0.05), (27, 0.01), (53, 0.05)])
def test_the_error_of_spacing_is_estimated(points, gain_v):
    quality = table_quality(table(points), 1.13, gain_v)
    truth_db = -10 * np.log10(true_distortion(table(points), 1.13, gain_v))
    assert quality.spacing_snr_db == pytest.approx(truth_db, abs=5)
    assert quality.noise == 0


@pytest.mark.parametrize(("noise", "gain_v"), [(1e-3, 0.05), (1e-5, 0.05), (1e-5, 0.007)])
def test_the_error_of_noise_is_estimated(noise, gain_v):
    tables = [table(131, noise, seed) for seed in range(15)]
    found = [table_quality(each, 1.2, gain_v) for each in tables]
    truth_db = -10 * np.log10(np.mean([true_distortion(each, 1.2, gain_v) for each in tables]))
    assert np.median([each.noise for each in found]) == pytest.approx(noise, rel=0.3)
    assert np.median([each.noise_snr_db for each in found]) == pytest.approx(truth_db, abs=3)


def silent(design):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_table(design)
    return not caught


def test_a_coarse_table_is_named_and_the_advice_mends_it():
    with pytest.warns(ModadcWarning, match=r"too coarse.*100 mV apart.*--points \d+") as caught:
        check_table(design_ring(table(14), 255, AUDIO, bias_v=1.13))
    points = int(str(caught[0].message).split()[-1])
    assert silent(design_ring(table(points), 255, AUDIO, bias_v=1.13))


def test_noise_is_named_only_where_it_matters():
    with pytest.warns(ModadcWarning, match="too noisy.*passes for distortion"):
        check_table(design_ring(table(131, 1e-3), 17, VIDEO, bias_v=1.2))
    assert silent(design_ring(table(131, 1e-6), 17, VIDEO, bias_v=1.2))


@pytest.mark.parametrize("tech", ["generic", "sky130", "gf180"])
def test_the_shipped_tables_serve_the_most_exacting_design(tech):
    assert silent(design_ring(read_table(shipped_table(tech)), 255, AUDIO))


def test_an_exact_line_and_an_ideal_converter_pass():
    line = RateCurve([0.5, 1.0, 1.5], [1e10, 2e10, 3e10])
    assert silent(design_ring(line, 17, VIDEO, bias_v=1.0))
    assert silent(design_ideal(34, VIDEO))
