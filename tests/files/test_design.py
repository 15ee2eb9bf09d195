import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modadc
from modadc import InputError, load_design, save_design

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def saved(quick_design, tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "d.json"
    noise = modadc.RingNoise(jitter=1e-3, dwell=(1, 2) * 5)
    save_design(path, quick_design(5, "sky130", linearize=True, paths=2, taps=4, noise=noise))
    return path


def test_a_design_survives_the_round_trip(saved, tmp_path):
    save_design(tmp_path / "again.json", load_design(saved))
    assert (tmp_path / "again.json").read_bytes() == saved.read_bytes()
    promised = [
        "format_version",
        "modulus",
        "sample_rate_hz",
        "snr_db",
        "alpha",
        "bias_v",
        "gain_v",
    ]
    assert all(json.loads(saved.read_text())[key] > 0 for key in promised)


@pytest.mark.parametrize("name", ["ring-v1", "ideal-v1"])
def test_released_files_still_open_and_decode(name, record):
    design = load_design(RELEASED / f"{name}.json")
    x, counts, codes = record(design)
    for engine in ("float", "fixed"):
        rows = modadc.Decoder(design, engine, "rest").decode(codes)
        assert np.array_equal(rows["count"], counts)
        assert -10 * np.log10(np.var(rows["signal"] - x)) == pytest.approx(design.snr_db, abs=0.6)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:500], "cut off"),
        (lambda text: "[1, 2]", "format_version"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "upgrade"),
        (lambda text: text.replace('"taps": 4', '"taps": 5'), "disagree about the predictor"),
        (lambda text: text.replace('"gain_v": ', '"gain_v": 1'), "alpha does not follow"),
        (lambda text: text.replace('"lock"', '"lick"'), "lock"),
    ],
)
def test_a_bad_file_is_named_as_such(saved, tmp_path, edit, message):
    (tmp_path / "bad.json").write_text(edit(saved.read_text()))
    with pytest.raises(InputError, match=message):
        load_design(tmp_path / "bad.json")


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(
    data=st.data(), value=st.sampled_from([None, "x", [], {}, [1], -1, 0, 1.5, 70, 2**70, 1e300])
)
def test_any_one_wrong_field_is_refused_or_harmless(saved, data, value):
    fields = node = json.loads(saved.read_text())
    key = data.draw(st.sampled_from([*fields, *["fixed"] * 10]))
    while isinstance(node[key], dict) and node[key] and data.draw(st.integers(0, 9)):
        node, key = node[key], data.draw(st.sampled_from(list(node[key])))
    node[key] = value
    saved.with_name("edited.json").write_text(json.dumps(fields))
    try:
        design = load_design(saved.with_name("edited.json"))
    except InputError as error:
        assert "edited.json" in str(error)
    else:
        for engine in ("float", "fixed"):
            assert len(modadc.Decoder(design, engine, "rest").decode(np.zeros(50, int))) == 50
