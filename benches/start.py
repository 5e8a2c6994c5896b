"""Times `misdir solve` on a small sheet against importing numpy, in turns and with compiled modules.

python benches/start.py
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

SHEET = Path(__file__).parent.parent / "examples" / "market-stalls.csv"
COMMANDS = [[sys.executable, "-c", "import numpy"], [sys.executable, "-m", "misdir", "solve", str(SHEET)]]
ROUNDS = 21


def seconds(command: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""}, capture_output=True, check=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    numpy, ours = map(
        statistics.median, zip(*([seconds(each) for each in COMMANDS] for _ in range(ROUNDS)), strict=True)
    )
    print(f"import numpy {numpy:.2f} s, misdir solve {ours:.2f} s: {ours / numpy:.1f} times")
