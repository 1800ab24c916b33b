"""Turning the kernels of an entry point into one object file. It needs no C compiler or linker."""

from __future__ import annotations

from typing import Any

from llvmlite import binding

from ..language.kernels import backend
from ..language.messages import reader, words_at, writer
from ..language.refusals import refusing_in_one_line
from ..messages.annotations import word_count
from ..messages.operation import (
    FROM_PYTHON,
    OBJECT_HEADER,
    EntryPoint,
    Operation,
    operation_of,
    symbol_of,
)
from .loader import add_spare_sections, target_machine
from .processors import Processor
from .wrappers import wrappers


def _on_words(operation: Operation, kernel: Any) -> Any:
    """Return `kernel(subject, request)` as a function of the addresses of a message and a reply."""
    asked = tuple[operation.subject, operation.request]  # type: ignore[name-defined]
    read = reader(asked)
    write = writer(operation.reply)
    message_size = word_count(asked)
    reply_size = word_count(operation.reply)

    def run(message: int, reply: int) -> int:
        subject, request = read(words_at(message, message_size))
        write(kernel(subject, request), words_at(reply, reply_size))
        return 0

    return run


def _optimise(module: Any, machine: Any) -> None:
    """Run the passes that Numba would: a first few bring loops into a form that vectorises."""
    for level in (0, 3):
        tuning = binding.create_pipeline_tuning_options()
        tuning.speed_level = level
        tuning.loop_vectorization = level > 0
        tuning.slp_vectorization = False
        builder = binding.create_pass_builder(machine, tuning)
        passes = builder.getModulePassManager()
        if level == 0:
            passes.add_loop_rotate_pass()
            passes.add_instruction_combine_pass()
            passes.add_jump_threading_pass()
        passes.run(module, builder)


def compile_entry(entry: EntryPoint, processor: Processor) -> bytes:
    """Return the object file of an entry point."""
    symbol = symbol_of(entry.subject)
    kernels = {operation_of(entry.subject, each): entry.answers[each] for each in entry.answers}
    with refusing_in_one_line():
        names, modules = backend.lower([_on_words(*each) for each in kernels.items()])
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = target_machine(processor)
    whole = binding.parse_assembly(wrappers(symbol, dict(zip(kernels, names, strict=True))))
    whole.triple, whole.data_layout = machine.triple, str(machine.target_data)
    for module in modules:
        module.triple, module.data_layout = whole.triple, whole.data_layout
        whole.link_in(module, preserve=True)
    # What is private can be simplified for its callers, or dropped, and clashes with nothing.
    for each in (*whole.functions, *whole.global_variables):
        if not each.is_declaration and each.name not in (
            symbol,
            symbol + FROM_PYTHON,
            OBJECT_HEADER,
        ):
            each.linkage = "internal"
    _optimise(whole, machine)
    for each in (*whole.functions, *whole.global_variables):
        if each.is_declaration and each.name.lower().startswith(("numba", "nrt", "_zn")):
            raise RuntimeError(f"{symbol} needs {each.name}, and so could not run without Numba")
    add_spare_sections(whole)
    code: bytes = machine.emit_object(whole)
    return code
