"""What a large applied economy tries first: Anderson's method on passes over its nests."""

from nbhom._jit import Arena, Vector, take_vector

from ..methods.anderson import Anderson, memory_for_anderson
from ..methods.continuation import ParametricStarts
from ..methods.iteration import ERROR_MARGIN, FAR, is_pinned_down, iterate_prices
from ..methods.newton import newton
from ..methods.solver import AppliedSolver
from ..numerics.vectors import copy
from .passes import Passes

# Newton's method takes over after so many passes.
MOST_PASSES = 150


class PassStarts(ParametricStarts):
    """The starts of an applied economy, and the passes that a large one takes first."""

    memory: Vector

    def lay_out_iteration(self, solver: AppliedSolver, arena: Arena) -> None:
        """Take room for the passes, if the model has layers."""
        if solver.problem.trees.tables.layers.size > 0:
            view, own = Passes(solver.problem), Arena()
            view.lay_out(own)
            self.memory = take_vector(arena, own.used + memory_for_anderson(view.goods))

    def try_iteration(self, solver: AppliedSolver, is_warm: bool) -> bool:
        """Make passes from the given point or the benchmark, and return whether that solved."""
        economy, point, steps = solver.problem, solver.point, solver.effort.steps
        if self.memory.size == 0 or not economy.are_numbers_valid:
            return False
        view, arena = Passes(economy), Arena()
        method = Anderson(view, solver.effort)
        arena.memory = self.memory
        view.lay_out(arena)
        method.lay_out(arena, view.goods)
        economy.cold_start(point)
        if not view.start_from(solver.given if is_warm else point):
            return False
        ending = iterate_prices(method, view.origin, solver.options.tolerance, MOST_PASSES)
        if ending != FAR:
            view.to_point(method.x, point)
            copy(point, solver.newton.guess)
            economy.normalise(solver.newton.guess)
        if is_pinned_down(method, ending) and economy.evaluate(solver.newton.guess):
            residual = economy.check()
            if residual <= solver.options.tolerance:
                solver.keep_answer(residual)
                solver.result.price_error = ERROR_MARGIN * method.error
                solver.result.has_loose_price = False
                return True
        passes, effort = solver.effort.steps - steps, solver.effort
        effort.steps = steps  # the other methods keep their whole allowance
        if ending == FAR or solver.options.only_iterates or not newton(solver, True):
            return False
        effort.steps = min(effort.steps + passes, effort.max_steps)
        return True
