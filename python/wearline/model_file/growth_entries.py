"""The [growth] table."""

from __future__ import annotations

from typing import Any

from .. import checks
from ..errors import InputError
from ..wear.growth import Growth, ParisLaw
from .toml import section, word


def read(entry: Any) -> Growth:
    """The growth law that the table holds."""
    table = section(entry, "[growth]", ["law", "exponent", "coefficient"], ["exponent"])
    checks.choice(word(table.pop("law", "paris")), ["paris"], "growth.law")
    return ParisLaw(**table)


def entry(growth: Growth) -> dict[str, Any]:
    """The table for `growth`."""
    if type(growth) is not ParisLaw:
        raise InputError("a model file cannot hold a function for growth; use ParisLaw, or pickle")
    return {"law": "paris", **vars(growth)}
