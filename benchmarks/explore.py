"""The costs behind `modadc explore`: the cores that its model is fitted to, and its circuits."""

import argparse
import json
from dataclasses import replace

import numpy as np

import modadc
from modadc.circuit import counter
from modadc.circuit.ring import InverterRing
from modadc.circuit.shifter import shifting
from modadc.design.operating_point import ring_family
from modadc.hdl.cells.library import load_library
from modadc.studies.explore.circuits import measure_circuits
from modadc.studies.explore.estimate import sketch
from modadc.studies.explore.logic import RUNS_FILE, LogicModel
from modadc.studies.explore.synthesis import measure_cores


def cells(args, jobs):
    """Write the runs of synthesis that ship."""
    measured = measure_cores(load_library(args.liberty), jobs)
    RUNS_FILE.write_text(json.dumps(measured, indent=1) + "\n")
    model = LogicModel.of(measured)
    for run, area, energy in zip(
        measured["runs"], model.area_um2.errors, model.sample_j.errors, strict=True
    ):
        print(
            f"{run['area_um2']:8,.0f} µm² {area:+4.0%} {run['sample_j'] * 1e12:5.0f} pJ "
            f"{energy:+4.0%}  {run['stages']} stages, {run['spec']}"
        )


def circuits(args, jobs):
    """The scaled figures against a longer ring with a wider counter, between their voltages."""
    load_f, stages, bits = 10e-15, 15, 8
    (circuit,) = measure_circuits("sky130", [load_f], 9, jobs).values()
    ring = InverterRing(stages, "sky130", load_f=load_f)
    spec = modadc.Spec(1e6, taps=1, counter_bits=bits)
    for bias_v in (1.15, 1.65):
        family, _ = ring_family(circuit.curve, stages, spec, bias_v)
        design = sketch(family(1.0), spec)
        rate_hz, turn = float(circuit.curve(bias_v)), 2 * stages
        (energy,) = counter.energy(replace(ring, counter_bits=2, acquire_bits=6), [bias_v], jobs)
        (edge,) = shifting(ring, [bias_v], jobs)
        direct = np.array([energy.ring_j, edge.edge_j * (turn + 4), energy.counter_j]) / turn
        errors = np.array(circuit.draw(design)) / (direct * rate_hz) - 1
        print(f"{bias_v} V: ring, shifters and counter are off by {errors.round(3)}")


def main():
    parts = {"cells": cells, "circuits": circuits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--liberty", default="sky130_fd_sc_hd__tt_025C_1v80")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    with modadc.Jobs(args.jobs) as jobs:
        parts[args.part](args, jobs)


if __name__ == "__main__":
    main()
