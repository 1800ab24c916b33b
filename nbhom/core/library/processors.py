"""The processors for which machine code is made: this one, or a baseline that most others meet."""

from __future__ import annotations

import platform
import zlib
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding

# The instruction sets of x86-64-v3, in LLVM's names. Processors have had them since about 2015.
_X86_64_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3"


class Processor(NamedTuple):
    """LLVM's name for a processor, and the instruction sets that its code may use."""

    name: str
    features: str

    @property
    def label(self) -> str:
        """Return a short text that differs from one processor to another."""
        return f"{self.name}-{zlib.crc32(self.features.encode()):08x}"

    def runs_here(self) -> bool:
        """Return whether this machine has every instruction set that the code may use."""
        needed = {feature for feature in self.features.split(",") if feature.startswith("+")}
        return needed <= set(this_processor().features.split(","))

    def target_machine(self) -> Any:
        """Return LLVM's generator of position-independent code for this processor."""
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        target = binding.Target.from_triple(binding.get_process_triple())
        options = {"opt": 3, "reloc": "pic", "codemodel": "small", "jit": True}
        return target.create_target_machine(cpu=self.name, features=self.features, **options)


@cache
def this_processor() -> Processor:
    """Return the processor on which this runs."""
    try:
        return Processor(binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot read the features on every system
        return Processor("generic", "")


def baseline_processor() -> Processor:
    """Return the processor for which a wheel of this architecture is built."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        return Processor("x86-64-v3", ",".join(f"+{name}" for name in _X86_64_V3.split()))
    return Processor("generic", "")
