"""The comparisons of `large` and `trade`, for pytest-benchmark. NBHOM_WORLDS is WIOD's folder."""

import itertools
import os
from functools import lru_cache

import pytest

from . import large, trade

FOLDER = os.environ.get("NBHOM_WORLDS")
COMPARISONS = large.comparisons(FOLDER) | trade.comparisons(FOLDER)


@lru_cache(maxsize=1)
def sides_of(name):
    return dict(zip(("peer", "nbhom"), large.checked(COMPARISONS[name]), strict=True))


@pytest.mark.parametrize(("name", "side"), list(itertools.product(COMPARISONS, ("peer", "nbhom"))))
def test_speed(benchmark, name, side):
    call, changes = sides_of(name)[side], itertools.count(1.0, 1e-4)
    benchmark.group = name
    benchmark(lambda: call(next(changes)))
