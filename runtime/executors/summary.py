"""From the blocks' reports and settings to a summary's entries, without reading them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..core.block import Block
from ..core.composite import merged
from ..core.hooks import hooks
from .lifecycle import as_json

Reports = Mapping[str, Mapping[str, Any]]

_LONGEST_ARRAY = 256


def figures(reports: Reports) -> dict[str, Any]:
    """All reports in one, with what the installed packages derive from them."""
    found = merged(reports)
    for derive in hooks("summaries"):
        found |= derive(reports)
    return found


def settings(blocks: Mapping[str, Block]) -> dict[str, Any]:
    """Every parameter in force, as `block.parameter`. An object that blocks share is listed once."""
    found: dict[str, Any] = {}
    shared: dict[str, BaseModel] = {}
    for name, block in blocks.items():
        for key, value in block.settings_in_force().items():
            if isinstance(value, BaseModel):
                owner = key if shared.setdefault(key, value) == value else f"{name}.{key}"
                found |= {f"{owner}.{field}": getattr(value, field) for field in type(value).model_fields}
            elif isinstance(value, np.ndarray) and value.size > _LONGEST_ARRAY:
                found[f"{name}.{key}"] = f"an array of {value.dtype} with shape {value.shape}"
            else:
                found[f"{name}.{key}"] = value
    return {key: as_json(value) for key, value in found.items()}
