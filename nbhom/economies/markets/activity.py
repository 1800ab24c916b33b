"""An activity given by the names of its goods."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from ...errors import InputError
from ...inputs.arrays import as_amount, as_number
from ...inputs.names import Axis, as_names, require_known

Amounts = Mapping[str, float]


def _amounts(given: Any, argument: str, convert: Callable[[Any, str], float]) -> Amounts:
    """Return a read-only table of checked numbers by good."""
    if given is None:
        return MappingProxyType({})
    if not hasattr(given, "items"):
        raise InputError(f"{argument} must map goods' names to numbers, not {given!r:.60}")
    items = list(given.items())
    names = as_names([good for good, _ in items], argument)
    numbers = [convert(number, f"{argument}[{good!r}]") for good, number in items]
    return MappingProxyType(dict(zip(names, numbers, strict=True)))


@dataclass(frozen=True, init=False, repr=False)
class Activity:
    """A way to turn goods into others, with constant returns to scale.

    Parameters
    ----------
    outputs : what one unit of the activity makes, by good
    inputs : what one unit uses when it pays the same price for each input
    elasticity : of substitution between the inputs; 0 is fixed, 1 is Cobb-Douglas
    input_taxes, output_taxes : ad valorem rates, by good. The activity pays
        `p * (1 + tax)` and receives `p * (1 - tax)`. A negative rate is a subsidy.
    """

    name: str
    outputs: Amounts
    inputs: Amounts
    elasticity: float
    input_taxes: Amounts
    output_taxes: Amounts

    def __init__(
        self,
        name: str,
        outputs: Amounts,
        inputs: Amounts,
        elasticity: float = 0.0,
        input_taxes: Amounts | None = None,
        output_taxes: Amounts | None = None,
    ) -> None:
        owner = f"activity {name!r}"
        vars(self).update(
            name=str(name),
            outputs=_amounts(outputs, f"{owner}: outputs", as_amount),
            inputs=_amounts(inputs, f"{owner}: inputs", as_amount),
            elasticity=as_amount(elasticity, f"{owner}: elasticity"),
            input_taxes=_amounts(input_taxes, f"{owner}: input_taxes", as_number),
            output_taxes=_amounts(output_taxes, f"{owner}: output_taxes", as_number),
        )
        self._check_taxes("input", self.input_taxes, self.inputs, 1.0, "above -1")
        self._check_taxes("output", self.output_taxes, self.outputs, -1.0, "below 1")

    def _check_taxes(
        self, side: str, taxes: Amounts, goods: Amounts, sign: float, rule: str
    ) -> None:
        """Refuse a tax on a good that is not on this side, or at a rate that leaves no price."""
        for good, rate in taxes.items():
            where = f"activity {self.name!r}: {side}_taxes[{good!r}]"
            if not Axis("good", len(goods), tuple(goods)).has(good):
                hint = f"those are {', '.join(map(repr, goods)) or 'none'}"
                raise InputError(f"{where} is on a good that is not among its {side}s; {hint}")
            if 1.0 + sign * rate <= 0.0:
                raise InputError(f"{where} is {rate:g}, but must be {rule}; 0.2 is 20%")

    @classmethod
    def from_weights(
        cls,
        name: str,
        outputs: Amounts | str,
        weights: Amounts,
        scale: float = 1.0,
        elasticity: float = 1.0,
        input_taxes: Amounts | None = None,
        output_taxes: Amounts | None = None,
    ) -> Activity:
        """Return the textbook form: `scale * sum(weight * input**r)**(1 / r)`, `r = 1 - 1 / e`.

        That many units of `outputs`, which may be one good's name, are made. At
        elasticity 1 it is Cobb-Douglas, and the weights must sum to 1.
        """
        owner = f"activity {name!r}"
        given = _amounts(weights, f"{owner}: weights", as_amount)
        used = {good: weight for good, weight in given.items() if weight > 0}
        scale = as_amount(scale, f"{owner}: scale")
        elasticity = as_amount(elasticity, f"{owner}: elasticity")
        if not used or scale == 0:
            raise InputError(f"{owner}: the scale and at least one weight must be positive")
        try:
            log_cost = _log_unit_cost(list(used.values()), elasticity, owner)
            inputs = dict.fromkeys(given, 0.0) | {
                good: math.exp(elasticity * (math.log(weight) + log_cost)) / scale
                for good, weight in used.items()
            }
        except (OverflowError, ZeroDivisionError):
            inputs = {}
        if not any(inputs.values()):
            raise InputError(f"{owner}: these weights give inputs out of range; make them sum to 1")
        made = {outputs: 1.0} if isinstance(outputs, str) else outputs
        return cls(name, made, inputs, elasticity, input_taxes, output_taxes)

    def replace(self, **changes: Any) -> Activity:
        """Return a copy with some arguments changed."""
        arguments = self._arguments()
        require_known(changes, list(arguments), "an activity")
        return Activity(**arguments | changes)

    def _arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments, as plain values."""
        return {
            key: dict(value) if isinstance(value, Mapping) else value
            for key, value in vars(self).items()
        }

    def _table(self) -> dict[str, Any]:
        """Return the activity's table, as a model file has it."""
        return {key: value for key, value in self._arguments().items() if value and key != "name"}

    def __reduce__(self) -> tuple[Any, ...]:
        return Activity, tuple(self._arguments().values())

    def __hash__(self) -> int:
        return hash((self.name, self.elasticity))

    def __repr__(self) -> str:
        shown = (f"{key}={value!r}" for key, value in self._arguments().items() if value)
        return f"Activity({', '.join(shown)})"


def _log_unit_cost(weights: list[float], elasticity: float, owner: str) -> float:
    """Return log(sum(weight**e)) / (1 - e), with its digits kept near e = 1."""
    surplus = math.fsum(weights) - 1.0
    surplus = 0.0 if abs(surplus) < 1e-12 else surplus
    if elasticity == 1.0:
        if surplus:
            raise InputError(
                f"{owner}: at elasticity 1 the weights must sum to 1, not {1 + surplus:g}"
            )
        return -sum(weight * math.log(weight) for weight in weights)
    powers = [(elasticity - 1.0) * math.log(weight) for weight in weights]
    if max(map(abs, powers)) < 0.1 and abs(surplus) < 0.5:
        growth = sum(w * math.expm1(power) for w, power in zip(weights, powers, strict=True))
        return math.log1p(surplus + growth) / (1.0 - elasticity)
    top = max(weights)
    rest = math.log(sum((weight / top) ** elasticity for weight in weights))
    return (elasticity * math.log(top) + rest) / (1.0 - elasticity)
