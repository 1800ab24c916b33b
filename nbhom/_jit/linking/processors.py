"""The machines for which code is made: this one, or those that a wheel must serve."""

from __future__ import annotations

import zlib
from functools import cache
from typing import NamedTuple

from llvmlite import binding

# The instruction sets of x86-64-v3, in LLVM's names. Processors have had them since about 2015.
_X86_64_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3"
_X86_64_V4 = _X86_64_V3 + " avx512bw avx512cd avx512dq avx512f avx512vl"


class Processor(NamedTuple):
    """LLVM's names for an architecture and its system, a processor, and its instruction sets."""

    triple: str
    name: str
    features: str

    @property
    def label(self) -> str:
        """Return a short text that differs from one system or processor to another."""
        return f"{self.name}-{zlib.crc32((self.triple + self.features).encode()):08x}"

    def runs_here(self) -> bool:
        """Return whether this machine has every instruction set that the code may use."""
        needed = {feature for feature in self.features.split(",") if feature.startswith("+")}
        return needed <= set(this_processor().features.split(","))


def portable_triple(triple: str) -> str:
    """Return a triple without its vendor or release, so that a wheel serves every such system."""
    architecture, _, system = triple.split("-", 2)
    if system.startswith(("darwin", "macos")):
        return f"{architecture.replace('aarch64', 'arm64')}-apple-macosx11.0.0"
    return f"{architecture}-{'pc' if system.startswith('windows') else 'unknown'}-{system}"


@cache
def this_processor() -> Processor:
    """Return the processor on which this runs, or which is being emulated for it."""
    triple = portable_triple(binding.get_process_triple())
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot read the features on every system
        return Processor(triple, "generic", "")
    return Processor(triple, binding.get_host_cpu_name(), features)


def wheel_processors(triple: str) -> list[Processor]:
    """Return the processors for which a wheel has code on this system, the most capable first."""
    if not triple.startswith("x86_64"):
        return [Processor(triple, "generic", "")]
    return [
        Processor(triple, name, ",".join(f"+{feature}" for feature in features.split()))
        for name, features in (("x86-64-v4", _X86_64_V4), ("x86-64-v3", _X86_64_V3))
    ]


def baseline_processor(triple: str) -> Processor:
    """Return the processor for which a wheel has every entry point, on this system."""
    return wheel_processors(triple)[-1]
