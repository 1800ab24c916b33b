"""The compiler's front door: the language of kernels, and the ways to call what they become.

It knows no economics. Each name is imported at its first use, as only the `language` and the
`callers` need Numba. `docs/kernels.md` describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_NAMES = {
    "callers.arguments": "SOURCES class_of is_none traits_of",
    "callers.calls": "call njit",
    "callers.forms": (
        "COPYING allocating asking copied holding keep_arrays_alive reading reading_last_vector "
        "uncopied_type"
    ),
    "callers.twofold": "twofold",
    "callers.user_functions": "address_on_stack apart callback_for hold in_place_addresses release",
    "language.arena": (
        "Arena allocate fits free size_with_alignment take_indices take_matrix take_vector "
        "use_aligned"
    ),
    "language.arrays": "address flatten in_pairs numbers_to_cache_line reshape",
    "language.blocks": (
        "BLOCK_SIZE TAG blocks larger_block largest_of largest_tagged load load_unpadded padded "
        "prefetch spread store sum_of without"
    ),
    "language.foreign": "call_back gemm_first_transposed gemm_second_transposed getrf",
    "language.kernels": ("chosen_by_types generic_kernel kernel strict_kernel through version_of"),
    "language.lanes": (
        "Flag LANES NUMBERS as_lanes as_plain first_lanes in_lane not_ on_stack some where"
    ),
    "language.messages": "blank reader unpacker writer",
    "language.records": "Record",
    "language.scalars": (
        "EPSILON asinh clip exp expm1 from_bits larger log log1p multiply_add sinh smaller sqrt "
        "to_bits"
    ),
    "linking.library": "ask compile_for_this_processor declare_entries function_for",
    "messages.annotations": (
        "ArrayLayout IndexMatrix Indices Matrix Message OptionalIndexMatrix OptionalIndices "
        "OptionalMatrix OptionalOutMatrix OptionalOutStack OptionalOutVector OptionalStack "
        "OutIndices OutIntegers OutMatrix OutStack OutVector Packed Stack Vector by_class "
        "word_count"
    ),
    "messages.links": (
        "CONTEXT JACOBIAN POINT PythonCallback RAISED SINGLE_EPSILON STEPS STOP VALUE VALUE_AGAIN "
        "WATCH"
    ),
    "messages.operation": "EntryPoint replies",
    "messages.packing": "NOTHING_PACKED pack unpack with_last_vector",
    "mode": "IS_INTERPRETED",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from numba import njit as njit

    from .callers.arguments import *  # noqa: F403
    from .callers.calls import *  # noqa: F403
    from .callers.forms import *  # noqa: F403
    from .callers.twofold import *  # noqa: F403
    from .callers.user_functions import *  # noqa: F403
    from .language.arena import *  # noqa: F403
    from .language.arrays import *  # noqa: F403
    from .language.blocks import *  # noqa: F403
    from .language.foreign import *  # noqa: F403
    from .language.kernels import *  # noqa: F403
    from .language.lanes import *  # noqa: F403
    from .language.messages import *  # noqa: F403
    from .language.records import *  # noqa: F403
    from .language.scalars import *  # noqa: F403
    from .linking.library import *  # noqa: F403
    from .messages.annotations import *  # noqa: F403
    from .messages.links import *  # noqa: F403
    from .messages.operation import *  # noqa: F403
    from .messages.packing import *  # noqa: F403
    from .mode import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value
