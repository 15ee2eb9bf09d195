import tomllib

from modadc.resources import shipped
from tools.bench import bench_cases
from tools.faults import Fault, choose_faults, faults_in, subtle_faults
from tools.mutate import baseline, catcher, compiles


def test_faults_go_in_logic_and_not_in_sizes_or_comments(tmp_path):
    path = tmp_path / "m.v"
    path.write_text(
        "  localparam integer Bits =\n      A + 1;\n"
        "  wire [Bits - 1:0] x = a <= b;  // a + b\n  if (rst_i) q <= 0;\n"
    )
    assert {fault.after.strip() for fault in faults_in(path)} == {
        "wire [Bits - 1:0] x = a < b;",
        "if (1'b0) q <= 0;",
        "if (rst_i) q <= 1;",
    }


def test_a_real_fault_is_caught_and_a_harmless_edit_survives(tmp_path):
    trials = [baseline("m34", bench_cases("difference")["difference-m34"]())]
    fault = next(f for f in faults_in(shipped("rtl") / "modadc_difference.v") if "step" in f.before)
    assert compiles(fault, tmp_path) and not compiles(fault._replace(after="?"), tmp_path)
    assert catcher(fault, trials) == "m34"
    assert catcher(Fault(fault.file, 0, "", "// harmless"), trials) is None


def test_each_explained_survivor_is_still_a_fault():
    explained = tomllib.loads((shipped("testbenches") / "survivors.toml").read_text("utf-8"))
    assert set(explained) <= {fault.name for fault in choose_faults(shipped("rtl"), 0)}


def test_each_subtle_fault_can_still_be_planted():
    faults = subtle_faults()
    assert len({fault.name for fault in faults}) == len(faults) > 30
    for fault in faults:
        text = (shipped("rtl") / fault.file).read_text()
        assert fault.planted(text) != text
