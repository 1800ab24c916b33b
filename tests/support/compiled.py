"""Two of the standard problems, with Jacobians, in the form that `core.mcp_solver` takes."""

import numpy as np
from numba import njit

NASH_COSTS = np.array([5.0, 3.0, 8.0, 5.0, 1.0, 3.0, 7.0, 4.0, 6.0, 3.0])
NASH_POWERS = 1 / np.array([1.2, 1.0, 0.9, 0.6, 1.5, 1.0, 0.7, 1.1, 0.95, 0.75])


@njit
def kojshin_values(x, out, params):
    a, b, c, d = x[0], x[1], x[2], x[3]
    out[0] = 3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6
    out[1] = 2 * a * a + a + b * b + 10 * c + 2 * d - 2
    out[2] = 3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9
    out[3] = a * a + 3 * b * b + 2 * c + 3 * d - 3


@njit
def kojshin_jacobian(x, out, params):
    a, b = x[0], x[1]
    out[0, 0], out[0, 1], out[0, 2], out[0, 3] = 6 * a + 2 * b, 2 * a + 4 * b, 1, 3
    out[1, 0], out[1, 1], out[1, 2], out[1, 3] = 4 * a + 1, 2 * b, 10, 2
    out[2, 0], out[2, 1], out[2, 2], out[2, 3] = 6 * a + b, a + 4 * b, 2, 9
    out[3, 0], out[3, 1], out[3, 2], out[3, 3] = 2 * a, 6 * b, 2, 3


@njit(error_model="numpy")
def nash_values(x, out, params):
    total = x.sum()
    price = (total / 5000) ** (-1 / 1.2)
    for i in range(10):
        marginal_cost = NASH_COSTS[i] + (10 * abs(x[i])) ** NASH_POWERS[i]
        out[i] = marginal_cost - price * (1 - x[i] / (1.2 * total))


@njit(error_model="numpy")
def nash_jacobian(x, out, params):
    total = x.sum()
    slope = (total / 5000) ** (-1 / 1.2) / (1.2 * total)
    for i in range(10):
        out[i] = slope * (1 - x[i] / (1.2 * total) - x[i] / total)
        out[i, i] += slope + 10 * NASH_POWERS[i] * (10 * abs(x[i])) ** (NASH_POWERS[i] - 1)
