"""Classic systems of equations, each with a root, and their usual starts.

MGH is More, Garbow and Hillstrom, ACM TOMS 7 (1981), who also start from 10 and 100 times
as far. Watson is Appl. Math. Comput. 5 (1979); Boggs is SIAM J. Numer. Anal. 8 (1971).
"""

import numpy as np
from numpy.polynomial import chebyshev


def rosenbrock(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def freudenstein_roth(x):
    a, b = x
    return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b])


def powell_badly_scaled(x):
    return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001])


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0] < 0)
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def powell_singular(x):
    a, b, c, d = x
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def trigonometric(x):
    return x.size - np.cos(x).sum() + np.arange(1, x.size + 1) * (1 - np.cos(x)) - np.sin(x)


def brown_almost_linear(x):
    return np.append(x[:-1] + x.sum() - x.size - 1, x.prod() - 1)


def broyden_tridiagonal(x):
    padded = np.pad(x, 1)
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def chebyquad(x):
    integrals = [0 if k % 2 else 1 / (1 - k * k) for k in range(1, x.size + 1)]
    return chebyshev.chebvander(2 * x - 1, x.size)[:, 1:].mean(axis=0) - integrals


def watson(x):
    return x - np.exp(np.cos(np.arange(1, x.size + 1) * x.sum()))


def boggs(x):
    return np.array([x[0] ** 2 - x[1] + 1, x[0] - np.cos(np.pi * x[1] / 2)])


def cubic(x):
    """Newton's method goes from 0 to 1 and back."""
    return x**3 - 2 * x + 2


_MGH = {
    rosenbrock: [-1.2, 1],
    freudenstein_roth: [0.5, -2],
    powell_badly_scaled: [0, 1],
    helical_valley: [-1, 0, 0],
    powell_singular: [3, -1, 0, 1],
    trigonometric: [0.1] * 10,
    brown_almost_linear: [0.5] * 10,
    broyden_tridiagonal: [-1] * 10,
    chebyquad: np.arange(1, 8) / 8,
}
CASES = {
    f"{f.__name__} x{factor}": (f, factor * np.array(start, dtype=float))
    for f, start in _MGH.items()
    for factor in (1, 10, 100)
}
CASES |= {f"watson n={size}": (watson, np.zeros(size)) for size in (2, 3, 4, 5, 6)}
CASES |= {"boggs": (boggs, np.array([1.0, 0.0])), "cubic": (cubic, np.zeros(1))}
