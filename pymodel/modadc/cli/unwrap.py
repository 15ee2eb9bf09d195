"""`modadc unwrap`: a capture to counts, with no design."""

import argparse
from typing import Any

from modadc.cli import capture_options
from modadc.cli.command import Result, quantity, whole

_LISTED = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("capture", help="codes or state words, in any format that decode reads")
    converter = parser.add_mutually_exclusive_group(required=True)
    converter.add_argument(
        "--modulus", type=quantity(), metavar="M", help="what the codes were folded by"
    )
    converter.add_argument(
        "--stages", type=whole, metavar="N", help="a ring's stages; the modulus is then 2N"
    )
    parser.add_argument(
        "-o", "--output", required=True, help="count and locked, in .csv, .tsv or .npy"
    )
    capture_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc import limits
    from modadc.codec.blind import Unwrapper
    from modadc.files.rows import check_output, open_rows
    from modadc.progress import progress

    check_output(args.output, wav=False)
    if args.stages is not None:
        limits.check_stages(args.stages)
        args.modulus = 2 * args.stages
    capture, locked = capture_options.load(args), 0
    with Unwrapper(args.modulus, spill=True) as unwrapper, open_rows(args.output) as write:
        with progress("reading", unit=" codes") as bar:
            for codes in capture:
                unwrapper.add(codes)
                bar.update(len(codes))
        with progress("unwrapping", len(unwrapper), " codes") as bar:
            stretches = unwrapper.solve(bar.update)
        with progress("writing", len(unwrapper), " rows") as bar:
            for rows in unwrapper.rows():
                write(rows)
                locked += int(rows["locked"].sum())
                bar.update(len(rows))

    longest = sorted(stretches, key=lambda each: each.start - each.stop)[:_LISTED]
    data = {
        "output": args.output,
        "modulus": int(args.modulus) if args.modulus % 1 == 0 else args.modulus,
        "samples": len(unwrapper),
        "locked_samples": locked,
        "untied_samples": sum(each.stop - each.start for each in stretches if not each.locked),
        "stretches": [
            {"start": each.start, "stop": each.stop, "locked": each.locked}
            for each in sorted(longest, key=lambda each: each.start)
        ],
        "capture": capture.summary(),
    }
    return Result(data, _text(args.capture, data), passed=locked > 0)


def _text(path: str, data: dict[str, Any]) -> str:
    read, locked = data["capture"], data["locked_samples"]
    held = "state words" if read["holds"] == "words" else read["holds"]
    share = "all" if locked == data["samples"] else f"{locked:,}" if locked else "none"
    lines = [
        f"Read {path}: {read['samples']:,} {held}.",
        f"Wrote {data['output']}: {data['samples']:,} rows, {share} locked.",
    ]
    if locked:
        lines.append(f"The locked counts are right up to one multiple of {data['modulus']:g}.")
    else:
        lines.append(
            "No one signal stands out in these codes, so the counts are guesses. Check the "
            "modulus; if it is right, record for longer, sample faster or lower the gain."
        )
    if data["untied_samples"]:
        lines.append(
            f"{data['untied_samples']:,} unlocked rows lie in stretches that were unwrapped, but "
            "may each be off by another multiple; --json lists them."
        )
    return "\n".join(lines)
