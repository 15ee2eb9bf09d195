"""Each numeric claim of the paper, beside what the experiments measured."""

from collections.abc import Iterator

import numpy as np

from modadc.design import bounds
from modadc.studies.paper import snr
from modadc.studies.paper.experiments import BANDWIDTHS_HZ, STATE_STAGES, Results
from modadc.studies.paper.snr import Row, select

_NARROW_HZ, _WIDE_HZ = BANDWIDTHS_HZ[0], BANDWIDTHS_HZ[-1]


def _claim(paper: str, measured: str, agrees: bool) -> Row:
    return {"paper": paper, "measured": measured, "verdict": "agrees" if agrees else "differs"}


def _slope(rows: list[Row], column: str = "snr_db") -> float:
    """In dB a bit."""
    return float(np.polyfit([row["rate_bits"] for row in rows], [r[column] for r in rows], 1)[0])


def _leads(rows: list[Row], others: list[Row]) -> dict[int, float]:
    """By modulus, the dB by which one curve lies above another."""
    below = {row["modulus"]: row["snr_db"] for row in others}
    return {r["modulus"]: r["snr_db"] - below[r["modulus"]] for r in rows if r["modulus"] in below}


def _formulas(results: Results) -> Iterator[Row]:
    yield _claim(
        "δ ≈ 1.6717 bits for blocks of 2,048 and a block error rate of 0.001",
        f"δ = {bounds.backoff():.5f}",
        round(bounds.backoff(), 4) == 1.6717,
    )
    yield _claim(
        "δ = 2 bits makes an overload rarer than 1e-10",
        f"The bound is {bounds.overload(2):.2g}",
        bounds.overload(2) < 1e-10,
    )
    steps = np.diff([row["phase"] for row in results.states]) % (2 * STATE_STAGES)
    source = "the model" if results.states[0]["time_s"] is None else "ngspice"
    yield _claim(
        "The ring's state Q always steps by +1, modulo 2N",
        f"{(steps == 1).sum()} of {(steps != 0).sum()} changes in {source} are +1",
        bool(steps.max() == 1),
    )


def _slopes(rows: list[Row]) -> Iterator[Row]:
    narrow, wide = select(rows, snr.RING, _NARROW_HZ), select(rows, snr.RING, _WIDE_HZ)
    long_filters = [row for row in rows if row["curve"] == snr.LONG_FILTERS]
    if len(narrow) > 1:
        low = narrow[: max(2, len(narrow) // 2)]
        yield _claim(
            "At low rates the ring gains about 18 dB a bit, parallel to the ideal modulo ADC",
            f"At 100 Hz the ring gains {_slope(low):.1f} dB a bit and the ideal converter "
            f"{_slope(select(rows, snr.IDEAL)[: len(low)]):.1f}. The 25 taps hold them back: in "
            f"theory 256 taps and an ideal filter give {_slope(long_filters, 'theory_db'):.1f}",
            abs(_slope(low) - 18) <= 1,
        )
    if len(wide) > 2:
        yield _claim(
            "The slope falls at high rates, as f bends",
            f"At 1 MHz it falls from {_slope(wide[:2]):.1f} to {_slope(wide[-2:]):z.1f} dB a bit",
            _slope(wide[-2:]) < 0.75 * _slope(wide[:2]),
        )
    if narrow and wide:
        gaps = [
            -_leads(each, select(rows, snr.IDEAL))[each[-1]["modulus"]] for each in (narrow, wide)
        ]
        yield _claim(
            "The ring is nearer the ideal converter at small bandwidths",
            f"At its highest rate it is {gaps[0]:.1f} dB below at 100 Hz, and {gaps[1]:.1f} dB "
            "below at 1 MHz",
            gaps[0] < gaps[1],
        )


def _against_sigma_delta(rows: list[Row]) -> Iterator[Row]:
    wide, sigma_delta = select(rows, snr.RING, _WIDE_HZ), select(rows, snr.SIGMA_DELTA)
    if not (leads := _leads(wide, sigma_delta)):
        measured = "This ring is too slow for a design at 1 MHz"
        yield _claim("At 1 MHz the ring beats ΣΔ by up to 17 dB", measured, False)
        return
    best = max(leads, key=leads.__getitem__)
    yield _claim(
        "At 1 MHz the ring beats ΣΔ by up to 17 dB",
        f"By up to {leads[best]:.1f} dB, with {best // 2} stages",
        abs(leads[best] - 17) <= 2,
    )
    last, paper = wide[-1], "At 1 MHz and high rates, ΣΔ wins"
    lead, stages = leads[last["modulus"]], last["modulus"] // 2
    if lead < 0:
        yield _claim(paper, f"It leads by {-lead:.1f} dB at {stages} stages", True)
        return
    rate = last["rate_less_delta_bits"] + lead / _slope(sigma_delta[-2:])
    yield _claim(
        paper,
        f"Not within {stages} stages, where the ring still leads by {lead:.1f} dB. ΣΔ reaches that "
        f"ring's {last['snr_db']:.1f} dB at R − δ = {rate:.1f} bits, and wins from there unless a "
        "longer ring gains more",
        False,
    )


def _overloads(rows: list[Row]) -> Iterator[Row]:
    counted = []
    for curve in (snr.RING, snr.RING_AT_BACKOFF):
        for signal in ("gaussian", "sine"):
            chosen = [
                r for r in rows if (r["curve"], r["signal"]) == (curve, signal) and r["blocks"]
            ]
            errors, blocks = (sum(r[name] for r in chosen) for name in ("block_errors", "blocks"))
            if blocks:
                counted.append((errors, f"{curve}, {signal}: {errors} of {blocks:,} blocks failed"))
    yield _claim(
        "No overload is seen, with a Gaussian input or with a sine",
        "; ".join(text for _, text in counted) or "No ring could be designed",
        bool(counted) and not any(errors for errors, _ in counted),
    )
    leads = [
        lead
        for band in BANDWIDTHS_HZ
        for lead in _leads(
            select(rows, snr.RING, band, "sine"), select(rows, snr.RING, band)
        ).values()
    ]
    if leads:
        yield _claim(
            "One design should give about the same SNR for any input of its band and power",
            f"A sine's SNR lies from {min(leads):+.1f} to {max(leads):+.1f} dB of the Gaussian's",
            max(map(abs, leads)) <= 2,
        )


def claims(results: Results) -> list[Row]:
    finest = results.spacetime[-1]
    loss = finest["forcing_bits"] - finest["shannon_lower_bits"]
    space_time = _claim(
        "At low distortion, space-time decoding is close to Shannon's lower bound",
        f"At {finest['distortion_db']} dB it is {loss:.2f} bit above the bound, and "
        f"{finest['naive_bits'] - finest['forcing_bits']:.2f} below a plain ADC",
        0 <= loss < 1,
    )
    rows = results.snr
    ring = [*_slopes(rows), *_against_sigma_delta(rows), *_overloads(rows)]
    return [*_formulas(results), *ring, space_time]
