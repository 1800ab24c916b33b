"""The core's own exponential, logarithm and bounds checks."""

import decimal

import numpy as np
import pytest
from numba import config, njit

from nbhom.core.numerics.elementary import (
    exp_in_place,
    log_in_place,
    rough_exp_in_place,
    rough_log_in_place,
)

from ..support.kernels import borrow


@njit
def exp(values):
    exp_in_place(borrow(values))
    return values


@njit
def log(values):
    log_in_place(borrow(values))
    return values


def worst_error_in_ulps(function, exact_name, points):
    context = decimal.Context(prec=40)
    worst = 0
    for x, y in zip(points, function(points.copy()), strict=True):
        exact = getattr(context, exact_name)(decimal.Decimal(x))
        worst = max(worst, abs(decimal.Decimal(y) - exact) / decimal.Decimal(np.spacing(abs(y))))
    return worst


def test_exp_over_the_whole_range():
    rng = np.random.default_rng(0)
    points = np.concatenate(
        [rng.uniform(-745, 709.78, 8000), rng.normal(0, 1, 4000), rng.normal(0, 1e-9, 100)]
    )
    assert worst_error_in_ulps(exp, "exp", points) < 2
    edges = np.array([0, -np.inf, np.inf, np.nan, 709.79, 1e300, -746, -1e300])
    np.testing.assert_array_equal(exp(edges), [1, 0, np.inf, np.nan, np.inf, np.inf, 0, 0])


def test_log_over_the_whole_range():
    rng = np.random.default_rng(0)
    every_size = rng.integers(1, 0x7FF0 << 48, 8000).view(float)
    points = np.concatenate(
        [every_size, rng.uniform(0.5, 2, 4000), 1 + rng.normal(0, 1e-9, 100), [5e-324, 1e-310]]
    )
    assert worst_error_in_ulps(log, "ln", points) < 2
    edges = np.array([1, 0, -0.0, np.inf, np.nan, -1, -np.inf])
    np.testing.assert_array_equal(log(edges), [0, -np.inf, -np.inf, np.inf, np.nan, np.nan, np.nan])


def test_the_rough_ones_have_about_seven_digits():
    @njit
    def both(exponents, numbers):
        rough_exp_in_place(borrow(exponents))
        rough_log_in_place(borrow(numbers))
        return exponents, numbers

    points = np.append(np.linspace(-690, 690, 9999), [-np.inf, np.nan])
    powers, logs = both(points.copy(), np.exp(points[:-2]))
    np.testing.assert_allclose(powers, np.exp(points.clip(-300, 300)), rtol=5e-7)
    np.testing.assert_allclose(logs, points[:-2], atol=3e-7, rtol=0)
    small = np.linspace(-0.01, 0.01, 99)
    exact = [np.exp(small), np.log(1 + small)]
    np.testing.assert_allclose(both(small.copy(), 1 + small), exact, rtol=1e-15)


@pytest.mark.skipif(not config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_flat_arrays_are_bounds_checked():
    read = njit(lambda matrix, i, j, stop: borrow(matrix)[i, j] + borrow(matrix)[0][:stop].size)
    assert read(np.ones((2, 3)), 1, 2, 3) == 4
    for position in [(2, 0, 0), (0, 3, 0), (0, -1, 0), (0, 0, 4)]:
        with pytest.raises(IndexError):
            read(np.ones((2, 3)), *position)
