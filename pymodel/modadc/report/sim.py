"""The report of `modadc sim`."""

from pathlib import Path

import numpy as np
import scipy.signal
from matplotlib.figure import Figure

from modadc.circuit.sampling import Excerpt
from modadc.converters.curve import RateCurve
from modadc.design.model import Design
from modadc.fixed.state_decode import state_decode
from modadc.report.circuit import rate_figure, ring_figure
from modadc.report.figure import COLOURS, new_figure
from modadc.report.page import Section, write_page
from modadc.studies.cosim import Run
from modadc.studies.verdict import Check
from modadc.units import format_quantity

_SHOWN_SAMPLES = 160


def _setting(design: Design) -> str:
    converter = f"N = {design.stages}" if design.stages else f"ideal, modulus {design.modulus}"
    spec = design.spec
    return (
        f"{converter}, B = {format_quantity(design.bandwidth_hz, 'Hz', 3)}, "
        f"L = {spec.oversampling:.3g}, p = {spec.taps}, k = {spec.smoother}, α = {design.alpha:.3g}"
    )


def waveform_figure(excerpt: Excerpt) -> Figure:
    figure = ring_figure(excerpt.time_s, excerpt.node_v, state_decode(excerpt.bits)[0])
    figure.axes[-1].set(xlabel="time (ns); dashed lines are sampling instants")
    for axes in figure.axes:
        for instant in excerpt.sample_times_s:
            axes.axvline(instant * 1e9, color="0.2", linestyle="--", linewidth=1)
    return figure


def unwrap_figure(run: Run) -> Figure:
    figure, (folded, unwrapped) = new_figure(2, 1, (9, 5), sharex=True, height_ratios=[1, 2.4])
    peak = int(np.argmax(np.abs(np.diff(run.counts))))
    first = max(0, min(peak - _SHOWN_SAMPLES // 3, len(run.counts) - _SHOWN_SAMPLES))
    n = np.arange(len(run.counts))[first : first + _SHOWN_SAMPLES]
    folded.plot(n, run.codes[n], ".-", linewidth=0.5, color="0.35")
    folded.set(ylabel=f"code (mod {run.design.modulus})")
    naive = run.naive_counts()[n]
    naive += run.counts[first] - naive[0]
    unwrapped.plot(n, naive, color="0.7", linewidth=1, label="numpy.unwrap")
    unwrapped.plot(n, run.counts[n], color=COLOURS[0], label="transitions in SPICE")
    unwrapped.plot(n, run.rtl.count[n], ".", color=COLOURS[1], label="count from the Verilog")
    unwrapped.set(xlabel="sample", ylabel="count")
    unwrapped.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def spectrum_figure(run: Run) -> Figure:
    figure, axes = new_figure(size=(9, 4))
    design, signal, reference = run.design, run.rtl.signal, run.float_signal()
    traces = {
        "RTL output": signal,
        "counts less the input": (run.counts - design.mean_count) / design.alpha - run.signal,
        "RTL output less the input": signal - run.signal,
        "RTL output less float": signal - reference,
    }
    for label, trace in traces.items():
        frequency, density = scipy.signal.welch(
            trace[run.steady], design.sample_rate_hz, ("kaiser", 20), 512, detrend=False
        )
        level = 10 * np.log10(np.maximum(density * design.bandwidth_hz, 1e-30))
        axes.plot(frequency[1:-1] / design.bandwidth_hz, level[1:-1], label=label)
    axes.set(xlabel="frequency / B", ylabel="density (dB against the input's)")
    axes.legend()
    return figure


def fixed_point_figure(run: Run) -> Figure:
    figure, axes = new_figure(size=(9, 3))
    n, reference = run.steady.start + np.arange(2 * _SHOWN_SAMPLES), run.float_signal()
    axes.plot(n, (reference - run.signal)[n], label="float less the input")
    axes.plot(n, (run.rtl.signal - reference)[n], label="RTL less float")
    axes.set(xlabel="sample", ylabel="error (σ)")
    axes.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def write_report(
    path: Path, checks: list[Check], curve: RateCurve, excerpt: Excerpt, spice: Run, model: Run
) -> None:
    verdict = [["check", "result", "finding"], *([c.name, c.mark, c.finding] for c in checks)]
    noise = "no ring noise" if model.design.spec.noise.silent else "the design's ring noise"
    sections = [
        Section("Verdict", table=verdict),
        Section(
            "f(V)",
            "The rate of state transitions, from ngspice.",
            rate_figure(curve),
            [["provenance", ""], *curve.provenance.items()],
        ),
        Section(
            "Node waveforms and phase",
            "Two samples at transistor level. Q steps by one at each transition, modulo 2N.",
            waveform_figure(excerpt),
        ),
        Section(
            "Folded and unwrapped",
            f"The RTL sees only the state words of this run ({_setting(spice.design)}). "
            "It is sampled fast because SPICE's time goes with the number of transitions.",
            unwrap_figure(spice),
        ),
        Section(
            "Spectrum",
            f"The converter model into the RTL ({_setting(model.design)}), with a Gaussian input "
            f"that is flat in band, and {noise}.",
            spectrum_figure(model),
        ),
        Section(
            "Fixed point against float",
            "The same run. What fixed point adds should be small beside the converter's own error.",
            fixed_point_figure(model),
        ),
    ]
    write_page(path, "modadc: from transistors to bit-exact Verilog", sections)
