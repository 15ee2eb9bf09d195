"""A user's circuit as ngspice expanded it: which device joins which nodes, and which it obeys."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from modadc.circuit import ngspice
from modadc.errors import InputError

GROUND = "0"

# For each kind of device, the places of the two nodes that its current joins, and of its inputs.
_PINS = {
    **dict.fromkeys("mnjzq", ((0, 2), (1,))),
    **dict.fromkeys("egs", ((0, 1), (2, 3))),
    **dict.fromkeys("rlvidbfhw", ((0, 1), ())),
    **dict.fromkeys("toy", ((0, 2), ())),
}
_DEPTHS = (0, 1, 2, 4, 8)


@dataclass(frozen=True)
class Device:
    """`ends` are the two nodes that its current joins, and `inputs` the nodes that steer it."""

    name: str
    line: str
    nodes: tuple[str, ...]
    ends: tuple[str, ...]
    inputs: tuple[str, ...]

    @property
    def kind(self) -> str:
        return self.name[0]

    @property
    def value(self) -> str:
        """What follows a source's nodes."""
        return f"{self.line}   ".split(" ", 3)[3].strip()

    @property
    def sets_voltage(self) -> bool:
        return self.kind in "veh" or (self.kind == "b" and self.value.startswith("v"))

    @property
    def is_supply(self) -> bool:
        """Whether it sets a voltage that no node steers. ngspice makes a B for an E's `value=`."""
        own = self.kind == "b" and not self.inputs and not self.ends[0].endswith("_int1")
        return self.kind == "v" or (own and self.sets_voltage)


def _device(line: str) -> Device:
    name, *words = line.split()
    if name[0] in "mnq":  # These have three to five nodes, then a model, then parameters.
        count = len([word for word in words[:5] if "=" not in word]) - 1
    elif name[0] == "a":
        words = [word for word in re.split(r"[\s\[\]()~]+", line)[1:] if word[:1] not in "%"]
        count = len(words) - 1
    else:
        count = {"k": 0, **dict.fromkeys("jz", 3), **dict.fromkeys("egstoy", 4)}.get(name[0], 2)
    nodes = words[:count]
    ends, inputs = (
        [nodes[n] for n in places if n < len(nodes)] for places in _PINS.get(name[0], ((), ()))
    )
    if name[0] == "b":
        inputs = re.findall(r"[^\s,]+", " ".join(re.findall(r"\bv ?\(([^()]*)\)", line)))
    return Device(name, line, tuple(nodes), tuple(ends), tuple(inputs))


def expand(job: tuple[str, Sequence[bytes]]) -> tuple[list[str], list[str]]:
    """The devices and `.ic` lines of a deck, and ngspice's warnings. This runs in a worker."""
    with ngspice.loaded(*job) as circuit:
        lines = [line for line in circuit.listing() if re.match(r"[a-z]|\.ic ", line)]
        return lines, circuit.warnings()


class Listing:
    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = tuple(lines)
        self.devices = {each.name: each for each in map(_device, lines) if each.kind != "."}
        self.nodes = list(dict.fromkeys(n for each in self.devices.values() for n in each.nodes))
        starts = " ".join(line for line in lines if line.startswith(".ic "))
        self.start: dict[str, str] = dict(re.findall(r"v ?\( ?([^\s()]+) ?\) ?= ?(\S+)", starts))

    def __reduce__(self) -> tuple[type, tuple[Sequence[str]]]:
        return Listing, (self.lines,)

    def of_kind(self, kinds: str) -> list[Device]:
        return [each for each in self.devices.values() if each.kind in kinds]

    def node(self, name: str) -> str:
        """A node by its full name, or by an end of it that no other node has."""
        found = [each for each in self.nodes if each == name] or [
            each for each in self.nodes if each.endswith(f".{name}") and each.count(".") < 2
        ]
        if len(found) != 1:
            shown = found or sorted(self.nodes, key=lambda node: node.count("."))
            raise InputError(
                f"the circuit has no {'one ' * bool(found)}node {name}. Among its nodes are "
                f"{', '.join([each for each in shown if each != GROUND][:20])}; a subcircuit's "
                "port goes by the name outside it, and its inner nodes like x1.n1"
            )
        return found[0]

    @cached_property
    def rails(self) -> dict[str, tuple[tuple[Device, int], ...]]:
        """The nodes that voltage sources tie to ground.

        Each has those sources from itself down, with 1 if the plus end is up, and else −1.
        """
        rails: dict[str, tuple[tuple[Device, int], ...]] = {GROUND: ()}
        sources = [each for each in self.devices.values() if each.is_supply]
        for _ in sources:
            count = len(rails)
            for source in sources:
                for sign in (1, -1):
                    upper, lower = source.ends[::sign]
                    if lower in rails and upper not in rails:
                        rails[upper] = ((source, sign), *rails[lower])
            if len(rails) == count:
                break
        return rails

    def free(self) -> list[str]:
        """The nodes that a start may set: one of each group that sources or inductors join."""
        shorts = [each for each in self.devices.values() if each.sets_voltage or each.kind == "l"]
        group = groups([GROUND, *self.nodes], [each.ends for each in shorts])
        firsts = {label: node for node, label in reversed(group.items())}
        return [node for node in self.nodes if firsts[group[node]] == node != GROUND]

    def channels(self, among: Collection[str]) -> dict[str, int]:
        """Label these nodes, alike where current can flow between them without leaving them."""
        return groups(among, [each.ends for each in self.devices.values() if each.kind != "i"])

    def drives(self, among: Collection[str]) -> dict[int, set[str]]:
        """For each label of `channels`, the nodes that steer a device on it."""
        label = self.channels(among)
        inputs: dict[int, set[str]] = defaultdict(set)
        for device in self.devices.values():
            for end in device.ends:
                if end in label:
                    inputs[label[end]].update(device.inputs)
        return inputs

    def upstream(self, nodes: Iterable[str]) -> set[str]:
        """The nodes that have a hold on these, as far as the rails."""
        behind: dict[str, set[str]] = defaultdict(set)
        for device in self.devices.values():
            for end in device.ends or device.nodes * (device.kind == "a"):
                behind[end].update(device.nodes, device.inputs)
        found, pending = set(nodes), list(nodes)
        while pending:
            new = behind[pending.pop()] - found
            found |= new
            pending += new - self.rails.keys()
        return found

    @cached_property
    def links(self) -> set[tuple[str, str]]:
        """From each node to those that a device which it steers touches."""
        return {
            (n, end) for each in self.devices.values() for n in each.inputs for end in each.ends
        }

    def shortest_lap(self, loop: Sequence[str]) -> int:
        """The fewest links from the first node of a loop back to it; 0 if they do not close."""
        links = matrix(loop, [(a, b) for a, b in self.links if a != b])
        steps = shortest_path(links, unweighted=True, indices=0)[links[:, [0]].nonzero()[0]]
        return int(steps.min()) + 1 if np.isfinite(steps).any() else 0

    @cached_property
    def loops(self) -> list[list[str]]:
        """Sets of nodes that steer each other in a loop, the likeliest to be a ring first.

        In a plain gate an input's transistor touches the output. Each later round looks through
        more devices in between, such as a stack, a pass gate or an extracted wire.
        """
        inner = [node for node in self.nodes if node not in self.rails]
        devices = self.devices.values()
        steer = matrix(inner, self.links)
        join = matrix(inner, [each.ends for each in devices if each.ends and each.kind != "i"])
        loops: list[list[str]] = []
        for depth in range(_DEPTHS[-1] + 1):
            if depth in _DEPTHS:
                loops += [loop for loop in cycles(inner, steer) if loop not in loops]
            steer = steer + steer @ (join + join.T)
        return loops


def matrix(nodes: Collection[str], pairs: Iterable[Sequence[str]]) -> sparse.csr_array:
    """True from the first to the second of each pair that lies among the nodes."""
    place = {node: index for index, node in enumerate(nodes)}
    kept = [
        [place[n] for n in pair] for pair in pairs if len(pair) == 2 and place.keys() >= {*pair}
    ]
    rows, columns = np.reshape(np.array(kept, dtype=np.int32), (-1, 2)).T
    return sparse.csr_array((np.ones(len(kept), bool), (rows, columns)), (len(place),) * 2)


def groups(nodes: Collection[str], pairs: Iterable[Sequence[str]]) -> dict[str, int]:
    nodes = list(dict.fromkeys(nodes))
    labels = connected_components(matrix(nodes, pairs), directed=False)[1].tolist() if nodes else []
    return dict(zip(nodes, labels, strict=True))


def cycles(nodes: Sequence[str], links: sparse.csr_array) -> list[list[str]]:
    """The strongly connected sets of three nodes or more, the largest first."""
    members = defaultdict(list)
    labels = connected_components(links, connection="strong")[1] if nodes else []
    for node, label in zip(nodes, labels, strict=True):
        members[label].append(node)
    found = [sorted(each, key=natural) for each in members.values() if len(each) > 2]
    return sorted(found, key=lambda loop: (-len(loop), natural(loop[0])))


def natural(name: str) -> tuple[int, str]:
    """A key that puts outer nodes before inner ones, and n2 before n10."""
    return name.count("."), re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
