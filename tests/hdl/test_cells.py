import gzip

import pytest

from modadc.errors import InputError
from modadc.files.liberty import find_liberty
from modadc.hdl.cells.library import load_library
from modadc.hdl.cells.logic import parse_function
from modadc.hdl.cells.netlist import Instance, Netlist
from modadc.hdl.cells.power import power
from modadc.hdl.cells.simulator import Simulator
from modadc.hdl.cells.timing import analyse


def cell(name, inputs, function, delay, extra=""):
    """Every pin is 2 fF, every edge at an output costs 10 fJ, and the cell leaks 1 nW."""
    tables = "".join(
        f'{kind}(scalar) {{ values("{delay}"); }}\n'
        for kind in ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    )
    pins = "".join(f"pin({pin}) {{ direction : input; capacitance : 2; }}\n" for pin in inputs)
    return f"""cell({name}) {{ area : 5; cell_leakage_power : 1000; {extra} {pins}
      pin(Y) {{ direction : output; function : "{function}";
        timing() {{ related_pin : "{" ".join(inputs)}"; {tables} }}
        internal_power() {{ related_pin : "{inputs[0]}"; power(scalar) {{ values("10"); }} }}
    }} }}\n"""


TOY = f"""/* A library in other units than the usual ones. */
library(toy) {{
  time_unit : "1ps"; capacitive_load_unit(1, ff); leakage_power_unit : "1pW"; nom_voltage : 2;
  {cell("INV", "A", "A'", 100)} {cell("BUF", "A", "A", 300)} {cell("NAND", "AB", "!(A B)", 200)}
  {cell("DFF", "CD", "S", 400, 'ff(S, T) { clocked_on : "C"; next_state : "D"; }')}
}}
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "toy.lib"
    path.write_text(TOY)
    return load_library(path)


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("A B + C", lambda a, b, c: (a and b) or c),
        ("(A|B)'&!C", lambda a, b, c: not (a or b or c)),
        ("A^B*C", lambda a, b, c: (a != b) and c),
        ("!A (B+0) !!C", lambda a, b, c: not a and b and c),
    ],
)
def test_functions_bind_as_liberty_has_them(text, rule):
    rows = [bool(rule(row & 1, row >> 1 & 1, row >> 2)) for row in range(8)]
    assert parse_function(text, "ABC").truth == sum(value << n for n, value in enumerate(rows))


@pytest.mark.parametrize("text", ["", "A +", "(A", "A)", "D", "A; $finish"])
def test_what_is_no_function_is_refused(text):
    with pytest.raises(ValueError, match=r"not a function|does not end"):
        parse_function(text, "ABC")


def hazard(toy, inverters):
    """A flip-flop that toggles, and the NAND of it and its late inverse, which should stay high."""
    cells, last = toy.cells, 3 + inverters
    instances = [Instance(cells["INV"], {"A": 3 + n, "Y": 4 + n}) for n in range(inverters)]
    instances += [Instance(cells["DFF"], {"C": 2, "D": 4, "Y": 3})]
    instances += [Instance(cells["NAND"], {"A": 3, "B": last, "Y": last + 1})]
    return Netlist("hazard", {"clk_i": [2]}, {"y": [last + 1]}, instances, {}, last + 2)


@pytest.mark.parametrize(("inverters", "glitches"), [(1, 0), (3, 10)])
def test_only_a_pulse_longer_than_a_cells_delay_passes_it(toy, inverters, glitches):
    netlist = hazard(toy, inverters)
    timing = analyse(netlist, toy)
    assert timing.period_s == pytest.approx((400 + 100 * inverters + 200) * 1e-12)
    chip = Simulator(netlist, timing)
    for _ in range(10):
        chip.clock({})
        assert chip.output("y") == 1
    settled, every = chip.take_toggles()
    assert settled.tolist() == [0, 0, 20, *[10] * (inverters + 1), 0]
    assert every[-1] == glitches


def test_power_is_the_sum_done_by_hand(toy):
    netlist = hazard(toy, 1)
    found = power(netlist, toy, analyse(netlist, toy), [0, 0, 2e6, 1e6, 1e6, 0])
    half_cv2 = 2e-15 * 2**2 / 2
    assert found == pytest.approx((2e6 * half_cv2, 2e6 * 10e-15, 4e6 * half_cv2, 3e-9), rel=1e-9)


def test_buffers_keep_the_logic_and_bound_the_fanout(toy):
    instances = [Instance(toy.cells["INV"], {"A": 3, "Y": 4 + n}) for n in range(700)]
    netlist = Netlist("fan", {"clk_i": [2], "a": [3]}, {"y": [*range(4, 704)]}, instances, {}, 704)
    netlist.add_buffers(toy.buffer)
    assert max(map(len, netlist.sinks())) <= 24 and len(netlist.instances) < 740
    chip = Simulator(netlist, analyse(netlist, toy))
    assert chip.output("y") == 2**700 - 1
    chip.clock({"a": 1})
    assert chip.output("y") == 0


@pytest.mark.parametrize(
    "data",
    [gzip.compress(TOY.encode()), TOY.replace("\n", "\r\n").encode("utf-16")],
    ids=["gzip", "UTF-16"],
)
def test_a_library_may_be_packed_or_saved_on_windows(data, tmp_path):
    (tmp_path / "cells").write_bytes(data)
    library = load_library(tmp_path / "cells")
    assert (library.supply_v, library.flip_flop.name, len(library.gates)) == (2, "DFF", 3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b".lib tt\n.model n nmos\n", "not a Liberty file"),
        (TOY[:700].encode(), "cut off"),
        (gzip.compress(TOY.encode())[:-20], "cut off or damaged"),
        (TOY.replace("area : 5;", "area area 5;").encode(), "cannot be parsed"),
        (TOY.replace("area : 5;", "area : nan;").encode(), "in cell INV"),
        (TOY.replace('values("300")', 'values("1, 2")').encode(), "does not match its template"),
        (TOY.replace("cell(DFF) {", "cell(DFF) { dont_use : true;").encode(), "no D flip-flop"),
        (TOY.replace("cell(BUF)", 'cell("B; $finish")').encode(), "no buffer"),
        (TOY.replace("nom_voltage : 2;", "").encode(), "no nom_voltage"),
    ],
    ids=range(9),
)
def test_a_bad_library_is_refused_with_the_cause(data, message, tmp_path):
    (tmp_path / "bad.lib").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load_library(tmp_path / "bad.lib")


def test_a_flip_flops_reset_is_tied_off(tmp_path):
    state = 'ff(S, T) { clocked_on : "C"; next_state : "D"; clear : "!R"; }'
    text = TOY[: TOY.index("cell(DFF)")] + cell("DFFR", "CDR", "S", 400, state) + "}"
    (tmp_path / "cells.lib").write_text(text)
    assert load_library(tmp_path / "cells.lib").flip_flop.clocking[:4] == ("C", "D", "Y", {"R": 1})


def test_a_library_is_found_under_the_pdk_root(tmp_path, monkeypatch):
    names = ["hd__tt_025C_1v80.lib", "hd__ss_100C_1v60.lib.gz", "hs__tt_025C_1v80.lib"]
    folders = [tmp_path / f"sky130A/libs.ref/sky130_fd_sc_{name[:2]}/lib" for name in names]
    paths = [folder / f"sky130_fd_sc_{name}" for folder, name in zip(folders, names, strict=True)]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.delenv("PDK_ROOT", raising=False)
    with pytest.raises(InputError, match="set PDK_ROOT"):
        find_liberty("sky130")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert find_liberty("sky130") == find_liberty("sky130_fd_sc_hd") == paths[0]
    assert find_liberty("sky130_fd_sc_hd__ss_100C_1v60.lib") == paths[1]
    assert find_liberty(paths[2].relative_to(tmp_path)) == paths[2]
    for name, message in ("sky130_fd", "could be any of"), ("gf180", "check the name"):
        with pytest.raises(InputError, match=message):
            find_liberty(name)
