import warnings
from dataclasses import dataclass

import pytest

from modadc.circuit.characterize import measure_points
from modadc.circuit.faults import Fault
from modadc.circuit.ring import NetlistRing
from modadc.circuit.simulator import Simulator

from .decks import CELLS, MODELS, PLAIN, STARVED, SUPPLY, by_ngspice


@dataclass
class Result:
    ring: NetlistRing
    rate_hz: float
    said: str


@pytest.fixture
def run(tmp_path, jobs):
    """Locate the ring in a netlist, and measure it at `at`, or at the netlist's own level."""

    def measured(body, at=None, head=f"* a ring\n{MODELS}{CELLS}", **options):
        (tmp_path / "ring.cir").write_text(head + body, encoding="utf-8")
        spice = Simulator(jobs)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ring = NetlistRing(tmp_path / "ring.cir", **options).located(spice, [at] if at else [])
            (point,) = measure_points(spice, [(ring.deck(), at or ring.found.level)], 1e-2)
        if isinstance(point, Fault):
            raise point.error()
        return Result(ring, point.rate_hz, " ".join(str(each.message) for each in caught))

    return measured


@pytest.fixture(scope="session")
def plain_hz(tmp_path_factory):
    return by_ngspice(tmp_path_factory.mktemp("plain"), PLAIN)


@pytest.fixture(scope="session")
def starved_hz(tmp_path_factory):
    body = f"{SUPPLY}vc ctl 0 1.2\n{STARVED}"
    return by_ngspice(tmp_path_factory.mktemp("starved"), body, period_s=5e-9)
