"""The homotopies, as the tracker follows them. `docs/method.md` derives the first from (7).

    (7), and the convex one:   H = (1 - lambda) f(x) + lambda * s0 * (g(z) - nu)
    anchored at the start:     H = f(x) + lambda * (s0 * g(z) - f(x0))

The tracker's coordinate z is 0 at the start x0. It is a logarithm of the distance from a bound, and
asinh(x - x0) with none, so x stays in the box, steps are relative, and the end of the path is
straight. With one bound, g = 1 - exp(-z) is what is left of (7) once the slack is eliminated. A row
whose first slack s0 is 0 is always anchored, which makes it that of Newton's homotopy. With bounds
the parameter is tau = logit(lambda). Otherwise it is asinh(lambda), which lets lambda leave [0, 1].

nu belongs to prices alone, as the multiplier of log(mean(p / p0)) = 0. By Walras' law their rows
and the activities', times x, sum to lambda * sum(x * s0 * (g - nu)). Where a few goods hold nearly
all the value, rounding errors swamp that sum. So it is set to 0 by an equation of its own, and one
more unknown, which is 0 on the path, takes up the rounding.
"""

import numpy as np

from nbhom._jit import Record, Vector, asinh, exp, kernel, larger, log, sinh, sqrt

from ..linear.system import METHOD_BORDERS, start_borders
from ..numerics.elementary import exp_in_place
from ..numerics.tracker import PathState, advance, begin, status_of
from ..numerics.vectors import copy, fill
from ..options import COMPLEMENTARITY
from ..status import Status
from .solver import Solver

# An economy's unknowns and equations beyond those of x. The parameter and the tangent are last.
NU, ROUNDING = range(2)
NORMALISATION, WALRAS = range(2)
# A bound that is this many times a variable's size away is as good as none.
REMOTE = 1e6
# After a finish that failed, log(lambda) must fall by this much before the next.
FINISH_INTERVAL = 3.0
# Once failed finishes have taken so many steps, each further one gets only a few.
MOST_WASTED, SHORT_FINISH = 80, 16
# Below this log(lambda), rounding may hold an economy's path back. It has stalled there if so many
# steps do not lower log(lambda) by so much.
FAR_DOWN, CRAWLING_STEPS, CRAWL = -16.0, 30, 1.0
# Steps are cut short to land on lambda = 0 until a finish has failed below this log(lambda).
LAST_LANDING = -18.0
# With less, rounding hides the level of an activity that only all but worthless goods set.
LEVEL_DAMPING = 1e-11
# With more on the rest, the corrector crawls where markets are weakly linked.
DAMPING = 1e-15


@kernel
def _place(solver: Solver, i: int, growth: float) -> tuple[float, float, float, float]:
    """Return x, dx/dz, g and dg/dz for unknown i, where exp(z) is `growth`."""
    problem = solver.problem
    start = solver.homotopy.start[i]
    lower = problem.lower_bound(i)
    upper = problem.upper_bound(i)
    reach = abs(start)
    reach = larger(reach, problem.natural[i])
    below = start - lower
    above = upper - start
    shrinkage = 1.0 / growth
    has_lower, has_upper = below < REMOTE * reach, above < REMOTE * reach
    if has_lower and not has_upper:
        return lower + below * growth, below * growth, 1.0 - shrinkage, shrinkage
    if has_upper and not has_lower:
        return upper - above * shrinkage, above * shrinkage, growth - 1.0, growth
    odd, even = 0.5 * (growth - shrinkage), 0.5 * (growth + shrinkage)
    if not has_lower:
        return start + reach * odd, reach * even, odd, even
    if below + above == 0.0:
        return start, 0.0, odd, even
    stretch = (below + above) / (below * growth + above)
    below, above = below * growth * stretch, above * stretch
    x = lower + below if below < above else upper - above
    return x, below * above / (below + above), odd, even


@kernel
def _is_anchored(solver: Solver, i: int) -> bool:
    """Return whether row i is that of Newton's homotopy, f(x) - lambda f(x0)."""
    return bool(solver.homotopy.is_anchored or solver.homotopy.start_slacks[i] == 0.0)


@kernel
def _weights(kind: int, parameter: float) -> tuple[float, float, float]:
    """Return 1 - lambda, lambda and lambda's derivative, at this value of the parameter."""
    if kind != COMPLEMENTARITY:
        weight = sinh(parameter)
        return 1.0 - weight, weight, sqrt(1.0 + weight * weight)
    rest, weight = 1.0 / (1.0 + exp(parameter)), 1.0 / (1.0 + exp(-parameter))
    return rest, weight, rest * weight


class Path(Record):
    """The homotopy H, with each row multiplied by its dx/dz after it has been differentiated."""

    at: Vector
    wasted: int  # steps, on finishes that failed
    mark: float  # log(lambda), when it last fell far enough
    marked_at: int  # the steps of tracking until then

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def _nu(self) -> float:
        """Return the multiplier of the normalisation of prices, at the point last evaluated."""
        return sinh(self.at[self.solver.point.size + NU]) if self.solver.problem.goods else 0.0

    def _worth(self, i: int) -> float:
        """Return x0 * s0 for a price or a level."""
        return float(self.solver.homotopy.start[i] * self.solver.homotopy.start_slacks[i])

    def _means(self) -> tuple[float, float, float]:
        """Return three means of x / x0: over prices, and weighted over prices and over all."""
        problem = self.solver.problem
        growth = self.solver.scratch
        plain = 0.0
        prices = 0.0
        everything = 0.0
        worth = 0.0
        for i in range(problem.priced):
            plain += growth[i] if i < problem.goods else 0.0
            prices += self._worth(i) * growth[i] if i < problem.goods else 0.0
            everything += self._worth(i) * growth[i]
            worth += self._worth(i)
        return plain / problem.goods, prices / worth, everything / worth

    def _rounding_weight(self, j: int, rest: float, weight: float) -> float:
        """Return the size of the terms in good j's row, by which rounding error is shared."""
        problem = self.solver.problem
        return float(rest * problem.x[j] * problem.sizes[j] + weight * self._worth(j))

    def locate(self, z: Vector, x: Vector) -> None:
        """Write the unknowns at the coordinates z to x, and leave exp(z) in the scratch."""
        growth = self.solver.scratch
        copy(z[: growth.size], growth)
        exp_in_place(growth)
        for i in range(growth.size):
            x[i] = _place(self.solver, i, growth[i])[0]

    def evaluate(self, z: Vector, out: Vector) -> bool:
        """Write H at the coordinates z to `out`, and return whether f is finite there."""
        solver = self.solver
        problem = self.solver.problem
        size = self.solver.point.size
        self.at = z
        self.locate(z, solver.point)
        if not problem.evaluate(solver.point):
            return False
        rest, weight, _ = _weights(solver.homotopy.kind, z[z.size - 1])
        nu = self._nu()
        for i in range(size):
            _, slope, g, _ = _place(solver, i, solver.scratch[i])
            pulled = solver.homotopy.start_slacks[i] * (g - nu if i < problem.goods else g)
            value = problem.values[i]
            if _is_anchored(solver, i):
                out[i] = slope * (value + weight * (pulled - solver.homotopy.start_values[i]))
            else:
                out[i] = slope * (rest * value + weight * pulled)
        if problem.goods:
            for j in range(problem.goods):
                out[j] += z[size + ROUNDING] * self._rounding_weight(j, rest, weight)
            plain, prices, everything = self._means()
            out[size + NORMALISATION] = log(plain)
            out[size + WALRAS] = (everything - nu * prices - 1.0) / everything
        return True

    def _frame_prices(self, rest: float, weight: float) -> None:
        """Fill in an economy's two borders: the normalisation of prices, and Walras' law."""
        solver = self.solver
        nu = self._nu()
        problem = solver.problem
        frame = solver.frame
        growth = solver.scratch
        nu_slope = sqrt(1.0 + nu * nu)
        plain, prices, everything = self._means()
        whole = 0.0
        for i in range(problem.priced):
            whole += self._worth(i) * growth[i]
        for i in range(problem.priced):
            kept = 1.0 - nu if i < problem.goods else 1.0
            frame.rows[WALRAS, i] = kept * self._worth(i) * growth[i] / whole
        for j in range(problem.goods):
            frame.columns[NU, j] = (
                -weight * solver.homotopy.start_slacks[j] * frame.scale[j] * nu_slope
            )
            frame.columns[ROUNDING, j] = self._rounding_weight(j, rest, weight)
            frame.rows[NORMALISATION, j] = growth[j] / (plain * problem.goods)
        frame.corner[WALRAS, NU] = -nu_slope * prices / everything

    def factor(self, border: Vector) -> int:
        """Factor the Jacobian of H with `border` as last row.

        Returns the determinant's sign, or 0.
        """
        solver = self.solver
        nu = self._nu()
        problem = solver.problem
        frame = solver.frame
        size = solver.point.size
        rest, weight, rate = _weights(solver.homotopy.kind, self.at[border.size - 1])
        last = METHOD_BORDERS - 1 if problem.goods else 0
        start_borders(frame, last + 1, problem.goods)
        frame.borders_reach_all = True
        for i in range(size):
            _, slope, g, g_slope = _place(solver, i, solver.scratch[i])
            is_anchored = _is_anchored(solver, i)
            pull = slope * solver.homotopy.start_slacks[i]
            frame.scale[i] = slope
            frame.weights[i] = slope if is_anchored else slope * rest
            frame.diagonal[i] = weight * (pull * g_slope)
            fading = slope * (solver.homotopy.start_values[i] if is_anchored else problem.values[i])
            frame.columns[last, i] = rate * (pull * (g - nu if i < problem.goods else g) - fading)
        if problem.goods:
            self._frame_prices(rest, weight)
        copy(border[:size], frame.rows[last])
        copy(border[size:], frame.corner[last])
        solver.damp(DAMPING, LEVEL_DAMPING)
        problem.differentiate()
        sign: int = solver.factor()
        return sign

    def solve(self, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the last factors."""
        self.solver.solve(vector)

    def describe(self, z: Vector, row: Vector) -> None:
        """Write the unknowns and lambda at the coordinates z to a row of the trace."""
        self.locate(z, row)
        row[row.size - 1] = _weights(self.solver.homotopy.kind, z[z.size - 1])[1]


@kernel
def _finish(path: Path, log_lambda: float) -> bool:
    """Hand the tracker's place over to Newton's method, and return whether that solved."""
    solver, effort = path.solver, path.solver.effort
    steps = effort.steps
    limit = effort.allow(SHORT_FINISH if path.wasted > MOST_WASTED else effort.share_of_rest(1))
    path.locate(solver.tracker.point, solver.point)
    is_solved = solver.starts.finish_from_path(solver, log_lambda)
    path.wasted += effort.steps - steps
    effort.restore(limit)
    return is_solved


@kernel
def _crawls(path: Path, log_lambda: float) -> bool:
    """Note the path's progress, and return whether it has all but stopped, far down."""
    steps = path.solver.effort.steps - path.wasted
    if log_lambda < path.mark - CRAWL or log_lambda > FAR_DOWN or path.solver.problem.goods == 0:
        path.mark, path.marked_at = log_lambda, steps
    return steps > path.marked_at + CRAWLING_STEPS


@kernel
def _follow(path: Path, highest: float) -> Status:
    """Track until Newton's method can finish, or the parameter passes `highest`.

    Returns the status.
    """
    solver = path.solver
    tracker = solver.tracker
    last = solver.tracker.point.size - 1
    finish_below = solver.starts.first_finish(solver)
    weight = 1.0
    is_logit = solver.homotopy.kind == COMPLEMENTARITY
    while tracker.point[last] < highest:
        lands = not is_logit and finish_below > LAST_LANDING
        state = advance(tracker, path, solver.effort, 0.0 if lands else np.inf)
        previous = weight
        weight = _weights(solver.homotopy.kind, tracker.point[last])[1]
        log_lambda = log(abs(weight))
        is_falling = not is_logit or tracker.tangent[last] < 0.0
        is_due = (is_falling and log_lambda < finish_below) or previous * weight < 0.0
        if _crawls(path, log_lambda):
            state = PathState.STALLED
        if is_due or state == PathState.STALLED or (state != PathState.TRACKING and weight < 0.5):
            if _finish(path, log_lambda):
                return Status.SOLVED
            finish_below = log_lambda - larger(FINISH_INTERVAL, -0.3 * log_lambda)
        if state != PathState.TRACKING:
            return status_of(state)
    return Status.CLOSED_LOOP


@kernel
def follow_path(solver: Solver, first: float) -> Status:
    """Follow the homotopy from the parameter `first`, and return how it ended."""
    path = Path(solver)
    tracker = solver.tracker
    if not first < np.inf:
        return Status.NOT_FINITE
    fill(tracker.point, 0.0)
    tracker.point[tracker.point.size - 1] = first
    if not begin(tracker, path, solver.effort, 1.0 if solver.homotopy.rises_first else -1.0):
        return Status.SOLVED if _finish(path, 0.0) else Status.STALLED
    return _follow(path, first + FINISH_INTERVAL if solver.problem.goods else np.inf)


@kernel
def follow_path_back(solver: Solver, first: float, known: Vector, tau: float) -> Status:
    """Follow the homotopy backward from the equilibrium `known`, at `tau`, and return how it ended.

    That path returns to its start, or ends at an equilibrium of the opposite index.
    """
    path = Path(solver)
    tracker = solver.tracker
    problem = solver.problem
    start = solver.homotopy.start
    point = solver.newton.guess
    mean = 0.0
    for j in range(problem.goods):
        mean += known[j] / start[j] / problem.goods
    copy(known, point)
    problem.rescale(point, mean)
    problem.evaluate(point)
    mu = exp(tau)
    for i in range(point.size):
        if problem.lower_bound(i) < 0.0:
            reach = larger(abs(start[i]), problem.natural[i])
            tracker.point[i] = asinh((point[i] - start[i]) / reach)
        else:
            off_zero = mu / (abs(problem.values[i]) / solver.homotopy.start_slacks[i] + sqrt(mu))
            solver.scratch[i] = point[i] / start[i] if point[i] > 0.0 else off_zero
            tracker.point[i] = log(solver.scratch[i])
    _, prices, everything = path._means()
    rest = tracker.point[point.size :]
    rest[NU] = asinh((everything - 1.0) / prices)
    rest[ROUNDING] = 0.0
    rest[rest.size - 1] = tau
    if not begin(tracker, path, solver.effort, 1.0):
        return Status.STALLED
    return _follow(path, first)
