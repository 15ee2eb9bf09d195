"""The report of `modadc reproduce`: a page, its figures, and the data of each."""

from pathlib import Path

from matplotlib.figure import Figure

from modadc.report import paper_figures as figures
from modadc.report.circuit import rate_figure
from modadc.report.figure import save_figure
from modadc.report.page import Section, write_csv, write_page
from modadc.studies.paper import snr
from modadc.studies.paper.experiments import STATE_STAGES, Results
from modadc.studies.paper.snr import Row
from modadc.units import format_quantity

PAGE = "report.html"
_TITLE = "“A Modulo-Based Architecture for Analog-to-Digital Conversion”, reproduced"


def _claims_section(results: Results, claims: list[Row]) -> Section:
    ring = results.table.provenance.get("ring", "the table that you gave")
    text = (
        "The paper is by Ordentlich, Tabak, Hanumolu, Singer and Wornell. It does not name its "
        f"transistors, and ours are not the same: f(V) here is from {ring}. Every figure that "
        "depends on the ring can differ for that reason. The ring model has no jitter, mismatch "
        "or drift."
    )
    if gains := [abs(row["gain_v"]) for row in results.snr if row["gain_v"]]:
        least = format_quantity(min(gains), "V", 2)
        text += f" That flatters small bandwidths, where the ring's input is as low as {least} rms."
    table = [["The paper", "Measured", ""], *(list(claim.values()) for claim in claims)]
    return Section("The paper's claims", text, table=table)


def _snr_text(results: Results) -> str:
    plan = results.plan
    if plan.tuning_blocks:
        gain = (
            "As in the paper, Monte Carlo finds the ring's gain for at most 1 failed block in "
            "1,000, on seeds other than those measured. The other converters run at the paper's "
            "δ, a loose bound, so the ring can come close to the ideal converter; the data also "
            "has the ring at that δ. The search scatters each point by about 0.5 dB."
        )
    else:
        gain = "In this quick run a fixed δ sets every gain: the paper's, or 1.1 for four paths."
    return (
        f"L = 3, 25 predictor taps and 45 smoother taps, with {plan.trials:,} trials of 2,048 "
        "samples a point. SNR is σ²/D over the blocks that did not fail. Each decoder starts from "
        f"rest and is given no true samples. {gain}"
    )


def _decoder_table(rows: list[Row], decoders: list[str]) -> list[list[str]]:
    cells: dict[tuple[float, int], dict[str, str]] = {}
    for row in rows:
        if row["curve"] in decoders and row["snr_db"] is not None:
            cell = f"{row['snr_db']:.1f} dB ({row['block_errors']})"
            cells.setdefault((row["bandwidth_hz"], row["modulus"]), {})[row["curve"]] = cell
    table = [["B", "N", "the paper's decoder", *decoders[1:]]]
    for (band, modulus), found in sorted(cells.items()):
        if len(found) > 1:
            place = [format_quantity(band, "Hz"), str(modulus // 2)]
            table.append([*place, *(found.get(name, "") for name in decoders)])
    return table


def _starts_section(results: Results) -> Section:
    blocks = results.plan.start_blocks
    text = (
        f"Failed starts in {results.starts[0]['trials']:,} records, for the ideal converter. Steps "
        "of α serve any modulus, if the analog gain can be set as finely as shown. A block at full "
        f"gain ({' / '.join(map(str, blocks))} samples) serves only a small modulus, because a "
        "constant multiple of the modulus lies in the band and looks like signal."
    )
    head = ["Modulus", "Steps of α", "Failed", "Gain tolerance"]
    table = [[*head, "Block, integer forcing", "Block, closest point"]]
    for row in results.starts:
        failures = [
            " / ".join(str(row[f"{method}_failures_{length}"]) for length in blocks)
            for method in ("forcing", "closest")
        ]
        steps = f"{row['steps']}, over {row['gain_range_db']:.0f} dB"
        tolerance = f"{row['gain_tolerance']:.0e}"
        table.append([row["modulus"], steps, row["stepped_failures"], tolerance, *failures])
    return Section("The two initialisations", text, table=table)


def write_report(folder: Path, results: Results, claims: list[Row]) -> list[str]:
    """Write the page, with NAME.png, NAME.pdf and NAME.csv for each figure. Returns the names."""
    table, better = results.table, list(results.plan.better_decoders)
    curve = [
        {"voltage_v": voltage, "transition_rate_hz": rate, "slope_hz_per_v": table.slope(voltage)}
        for voltage, rate in zip(table.voltage_v, table.rate_hz, strict=True)
    ]
    compared = [snr.RING, snr.SIGMA_DELTA, *better]
    data = {
        "rate_curve": curve,
        "ring_states": results.states,
        "snr": [row for row in results.snr if row["curve"] not in better],
        "decoders": [r for r in results.snr if r["curve"] in compared and r["signal"] != "sine"],
        "spacetime": results.spacetime,
        "starts": results.starts,
        "claims": claims,
    }
    drawn: dict[str, Figure] = {
        "rate_curve": rate_figure(table),
        "ring_states": figures.states_figure(results.states),
        "snr": figures.snr_figure(data["snr"]),
        "decoders": figures.decoders_figure(data["decoders"]),
        "spacetime": figures.spacetime_figure(results.spacetime),
    }
    simulated = results.states[0]["time_s"] is not None
    origin = "ngspice, with the generic transistors" if simulated else "the model"
    sections = [
        _claims_section(results, claims),
        Section("f(V)", "The ring is most linear where the slope is flat.", drawn["rate_curve"]),
        Section(
            "The ring's states",
            f"A ring of {STATE_STAGES} inverters, from {origin}. Q counts its transitions, "
            f"modulo {2 * STATE_STAGES}.",
            drawn["ring_states"],
        ),
        Section("SNR against rate", _snr_text(results), drawn["snr"]),
        Section(
            "Better decoders on the same ring",
            "These go beyond the paper: keep several unwrap hypotheses, or undo the curve of f, "
            f"which is taken as known. In brackets: failed blocks of {results.plan.trials:,}.",
            drawn["decoders"],
            _decoder_table(data["decoders"], [snr.RING, *better]),
        ),
        Section(
            "Space and time",
            "Two noisy views of one white process, each through five random taps, with a predictor "
            f"of 24 taps. Rates are the mean over {results.plan.draws:,} pairs of filters.",
            drawn["spacetime"],
        ),
        _starts_section(results),
    ]
    if noted := [row for row in results.snr if row["note"] and row["signal"] != "sine"]:
        notes = [
            [r["curve"], format_quantity(r["bandwidth_hz"], "Hz"), r["modulus"] // 2, r["note"]]
            for r in noted
        ]
        sections.append(Section("Notes on points", table=[["Curve", "B", "N", "Note"], *notes]))

    names = []
    for name, rows in data.items():
        names.append(f"{name}.csv")
        write_csv(folder / names[-1], rows)
        for suffix in (".png", ".pdf") if name in drawn else ():
            names.append(name + suffix)
            save_figure(folder / names[-1], drawn[name])
    write_page(folder / PAGE, _TITLE, sections)
    return [PAGE, *names]
