"""Count the classic systems that `nbhom.root` and `scipy.optimize.root` solve.

python -m perf.roots
"""

import numpy as np
import scipy.optimize

import nbhom
from tests.support.systems import CASES

ALLOWED = 1e-8
SOLVERS = {
    "nbhom convex": lambda f, x0: nbhom.root(f, x0, throw=False),
    "nbhom newton": lambda f, x0: nbhom.root(f, x0, homotopy="newton", throw=False),
    "scipy hybr": lambda f, x0: scipy.optimize.root(f, x0, method="hybr", tol=1e-13),
    "scipy lm": lambda f, x0: scipy.optimize.root(f, x0, method="lm", tol=1e-13),
}


def main():
    for name, solver in SOLVERS.items():
        with np.errstate(all="ignore"):
            errors = {case: np.abs(f(solver(f, x0).x)).max() for case, (f, x0) in CASES.items()}
        missed = [case for case, error in errors.items() if not error <= ALLOWED]
        print(
            f"{name}: {len(CASES) - len(missed)} of {len(CASES)}; "
            f"missed: {', '.join(missed) or 'none'}"
        )


if __name__ == "__main__":
    main()
