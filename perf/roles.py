"""Count how the guess of roles fares on invented matrices, by what their labels are like.

python -m perf.roles [SEEDS]
"""

import sys
from collections import Counter

from tests.support.matrices import LAYOUTS, verdict

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 20
    for how in ("well known", "one misleading", "numbered", "shuffled"):
        counts = Counter(verdict(seed, layout, how) for seed in range(seeds) for layout in LAYOUTS)
        print(f"{how:16}", dict(counts), flush=True)
