"""Writing a model file, whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ..economy import Economy
from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.limits import MAX_FILE_BYTES
from .reading import FORMAT, as_path


def _nonzero(names: tuple[str, ...], row: Array) -> dict[str, float]:
    return {names[j]: float(row[j]) for j in np.flatnonzero(row)}


def _consumers(economy: Economy) -> dict[str, Any]:
    tables = {}
    for i, name in enumerate(economy.consumers):
        tables[name] = {
            "elasticity": float(economy.elasticities[i]),
            "endowment": _nonzero(economy.goods, economy.endowments[i]),
            "shares": _nonzero(economy.goods, economy.shares[i]),
        }
        if economy.revenue_shares is not None:
            tables[name]["revenue_share"] = float(economy.revenue_shares[i])
    return tables


def _activities(economy: Economy) -> dict[str, Any]:
    tables = {each.name: each._arguments() for each in economy.list_activities()}
    return {
        name: {key: value for key, value in table.items() if value and key != "name"}
        for name, table in tables.items()
    }


def _replace_file(path: Path, data: bytes) -> None:
    target = path.resolve()  # a link stays a link
    draft = target.with_name(f".nbhom-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)


def save(economy: Economy, path: str | os.PathLike[str]) -> None:
    document = {"format": FORMAT, **economy._about, "goods": economy.goods}
    document["consumers"] = _consumers(economy)
    if economy.activity_names:
        document["activities"] = _activities(economy)
    try:
        data = tomli_w.dumps(document).encode()
    except UnicodeEncodeError as error:
        fault = error.object[error.start : error.end]
        raise InputError(f"a name contains {fault!r}, which is not a Unicode character") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file would be larger than the {MAX_FILE_BYTES // 2**20} MiB that load reads"
        )
    _replace_file(as_path(path), data)
