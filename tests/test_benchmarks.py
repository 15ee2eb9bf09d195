import runpy
from pathlib import Path

import modadc
from modadc.jobs import cache

COMMON = runpy.run_path(str(Path(__file__).resolve().parents[1] / "benchmarks" / "common.py"))


def test_a_result_is_kept_until_its_arguments_or_the_code_change(tmp_path, monkeypatch):
    script, calls = tmp_path / "script.py", []

    def measure(text, rate_hz=2e9, **options):
        script.write_text(f"def rate(curve, voltage_v=1.0):\n    note(1)\n    return {text}\n")
        rate = runpy.run_path(str(script), {"note": calls.append})["rate"]
        return COMMON["cached"](rate, modadc.RateCurve([1, 2], [1e9, rate_hz]), **options)

    plain = "round(float(curve(voltage_v)))"
    assert measure(plain) == measure(plain) == 1e9 and len(calls) == 1
    assert measure(plain, voltage_v=2.0) == 2e9
    assert measure(plain, 3e9, voltage_v=2.0) == 3e9
    assert measure(f"-{plain}") == -1e9
    monkeypatch.setattr(cache, "source_digest", lambda: "another decoder")
    assert measure(plain) == 1e9 and len(calls) == 5
