"""The comparisons of `large` as pytest-benchmark cases. NBHOM_WORLDS may name WIOD's folder."""

import itertools
import os
from functools import lru_cache

import pytest

from . import large

COMPARISONS = large.comparisons(os.environ.get("NBHOM_WORLDS"))


@lru_cache(maxsize=1)
def sides_of(name):
    return dict(zip(("peer", "nbhom"), large.checked(COMPARISONS[name]), strict=True))


@pytest.mark.parametrize(("name", "side"), list(itertools.product(COMPARISONS, ("peer", "nbhom"))))
def test_speed(benchmark, name, side):
    call, changes = sides_of(name)[side], itertools.count(1.0, 1e-4)
    benchmark.group = name
    benchmark(lambda: call(next(changes)))
