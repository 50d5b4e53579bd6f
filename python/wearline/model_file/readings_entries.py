"""The tables of a model that is fitted to raw readings."""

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


def read_unfitted(given: dict[str, Any], folder: Path, time_unit: str | None) -> WearModel | None:
    """The fitted model, if the file names readings and a rate law in place of [rates]."""
    return None
