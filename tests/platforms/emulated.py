"""What `.ci/platforms` runs under QEMU: python -m tests.platforms.emulated [TRIPLE] [--processor]

With Apple's triple it loads Apple's object code on Linux, which tries that code and LLVM's loader
for it, and nothing of macOS.
"""

import ctypes
import sys

from llvmlite import binding

from nbhom._jit.linking import loader, processors

from . import first_calls


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
def memset_pattern16(target, pattern, length):
    ctypes.memmove(target, ctypes.string_at(pattern, 16) * (length // 16 + 1), length)


def with_apples_functions(find):
    stand_in = ctypes.cast(memset_pattern16, ctypes.c_void_p).value
    return lambda name: stand_in if name == "memset_pattern16" else find(name)


if __name__ == "__main__":
    if triples := [word for word in sys.argv[1:] if word != "--processor"]:
        binding.get_process_triple = lambda: triples[0]
        loader.c_function_address = with_apples_functions(loader.c_function_address)
    processor = processors.this_processor()
    if "--processor" in sys.argv:
        print(*processor)
        sys.exit()
    if processor.triple.startswith("x86_64"):
        assert not processors.baseline_processor(processor.triple).runs_here()
    for call in first_calls.ALL:
        call()
        print(f"right on {processor.name}, {processor.triple}: {call.__name__}", flush=True)
