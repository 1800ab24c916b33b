"""Reading the names that an object file imports, in ELF and Mach-O, 64-bit and little-endian."""

from __future__ import annotations

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

_ELF_SYMBOL_TABLE = 2
_MACH_O_SYMBOL_TABLE = 2
_MACH_O_UNDEFINED_EXTERNAL = 1


def _text_at(code: bytes, start: int) -> str:
    """Return the C string that starts at this offset."""
    return code[start : code.index(0, start)].decode()


def _elf_imports(code: bytes) -> Iterator[str]:
    """Yield the global symbols of an ELF file that lie in none of its sections."""
    table, size, count = unpack_from("<40xQ10xHH", code)
    sections = list(iter_unpack("<4xI16xQQII16x", code[table : table + size * count]))
    for kind, start, length, link, first_global in sections:
        if kind == _ELF_SYMBOL_TABLE:
            _, strings, *_ = sections[link]
            symbols = code[start + 24 * first_global : start + length]
            for name, section in iter_unpack("<I2xH16x", symbols):
                if not section:
                    yield _text_at(code, strings + name)


def _mach_o_imports(code: bytes) -> Iterator[str]:
    """Yield the undefined symbols of a Mach-O file, less the underscore that it puts first."""
    place = 32
    while (command := unpack_from("<5I", code, place))[0] != _MACH_O_SYMBOL_TABLE:
        place += command[1]
    _, _, start, count, strings = command
    for name, kind in iter_unpack("<IB11x", code[start : start + 16 * count]):
        if kind == _MACH_O_UNDEFINED_EXTERNAL:
            yield _text_at(code, strings + name).removeprefix("_")


def imported_names(code: bytes) -> list[str]:
    """Return the names of the C functions that an object file calls and does not hold."""
    names = _elf_imports(code) if code.startswith(b"\x7fELF") else _mach_o_imports(code)
    return [name for name in names if name != "_GLOBAL_OFFSET_TABLE_"]  # the loader makes that
