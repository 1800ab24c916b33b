"""Time `nbhom solve hansen` beside a process that loads one trivial cached function.

python -m perf.startup
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

TRIVIAL = "from numba import njit\n\n@njit(cache=True)\ndef add(x):\n    return x + 1\n\nadd(1.0)\n"


def seconds(arguments, cache):
    began = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trivial.py").write_text(TRIVIAL)
        peer, ours = [folder / "trivial.py"], ["-m", "nbhom", "solve", "hansen"]
        seconds(peer, folder)
        cold = seconds(ours, folder)
        times = np.array([[seconds(peer, folder), seconds(ours, folder)] for _ in range(11)])
    trivial, ratio = np.median(times[:, 0]), np.median(times[:, 1] / times[:, 0])
    print(f"trivial process: {trivial:.2f} s")
    print(f"cache filled: {np.median(times[:, 1]):.2f} s, {ratio:.2f} times as long")
    print(f"cache empty: {cold:.1f} s, {cold / trivial:.1f} times as long")


if __name__ == "__main__":
    main()
