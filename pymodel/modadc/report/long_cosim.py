"""The report of `modadc sim-long`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy.signal
from matplotlib.figure import Figure

from modadc.arrays import by_ring
from modadc.report.figure import new_figure
from modadc.report.page import Section, write_page
from modadc.report.sim import transistor_sections
from modadc.studies.long_cosim import LongRun

_SEGMENT = 128


def distance_figure(long: LongRun) -> Figure:
    figure, (spectrum, phase) = new_figure(1, 2, (9.5, 4))
    design, steady, expected = long.run.design, long.run.steady, long.expected
    counts = {"ring model": long.model_counts, "SPICE": long.sampled.counts[None]}
    if long.flip_flops:
        counts["SPICE, through the flip-flops"] = long.run.rtl.count[None]
    for label, records in counts.items():
        error = np.array([by_ring(each - expected)[0] for each in records])
        segment = min(_SEGMENT, error[:, steady].shape[1])
        frequency, density = scipy.signal.welch(error[:, steady], nperseg=segment)
        level_db = 10 * np.log10(density.mean(axis=0))
        spectrum.plot(frequency[1:-1] * 2 * design.spec.oversampling, level_db[1:-1], label=label)
        phase.plot(np.cumsum(error[0]), linewidth=0.5)
    spectrum.set(xlabel="frequency / B", ylabel="count less Ts·f(V) (dB, counts² per fs)")
    spectrum.legend()
    phase.set(xlabel="sample", ylabel="its running sum (transitions)")
    return figure


def write_report(path: Path, long: LongRun, findings: Mapping[str, str]) -> None:
    sections = [
        Section("Findings", table=[["what", "finding"], *findings.items()]),
        Section(
            "The ring model against SPICE",
            "Both get the same input. The model's error is the quantisation noise Zₙ − Zₙ₋₁ alone. "
            "A slope in the running sum is an error in f, to which the run's time step adds.",
            distance_figure(long),
        ),
        *transistor_sections(long.run, long.sampled),
    ]
    write_page(path, "modadc: a long record at transistor level", sections)
