import pytest

import modadc

ONE_CHANNEL = {
    "Encoder": modadc.Encoder,
    "Decoder": modadc.Decoder,
    "evaluate": modadc.evaluate,
    "calibrate": lambda design: modadc.calibrate(design, [0] * 1000),
    "save_design": lambda design: modadc.save_design("design.json", design),
}


@pytest.mark.parametrize("name", ONE_CHANNEL)
def test_the_wrong_kind_of_design_is_refused_with_a_remedy(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spacetime = modadc.design_spacetime(modadc.Source.flat(3), modulus=32)
    for wrong, remedy in [
        (spacetime, "given a space-time design; .* SpaceTimeDecoder"),
        ("design.json", "read the file with load_design"),
        (modadc.Spec(1e6), "type Spec; make one"),
    ]:
        with pytest.raises(modadc.InputError, match=f"{name} needs a single-channel .*{remedy}"):
            ONE_CHANNEL[name](wrong)
    assert not list(tmp_path.iterdir())
