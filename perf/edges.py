"""Count the derivatives at 0 and just above it that are right, and those that are refused.

python -m perf.edges [NUMBERS_A_MODEL]
"""

import sys
from collections import Counter

from tests.support.edges import MODELS, verdicts

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    print(dict(sum((verdicts(make(), count) for make in MODELS.values()), Counter())))
