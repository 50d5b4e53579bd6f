"""What every plot shares: the optional import, and users' text kept as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def literal(text: object) -> str:
    """Escape a user's text so that matplotlib neither reads it as mathematics nor hides it."""
    escaped = str(text).replace("$", r"\$")
    # A legend leaves out labels that start with an underscore.
    return " " + escaped if escaped.startswith("_") else escaped


def with_unit(quantity: str, unit: str | None) -> str:
    """An axis label such as "time (days)"."""
    return f"{quantity} ({literal(unit)})" if unit else quantity
