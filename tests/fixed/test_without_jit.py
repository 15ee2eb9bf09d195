"""The golden model is plain NumPy code: Numba makes it faster, and changes no bit."""

import json
import os
import subprocess
import sys

from tools.interface import RELEASED, breaks

PROGRAM = """
import json, numba
from tools.interface import golden_bits
assert numba.njit(golden_bits) is golden_bits, "Numba still compiles"
print(json.dumps(dict(golden_bits())))
"""


def test_the_golden_model_gives_the_released_bits_when_it_is_not_compiled():
    path = os.pathsep.join(sys.path)
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": path}
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    released = json.loads((RELEASED / "interface.json").read_text("utf-8"))["golden_bits"]
    assert len(released) >= 5 and breaks(released, json.loads(done.stdout)) == []
