"""The catalogue of published economies."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .economies import loading
from .errors import InputError
from .inputs.names import suggestion

__all__ = ["load", "names", "text"]

# An installed package carries the files; a checkout keeps them at its top level.
_INSTALLED = Path(__file__).with_name("_catalogue")
_FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "models"


def names() -> list[str]:
    """Return the names that `load` takes."""
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def _file(name: str) -> Path:
    """Return the catalogue's file of this name, or refuse the name with a suggestion."""
    if name not in names():
        raise InputError(f"the catalogue has no {name!r}; {suggestion(str(name), names())}")
    return _FOLDER / f"{name}.toml"


def load(name: str) -> Any:
    """Return the `Economy` or `AppliedEconomy` of the catalogue that has this name."""
    return loading.load(_file(name))


def text(name: str) -> str:
    """Return the text of a catalogue model's file, with its source: a start for one's own."""
    return _file(name).read_text(encoding="utf-8")
