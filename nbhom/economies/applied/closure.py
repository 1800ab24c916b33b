"""The closure of a model: which parameters follow from others, and which are solved for."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from nbhom._jit import NOTHING_PACKED, pack

from ...core.nests import instructions as ops
from ...core.nests.layout import Tables
from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.expressions import evaluate
from ...inputs.limits import require_memory
from ...inputs.ordering import Indices
from .structure import Structure, parsed


def _bits(mask: int) -> list[int]:
    """Return the positions of the bits that are set in an integer."""
    return [p for p in range(mask.bit_length()) if mask >> p & 1]


class Closure:
    """The programs for a model's expressions and conditions, by their parameters' positions."""

    def __init__(
        self, structure: Structure, definitions: Mapping[int, str], conditions: Mapping[int, str]
    ) -> None:
        self.structure = structure
        self.definitions = definitions
        self.conditions = conditions
        self._tape = tape = structure.tape.branch()
        self._feeds = {p: 1 << p for p in range(tape.parameters.size)}  # and all that follow it
        self.defining = self._define()
        tape.program = self.defining + structure.tape.program
        starts = [len(tape.program)]
        free_flags = []
        first = structure.goods.size
        variables = {
            "price": (structure.goods, 0),
            "level": (structure.activities, first),
            "income": (structure.consumers, first + structure.activities.size),
        }
        for p, text in conditions.items():
            try:
                free_flags.append(tape.condition(text, variables))
            except InputError as error:
                place = f"conditions.{tape.parameters.name(p)}"
                raise InputError(f"{place} = {text!r:.80}: {error}") from None
            starts.append(len(tape.program))
        self.program, self.starts, self.registers = tape.program, starts, tape.registers()
        self.tables: dict[str, Any] = (
            structure.tables
            | self._touched()
            | {
                "program": np.array(tape.program, np.int64),
                "program_starts": np.array(starts, np.int64),
                "solved_for": np.array(list(conditions), np.int64),
                "free_flags": np.array(free_flags, np.int64),
                "registers": self.registers,
            }
        )
        self.extras = int(structure.tables["nest_extras"].max(initial=-1).clip(-1)) + 1
        # Each is made when it is first needed. The first two are empty if they do not suit.
        self.layers: Indices | None = None
        self.sweep: Indices | None = None
        self.analysis: Indices | None = None
        # An origin, and the last tables that were packed for it, with what there is of those three.
        self.packed: tuple[Array, Indices] | None = None
        self.starting_array = np.array(self.starting, np.int64)
        self.plain_parameters = self._plain_parameters()
        del self._tape

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"packed": None}

    def _plain_parameters(self) -> dict[str, int]:
        """Return the positions, by name, of the parameters that are numbers and in no condition.

        A new value of such a one leaves the programs as they are, and every condition real.
        """
        in_conditions = 0
        for stop in self.starts[1:]:
            in_conditions |= self._tape.uses[self.program[stop - 3]]
        return {
            name: p
            for p, name in enumerate(self._tape.parameters.names)
            if p not in self.definitions and not self._feeds[p] & in_conditions
        }

    def _define(self) -> list[int]:
        """Return the program of the parameters that are expressions, each after its terms.

        One that is solved for only starts from its expression, which is `self.starting`.
        """
        tape = self._tape
        names = self._tape.parameters
        programs = {}
        terms = {}
        for p, text in self.definitions.items():
            tape.program = []
            tape.known = {0.0: tape.zero, 1.0: tape.one}
            register = parsed(tape, text, f"parameters.{names.name(p)}")
            programs[p] = [*tape.program, ops.COPY, p, register, tape.zero]
            terms[p] = _bits(tape.uses.get(register, 0))
        try:
            order = [p for p in TopologicalSorter(terms).static_order() if p in programs]
        except CycleError as error:
            cycle = " needs ".join(map(names.name, reversed(error.args[1])))
            raise InputError(
                f"parameters.{names.name(error.args[1][0])} is defined by itself ({cycle}); give "
                "one of these a number, and to solve for it, a condition"
            ) from None
        self.starting = [word for p in order for word in programs[p]]
        followers = [p for p in order if p not in self.conditions]
        for p in reversed(followers):
            for term in terms[p]:
                self._feeds[term] |= self._feeds[p]
        return [word for p in followers for word in programs[p]]

    def _touched(self) -> dict[str, Indices]:
        """Return the agents and conditions that each solved parameter enters, and then any."""
        structure = self.structure
        tables = self.structure.tables
        uses = self._tape.uses
        parts: list[Any] = []
        if self.conditions:
            count = structure.activities.size
            agents = structure.leaf_agents
            margins = [self.program[stop - 3] for stop in self.starts[1:]]
            registers, owners = map(
                np.concatenate,
                zip(
                    (tables["leaf_quantities"], agents),
                    (tables["leaf_prices"], agents),
                    (tables["tax_rates"], agents[tables["tax_leaves"]]),
                    (tables["nest_elasticities"], structure.agents_of(structure.owners("roots"))),
                    (tables["owned_amounts"], count + structure.owners("owned_starts")),
                    (tables["transfer_shares"], count + structure.owners("transfer_starts")),
                    (margins, count + structure.consumers.size + np.arange(len(margins))),
                    strict=True,
                ),
            )
            for p in self.conditions:
                is_touched = np.zeros(self.registers.size, bool)
                is_touched[[r for r, mask in uses.items() if mask & self._feeds[p]]] = True
                parts.append(np.unique(owners[is_touched[registers]]))
                if not parts[-1].size:
                    raise InputError(
                        f"conditions.{self._tape.parameters.name(p)} cannot be met: nothing in the "
                        "model depends on its parameter"
                    )
        parts.append(np.unique(np.concatenate([np.empty(0, np.int64), *parts])))
        starts = np.cumsum([0, *map(len, parts)])
        return {"touched_starts": starts, "touched": np.concatenate(parts)}

    def numbers(self, given: Array, is_start: bool = True) -> Array:
        """Return every register but the conditions', where the plain parameters are `given`.

        Each of those may be a row of numbers.
        """
        registers = np.empty((self.registers.size, *given.shape[1:]), given.dtype)
        registers.T[...] = self.registers
        registers[: len(given)] = given
        evaluate(self.starting if is_start else self.defining, registers)
        evaluate(self.structure.tape.program, registers)
        return registers

    def last_tables(self, origin: Array) -> Indices | None:
        """Return the tables that were last packed, if that was for this very origin."""
        packed = self.packed
        return packed[1] if packed is not None and packed[0] is origin else None

    def packed_tables(self, origin: Array, benchmark: Array) -> Indices:
        """Return the tables as the core reads them."""
        structure = self.structure
        arrays = {name: array for name, array in self.tables.items() if name in Tables._fields}
        require_memory(sum(array.size for array in arrays.values()), "this economy")
        tables = Tables(
            goods=structure.goods.size,
            activities=structure.activities.size,
            consumers=structure.consumers.size,
            extras=self.extras,
            origin=origin,
            benchmark=benchmark,
            analysis=NOTHING_PACKED if self.analysis is None else self.analysis,
            sweep=NOTHING_PACKED if self.sweep is None else self.sweep,
            lacks_analysis=self.analysis is None,
            layers=NOTHING_PACKED if self.layers is None else self.layers,
            **arrays,
        )
        return pack(tables)
