"""Every cocotb bench in `testbenches/`. Pick some with, say, `pytest -k unwrap`."""

import pytest

from tools.bench import bench_cases, run_bench

CASES = bench_cases()


@pytest.mark.parametrize("name", CASES)
def test_rtl_matches_the_model(name, tmp_path):
    run_bench(CASES[name](), tmp_path)
