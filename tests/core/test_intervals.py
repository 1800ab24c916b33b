"""The compiled enclosures contain the exact values and slopes, which mpmath gives to 50 digits."""

import operator
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mpf
from numba import njit

from nbhom.core.numerics.elementary import exp_in_place, log_in_place
from nbhom.core.proofs import intervals
from nbhom.core.proofs.branch_and_prune import Prover
from nbhom.core.proofs.demand import enclose_demand, enclose_demand_slopes
from nbhom.core.proofs.entry import _lay_out
from nbhom.core.proofs.exchange import Exchange
from nbhom.core.proofs.interval_arrays import copy_box
from nbhom.core.proofs.intervals import Interval
from nbhom.core.proofs.layout import Provable
from nbhom.core.proofs.production import Production

from ..support.helpers import ROOT
from ..support.kernels import borrow
from ..support.reference import random_economy
from ..support.several import with_zeros

seeded = settings(derandomize=True, deadline=None, database=None)
floats = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-10, 10)
ranges = st.tuples(floats, floats).map(sorted) | floats.map(lambda x: [x, x])
widths = st.sampled_from([0, 1e-12, 1e-4, 0.1, 3])


@pytest.fixture(autouse=True)
def _fifty_digits():
    with mpmath.workdps(50):
        yield


def holds(bounds, exact, slack=0):
    return mpf(float(bounds[0])) - slack <= exact <= mpf(float(bounds[1])) + slack


@njit
def arithmetic(a_lower, a_upper, b_lower, b_upper):
    a, b = Interval(a_lower, a_upper), Interval(b_lower, b_upper)
    binary = intervals.plus(a, b), intervals.minus(a, b), intervals.times(a, b)
    unary = intervals.reciprocal(a), intervals.exponential(a), intervals.logarithm(a)
    return binary, unary, intervals.scaled(a, b_lower)


@given(ranges, ranges)
@settings(seeded, max_examples=600)
def test_each_operation_rounds_outward(a, b):
    binary, (reciprocal, exponential, logarithm), scaled = arithmetic(*a, *b)
    for x in map(mpf, a):
        for y in map(mpf, b):
            with mpmath.workprec(2200):  # a sum of any two floats is then exact
                exact = [each(x, y) for each in (operator.add, operator.sub, operator.mul)]
            assert all(map(holds, binary, exact))
        assert holds(scaled, x * mpf(b[0]))
        assert holds(exponential, mpmath.exp(max(min(x, 1e4), -1e4)))
        assert x <= 0 or (holds(reciprocal, 1 / x) and holds(logarithm, mpmath.log(x)))


def test_what_is_unknown_is_unbounded_and_never_nan():
    ends = [-np.inf, -1e308, -1.0, -0.0, 0.0, 5e-324, 1.0, 1e308, np.inf]
    spans = [(x, y) for x in ends[:-1] for y in ends[1:] if x <= y]
    for a in spans:
        for b in spans:
            binary, unary, _ = arithmetic(*a, *b)
            assert all(each.lower <= each.upper for each in (*binary, *unary))
            for x in (each for each in ends[1:-1] if a[0] <= each <= a[1]):
                inside = (each for each in ends[1:-1] if b[0] <= each <= b[1])
                assert all(holds(binary[2], mpf(x) * mpf(y)) for y in inside)


@njit
def elementary(powers, numbers):
    exp_in_place(borrow(powers))
    log_in_place(borrow(numbers))


def test_exp_and_log_keep_the_bounds_that_are_derived_for_them():
    rng = np.random.default_rng(0)
    seams = (np.arange(-1000, 1000) + 0.5) * np.log(2)
    powers = np.concatenate([rng.uniform(-700, 709, 4000), rng.normal(size=4000), seams])
    numbers = np.concatenate(
        [np.exp(powers), 1 + rng.normal(0, 1e-6, 500), [5e-324, 1e-310, 1.7e308]]
    )
    exps, logs = powers.copy(), numbers.copy()
    elementary(exps, logs)
    for function, given_, found, bound in (
        (mpmath.exp, powers, exps, 3.5),
        (mpmath.log, numbers, logs, 3.3),
    ):
        worst = max(
            abs(mpf(y) / function(mpf(x)) - 1)
            for x, y in zip(given_.tolist(), found.tolist(), strict=True)
        )
        assert worst < bound * 2.0**-53
        assert (bound + 2) * 2.0**-53 < intervals.ELEMENTARY_ERROR


@njit
def loaded(space, arrays, memory):
    endowments, shares, elasticities, activities, ones = arrays
    economy = Provable(
        borrow(endowments),
        borrow(shares),
        borrow(elasticities),
        borrow(activities),
        borrow(ones),
        False,
    )
    _lay_out(Prover(space), economy, borrow(memory))
    space.load(economy)


@njit
def demand_on(arrays, memory, box, values, slopes):
    space = Production()
    loaded(space, arrays, memory)
    enclose_demand(space.demand, space.tastes, borrow(box))
    enclose_demand_slopes(space.demand, space.tastes, borrow(box))
    copy_box(space.demand.excess, borrow(values), len(slopes))
    for k in range(len(slopes)):
        copy_box(space.demand.slopes[k], borrow(slopes)[k], len(slopes))


@njit
def fixed_point_on(arrays, memory, box, values, slopes):
    space = Exchange()
    loaded(space, arrays, memory)
    space.linearise(borrow(box), 0)
    copy_box(space.system.values, borrow(values), len(slopes))
    for k in range(len(slopes)):
        copy_box(space.system.slopes[k], borrow(slopes)[k], len(slopes))


def enclosed(function, economy, box):
    size = box.shape[1]
    values, slopes = np.empty((2, size)), np.empty((size, 2, size))
    arrays = *map(np.ascontiguousarray, economy), np.ones(economy.shares.shape[1])
    function(arrays, np.zeros(100_000), box, values, slopes)
    return values, slopes


def consumers(economy):
    return zip(*(np.vectorize(mpf, [object])(each) for each in economy[:3]), strict=True)


def multipliers(economy, prices):
    """Each consumer's income over its price index."""
    return [
        sum(owned * prices)
        / sum(a * p ** (1 - s) for a, p in zip(shares, prices, strict=True) if a)
        for owned, shares, s in consumers(economy)
    ]


def excess_for(economy, j, price, scales):
    return sum(
        (shares[j] * scale * price**-s if shares[j] else 0) - owned[j]
        for (owned, shares, s), scale in zip(consumers(economy), scales, strict=True)
    )


def excess_demand(economy, prices):
    scales = multipliers(economy, prices)
    return np.array([excess_for(economy, j, price, scales) for j, price in enumerate(prices)])


def clearing_price(economy, j, scales):
    def gap(q):
        supply = sum(map(mpf, economy.endowments[:, j].tolist()))
        return mpmath.log(1 + excess_for(economy, j, mpmath.exp(q), scales) / supply)

    return mpmath.findroot(gap, (0, 1))


def fixed_point_gap(economy, z):
    """z - T(z), where the first unknown is a slack in all equations and counts as 0 in T."""
    pinned = np.array([mpf(0), *z[1:]])
    elasticities = [mpf(s) for s in economy.elasticities.tolist()]
    goods = economy.shares.shape[1]
    if len(elasticities) > goods:
        scales = multipliers(economy, [mpmath.exp(q) for q in pinned])
        return pinned + z[0] - [clearing_price(economy, j, scales) for j in range(goods)]
    scales = [mpmath.exp(s * v) for s, v in zip(elasticities, pinned, strict=True)]
    prices = [mpmath.exp(clearing_price(economy, j, scales)) for j in range(goods)]
    return pinned + z[0] - np.array([*map(mpmath.log, multipliers(economy, prices))]) / elasticities


def assert_slopes_hold(function, point, slopes):
    for k, column in enumerate(slopes):
        step = np.array([mpf(10) ** -15 * (abs(x) or 1) * (i == k) for i, x in enumerate(point)])
        exact = (function(point + step) - function(point - step)) / (2 * step[k])
        assert all(holds(column[:, i], each, 1e-25) for i, each in enumerate(exact))


def corner_or_inside(rng, box):
    where = rng.choice([0, 1, rng.random()], box.shape[1])
    return np.array(
        [
            mpf(a) + mpf(t) * (mpf(b) - mpf(a))
            for a, b, t in zip(*box.tolist(), where.tolist(), strict=True)
        ]
    )


@given(st.integers(0, 10**6), widths)
@settings(seeded, max_examples=80)
def test_demand_and_its_slopes_are_enclosed(seed, width):
    rng = np.random.default_rng(seed)
    economy = with_zeros(seed, int(rng.integers(1, 11)), int(rng.integers(2, 10)))
    upper = rng.lognormal(-2, 1.5, economy.shares.shape[1])
    box = np.array([upper * np.exp(-width * rng.random(upper.size)), upper])
    point = corner_or_inside(rng, box)
    box[0, rng.random(upper.size) < 0.1 * (width > 0.01)] = 0
    values, slopes = enclosed(demand_on, economy, box)
    assert all(holds(values[:, j], each) for j, each in enumerate(excess_demand(economy, point)))
    assert_slopes_hold(lambda prices: excess_demand(economy, prices), point, slopes)
    if width == 0:
        assert (
            np.ptp(values, axis=0).max() < 1e-11 * np.abs(economy.endowments.sum(0) + values).max()
        )


@given(st.integers(0, 10**6), widths, st.sampled_from([(2, 9), (3, 3), (9, 2), (4, 3)]))
@settings(seeded, max_examples=30)
def test_the_fixed_point_map_and_its_slopes_are_enclosed(seed, width, shape):
    rng = np.random.default_rng(seed)
    economy = random_economy(seed, *shape, elasticity=(0.2, 5))
    economy.shares[0, 0] = economy.endowments[1, 1] = 0
    centre = rng.integers(-64, 0, min(shape)) / 32
    box = centre + np.outer([-1, 1], np.full(centre.size, 2.0 ** np.round(np.log2(width + 1e-99))))
    values, slopes = enclosed(fixed_point_on, economy, box)
    exact = fixed_point_gap(economy, np.array([*map(mpf, centre.tolist())]))
    assert all(holds(values[:, i], each) for i, each in enumerate(exact))
    assert np.ptp(values, axis=0).max() < 1e-10
    assert_slopes_hold(lambda z: fixed_point_gap(economy, z), corner_or_inside(rng, box), slopes)


@pytest.mark.parametrize("margin", ["SPACING", "ELEMENTARY_ERROR"])
def test_without_outward_rounding_a_test_fails(margin):
    program = (
        "import sys, pytest; from nbhom.core.proofs import intervals;"
        f"intervals.{margin} = 0.0;"
        "sys.exit(pytest.main(['-qx', '-p', 'no:cacheprovider', '--tb=line',"
        "'tests/core/test_intervals.py::test_each_operation_rounds_outward']))"
    )
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1 and "assert" in run.stdout
