"""Random factors on all wear."""

from __future__ import annotations

from functools import lru_cache

from ..distributions.algebra import KEPT_LAWS
from ..distributions.base import Distribution
from ..distributions.laws import Law, as_law
from ..errors import InputError


def factor_of(value: Law, name: str) -> Distribution | None:
    """`value` as the law of a positive factor."""
    if value is None:
        return None
    return (_kept if hasattr(value, "dist") else _checked)(value, name)


def _checked(value: Law, name: str) -> Distribution:
    law = as_law(value, name)
    if 0.0 in law.atoms.times[:1] or law.mass < 1:
        raise InputError(f"{name} can be 0 or infinite; give the law of a positive factor near 1")
    return law


# Models that are given the same frozen law share its table, as those of a sweep do.
_kept = lru_cache(KEPT_LAWS)(_checked)
