"""The [growth] table."""

from __future__ import annotations

from typing import Any

from .. import checks
from ..errors import InputError
from ..wear.growth import Growth, ParisLaw, PowerGrowth, TabulatedGrowth
from .toml import section, word

# Each law's class, its keys, and how many of them are required.
_LAWS: dict[str, tuple[type, list[str], int]] = {
    "paris": (ParisLaw, ["exponent", "coefficient"], 1),
    "power": (PowerGrowth, ["exponent"], 1),
    "tabulated": (TabulatedGrowth, ["levels", "factors"], 2),
}


def read(entry: Any) -> Growth:
    """The growth law that the table holds."""
    every_key = dict.fromkeys(key for _, keys, _ in _LAWS.values() for key in keys)
    table = section(entry, "[growth]", ["law", *every_key])
    kind, keys, needed = _LAWS[checks.choice(word(table.pop("law", "paris")), _LAWS, "growth.law")]
    return kind(**section(table, "[growth]", keys, keys[:needed]))


def entry(growth: Growth) -> dict[str, Any]:
    """The table for `growth`."""
    for name, (kind, _, _) in _LAWS.items():
        if type(growth) is kind:
            return {"law": name, **vars(growth)}
    raise InputError(
        "a model file cannot hold a function for growth; use PowerGrowth or ParisLaw, or pickle"
    )
