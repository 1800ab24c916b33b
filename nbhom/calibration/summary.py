"""What is said of a calibrated model once it is written."""

from __future__ import annotations

import re

from ..economies.applied.economy import AppliedEconomy
from ..economies.applied.names import parameter_name
from .model import CLOSURE_HEADING
from .roles import TAXES


def described(economy: AppliedEconomy, title: str, source: str) -> AppliedEconomy:
    """Return the same economy with a title and a source."""
    model = economy.to_dict()
    model.update(title=title, source=source)
    return AppliedEconomy(**model)


def summary(economy: AppliedEconomy, roles: dict[str, list[str]], file: str) -> list[str]:
    """Return lines on the model's size, its closure, its taxes, and a command to try."""
    lines = [
        f"Wrote {file}: {len(economy.goods)} goods, {len(economy.activity_names)} "
        f"activities and {len(economy.consumers)} consumers."
    ]
    closure = economy._about["notes"].partition(CLOSURE_HEADING)[2]
    lines += [
        CLOSURE_HEADING.strip(),
        *(f"  {each}" for each in re.split(r"(?<=\.) (?=[A-Z])", closure)),
    ]
    if taxes := list(economy.parameters)[: sum(len(roles.get(role, ())) for role in TAXES)]:
        tariffs = [name for name in map(parameter_name, roles.get("tariffs", ())) if name in taxes]
        free = [name for name in tariffs + taxes if name not in economy.conditions] or taxes
        word = f'"{file}"' if " " in file else file
        lines += [
            f"These parameters scale the taxes: {', '.join(taxes)}.",
            f"Try: nbhom compare {word} --set {free[0]}=0",
        ]
    return lines
