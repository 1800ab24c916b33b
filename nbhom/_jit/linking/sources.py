"""Which source an entry point was compiled from, and whether that has changed since.

The source is every module of the package that compiling imported. A file counts as unchanged if its
bytes are, or else its syntax tree without the docstrings: a comment outdates nothing.
"""

from __future__ import annotations

import sys
import zlib
from pathlib import Path

PACKAGE = Path(__file__).parents[2]


def _meaning(source: bytes) -> str:
    """Return a checksum of a module's code, without its layout, comments and docstrings."""
    import ast

    tree = ast.parse(source)
    for node in ast.walk(tree):
        is_scope = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if is_scope and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return str(zlib.crc32(ast.dump(tree).encode()))


def record_of_imports() -> bytes:
    """Return a line for each module of the package that has been imported, with its checksums."""
    files = {Path(getattr(module, "__file__", None) or "") for module in [*sys.modules.values()]}
    lines = []
    for file in sorted(each for each in files if each.is_relative_to(PACKAGE) and each.is_file()):
        if file.name != "__init__.py" or file.parent == Path(__file__).parents[1]:
            source = file.read_bytes()
            name = file.relative_to(PACKAGE).as_posix()
            lines.append(f"{name} {zlib.crc32(source)} {_meaning(source)}")
    return "\n".join(lines).encode()


def is_current(record: bytes) -> bool:
    """Return whether every module in such a record still has the same code."""
    for name, checksum, meaning in map(str.split, record.decode().splitlines()):
        try:
            with open(f"{PACKAGE}/{name}", "rb") as file:
                source = file.read()
            if str(zlib.crc32(source)) != checksum and _meaning(source) != meaning:
                return False
        except SyntaxError:
            return False
        except OSError:
            return bool(getattr(sys, "frozen", False))  # a frozen program has no source to change
    return True
