"""The [costs] table."""

from __future__ import annotations

from typing import Any


def read(table: Any, environment: Any) -> Any:
    raise NotImplementedError


def entry(costs: Any) -> dict[str, Any]:
    raise NotImplementedError
