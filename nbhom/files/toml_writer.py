"""A model's tables as TOML that people can read and edit: one table to an agent, in short lines."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

WIDTH = 100
# Each entry of these gets a heading of its own.
_HEADED = "activities", "consumers", "scenarios"
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def _string(text: str) -> str:
    escaped = re.sub(
        r'["\\\x00-\x1f\x7f]', lambda c: _ESCAPES.get(c[0], f"\\u{ord(c[0]):04x}"), text
    )
    return f'"{escaped}"'


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        items = ", ".join(f"{_key(name)} = {_inline(each)}" for name, each in value.items())
        return f"{{ {items} }}" if items else "{}"
    if isinstance(value, str):
        return _string(value)
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _lines(path: str, value: Any) -> Iterator[str]:
    """On one line if it fits or is a single flow, and otherwise a line to an entry."""
    line = f"{path} = {_inline(value)}"
    is_flow = isinstance(value, Mapping) and "quantity" in value and len(value) <= 3
    if len(line) <= WIDTH or not isinstance(value, Mapping) or not value or is_flow:
        yield line
    else:
        for name, each in value.items():
            yield from _lines(f"{path}.{_key(name)}", each)


def _section(heading: str, table: Mapping[str, Any]) -> str:
    lines = (line for name, value in table.items() for line in _lines(_key(name), value))
    return "\n".join([f"[{heading}]", *lines])


def _names(names: list[str]) -> str:
    lines = ["  "]
    for item in map(_string, names):
        if len(lines[-1]) + len(item) >= WIDTH and lines[-1].strip():
            lines.append("  ")
        lines[-1] += f"{item}, "
    return "[\n" + "\n".join(line.rstrip() for line in lines) + "\n]"


def _paragraphs(text: str) -> str:
    """Long text is wrapped with backslashes, which TOML takes out again with the line ends."""
    if len(text) < WIDTH - 12:
        return _string(text)
    options: dict[str, Any] = {
        "drop_whitespace": False,
        "break_long_words": False,
        "break_on_hyphens": False,
    }
    lines = textwrap.wrap(_string(text)[1:-1], WIDTH - 2, replace_whitespace=False, **options)
    is_safe = not any(line[:1].isspace() for line in lines)
    return '"""\\\n' + "\\\n".join(lines) + '"""' if is_safe else _string(text)


def model_text(document: Mapping[str, Any]) -> str:
    top, sections = [], []
    for key, value in document.items():
        if isinstance(value, list):
            top.append(f"{key} = {_names(value)}")
        elif not isinstance(value, Mapping):
            top.append(f"{key} = {_paragraphs(value) if isinstance(value, str) else value}")
        elif key in _HEADED:
            sections += [_section(f"{key}.{_key(name)}", table) for name, table in value.items()]
        elif value:
            sections.append(_section(key, value))
    return "\n\n".join(["\n".join(top), *sections]) + "\n"
