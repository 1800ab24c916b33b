"""Solving an applied economy period after period."""

from __future__ import annotations

from typing import Any, cast

from ..core.options import MAX_STEPS, TOLERANCE
from ..core.status import Status
from ..economies.parametric import ParametricEconomy
from ..errors import InputError, SolveError
from ..inputs.arrays import as_count, as_number
from ..inputs.expressions import Tape, evaluate
from ..inputs.tables import as_table
from ..results.applied import AppliedEquilibrium
from ..results.simulation import Periods, Simulation
from ..waiting import progress_bar
from .many import PROGRESS_DELAY
from .options import as_goal, numeraire_of
from .single import solve


class _Updates:
    """The expressions that give the next period's parameters."""

    def __init__(self, economy: ParametricEconomy, given: Any) -> None:
        self.tape = Tape(economy._parameters)
        self.registers: dict[str, int] = {}
        variables = {
            "price": (economy._goods, 0),
            "level": (economy._activities, economy._goods.size),
            "income": (economy._consumers, economy._priced),
        }
        table = as_table({} if given is None else given, "updates")
        for p, text in zip(
            economy._parameters.find_all(table, "updates"), table.values(), strict=True
        ):
            name = economy._parameters.name(p)
            if name in economy.conditions:
                raise InputError(
                    f"updates has {name}, which is solved for; drop its condition first"
                )
            text = text if isinstance(text, str) else repr(as_number(text, f"updates.{name}"))
            try:
                self.registers[name] = self.tape.formula(text, variables)
            except InputError as error:
                raise InputError(f"updates.{name} = {text!r:.80}: {error}") from None

    def after(self, result: AppliedEquilibrium) -> dict[str, float]:
        """Return the value of each expression at an equilibrium."""
        numbers = self.tape.registers()
        numbers[: self.tape.parameters.size] = result.economy._parameters_at(result._x)
        evaluate(self.tape.program, numbers, result._x)
        return {name: float(numbers[register]) for name, register in self.registers.items()}


def simulate(
    economy: ParametricEconomy,
    periods: int,
    updates: Any = None,
    *,
    start: Any = None,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    throw: bool = True,
    progress: bool | None = None,
) -> Simulation:
    """Solve an applied economy for so many periods, each from the equilibrium of the one before.

    The first period, 0, is the economy as it is. After each, all the `updates` are worked out at
    its equilibrium, and give the next one's parameters.

    Parameters
    ----------
    updates : mapping
        By parameter, an expression in parameters, prices, levels and incomes, as in a condition.
    start, numeraire, tol
        As for `solve`. Prices and incomes enter the expressions in that money.
    throw : bool
        If a period fails, raise `SolveError` in place of returning those before it.
    progress : bool
        Whether to show a bar. By default a long run does, where someone can see it.
    """
    if not isinstance(economy, ParametricEconomy):
        raise InputError(
            f"simulate needs the parameters of an AppliedEconomy, not a {type(economy).__name__}; "
            "economy.to_applied().to_dict() is a model to add some to"
        )
    periods = as_count(periods, "periods")
    kept = Periods.room_for(economy, periods)
    rules = _Updates(economy, updates)
    numeraire = numeraire_of(economy, start, numeraire)
    position = as_goal(economy, tol, MAX_STEPS, numeraire).numeraire
    status, reason = Status.SOLVED, ""
    current, last, done = economy, start, 0
    with progress_bar(periods, "periods", PROGRESS_DELAY, progress) as report:
        while done < periods:
            try:
                current = current.with_parameters(**rules.after(last)) if done else economy
            except InputError as error:
                status, reason = Status.INVALID_INPUT, f"after the updates, {error}"
                break
            last = solve(current, last, numeraire=numeraire, tol=tol, throw=False)
            if not last.success:
                status, reason = last.status, last.message
                break
            kept.record(done, cast(AppliedEquilibrium, last))
            report(done := done + 1)
    path = Simulation(economy, kept.part(slice(done)), list(rules.registers), position)
    if status is not Status.SOLVED:
        path.status = status
        path.message = f"period {done} (counting from 0) is not solved: {reason}"
        if throw:
            raise SolveError(path.message, path)
    return path
