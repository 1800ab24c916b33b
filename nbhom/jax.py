"""Equilibria as a function that JAX can compile, map and differentiate. It needs `nbhom[jax]`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .economies.base import BaseEconomy
from .economies.derivatives import Input
from .errors import InputError
from .inputs.arrays import Array
from .inputs.labels import in_order, labels_of
from .results.batch import Batch
from .solving.many import WholePoints, solve_many
from .solving.options import as_start, numeraire_of, require_economy

try:
    import jax
    import jax.numpy as jnp
    from jax.experimental.buffer_callback import buffer_callback
except ImportError as error:
    raise ImportError('nbhom.jax needs JAX: pip install "nbhom[jax]"') from error

__all__ = ["equilibrium"]


@dataclass(frozen=True, eq=False)
class _Call:
    """What JAX does not trace: the economy, which of its inputs vary, and the options."""

    economy: BaseEconomy
    inputs: dict[str, Input]
    numeraire: int | None
    start: Any

    def _rows(self, array: Any, rank: int, mapped: tuple[int, ...]) -> Array:
        """Return an array with `rank` axes of its own as rows of float64, one for each call."""
        own = np.shape(array)[np.ndim(array) - rank :]
        return np.broadcast_to(np.asarray(array, float), mapped + own).reshape(
            math.prod(mapped), *own
        )

    def _mapped(self, values: Any, *vectors: Any) -> tuple[int, ...]:
        """Return the shape of the axes that `vmap` has put before the inputs' own."""
        ranks = [len(each.axes) for each in self.inputs.values()] + [1] * len(vectors)
        arrays = zip((*values, *vectors), ranks, strict=True)
        return np.broadcast_shapes(
            *(np.shape(array)[: np.ndim(array) - rank] for array, rank in arrays)
        )

    def _batch(self, values: Any, mapped: tuple[int, ...], start: Any) -> Batch:
        """Solve for all the mapped values as one batch."""
        stacks: dict[str, Any] = {}
        for (name, each), value in zip(self.inputs.items(), values, strict=True):
            table = stacks if each.entry is None else stacks.setdefault("parameters", {})
            table[name] = self._rows(value, len(each.axes), mapped)
        return solve_many(
            self.economy, **stacks, start=start, numeraire=self.numeraire, progress=False
        )

    def solve(self, dtype: Any, *values: Any) -> tuple[Array]:
        """Return all the unknowns for these values of the inputs."""
        mapped = self._mapped(values)
        results = self._batch(values, mapped, self.start)._results
        x = np.hstack([results.prices, results.rest])
        return (x.reshape(mapped + x.shape[1:]).astype(dtype),)

    def pull_back(self, values: Any, x: Any, weights: Any) -> tuple[Array, ...]:
        """Return the inputs' gradients. The answer x may be float32, so it is first polished."""
        mapped = self._mapped(values, x, weights)
        batch = self._batch(values, mapped, WholePoints(self._rows(x, 1, mapped)))
        ends = self.economy._goods.size, self.economy._priced
        on_prices, on_levels, _ = np.split(self._rows(weights, 1, mapped), ends, axis=1)
        is_finite: Any = np.isfinite(np.hstack([on_prices, on_levels])).all(axis=1)
        gradients = batch.gradient(
            tuple(self.inputs),
            prices=np.where(is_finite[:, None], on_prices, 0.0),
            levels=np.where(is_finite[:, None], on_levels, 0.0),
        )
        for gradient in gradients:
            gradient[~is_finite] = np.nan
        return tuple(
            gradient.reshape(mapped + gradient.shape[1:]).astype(value.dtype)
            for gradient, value in zip(gradients, values, strict=True)
        )


def _as_numpy(buffer: Any) -> Any:
    """Return a view of one of XLA's buffers. An empty one has no address."""
    return np.asarray(buffer) if math.prod(buffer.shape) else np.empty(buffer.shape, buffer.dtype)


def _on_host(function: Any, shapes: Any, *arguments: Any) -> Any:
    """Return the results of a function of NumPy arrays, called from JAX's compiled code.

    `pure_callback` has large arguments copied by another of XLA's threads, and waits for ever where
    there is only one. On the processor, the function therefore works on XLA's own buffers.
    """
    if jax.default_backend() != "cpu":
        return jax.pure_callback(function, shapes, *arguments, vmap_method="expand_dims")

    def in_place(_: Any, outputs: Any, *buffers: Any) -> None:
        results = function(*jax.tree.map(_as_numpy, buffers))
        for output, result in zip(outputs, results, strict=True):
            _as_numpy(output)[...] = result

    return buffer_callback(in_place, shapes, vmap_method="expand_dims")(*arguments)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _solve(call: _Call, values: tuple[Any, ...]) -> Any:
    """Return all the unknowns, from one batch however many `vmap`s are around the call."""
    dtype = jnp.result_type(float)
    shapes = (jax.ShapeDtypeStruct((call.economy._size,), dtype),)
    (x,) = _on_host(partial(call.solve, dtype), shapes, *values)
    return x


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _pull_back(call: _Call, values: Any, answer: Any, weights: Any) -> Any:
    """Return the gradient by each input."""
    shapes = tuple(jax.ShapeDtypeStruct(value.shape, value.dtype) for value in values)
    return _on_host(call.pull_back, shapes, values, answer, weights)


@_pull_back.defjvp
def _refuse_second_derivatives(call: _Call, primals: Any, tangents: Any) -> Any:
    """Raise the error that stands in for a derivative of the gradient."""
    raise NotImplementedError(
        "nbhom.jax.equilibrium has no second derivatives; take differences of its gradient"
    )


def _forward(call: _Call, values: tuple[Any, ...]) -> Any:
    """Return the answer, and what the pass back will need."""
    answer = _solve(call, values)
    return answer, (values, answer)


_solve.defvjp(_forward, lambda call, kept, weights: (_pull_back(call, *kept, weights),))


def equilibrium(
    economy: BaseEconomy,
    *,
    endowments: Any = None,
    shares: Any = None,
    elasticities: Any = None,
    activities: Any = None,
    parameters: Mapping[str, Any] | None = None,
    numeraire: str | int | None = None,
    start: Any = None,
) -> tuple[Any, Any]:
    """Return the prices and levels of an economy with some inputs replaced, as JAX arrays.

    It works under `jax.jit`, `jax.vmap` and `jax.grad`, in any order, but has no forward-mode or
    second derivatives. The solver works in float64 whatever JAX does. An answer that is not solved
    is NaN, and so is its gradient, as is that at a kink.

    Parameters
    ----------
    endowments, shares, elasticities, activities : arrays that replace those of an `Economy`. A
        frame is aligned by its labels.
    parameters : numbers, by name, that replace those of an `AppliedEconomy`
    numeraire, start : as for `solve`. They cannot be traced.
    """
    require_economy(economy)
    arrays = {
        "endowments": endowments,
        "shares": shares,
        "elasticities": elasticities,
        "activities": activities,
    }
    given = {name: value for name, value in arrays.items() if value is not None}
    if parameters is not None and not hasattr(parameters, "items"):
        raise InputError(f"parameters must map names to numbers, not {parameters!r:.60}")
    parameters = {} if parameters is None else dict(parameters.items())
    # An empty batch refuses the wrong kind of input now, and not inside a callback.
    economy._study({"parameters": {}} if parameters else {})
    inputs = {name: economy._input(name, "gradient") for name in (*given, *parameters)}
    economy._study({name: np.empty((0, *inputs[name].shape)) for name in given})
    values = []
    for name, value in (given | parameters).items():
        if labels_of(value, name) is not None:
            value = in_order(value, name, inputs[name].axes)
        array = jnp.asarray(value, jnp.result_type(float))
        shape = tuple(axis.size for axis in inputs[name].axes)
        if array.shape != shape and (name != "elasticities" or array.ndim):
            raise InputError(
                f"{name} has shape {array.shape}, but must be {shape}; use jax.vmap for many"
            )
        values.append(jnp.broadcast_to(array, shape))
    numeraire = numeraire_of(economy, start, numeraire)
    position = None if numeraire is None else economy._goods.locate(numeraire, "numeraire")
    if start is not None:
        as_start(economy, start)
    x = _solve(_Call(economy, inputs, position, start), tuple(values))
    return x[: economy._goods.size], x[economy._goods.size : economy._priced]
