"""An economy of nests, taxes, transfers, parameters and side conditions."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, Literal, Self

import numpy as np

from nbhom._jit import function_for

from ...core.inspection.layout import Inspector, InspectParameters
from ...core.nests.layout import AppliedModel
from ...core.options import Goal
from ...core.problems.layout import NO_INCOME
from ...core.status import Status
from ...errors import InputError
from ...files.toml_writer import model_text
from ...files.writing import write_model
from ...inputs.arrays import Array, Mask, as_amount
from ...inputs.expressions import is_name
from ...inputs.lazy import cached_property
from ...inputs.names import Axis, as_names
from ...inputs.ordering import Indices
from ...inputs.tables import as_table
from ..base import BRIEF_FLOWS, BaseEconomy, Welfare
from ..derivatives import Derivatives, Input
from ..parametric import Branch, ParametricEconomy, Payments
from ..point import Point
from ..study import Study
from . import diagnosis, linear_system, sensitivity, study, welfare
from .checks import require_numbers, require_real_conditions, require_supplies
from .closure import Closure
from .declaration import declaration_of
from .ledger import ledger_of
from .money import basket
from .national_accounts import national_accounts
from .structure import Structure, plain
from .sweeping import follow_parameter

KEYS = (
    *("format", "title", "source", "notes", "goods", "accounts", "parameters", "benchmark"),
    *("activities", "consumers", "conditions", "scenarios"),
)
_CACHED = "_model", "_size"
_INSPECTOR = Inspector()


def _optional(table: Any, where: str, keys: tuple[str, ...] | None = None) -> Mapping[str, Any]:
    """Return a table of the model, or an empty one if it was left out."""
    return {} if table is None else as_table(table, where, keys)


def _condition(value: Any, where: str) -> str | Literal[False]:
    """Return a condition's text, or False for one that is dropped."""
    if not (isinstance(value, str) or value is False or value is None):
        raise InputError(f"{where} must be a comparison in quotes, or false, not {value!r:.60}")
    return False if value is None or value is False else str(value)


class AppliedEconomy(ParametricEconomy):
    """An applied general equilibrium model. It is immutable, and owns its data.

    Its arguments are the keys of a file of format 2, so `AppliedEconomy(**tomllib.load(file))`
    works. A pandas Series serves for any table by name.

    Parameters
    ----------
    goods : list of str
        Their names.
    consumers : mapping
        By name, each one's `demand`, `elasticity`, `subsistence`, `endowment` and `transfers`.
    activities : mapping
        By name, each one's `outputs`, `inputs`, `elasticity` and `transformation`. An entry of
        outputs, inputs or demand is a quantity, a `Flow` or a `Nest`.
    parameters : mapping
        By name, a number or an expression in the others. Any number of the consumers and
        activities may be such an expression too.
    conditions : mapping
        By parameter, the comparison that it is solved for.
    benchmark : mapping
        The `prices` and `levels` at which the data were observed; 1 unless given.
    scenarios : mapping
        By name, other `parameters` and `conditions`.
    accounts : mapping
        Which goods are `foreign_exchange` and `leisure`, and which consumers are `households`,
        `government` and `investment`, for the totals that `compare` shows.
    title, source, notes : str
        Text that is saved with the model.

    Raises
    ------
    InputError
        For a mistake in the model, which it names by its place.
    """

    _own_money = "benchmark demand costs what it did"

    def __init__(
        self,
        *,
        goods: Any = None,
        consumers: Any = None,
        activities: Any = None,
        parameters: Any = None,
        conditions: Any = None,
        benchmark: Any = None,
        scenarios: Any = None,
        title: str = "",
        source: str = "",
        notes: str = "",
        format: int = 2,
        accounts: Any = None,
        **unknown: Any,
    ) -> None:
        as_table(unknown, "the model", KEYS)
        if format != 2:
            raise InputError(f"format is {format!r}, but an AppliedEconomy is of format 2")
        for key, value in (("goods", goods), ("consumers", consumers)):
            if value is None:
                raise InputError(f"the model has no {key!r}")
        self._about = {
            key: text
            for key, text in zip(KEYS[1:], (title, source, notes), strict=False)
            if text != ""
        }
        for key in (key for key, text in self._about.items() if not isinstance(text, str)):
            raise InputError(f"{key} must be text in quotes")
        names = as_names(goods, "goods")
        given = _optional(parameters, "parameters")
        self._goods, self._parameters = (
            Axis("good", len(names), names),
            Axis("parameter", len(given), tuple(given)),
        )
        for name in (name for name in given if not (isinstance(name, str) and is_name(name))):
            raise InputError(
                f"parameters has {name!r}, which no expression could name: "
                "use letters, digits and _"
            )
        activities = _optional(activities, "activities")
        self._structure = structure = Structure(
            self._goods, self._parameters, activities, consumers
        )
        self._activities = structure.activities
        self._consumers = structure.consumers
        require_supplies(structure)
        self._declaration = declaration_of(accounts, self._goods, self._consumers)
        self._read_benchmark(benchmark)
        self._settings: dict[int, float | str] = {}
        self._conditions: dict[int, str] = {}
        self._change(given, _optional(conditions, "conditions"), "")
        self._origin = self._values
        self._scenarios = {
            str(name): self._scenario(name, each)
            for name, each in _optional(scenarios, "scenarios").items()
        }

    def _read_benchmark(self, given: Any) -> None:
        """Read the benchmark's prices and levels, which are 1 unless given."""
        table = _optional(given, "benchmark", ("prices", "levels"))
        self._benchmark, self._observed = np.ones(self._priced), dict[str, Any]()
        for key, axis, first in (
            ("prices", self._goods, 0),
            ("levels", self._activities, self._goods.size),
        ):
            where = f"benchmark.{key}"
            if numbers := _optional(table.get(key), where):
                self._observed[key] = values = {
                    name: value
                    if type(value) is float and 0 <= value < np.inf
                    else as_amount(value, f"{where}.{name}")
                    for name, value in numbers.items()
                }
                self._benchmark[first + np.array(axis.find_all(values, where))] = list(
                    values.values()
                )
        if not self._benchmark[: self._goods.size].any():
            raise InputError("benchmark.prices are all 0")

    def _scenario(self, name: str, given: Any) -> dict[str, Any]:
        """Return a checked copy of one scenario's parameters and conditions."""
        where = f"scenarios.{name}"
        scenario = {}
        for key, table in as_table(given, where, ("parameters", "conditions")).items():
            changes = as_table(table, f"{where}.{key}")
            convert = plain if key == "parameters" else _condition
            self._parameters.find_all(changes, f"{where}.{key}")
            scenario[key] = {
                each: convert(value, f"{where}.{key}.{each}") for each, value in changes.items()
            }
        return scenario

    def _change(
        self, parameters: Mapping[str, Any], conditions: Mapping[str, Any], where: str
    ) -> None:
        """Set and check parameters and conditions, in an economy that is still being made."""
        settings = dict(self._settings)
        solved = dict(self._conditions)
        for p, (name, value) in zip(
            self._parameters.find_all(parameters, where or "parameters"),
            parameters.items(),
            strict=True,
        ):
            settings[p] = plain(value, f"parameters.{name}")
        for p, (name, value) in zip(
            self._parameters.find_all(conditions, where or "conditions"),
            conditions.items(),
            strict=True,
        ):
            solved[p] = _condition(value, f"conditions.{name}") or ""
        self._settings, self._conditions = settings, {p: text for p, text in solved.items() if text}
        definitions = {p: text for p, text in settings.items() if isinstance(text, str)}
        closure = vars(self).get("_closure")
        if not closure or (closure.definitions, closure.conditions) != (
            definitions,
            self._conditions,
        ):
            closure = Closure(self._structure, definitions, self._conditions)
        given = [np.nan if isinstance(value, str) else value for value in settings.values()]
        numbers = closure.numbers(np.array(given, float))
        require_numbers(self._structure, numbers)
        if self._conditions:
            require_real_conditions(closure, numbers, self._benchmark)
        self._closure: Closure = closure
        self._values: Array = numbers[: self._parameters.size].copy()

    def _changed(
        self, parameters: Mapping[str, Any], conditions: Mapping[str, Any], where: str
    ) -> Self:
        changed = copy.copy(self)
        changed._change(parameters, conditions, where)
        return changed

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def with_parameters(self, /, **values: float | str) -> Self:
        """Return a new economy, with these parameters set to numbers or to expressions."""
        return self._with_numbers(values) or self._changed(values, {}, "with_parameters")

    def _with_numbers(self, given: dict[str, Any]) -> Self | None:
        """Return an economy that differs in these numbers, or None unless surely valid."""
        closure = self._closure
        values = self._values.copy()
        settings = self._settings.copy()
        for name, value in given.items():
            p = closure.plain_parameters.get(name)
            if p is None or not (
                isinstance(value, float) or (type(value) is int and abs(value) < 1e300)
            ):
                return None
            values[p] = settings[p] = value if type(value) is int else float(value)
        if (tables := closure.last_tables(self._origin)) is None:
            tables = self._model.tables
        if not function_for(Inspector, InspectParameters)(
            _INSPECTOR, (values, tables, closure.starting_array)
        ):
            return None
        changed = object.__new__(type(self))
        own = changed.__dict__
        own.update(self.__dict__)
        own["_values"] = values
        own["_settings"] = settings
        own["_model"] = AppliedModel(values, tables)
        return changed

    def with_conditions(self, /, **conditions: str | bool) -> AppliedEconomy:
        """Return a new economy, with these parameters solved for. False drops a condition."""
        return self._changed({}, conditions, "with_conditions")

    def with_scenario(self, name: str) -> AppliedEconomy:
        """Return a new economy, with the parameters and conditions of one of its `scenarios`."""
        names = Axis("scenario", len(self._scenarios), self.scenarios)
        scenario = self._scenarios[names.name(names.find(name, "with_scenario"))]
        values, conditions = scenario.get("parameters", {}), scenario.get("conditions", {})
        is_ready = self._closure.packed is not None and not conditions
        try:
            return (is_ready and self._with_numbers(values)) or self._changed(
                values, conditions, ""
            )
        except InputError as error:
            raise InputError(f"in scenarios.{name}, {error}") from None

    @property
    def consumers(self) -> tuple[str, ...]:
        """The consumers' names."""
        return self._consumers.names

    @property
    def title(self) -> str:
        """The model's title, or an empty string."""
        return str(self._about.get("title", ""))

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each one's number, in the file's order. One that is solved for starts from it."""
        return MappingProxyType(
            dict(zip(self._parameters.names, self._values.tolist(), strict=True))
        )

    @property
    def conditions(self) -> Mapping[str, str]:
        """The condition of each parameter that is solved for."""
        return MappingProxyType(
            {self._parameters.name(p): text for p, text in self._conditions.items()}
        )

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The scenarios' names."""
        return tuple(self._scenarios)

    @property
    def _is_taxed(self) -> bool:
        return bool(self._structure.tables["tax_rates"].size)

    @cached_property
    def _size(self) -> int:
        return self._priced + self._consumers.size + len(self._conditions)

    def _cold_start(self) -> Array:
        """Return the benchmark as a start for all the unknowns."""
        starts = self._values[list(self._conditions)]
        starts = np.where(self._closure.tables["free_flags"], starts, np.maximum(starts, 0))
        return np.concatenate([self._benchmark, np.zeros(self._consumers.size), starts])

    @cached_property
    def _model(self) -> AppliedModel:
        """Return the model for the core, with what its first method needs."""
        return AppliedModel(self._values, linear_system.tables_for(self))

    def _has_brief_passes(self) -> bool:
        layers = self._closure.layers
        return layers is not None and layers.size > 0 and self._report_sizes()[0] < BRIEF_FLOWS

    def _add_factors(self) -> bool:
        tables = linear_system.further_tables(self, self._model.tables)
        if tables is not None:
            vars(self)["_model"] = AppliedModel(self._values, tables)
        return tables is not None

    def _report_sizes(self) -> tuple[int, int]:
        return self._structure.tables["leaf_goods"].size, self._closure.registers.size

    def _is_nominal(self) -> Mask:
        is_nominal = super()._is_nominal()
        is_nominal[self._priced :][: self._consumers.size] = True
        return is_nominal

    def _usual_levels(self) -> Array:
        return self._benchmark[self._goods.size :]

    def _whole_start(self, priced: Array, earlier: Point | None = None) -> Array:
        x = np.append(priced, self._cold_start()[priced.size :])
        known = getattr(earlier, "parameters", {}) if self._conditions else {}
        for i, name in enumerate(self.conditions, self._size - len(self._conditions)):
            x[i] = known.get(name, x[i])
        return x

    def _basket(self) -> Array:
        return basket(self, self._closure.numbers(self._values))

    def _basket_at(self, point: Point) -> Array:
        return self._basket() if self._conditions else basket(self, point._accounts.details)

    def _account_name(self, i: int) -> str:
        c = i - self._priced - self._consumers.size
        return super()._account_name(i) if c < 0 else f"condition of {list(self.conditions)[c]}"

    def _incomes(self, point: Point) -> Array:
        return self._incomes_among(point._x)

    def _incomes_among(self, x: Array) -> Array:
        stop = x.shape[-1] - len(self._conditions)
        incomes = x[..., stop - self._consumers.size : stop]
        return np.where(np.abs(incomes) < NO_INCOME, 0.0, incomes)

    def _is_given(self) -> Mask:
        return ~np.isin(
            range(self._parameters.size), [*self._closure.definitions, *self._conditions]
        )

    def _parameters_at(self, x: Array) -> Array:
        values = self._values.copy()
        if self._conditions:
            values[list(self._conditions)] = x[x.size - len(self._conditions) :]
            values = self._closure.numbers(values, is_start=False)[: values.size]
        return values

    def _input(self, name: str, purpose: str) -> Input:
        return sensitivity.input_of(self, name, purpose)

    def _has_unknowns_of(self, other: BaseEconomy) -> bool:
        return self._closure is getattr(other, "_closure", None)

    def _is_traded(self, point: Point) -> Mask:
        if not point._is_loose:
            return super()._is_traded(point)
        return point._accounts.sources[: self._goods.size] > 0

    def _flows(self, point: Point) -> dict[str, Any]:
        return ledger_of(point).columns()

    def _payments(self, point: Point) -> Payments:
        return ledger_of(point).payments()

    def _ties(self, point: Point) -> tuple[Indices, Indices]:
        """Return pairs of accounts with a payment between them; none if a condition may tie any."""
        payments = self._payments(point)
        is_paid = (payments.amounts != 0) & (not self._conditions)
        return payments.receivers[is_paid], payments.payers[is_paid]

    def _derivatives(self, point: Point, name: str) -> Derivatives:
        return sensitivity.differentiate(self, point, name)

    def _welfare(self, before: Point, after: Point, unit: float) -> Welfare:
        return welfare.compare(before, after, unit)

    def _aggregates(self, point: Point, base: Point, unit: float) -> dict[str, dict[str, float]]:
        values = self._parameters_at(point._x).tolist()
        parameters = dict(zip(self._parameters.names, values, strict=True))
        return {"parameters": parameters} | national_accounts(
            ledger_of(point), ledger_of(base), unit
        )

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        return status, diagnosis.explain(self, status, x, goal)

    def _follow(self, name: str, stop: float, x: Array, goal: Goal) -> Branch:
        return follow_parameter(self, name, stop, x, goal)

    def _study(self, replacements: dict[str, Any]) -> Study:
        return study.study_of_parameters(self, replacements)

    def _study_of_list(self, economies: list[Any]) -> Study:
        return study.study_of_list(economies, AppliedEconomy)

    def check(self) -> dict[str, float]:
        """Return each account that does not balance at the benchmark, worst first; empty if none.

        The number is supply less use for a market, revenue less cost for an activity's profit,
        and the margin by which a condition holds.
        """
        is_activity = range(self._goods.size, self._priced).__contains__
        return {
            self._account_name(i): uses - sources if is_activity(i) else sources - uses
            for i, sources, uses, _ in diagnosis.imbalances(self, self._cold_start())
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the arguments that make this economy. Expressions stay expressions."""
        tables = {
            "goods": list(self.goods),
            **({"accounts": self._declaration.table} if self._declaration.table else {}),
            "parameters": {self._parameters.name(p): value for p, value in self._settings.items()},
            "benchmark": self._observed,
            **self._structure.document,
            "conditions": dict(self.conditions),
            "scenarios": self._scenarios,
        }
        return {"format": 2, **self._about, **copy.deepcopy(tables)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file of format 2. If that fails, any file that was there is left whole."""
        write_model(path, model_text(self.to_dict()))

    def to_model(self) -> AppliedModel:
        """Return a model for `nbhom.core`, with parameters of its own."""
        with suppress(InputError):  # compiled code cannot ask for them later, if they fit at all
            while self._add_factors():
                pass
        return AppliedModel(self._values.copy(), self._model.tables.copy())

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return (
            f"<AppliedEconomy{title}: consumers={self._consumers.size}, goods={self._goods.size}, "
            f"activities={self._activities.size}, parameters={self._parameters.size}>"
        )
