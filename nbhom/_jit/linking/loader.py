"""Putting an object file into this process. All that depends on LLVM's loader, MCJIT, is here.

That loader ends the process at any fault, so each of its faults is ruled out beforehand:

- It misreads the addends of Windows's own format, so the code for Windows is ELF.
- It makes no stubs for Mach-O, so the code for macOS calls through whole addresses.
- It may map code and constants beyond a 32-bit offset of each other, so llvmlite's memory manager
  reserves one block for both. That has room for the table of imports only if the file has a
  writable variable, and `OBJECT_HEADER` is one.
- It would look for each import in whichever libraries are loaded, so each is bound here.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import binding

from ..messages.operation import FROM_PYTHON, OBJECT_HEADER, Operation, constants_of
from .c_functions import c_function_address, python_api
from .object_files import imported_names
from .processors import Processor, this_processor

_METH_VARARGS = 1


class _MethodDefinition(ctypes.Structure):
    """Python's `PyMethodDef`."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def target_machine(processor: Processor) -> Any:
    """Return LLVM's generator of such code for a processor as the loader can take."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple = processor.triple + ("-elf" if "windows" in processor.triple else "")
    # LLVM would give Intel's loops half of each register, beside the whole ones of blocks.
    whole_registers = ",-prefer-256-bit" if "+avx512f" in processor.features else ""
    return binding.Target.from_triple(triple).create_target_machine(
        cpu=processor.name,
        features=processor.features + whole_registers,
        opt=3,
        reloc="pic",
        codemodel="large" if "apple" in triple else "small",
        jit=True,
    )


def add_spare_sections(module: Any) -> None:
    """Give a module sections of each kind that nothing refers to.

    The loader reserves memory for all sections, by an estimate that can fall a few bytes short, and
    then aborts. It counts these too, but never loads them, so they are its margin.
    """
    names = ".text.spare", ".rodata.spare", ".data.spare"
    if "apple" in module.triple:  # Mach-O keeps a symbol for every section, and so loads them all
        return
    spares = binding.parse_assembly(
        f'define private void @spare_code() section "{names[0]}" align 512 {{ unreachable }}\n'
        f'@spare_constant = private constant [512 x i8] zeroinitializer, section "{names[1]}"\n'
        f'@spare_variable = private global [512 x i8] zeroinitializer, section "{names[2]}"\n'
    )
    spares.triple, spares.data_layout = module.triple, module.data_layout
    kept = [each.name for each in (*spares.functions, *spares.global_variables)]
    for each in (*spares.functions, *spares.global_variables):
        each.linkage = "external"  # or linking would drop it
    module.link_in(spares)
    for each in (*module.functions, *module.global_variables):
        if each.name in kept:
            each.linkage = "private"


def require_executable_memory() -> None:
    """Raise an error if the system does not let this process run code that it has loaded."""
    try:
        binding.check_jit_execution()
    except OSError as error:
        raise RuntimeError(
            f"nbhom cannot load its solver, as this process is denied executable memory (error "
            f"{error.errno}). Lift the policy that denies it, such as SELinux's or systemd's "
            "MemoryDenyWriteExecute, or set NUMBA_DISABLE_JIT=1 to solve slowly, in Python"
        ) from None


def _engine_with_imports(names: list[str]) -> Any:
    """Return a new loader that knows the address of each of these functions."""
    machine = target_machine(this_processor())
    imports = binding.parse_assembly("\n".join(f'declare void @"{name}"()' for name in names))
    imports.triple, imports.data_layout = machine.triple, str(machine.target_data)
    engine = binding.create_mcjit_compiler(imports, machine, use_lmm=True)
    for name in names:
        engine.add_global_mapping(imports.get_function(name), c_function_address(name))
    return engine


class Entry:
    """An entry point in memory. It is never unloaded, as callers keep its address."""

    def __init__(self, symbol: str, code: bytes) -> None:
        engine = _engine_with_imports(imported_names(code))
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        header = ctypes.c_int64.from_address(engine.get_global_value_address(OBJECT_HEADER))
        header.value = object.__basicsize__
        self.address: int = engine.get_function_address(symbol)
        wrapper = engine.get_function_address(symbol + FROM_PYTHON)
        self._definition = _MethodDefinition(symbol.encode(), wrapper, _METH_VARARGS, None)
        # A thread may still be solving when Python ends and frees its modules.
        python_api("Py_IncRef", None, ctypes.py_object)((engine, self._definition))

    def function(self, operation: Operation) -> Callable[[Any, Any], Any]:
        """Return a built-in function of (subject, request) that runs the operation."""
        arguments = ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
        new_function = python_api("PyCFunction_NewEx", ctypes.py_object, *arguments)
        constants = constants_of(operation)
        function: Callable[[Any, Any], Any] = new_function(
            ctypes.addressof(self._definition), constants, None
        )
        return function
