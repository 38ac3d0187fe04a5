"""`import rbo` against `import numpy`, which it includes. Each is timed inside a fresh interpreter."""

import os
import subprocess
import sys
from pathlib import Path

ROUNDS = 9
TIMED = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def test_import_time(report, tmp_path):
    # An installed package has its bytecode. Here the first round writes it, whatever the environment says.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path)}

    def seconds(module):
        command = [sys.executable, "-c", TIMED.format(module)]
        return float(subprocess.check_output(command, cwd=Path(__file__).parents[1], env=environment))

    rounds = [(seconds("numpy"), seconds("rbo")) for _ in range(1 + ROUNDS)]
    numpy, rbo = map(min, zip(*rounds[1:], strict=True))
    row = {"numpy, ms": f"{1e3 * numpy:.0f}", "rbo, ms": f"{1e3 * rbo:.0f}", "ratio": f"{rbo / numpy:.2f}"}
    report("Import time", row)
    assert rbo <= 2 * numpy
