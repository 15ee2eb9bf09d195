import dataclasses
import warnings

import numpy as np
import pytest
import scipy.signal

import modadc
from modadc import CheckError, Encoder, InputError, ModadcWarning
from modadc.fixed.chain import FixedChain
from modadc.hdl.core import misfits
from modadc.tune.calibrate import calibrate, fit_chip, slow_sine
from modadc.tune.calibrate.tables import retable
from modadc.tune.calibrate.trim import trim_gain

SAMPLES = 1 << 16
X = np.linspace(-4, 4, 401)


@pytest.fixture(scope="module")
def live(curves):
    """Make a linearised design with C = 2 and K = 6, once for each set of arguments."""
    made = {}

    def make(filter=None, **options):
        if (key := (filter, *options.items())) not in made:
            given = {"linearize": True, "counter_bits": 2, "acquire_bits": 6, "backoff": 1.6}
            spec = modadc.Spec(1e6, **given | options).with_input(filter)
            made[key] = modadc.design_ring(curves["sky130"], 17, spec, bias_v=1.25)
        return made[key]

    return make


@pytest.fixture(scope="module")
def chip(curves):
    """Make the sky130 ring with its thresholds moved, another speed, and a bend of its own."""
    table = curves["sky130"]

    def make(shift_v=0.02, speed=0.95, bend=0.3):
        factor = speed * np.exp(bend * (table.voltage_v - 1.25) ** 3)
        return modadc.RateCurve(table.voltage_v + shift_v, table.rate_hz * factor)

    return make


def capture(design, curve, signal=None, **options):
    signal = design.spec.signal(1, SAMPLES) if signal is None else signal
    return Encoder(design, 1, curve=curve, **options).process(signal)


def curve_error_db(design, front_end, curve):
    """What is left of the chip's true bend, for a Gaussian input."""
    counts = curve(design.bias_v + design.gain_v * X) / design.sample_rate_hz
    values, root = front_end.linearizer[0](counts - front_end.rest_count), np.exp(-(X**2) / 4)
    values = (values - values[::-1]) / 2 if design.spec.pair else values
    line = np.polyfit(X, values, 1, w=root)
    return 10 * np.log10(
        np.average((values - np.polyval(line, X)) ** 2, weights=root**2) / line[0] ** 2
    )


@pytest.mark.parametrize(
    ("shift_v", "speed", "bend"), [(0.02, 1, 0), (-0.02, 1, 0), (0.02, 0.95, 0.3)]
)
def test_a_chip_20_mv_off_comes_back_to_within_1_5_db(live, chip, shift_v, speed, bend):
    design, curve = live(), chip(shift_v, speed, bend)
    with warnings.catch_warnings(action="ignore"):
        calibrated = calibrate(design, capture(design, curve), blind=True)
    result = modadc.evaluate(calibrated, 100, engine="fixed", curve=curve)
    assert design.snr_db > 74 and result.fitted_snr_db > design.snr_db - 1.5
    assert result.block_errors <= 1
    rest = curve(design.bias_v) / design.sample_rate_hz
    assert abs(rest - design.rest_count) > design.modulus
    assert calibrated.rest_count == pytest.approx(rest, abs=0.03 * design.alpha)
    assert misfits(design.fixed, calibrated.fixed, spare_bits=1) == []


def bursts(seed):
    """Neither Gaussian nor steady: skewed noise through the design's filter, in bursts."""
    rng = np.random.default_rng(seed)
    noise = (rng.exponential(size=4 * SAMPLES) - 1) * np.repeat(rng.uniform(0.4, 1.3, 256), 1024)
    x = scipy.signal.sosfilt(scipy.signal.butter(6, 1 / 12, output="sos"), noise)[::4]
    return x / x.std()


@pytest.mark.parametrize(
    ("filter", "signal"),
    [
        ("butterworth:6", None),
        ("butterworth:6", bursts(0)),
        (None, 0.4 + 0.8 * modadc.gaussian(2, SAMPLES, 4)),
        (None, 3 * np.sin(0.6 * np.arange(SAMPLES))),
    ],
)
def test_the_fit_knows_its_own_error(live, chip, filter, signal):
    design, curve = live(filter), chip(bend=0.3 if filter is None else 6)
    fit = fit_chip(design, capture(design, curve, signal), None, True, None)
    error_db = curve_error_db(design, fit.front_end, curve)
    assert error_db < -design.snr_db - 5 and error_db < 10 * np.log10(fit.error_power) + 10


def test_a_chip_that_is_the_designs_keeps_its_curve_and_its_gain(live, curves):
    design = live("butterworth:6")
    codes = capture(design, None, 0.8 * design.spec.signal(1, SAMPLES))
    fit = fit_chip(design, codes, None, True, None)
    assert not fit.reshaped and curve_error_db(design, fit.front_end, curves["sky130"]) < -110
    assert fit.front_end.alpha == pytest.approx(design.alpha, rel=1e-3)
    assert (fit.gain_from, fit.rms) == ("design", pytest.approx(0.8, rel=0.02))


def test_a_given_level_gives_the_gain_and_a_few_corrupt_codes_do_no_harm(live, chip):
    design, curve = live(), chip(0, 0.9, 0)
    codes = capture(design, curve, 0.9 * design.spec.signal(1, SAMPLES))
    codes[::3001] = np.random.default_rng(0).integers(design.code_modulus, size=len(codes[::3001]))
    fit = fit_chip(design, codes, None, True, 0.9)
    assert fit.front_end.alpha == pytest.approx(0.9 * design.alpha, rel=0.02)
    assert curve_error_db(design, fit.front_end, curve) < -85


@pytest.mark.parametrize("blind", [True, False])
def test_a_pair_with_no_hold(live, chip, blind):
    design, curve = live(pair=True, no_hold=True, counter_bits=1), chip(bend=3)
    # A pair tells the input's DC from the chip's offset.
    signal = 0.5 + design.spec.signal(1, SAMPLES // 2) if blind else slow_sine(1 << 14)
    with warnings.catch_warnings(action="ignore"):
        new = calibrate(design, capture(design, curve, signal), None if blind else 5, blind=blind)
    assert new.rest_count == pytest.approx(curve(1.25) / design.sample_rate_hz, abs=0.1)
    before, after = (modadc.evaluate(d, 50, engine="fixed", curve=curve) for d in (design, new))
    assert before.block_errors > 25 and after.fitted_snr_db > design.snr_db - 1.5


def test_a_pairs_mismatch_is_not_taken_for_its_curve(live, chip):
    design, curve = live("butterworth:4", pair=True, counter_bits=5, acquire_bits=5), chip(bend=3)
    codes = capture(design, curve, noise=modadc.RingNoise(pair_mismatch=0.02))
    assert abs(np.diff(codes.mean(axis=0))) > 0.004 * design.rest_count
    spec = dataclasses.replace(design.spec, noise=modadc.RingNoise(jitter=0.03))  # a lower aim
    fit = fit_chip(
        dataclasses.replace(design, spec=spec, predicted_snr_db=55), codes, None, True, 1
    )
    assert curve_error_db(design, fit.front_end, curve) < 10 * np.log10(fit.error_power) + 6


def test_a_design_with_no_lineariser_gets_its_offset_back(live, chip):
    design, curve = live(linearize=False, counter_bits=0), chip()
    calibrated = calibrate(design, capture(design, curve), blind=True, rms=1)
    before, after = (modadc.evaluate(each, 50, curve=curve) for each in (design, calibrated))
    assert before.snr_db < 0 and after.snr_db > 35 and after.fitted_snr_db > design.snr_db - 1


def noise(samples=20_000, oversampling=3):
    return modadc.gaussian(3, samples, oversampling)


def half_on(codes):
    return np.where(np.arange(len(codes)) % 2000 < 1000, codes, codes % 136)


@pytest.mark.parametrize(
    ("signal", "spoil", "reason"),
    [
        (0.05 * noise(), None, "too quiet"),
        (0.3 * noise(), None, "too quiet"),
        (np.full(20_000, 0.7), None, "only DC"),
        (np.random.default_rng(0).standard_normal(20_000), None, "no band empty"),
        (noise(500), None, "too short"),
        (np.clip(noise(), -2, 2), None, "clipped"),
        (1.4 * np.sin(np.pi / 3 * np.arange(20_000) + 0.3), None, "a tone"),
        (4 * np.sin(0.9 * np.arange(20_000)), None, "a tone"),  # its seventh harmonic is at DC
        (slow_sine(20_000, 3), None, "slow sine"),
        (noise(), lambda codes: codes % 136, "upper bits were off"),
        (noise(), half_on, "of the capture the codes jump"),
        (
            noise(),
            lambda codes: codes % 136 + 136 * np.random.default_rng(0).choice(64, 20_000),
            "noise",
        ),
        (noise(), lambda codes: 3 * codes % 8704, "wrapped"),
        (noise(), lambda codes: np.column_stack([codes, codes]), "one row"),
    ],
)
def test_a_capture_that_cannot_tell_the_curve_is_refused(live, chip, signal, spoil, reason):
    codes = capture(live(), chip(), signal)
    with pytest.raises(InputError, match=reason):
        calibrate(live(), spoil(codes) if spoil else codes, blind=True)


@pytest.mark.parametrize("blind", [True, False])
def test_a_chip_that_stops_within_the_range_is_told_its_b(live, curves, blind):
    table = curves["sky130"]
    cold = modadc.RateCurve(table.voltage_v + 0.22, table.rate_hz)
    signal = live().spec.signal(1, SAMPLES) if blind else slow_sine(1 << 14)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="b is within"):
        calibrate(live(), capture(live(), cold, signal), None if blind else 5, blind=blind)


def test_a_design_with_no_upper_bits_is_refused(quick_design):
    with pytest.raises(InputError, match="--acquire-bits"):
        calibrate(quick_design(17, "sky130"), np.zeros(9000), blind=True)


@pytest.mark.parametrize(("speed", "asymmetry"), [(1.4, 0), (1, 0.6)])
def test_the_trim_meets_the_target_on_the_true_chip(curves, chip, speed, asymmetry):
    spec = modadc.Spec(1e6, block_error=0.02)
    design = modadc.design_ring(curves["sky130"], 17, spec, bias_v=1.25, blocks=1000)
    real = {"curve": chip(0, speed, 0), "noise": modadc.RingNoise(asymmetry=asymmetry)}
    with pytest.warns(ModadcWarning, match="trim_gain"):
        calibrated = calibrate(design, capture(design, signal=slow_sine(1 << 15), **real), 5)
    assert calibrated.spec.noise.asymmetry == pytest.approx(asymmetry, abs=0.05)
    trimmed = trim_gain(design, calibrated, blocks=1000)
    assert modadc.evaluate(calibrated, 300, **real).block_error_rate > 0.04
    assert 0.002 < modadc.evaluate(trimmed, 1000, **real).block_error_rate < 0.02


def test_new_tables_mend_the_curve_in_mid_run_with_no_jump_and_no_lost_row(live, chip):
    running = design = live()
    for step in (1, 2):
        curve = chip(0.003 * step, 1 - 0.008 * step, 0.02 * step)
        with warnings.catch_warnings(action="ignore"):
            calibrated = calibrate(running, capture(running, curve), blind=True)
        new = retable(running, calibrated, spare_bits=1, blocks=50)
        for name, value in vars(design.fixed).items():
            assert name in ("inverse", "forward") or np.array_equal(value, vars(new.fixed)[name])
        assert misfits(design.fixed, new.fixed, 1) == []

        x = design.spec.signal(step, 8000)
        counts, chain = Encoder(design, curve=curve).counts(x), FixedChain(running.fixed)
        early = chain.process(counts[:4000] % design.code_modulus)
        chain.load_tables(new.fixed)
        late = chain.process(counts[4000:] % design.code_modulus)
        assert late.locked.all() and (late.count == counts[len(early.count) :][:4000]).all()
        lines = [
            np.polyfit(x[first:][200 : len(rows.signal)], rows.signal[200:], 1, full=True)
            for first, rows in ((0, early), (len(early.count), late))
        ]
        assert lines[0][0] == pytest.approx(lines[1][0], abs=1e-3)
        assert lines[1][1] < lines[0][1] / 4
        float_db, fixed_db = (
            modadc.evaluate(new, 20, engine=engine, curve=curve).fitted_snr_db
            for engine in ("float", "fixed")
        )
        assert float_db == pytest.approx(fixed_db, abs=0.2) and fixed_db > design.snr_db - 1.5
        running = new


def test_tables_alone_cannot_follow_a_large_drift(live, chip):
    design = live()
    far = dataclasses.replace(design.front_end, curve=chip(0, 1.5, 0))
    with pytest.raises(CheckError, match="drifted too far"):
        retable(design, dataclasses.replace(design, front_end=far))


def test_the_command(cli, live, chip):
    modadc.save_design("d.json", design := live("butterworth:6", block_error=0.02, backoff=1.4))
    np.save("fast.npy", capture(design, chip(0, 1.4, 0)))
    options = ["--blind", "--blocks", 300, "--json"]
    run = cli(
        "calibrate", "d.json", "fast.npy", *options, "-o", "c.json", "--trimmed-output", "t.json"
    )
    assert run.json["gain_trim"] == pytest.approx(1 / 1.4, rel=0.07), run.err
    assert (
        run.json["gain_from"] == "capture" and modadc.load_design("c.json").gain_v == design.gain_v
    )
    assert modadc.load_design("t.json").gain_v == run.json["trimmed_gain_v"]

    tables = [*options, "--tables-only", "--spare-bits", 1, "-o", "n.json"]
    assert "drifted too far" in cli("calibrate", "d.json", "fast.npy", *tables).json["error"]
    np.save("warm.npy", capture(design, chip(0, 0.995, 0)))
    kept, moved = (
        cli("calibrate", "d.json", "warm.npy", *tables, "--most-step", step).json
        for step in (0, 0.05)
    )
    offset = -0.005 * design.rest_count / design.alpha
    assert kept["output_offset"] == pytest.approx(offset, abs=0.02)
    assert 0.02 < moved["output_offset"] - kept["output_offset"] <= 0.05
    assert modadc.load_design("n.json").fixed.offset == design.fixed.offset
