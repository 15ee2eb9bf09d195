"""A netlist that cannot be measured is refused with the cause."""

import pytest

from modadc.errors import CheckError, InputError, ToolError

from .decks import PLAIN, STARVED, SUPPLY, loop, pairs


@pytest.mark.parametrize(
    ("body", "options", "error", "message"),
    [
        (SUPPLY + loop(4), {}, CheckError, "stuck"),
        (SUPPLY + loop(257), {}, InputError, "has 257 stages; shorten"),
        (SUPPLY + loop(first=2), {}, InputError, "no loop of stages"),
        (SUPPLY + pairs(3, "cml").replace("cml", "cml\nrd a1 b1 100", 1), {}, CheckError, "stuck"),
        (PLAIN, {"nodes": ("a1", "a9")}, InputError, "no node a9. Among its nodes are vdd, a1"),
        (PLAIN, {"nodes": ("a1", "vdd")}, InputError, "vdd does not swing"),
        (PLAIN, {"nodes": ("a1", "A1")}, InputError, "named twice"),
        (PLAIN, {"nodes": ("a3\n.control",)}, InputError, "cannot be a node"),
        (PLAIN, {"nodes": ("a1",), "complements": ("a3",)}, CheckError, "against each other"),
        (PLAIN, {"complements": ("a3",)}, InputError, "one node for each"),
        (PLAIN, {"supply": "vcc"}, InputError, "no node vcc"),
        (PLAIN, {"vdd_v": 1.8}, InputError, "only with another --control"),
        (PLAIN, {"subckt": "osc"}, InputError, "no subcircuit osc; it has not, nand"),
        (loop(), {}, InputError, "give --vmin and --vmax"),
        (f"vc ctl 0 1\n{STARVED}", {"control": "ctl"}, InputError, "give --vdd"),
        (f"{PLAIN}n1 a1 0 va\n.control\npre_osdi va.osdi\n.endc\n", {}, InputError, "--osdi"),
    ],
)
def test_what_cannot_be_done_is_explained(run, body, options, error, message):
    with pytest.raises(error, match=message):
        run(body, **options)


def test_a_file_that_is_no_osdi_model_is_explained(run, tmp_path):
    (tmp_path / "va.osdi").write_text("not a library")
    with pytest.raises((ToolError, InputError), match=r"built without OSDI|cannot load --osdi"):
        run(PLAIN, osdi=(str(tmp_path / "va.osdi"),))
