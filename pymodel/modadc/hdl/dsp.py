"""Move the register behind each ECP5 multiplier into it, which Yosys does not do.

It edits a module of a Yosys JSON netlist, and changes nothing that the module does.
"""

from collections import defaultdict
from typing import Any

Net = int | str
"""A net's number, or a constant such as "0"."""
Cell = dict[str, Any]

_PLAIN = {"CLKMUX": "CLK", "LSRMUX": "LSR", "REGSET": "RESET"}


def _controls(cell: Cell) -> tuple[Net, Net] | None:
    """The clock and enable of a flip-flop that has no reset and no inverted input."""
    settings, pins = cell["parameters"], cell["connections"]
    if cell["type"] != "TRELLIS_FF" or pins["LSR"] != ["0"]:
        return None
    enable = {"CE": pins.get("CE"), "1": ["1"]}.get(settings["CEMUX"].strip())
    return (pins["CLK"][0], enable[0]) if enable and _PLAIN.items() <= settings.items() else None


def absorb_registers(module: dict[str, Any]) -> None:
    """Do it for each multiplier whose product goes only to flip-flops that are clocked alike."""
    cells: dict[str, Cell] = module["cells"]
    readers: dict[Net, list[tuple[str, str]]] = defaultdict(list)
    for name, cell in cells.items():
        for pin, nets in cell["connections"].items():
            for net in nets if cell["port_directions"][pin] == "input" else ():
                readers[net].append((name, pin))
    at_ports = {net for port in module["ports"].values() for net in port["bits"]}

    renamed: dict[Net, Net] = {}
    absorbed = []
    for cell in cells.values():
        if cell["type"] != "MULT18X18D":
            continue
        product = [cell["connections"][f"P{bit}"][0] for bit in range(36)]
        after = [reader for net in product for reader in readers[net]]
        kinds = {_controls(cells[name]) if pin == "DI" else None for name, pin in after}
        controls = kinds.pop() if len(kinds) == 1 else None
        if controls is None or not at_ports.isdisjoint(product):
            continue
        for name, _ in after:
            pins = cells[name]["connections"]
            renamed[pins["Q"][0]] = pins["DI"][0]
            absorbed.append(name)
        cell["parameters"]["REG_OUTPUT_CLK"] = "CLK0"
        for pin, net in zip(("CLK0", "CE0", "RST0"), (*controls, "0"), strict=True):
            cell["connections"][pin], cell["port_directions"][pin] = [net], "input"

    for name in absorbed:
        del cells[name]
    buses = [nets for cell in cells.values() for nets in cell["connections"].values()]
    buses += [wire["bits"] for part in ("ports", "netnames") for wire in module[part].values()]
    for nets in buses:
        nets[:] = [renamed.get(net, net) for net in nets]
