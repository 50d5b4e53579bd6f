"""The [fleet] table."""

from __future__ import annotations

from pathlib import Path
from typing import Any


def read(table: Any, environment: Any, folder: Path) -> Any:
    raise NotImplementedError


def entry(fleet: Any) -> dict[str, Any]:
    raise NotImplementedError
