"""The tables of a model that was fitted to inspections, or updated by them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..wear.model import WearModel

TABLES: tuple[str, ...] = ()


def read(model: WearModel | None, given: dict[str, Any], folder: Path) -> WearModel | None:
    """`model` with what the tables add to it."""
    return model


def entries(model: WearModel) -> dict[str, Any]:
    """The tables that `read` reads."""
    return {}
