"""The comparisons as pytest-benchmark cases, each in one group with its peer."""

from functools import lru_cache

import pytest

from tests.support.helpers import PAPER_ECONOMIES

from .cases import COMPARISONS, RANDOM

SIDES = dict.fromkeys(PAPER_ECONOMIES, ("scipy", "nbhom.solve", "core.solve")) | {
    "kojshin": ("hybr", "core.mcp_solver"),
    "nash": ("hybr", "core.mcp_solver"),
    "small_loop": ("tatonnement", "core.solve"),
    "warm_start": ("cold", "warm"),
    "warm_start_from_python": ("cold", "warm"),
    "several_equilibria": ("solve", "find_equilibria"),
    "new_parameters": ("made beforehand", "with_parameters"),
    "threads": ("1 thread", "2 threads"),
    "many_goods": ("np.exp", "100,000 goods", "1,000,000 goods"),
    "many_consumers": ("np.exp", "nbhom.solve"),
    "many_activities": ("lu_factor", "nbhom.solve"),
}
SIDES |= {f"{name} draws": ("scipy", "solve_many", "core.solve_many") for name in PAPER_ECONOMIES}
SIDES |= {f"{name} new data": ("scipy", "Economy", "replace") for name in PAPER_ECONOMIES}
SIDES |= dict.fromkeys(RANDOM, ("scipy", "core.solve", "solve_many"))
SIDES |= {f"{name} warm": ("cold", "warm") for name in RANDOM}


@lru_cache(maxsize=1)
def sides_of(name):
    return COMPARISONS[name]()


@pytest.mark.parametrize(
    ("name", "side"), [(name, side) for name in COMPARISONS for side in SIDES[name]]
)
def test_speed(benchmark, name, side):
    case = sides_of(name)[side]
    case.checked()
    benchmark.group, benchmark.extra_info["solves_a_call"] = name, case.solves
    benchmark(case.call)
