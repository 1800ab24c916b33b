"""The result of solving an economy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..core.operations.requests import Outcome
from ..core.status import Status
from ..economies.base import BaseEconomy
from ..economies.point import Point
from ..errors import SolveError
from ..inputs.arrays import Array
from ..inputs.lazy import cached_property
from .frames import LEVELS, long_frame
from .path import Path
from .sensitivity import Sensitivity
from .tables import Table, as_html, as_text
from .weights import as_weights

if TYPE_CHECKING:
    import pandas


def by_name(names: tuple[str, ...], values: Array) -> dict[str, float | None]:
    """Return each name's value, with None for one that is not finite."""
    return dict(zip(names, map(_for_json, values.tolist()), strict=True))


def _for_json(value: float) -> float | None:
    """Return a number, or None if JSON cannot hold it."""
    return value if math.isfinite(value) else None


class Equilibrium(Point):
    """Prices and levels, and how they were found. Unless `success`, the numbers are NaN.

    Attributes
    ----------
    economy : what was solved
    status : a `Status`
    residual : the worst breach of an equilibrium condition, free of units
    steps : how many were tried, over all attempts
    jacobians : how many matrices were factored
    path : with `trace=True`, the `Path` that was followed
    """

    path: Path | None = None
    _explanation = ""
    _remark = ""  # what else was checked, to end the message

    def __init__(self, economy: BaseEconomy, x: Array, outcome: Outcome, numeraire: int) -> None:
        self.economy = economy
        self.status = outcome.status
        self.residual = outcome.residual
        self.steps = outcome.steps
        self.jacobians = outcome.jacobians
        self._x = x
        self._numeraire = numeraire
        self._error = outcome.price_error  # of the prices that trade pins down
        self._is_loose = outcome.has_loose_price

    @property
    def success(self) -> bool:
        """Whether the answer has passed the check of the equilibrium conditions."""
        return self.status is Status.SOLVED

    @property
    def message(self) -> str:
        """How the solve went or, if it failed, the cause and a remedy."""
        if not self.success:
            return self._explanation
        steps = "1 step" if self.steps == 1 else f"{self.steps} steps"
        return f"solved in {steps}, to a residual of {self.residual:.1e}{self._remark}"

    @property
    def numeraire(self) -> str | None:
        """The good whose price is 1, or None."""
        return self.economy._goods.name(self._numeraire) if self._numeraire >= 0 else None

    @cached_property
    def prices(self) -> Array:
        """(D,): the price of each good."""
        return self._x[: self.economy._goods.size].copy()

    @cached_property
    def levels(self) -> Array:
        """(J,): how much of each activity is run."""
        return self._levels.copy()

    @property
    def price_error(self) -> float:
        """An estimate of the largest relative error of a positive price.

        It is within a factor of 10 or on the safe side, and infinite where the prices
        are not locally unique.
        """
        return math.inf if self._is_loose else self._error

    @property
    def _present_residual(self) -> float:
        """Return the residual with the economy's data as they are now."""
        return self._accounts.residual

    @property
    def _doubt(self) -> str:
        """Return a kind's own words for prices that rounding leaves in doubt, if it has any."""
        return ""

    def _compared_with(self, after: Equilibrium) -> Any:
        """Return a kind's own comparison with a later equilibrium, if it has one."""

    def _require_success(self, what: str) -> None:
        """Raise `SolveError` unless this is solved, since there is no equilibrium for `what`."""
        if not self.success:
            raise SolveError(f"there is no equilibrium {what}: {self.message}", self)

    def sensitivity(self, name: str | int, direction: Any = None) -> Sensitivity:
        """Return the derivatives of prices, levels, incomes and welfare by one input.

        `name` is an array argument of `Economy`, or a parameter of an `AppliedEconomy`. For a list
        of `Activity`, "activities" means a fixed, untaxed addition to a net output. Raises
        `SolveError` at a kink or a singular equilibrium, where there are none.

        For an `ExcessDemand`, `name` is a position in its `args`. With a `direction`, shaped like
        that argument, the derivatives are along that one change, and form no Jacobian.
        """
        self._require_success("to differentiate")
        if direction is None:
            derivatives = self.economy._derivatives(self, name)
        else:
            derivatives = self.economy._derivatives_along(self, name, direction)
        return Sensitivity.of(
            self, derivatives.changes, derivatives.axes, derivatives.welfare, derivatives.parameters
        )

    def gradient(
        self,
        name: str | int | tuple[str | int, ...],
        *,
        prices: Any = None,
        levels: Any = None,
        incomes: Any = None,
        consumption: Any = None,
    ) -> Any:
        """Return the gradient of a weighted sum of the equilibrium's numbers, in this money.

        It is shaped like the input, and takes less time than a solve. Raises `SolveError` at a kink
        or a singular equilibrium.

        Parameters
        ----------
        name : an array argument of `Economy`, a parameter of an `AppliedEconomy`, or a position in
            the `args` of an `ExcessDemand`. A tuple gives a tuple of gradients, from one solve.
        prices, levels, incomes : the weights, in order or by name. What is left out has 0.
        consumption : (I, D) weights, or a mapping such as `{"poor": {"food": 1}}`
        """
        self._require_success("to differentiate")
        is_one = not isinstance(name, tuple | list)
        given = {"prices": prices, "levels": levels, "incomes": incomes, "consumption": consumption}
        weights = as_weights(self.economy, given)
        parts = self.economy._gradients(self, [name] if is_one else name, weights)  # type: ignore[arg-type]
        return parts[0] if is_one else parts

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON: a number that is not finite becomes None."""
        economy = self.economy
        return {
            "status": self.status.name,
            "success": self.success,
            "message": self.message,
            "numeraire": self.numeraire,
            "prices": by_name(economy.goods, self._prices),
            "levels": by_name(economy.activity_names, self._levels),
            "incomes": by_name(economy._consumers.names, self.incomes),
            "tax_revenue": _for_json(self.tax_revenue),
            "residual": _for_json(self.residual),
            "price_error": _for_json(self.price_error),
            "steps": self.steps,
            "jacobians": self.jacobians,
        }

    def _records(self) -> tuple[list[str], list[list[Any]]]:
        """Return the headings and the rows of the result, as one long table."""
        record = self.to_dict()
        kinds = [kind for kind in ("price", "level", "income", "parameter") if f"{kind}s" in record]
        items = ((kind, *item) for kind in kinds for item in record[f"{kind}s"].items())
        return [*LEVELS, "value"], [
            [kind, name, math.nan if value is None else value] for kind, name, value in items
        ]

    def to_frame(self) -> pandas.DataFrame:
        """Return each price, level, income and parameter as a `value`, by `kind` and `name`."""
        return long_frame(*self._records())

    def _blocks(self) -> list[str | Table]:
        """Return the text and the tables that show the result."""
        if not self.success:
            return [f"Not solved ({self.status.name}): {self.message}"]
        opening = f"Equilibrium {self.message}; {self.economy._money(self._numeraire)}."
        closing = [f"Tax revenue: {self.tax_revenue:.6g}"] if self.economy._is_taxed else []
        return [opening, *self._tables(), *closing]

    def _tables(self) -> list[Table]:
        """Return the tables of prices, levels and incomes."""
        economy = self.economy
        blocks = []

        def add(axis: Any, heading: str, values: Array, note: Callable[[int], str]) -> None:
            if axis.size:
                headings = axis.noun, heading, ""
                blocks.append(
                    Table(headings, axis.size, lambda k: (axis.name(k), values[k], note(k)))
                )

        prices = self._prices
        levels = self._levels
        is_traded = economy._is_traded(self)
        untraded = "not traded: other prices would do"
        add(
            economy._goods,
            "price",
            prices,
            lambda j: "free" if prices[j] == 0 else "" if is_traded[j] else untraded,
        )
        add(economy._activities, "level", levels, lambda a: "" if levels[a] else "idle")
        add(economy._consumers, "income", self.incomes, lambda _: "")
        return blocks

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
