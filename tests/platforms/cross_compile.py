"""Fill the cache with the code for a processor, as `emulated.py --processor` has described it."""

import sys

import nbhom.core  # noqa: F401  (it declares the entry points)
from nbhom._jit.linking import cache
from nbhom._jit.linking.library import compile_for_wheel
from nbhom._jit.linking.processors import Processor

if __name__ == "__main__":
    compile_for_wheel(cache.folders()[0], Processor(*sys.argv[1].split(" ")))
