"""A model's tables as TOML that people can read and edit: one table to an agent, in short lines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

WIDTH = 100
# Each entry of these gets a heading of its own.
_HEADED = "activities", "consumers", "scenarios"
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def _string(text: str) -> str:
    """Return text in quotes, with all that cannot be seen spelt out but lone surrogates."""

    def spelt(char: str) -> str:
        if char.isprintable() or "\ud800" <= char <= "\udfff":
            return char
        return f"\\u{ord(char):04x}" if char <= "\uffff" else f"\\U{ord(char):08x}"

    is_plain = text.isprintable() and '"' not in text and "\\" not in text
    return f'"{text if is_plain else "".join(_ESCAPES.get(c) or spelt(c) for c in text)}"'


def _key(name: str) -> str:
    """Return a name as a key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def _inline(value: Any) -> str:
    """Return a value on one line."""
    if isinstance(value, Mapping):
        items = ", ".join(f"{_key(name)} = {_inline(each)}" for name, each in value.items())
        return f"{{ {items} }}" if items else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str):
        return _string(value)
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _lines(path: str, value: Any) -> Iterator[str]:
    """Yield a value on one line if it fits or is a single flow, and else a line for each entry."""
    line = f"{path} = {_inline(value)}"
    is_flow = isinstance(value, Mapping) and "quantity" in value and len(value) <= 3
    if len(line) <= WIDTH or not isinstance(value, Mapping) or not value or is_flow:
        yield line
    else:
        for name, each in value.items():
            yield from _lines(f"{path}.{_key(name)}", each)


def _section(heading: str, table: Mapping[str, Any]) -> str:
    """Return a table under its heading."""
    lines = (line for name, value in table.items() for line in _lines(_key(name), value))
    return "\n".join([f"[{heading}]", *lines])


def list_text(key: str, names: list[str]) -> str:
    """Return a key and its list of names, on as few lines as will hold them."""
    items = list(map(_string, names))
    lines = ["  "]
    if len(line := f"{key} = [{', '.join(items)}]") <= WIDTH:
        return line
    for item in items:
        if len(lines[-1]) + len(item) >= WIDTH and lines[-1].strip():
            lines.append("  ")
        lines[-1] += f"{item}, "
    return "\n".join([f"{key} = [", *(line.rstrip() for line in lines), "]"])


def _paragraphs(text: str) -> str:
    """Return long text wrapped with backslashes, which TOML takes out again."""
    if len(text) < WIDTH - 12 or text.startswith(" "):
        return _string(text)
    lines = [""]
    for word in re.findall("[^ ]+ *", _string(text)[1:-1]):
        if lines[-1] and len(lines[-1]) + len(word) > WIDTH - 3:
            lines.append("")
        lines[-1] += word
    return '"""\\\n' + "\\\n".join(lines) + '"""'


def model_text(document: Mapping[str, Any]) -> str:
    """Return the whole text of a model's file."""
    top = []
    sections = []
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            sections += [_section(f"[{key}]", table) for table in value]
        elif isinstance(value, list):
            top.append(list_text(key, value))
        elif not isinstance(value, Mapping):
            top.append(f"{key} = {_paragraphs(value) if isinstance(value, str) else value}")
        elif key in _HEADED:
            sections += [_section(f"{key}.{_key(name)}", table) for name, table in value.items()]
        elif value:
            sections.append(_section(key, value))
    return "\n\n".join(["\n".join(top), *sections]) + "\n"
