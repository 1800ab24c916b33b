"""From the words of a command line to an economy."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import Any

from .. import models
from ..economies.base import BaseEconomy
from ..economies.loading import load
from ..economies.parametric import ParametricEconomy
from ..errors import InputError
from ..inputs.names import Axis, suggestion
from .output import say


def open_model(model: str) -> Any:
    """Return the economy in a file of this name, or else the catalogue's."""
    if model in models.names() and not os.path.isfile(model):
        return models.load(model)
    if not os.path.exists(model):
        hint = suggestion(model, models.names())
        raise InputError(f"{model!r} is neither a file nor in the catalogue; {hint}")
    return load(model)


def require_applied(economy: BaseEconomy, what: str) -> None:
    """Refuse an economy that has no parameters, which `what` needs."""
    if not isinstance(economy, ParametricEconomy):
        raise InputError(f"{what} needs an applied model (format = 2); this one is of format 1")


def _setting(text: str) -> tuple[str, float | str]:
    """Return the name and the number or expression of one `--set NAME=VALUE`."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"--set takes NAME=VALUE, not {text!r}")
    try:
        return name, float(value)
    except ValueError:
        return name, value  # an expression


def changed(economy: Any, options: Namespace) -> Any:
    """Return the economy under `--scenario` and then `--set`. What is set is not solved for."""
    if options.scenario is not None:
        require_applied(economy, "--scenario")
        Axis("scenario", len(economy.scenarios), economy.scenarios).find(
            options.scenario, "--scenario"
        )
        economy = economy.with_scenario(options.scenario)
    if options.set:
        require_applied(economy, "--set")
        settings = dict(map(_setting, options.set))
        held = [name for name in settings if economy._is_solved_for(name)]
        economy = economy._changed(settings, dict.fromkeys(held, False), "--set")
        for name in held:
            say(f"{name} is held at {settings[name]}, and its condition is dropped")
    return economy


def numeraire_of(economy: BaseEconomy, options: Namespace) -> str | int | None:
    """Return the name or the position that `--numeraire` gives, or None."""
    text = options.numeraire
    return int(text) if text and text.isdecimal() and text not in economy.goods else text
