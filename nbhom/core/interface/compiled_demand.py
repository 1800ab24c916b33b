"""Turning a `CompiledDemand` into the `DemandModel` that the library takes, for one call.

No address is ever stored in the model, so it may be pickled, and passed to another process.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from ..layouts.compiled_demand import parts_of
from ..layouts.links import CONTEXT, JACOBIAN, POINT, VALUE
from ..layouts.markets import DemandModel, Model
from ..runtime.words import WORD, to_word
from .user_functions import emit_address, python_callback, returning_callback


def emit_words(context: Any, builder: Any, kind: Any, model: Any) -> list[Any]:
    """Emit the words of the `DemandModel`, whose link and arguments lie on the caller's stack."""
    kinds = parts_of(kind)
    kinds = kinds._replace(args=types.Tuple(kinds.args))
    values = parts_of(cgutils.unpack_tuple(builder, model, len(kind)))
    arguments = cgutils.alloca_once(builder, context.get_data_type(kinds.args))
    context.pack_value(
        builder, kinds.args, context.make_tuple(builder, kinds.args, values.args), arguments
    )
    addresses = {CONTEXT: builder.ptrtoint(arguments, WORD)}
    for place, function, rank in ((VALUE, kinds.function, 1), (JACOBIAN, kinds.jac, 2)):
        if isinstance(function, types.Dispatcher):
            callback = returning_callback(function.dispatcher, kinds.args, rank)
            addresses[place] = emit_address(context, builder, callback)
    double = context.get_value_type(types.float64)
    link = cgutils.alloca_once(builder, double, POINT)
    for place in range(POINT):
        number = builder.uitofp(addresses.get(place, WORD(0)), double)
        builder.store(number, cgutils.gep(builder, link, place))
    goods = builder.extract_value(
        context.make_array(kinds.nobody)(context, builder, values.nobody).shape, 1
    )
    details = context.make_array(kinds.details)(context, builder, values.details)
    zero = WORD(0)
    markets: Any = Model
    words = markets(
        endowments=[zero, zero, goods],
        shares=[zero, zero, goods],
        elasticities=[zero, zero],
        activities=[zero, goods, zero],
        details=[to_word(builder, details.data), details.nitems],
    )
    return [word for field in words for word in field] + [to_word(builder, link), WORD(POINT)]


def interpreted(flat: Any) -> tuple[DemandModel, list[Any]]:
    """Return the `DemandModel` for where nothing is compiled, and callbacks to keep
    alive for it.
    """
    model = parts_of(flat)
    link = np.zeros(POINT)
    callbacks = []
    for place, function, rank in ((VALUE, model.function, 1), (JACOBIAN, model.jac, 2)):
        if function is not None:

            def fill(x: Any, out: Any, args: Any, function: Any = function) -> None:
                out[...] = function(x, *args)

            callbacks.append(python_callback(fill, model.args, rank))
            link[place] = ctypes.cast(callbacks[-1], ctypes.c_void_p).value
    nobody = model.nobody
    return DemandModel(
        Model(nobody, nobody, np.empty(0), nobody.T.copy(), model.details), link
    ), callbacks
