"""The vectors through which a running solve is watched, and reaches a user's function.

A watch lets another thread stop a solve and see its steps. A link is a watch followed by
addresses, which a double holds exactly. Every function has this one C signature, and sets `*done`
to 1 when it has filled `out`, so no user's function makes the library compile:

    void function(double *x, int64 n, double *out, int64 m, void *context, int64 *done)

Users' caches hold these positions, so they can never change.
"""

import ctypes

STOP, STEPS, WATCH = range(3)
# The addresses of the function and its Jacobian; of the two to call if those raise, or 0; and of
# the context. RAISED is VALUE or JACOBIAN once that has raised. The last call's point comes last.
VALUE, JACOBIAN, VALUE_AGAIN, JACOBIAN_AGAIN, CONTEXT, RAISED, POINT = range(WATCH, WATCH + 7)

# The relative rounding error of a function that computes in float32.
SINGLE_EPSILON = 2.0**-24

_ADDRESS = ctypes.c_void_p
_SIZE = ctypes.c_int64
PythonCallback = ctypes.CFUNCTYPE(
    None, _ADDRESS, _SIZE, _ADDRESS, _SIZE, _ADDRESS, ctypes.POINTER(_SIZE)
)
