"""What a command prints and writes."""

from __future__ import annotations

import json
import os
from argparse import Namespace
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..results.tables import Table, as_text


def print_json(record: Any) -> None:
    print(json.dumps(record, indent=2))


def show(options: Namespace, title: str, record: Any, blocks: Sequence[str | Table]) -> None:
    if options.json:
        print_json(record)
    else:
        print(as_text([title, *blocks] if title else list(blocks), is_whole=True))


def require_place(flag: str, file: str, suffixes: Collection[str], usual: str) -> None:
    path = Path(file)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} cannot write {file!r}: end the name in {usual}")
    if not path.parent.is_dir():
        raise InputError(f"{flag} cannot write {file!r}: there is no such folder")


def require_other_file(flag: str, file: str, inputs: Sequence[str | None]) -> None:
    if os.path.exists(file) and any(
        name and os.path.exists(name) and os.path.samefile(name, file) for name in inputs
    ):
        raise InputError(f"{flag} would write over {file!r}, which this command reads")


def require_writable(options: Namespace) -> None:
    """Refuse before the solve what would fail after it."""
    if options.output is not None:
        from ..files.table_writer import SUFFIXES

        require_place("--output", options.output, SUFFIXES, ".csv or .xlsx")
    if options.plot is not None:
        try:
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError:
            raise InputError("--plot needs matplotlib: pip install matplotlib") from None
        suffixes = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes()]
        require_place("--plot", options.plot, suffixes, ".png, .svg or .pdf")


def write(file: str, **sheets: tuple[Sequence[str], Sequence[Sequence[Any]]]) -> None:
    """Each sheet is its headings and its rows."""
    from ..files.table_writer import write_tables

    write_tables(Path(file), {name: [top, *rows] for name, (top, rows) in sheets.items()})
