"""Equilibria as a function that JAX can compile, map and differentiate. It needs `nbhom[jax]`.

Two primitives of JAX stand for a `FlatEconomy`: its value, and its Jacobian times a vector. The
second is linear, and its transpose is the pass back, so one rule gives both modes of derivative.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .economies.base import BaseEconomy
from .economies.parametric import ParametricEconomy
from .errors import InputError
from .inputs.labels import in_order, labels_of
from .inputs.names import Axis
from .solving.flat import FlatEconomy, Shapes, cut, size_of
from .solving.options import as_start, is_pair, numeraire_of, require_choice, require_economy

try:
    import jax
    import jax.numpy as jnp
    from jax.experimental.buffer_callback import buffer_callback
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ImportError as error:
    raise ImportError('nbhom.jax needs JAX: pip install "nbhom[jax]"') from error

__all__ = ["equilibrium"]


def _as_numpy(buffer: Any) -> Any:
    """Return a view of one of XLA's buffers. An empty one has no address."""
    return np.asarray(buffer) if math.prod(buffer.shape) else np.empty(buffer.shape, buffer.dtype)


def _on_host(function: Any, like: Any, *arrays: Any) -> Any:
    """Return the result of a function of NumPy arrays, called from JAX's compiled code.

    `pure_callback` has large arguments copied by another of XLA's threads, and waits for ever where
    there is only one. On the processor, the function therefore works on XLA's own buffers.
    """
    result = jax.ShapeDtypeStruct(like.shape, like.dtype)
    if jax.default_backend() != "cpu":
        return jax.pure_callback(
            lambda *given: function(*given).astype(like.dtype), result, *arrays
        )

    def in_place(_: Any, output: Any, *buffers: Any) -> None:
        _as_numpy(output)[...] = function(*map(_as_numpy, buffers))

    return buffer_callback(in_place, result)(*arrays)


def _primitive(name: str, compute: Callable[..., Any], length: Callable[..., int]) -> Any:
    """Return a primitive that runs on the host. Its result has the rows of its last operand."""
    primitive = Primitive(name)

    def abstract(*arrays: Any, **options: Any) -> Any:
        last = arrays[-1]
        return last.update(shape=(*last.shape[:-1], length(**options)), weak_type=False)

    def at_once(*arrays: Any, **options: Any) -> Any:
        """Work outside `jit`, where nothing needs compiling."""
        return jnp.asarray(compute(*map(np.asarray, arrays), **options).astype(arrays[-1].dtype))

    def compiled(*arrays: Any, **options: Any) -> Any:
        like = abstract(*map(jax.typeof, arrays), **options)
        return _on_host(partial(compute, **options), like, *arrays)

    def mapped(arrays: Any, axes: Any, **options: Any) -> Any:
        """Add a leading axis of rows, so that there is one batch under any number of `vmap`s."""
        pairs = list(zip(arrays, axes, strict=True))
        *others, last = (x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in pairs)
        count = next(x.shape[axis] for x, axis in pairs if axis is not None)
        last = jnp.broadcast_to(last, (count, *last.shape[1:]))
        return primitive.bind(*others, last, **options), 0

    primitive.def_impl(at_once)
    primitive.def_abstract_eval(abstract)
    mlir.register_lowering(primitive, mlir.lower_fun(compiled, multiple_results=False))
    batching.primitive_batchers[primitive] = mapped
    return primitive


_value = _primitive(
    "nbhom_equilibrium", lambda argument, flat: flat.solve(argument), lambda flat: flat.value_size
)
_linear = _primitive(
    "nbhom_derivative",
    lambda point, vector, flat, is_forward: flat.linear(is_forward, point, vector),
    lambda flat, is_forward: flat.value_size if is_forward else flat.argument_size,
)


def _tangent_of_value(tangent: Any, value: Any, argument: Any, flat: FlatEconomy) -> Any:
    """Return the change of the value, by the implicit function theorem."""
    parts = argument[..., : size_of(flat.inputs)], value[..., : flat.economy._size]
    return _linear.bind(jnp.concatenate(parts, axis=-1), tangent, flat=flat, is_forward=True)


def _refuse_second_derivatives(*_: Any, **options: Any) -> Any:
    """Raise the error that stands in for a derivative of a derivative."""
    raise NotImplementedError(
        "nbhom.jax.equilibrium has no second derivatives. Take differences of its exact gradient, "
        'as "Standard errors" in docs/derivatives.md shows'
    )


def _transpose(cotangent: Any, point: Any, _: Any, flat: FlatEconomy, is_forward: bool) -> Any:
    """Return the cotangent of the vector, and none for the point."""
    cotangent = ad.instantiate_zeros(cotangent)
    return None, _linear.bind(point, cotangent, flat=flat, is_forward=not is_forward)


ad.defjvp2(_value, _tangent_of_value)
ad.defjvp(
    _linear,
    _refuse_second_derivatives,
    lambda tangent, point, _, **options: _linear.bind(point, tangent, **options),
)
ad.primitive_transposes[_linear] = _transpose


def _as_input(value: Any, name: str, axes: Iterable[Axis], may_be_number: bool = False) -> Any:
    """Return an argument as a flat array of JAX, aligned by any labels that it has."""
    axes = tuple(axes)
    if labels_of(value, name) is not None:
        value = in_order(value, name, axes)
    array, shape = jnp.asarray(value, jnp.result_type(float)), tuple(axis.size for axis in axes)
    if array.shape != shape and not (may_be_number and array.ndim == 0):
        raise InputError(
            f"{name} has shape {array.shape}, but must be {shape}; use jax.vmap for many"
        )
    return jnp.broadcast_to(array, shape).ravel()


def _outputs(economy: BaseEconomy, also: list[str]) -> Shapes:
    """Return the shapes of what is to be read beside the prices and levels."""
    people = economy._consumers.size
    shapes = {"incomes": (people,), "consumption": (people, economy._goods.size)}
    if isinstance(economy, ParametricEconomy):
        shapes["parameters"] = (economy._parameters.size,)
    for name in also:
        require_choice(name, "also", list(shapes))
    return {name: shapes[name] for name in also}


def _traced_start(economy: BaseEconomy, start: Any) -> list[Any]:
    """Return the prices and any levels of a start that has arrays of JAX; otherwise check it."""
    if not any(isinstance(each, jax.Array) for each in jax.tree.leaves(start)):
        if start is not None:
            as_start(economy, start)
        return []
    has_levels = is_pair(start) and np.ndim(start[0]) > 0
    axes = {"start": economy._goods, "start levels": economy._activities}
    parts = zip(start if has_levels else [start], axes.items(), strict=False)
    return [_as_input(part, name, [axis]) for part, (name, axis) in parts]


def equilibrium(
    economy: BaseEconomy,
    *,
    endowments: Any = None,
    shares: Any = None,
    elasticities: Any = None,
    activities: Any = None,
    parameters: Any = None,
    numeraire: str | int | None = None,
    start: Any = None,
    productivity: Any = None,
    also: Iterable[str] = (),
) -> tuple[Any, ...]:
    """Return the prices and levels of an economy with some inputs replaced, as JAX arrays.

    It works under `jit`, `vmap`, `scan`, `grad` and `jacfwd`, in any order, but has no second
    derivatives. The solver works in float64 whatever JAX does. An answer that is not solved is NaN.
    So is its derivative, and that at a kink, unless its weight is 0.

    Parameters
    ----------
    endowments, shares, elasticities, activities, productivity : arrays that replace those of an
        `Economy`. A frame is aligned by its labels.
    parameters : of an `AppliedEconomy`: numbers by name, or a vector of all P in its own order. In
        that, an expression follows its terms, and one that is solved for starts from its number.
    numeraire : as for `solve`. It cannot be traced.
    start : as for `solve`. Prices, or `(prices, levels)`, may be traced.
    also : which of "incomes", "consumption" and "parameters" to return after the levels
    """
    require_economy(economy)
    arrays = {
        "endowments": endowments,
        "shares": shares,
        "elasticities": elasticities,
        "activities": activities,
        "productivity": productivity,
    }
    given = {name: value for name, value in arrays.items() if value is not None}
    # An empty batch refuses the wrong kind of input now, and not inside a callback.
    economy._study({} if parameters is None else {"parameters": {}})
    found = {name: economy._input(name, "gradient") for name in given}
    economy._study({name: np.empty((0, *each.shape)) for name, each in found.items()})
    inputs = {name: each.shape for name, each in found.items()}
    parts = [
        _as_input(value, name, found[name].axes, name in ("elasticities", "productivity"))
        for name, value in given.items()
    ]
    named, is_given = None, np.ones(1, bool)
    if isinstance(economy, ParametricEconomy) and hasattr(parameters, "items"):
        named = {
            name: economy._input(name, "gradient").entry or 0 for name, _ in parameters.items()
        }
        parts = [_as_input(value, name, ()) for name, value in parameters.items()]
        inputs = {"parameters": (len(named),)}
    elif isinstance(economy, ParametricEconomy) and parameters is not None:
        parts = [_as_input(parameters, "parameters", [economy._parameters])]
        inputs, is_given = {"parameters": (economy._parameters.size,)}, economy._is_given()
    numeraire = numeraire_of(economy, start, numeraire)
    traced = _traced_start(economy, start)
    also = [also] if isinstance(also, str) else list(also)
    flat = FlatEconomy(
        economy=economy,
        inputs=inputs,
        named=named,
        is_given=is_given,
        outputs=_outputs(economy, also),
        numeraire=None if numeraire is None else economy._goods.locate(numeraire, "numeraire"),
        start=None if traced else start,
        start_size=sum(part.size for part in traced),
    )
    value = _value.bind(jnp.concatenate([jnp.zeros(0), *parts, *traced]), flat=flat)
    read = cut(value, flat.outputs, economy._size)
    goods = economy._goods.size
    return value[:goods], value[goods : economy._priced], *(read[name] for name in also)
