"""What is said of a calibrated model once it is written."""

from __future__ import annotations

from ..economies.applied.economy import AppliedEconomy
from ..economies.applied.names import parameter_name
from .roles import TAXES


def described(economy: AppliedEconomy, title: str, source: str) -> AppliedEconomy:
    """Return the same economy with a title and a source."""
    return AppliedEconomy(**economy.to_dict() | {"title": title, "source": source})


def summary(economy: AppliedEconomy, roles: dict[str, list[str]], file: str) -> list[str]:
    """Return lines on the model's size, its taxes, and a command to try."""
    lines = [
        f"Wrote {file}: {len(economy.goods)} goods, {len(economy.activity_names)} "
        f"activities and {len(economy.consumers)} consumers."
    ]
    if taxes := list(economy.parameters)[: sum(len(roles.get(role, ())) for role in TAXES)]:
        tariffs = [name for name in map(parameter_name, roles.get("tariffs", ())) if name in taxes]
        word = f'"{file}"' if " " in file else file
        lines += [
            f"These parameters scale the taxes: {', '.join(taxes)}.",
            f"Try: nbhom compare {word} --set {(tariffs or taxes)[0]}=0",
        ]
    return lines
