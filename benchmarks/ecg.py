"""The bits a sample that a 12-lead ECG needs: statistics from its first half, decoding its second.

    python benchmarks/ecg.py s0010_re.dat

The file is a record of the PTB Diagnostic ECG Database: 12 interleaved int16 leads, 2 units a µV.
"""

import argparse

import numpy as np

from modadc.studies.paper.recorded import compare_conversions

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("record")
parser.add_argument("--taps", type=int, default=16)
parser.add_argument("--headroom", type=float, default=0, help="extra bits of backoff")
args = parser.parse_args()

training, test = np.array_split(np.fromfile(args.record, "<i2").reshape(-1, 12) / 2, 2)
print("| step, µV | conversion | Gaussian rule | designed | needed | wrong | rms error, µV |")
print("|---|---|---|---|---|---|---|")
for step in (1.25, 5, 20):
    for name, row in compare_conversions(training, test, step, args.taps, args.headroom).items():
        bits = [f"{row[f'{rule}_bits']:.2f}" for rule in ("gaussian", "designed", "needed")]
        cells = [step, name, *bits, row["wrong_samples"], f"{row['distortion'] ** 0.5:.2f}"]
        print("|", " | ".join(map(str, cells)), "|")
