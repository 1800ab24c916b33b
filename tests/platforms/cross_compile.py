"""Fill the cache with the code for a processor, as `emulated.py --processor` has described it."""

import sys

from nbhom.core.interface.building import compile_for_wheel
from nbhom.core.library import cache
from nbhom.core.library.processors import Processor

if __name__ == "__main__":
    compile_for_wheel(cache.folders()[0], Processor(*sys.argv[1].split(" ")))
