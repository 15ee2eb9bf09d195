import copy

import pytest

from modadc.hdl.dsp import absorb_registers

CLOCK, ENABLE, OTHER = 2, 3, 4
PLAIN = {"CEMUX": "CE", "CLKMUX": "CLK", "LSRMUX": "LSR", "REGSET": "RESET"}


def cell(kind, inputs, outputs, parameters=()):
    sides = dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output")
    pins = {pin: [net] for pin, net in (inputs | outputs).items()}
    return {
        "type": kind,
        "parameters": dict(parameters),
        "port_directions": sides,
        "connections": pins,
    }


def flip_flop(data, output, settings=PLAIN, **pins):
    inputs = {"CLK": CLOCK, "CE": ENABLE, "LSR": "0", "DI": data} | pins
    return cell("TRELLIS_FF", inputs, {"Q": output}, settings)


def module(**changes):
    """Two bits of a product are registered, one of them twice, and then go to a LUT and a port."""
    cells = {
        "multiplier": cell("MULT18X18D", {}, {f"P{bit}": 100 + bit for bit in range(36)}),
        "low": flip_flop(100, 200),
        "sign": flip_flop(101, 201),
        "copy": flip_flop(101, 202),
        "user": cell("LUT4", {"A": 200, "B": 202}, {"Z": 300}),
    }
    return {"cells": cells | changes, "ports": {"out": {"bits": [201, 300]}}, "netnames": {}}


def test_the_users_of_the_register_read_the_multiplier():
    absorb_registers(netlist := module())
    multiplier, user = netlist["cells"].values()
    assert multiplier["parameters"] == {"REG_OUTPUT_CLK": "CLK0"}
    assert [multiplier["connections"][pin] for pin in ("CLK0", "CE0")] == [[CLOCK], [ENABLE]]
    assert user["connections"] == {"A": [100], "B": [101], "Z": [300]}
    assert netlist["ports"]["out"]["bits"] == [101, 300]


@pytest.mark.parametrize(
    "odd",
    [
        flip_flop(102, 203, CE=OTHER),
        flip_flop(102, 203, CLK=OTHER),
        flip_flop(102, 203, LSR=OTHER),
        flip_flop(102, 203, PLAIN | {"CEMUX": "INV"}),
        flip_flop(102, 203, PLAIN | {"CEMUX": "1 "}),
        flip_flop(102, 203, PLAIN | {"CLKMUX": "INV"}),
        flip_flop(102, 203, PLAIN | {"REGSET": "SET"}),
        flip_flop(OTHER, 203, CE=102),
        cell("LUT4", {"A": 100}, {"Z": 301}),
    ],
)
def test_a_product_with_any_other_reader_is_left_alone(odd):
    netlist = module(odd=odd)
    before = copy.deepcopy(netlist)
    absorb_registers(netlist)
    assert netlist == before
