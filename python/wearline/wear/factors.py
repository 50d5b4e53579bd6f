"""Random factors on all wear."""

from __future__ import annotations

from ..distributions.base import Distribution
from ..distributions.laws import Law, as_law
from ..errors import InputError


def factor_of(value: Law, name: str) -> Distribution | None:
    """`value` as the law of a positive factor."""
    if value is None:
        return None
    law = as_law(value, name)
    if 0.0 in law.atoms.times[:1] or law.mass < 1:
        raise InputError(f"{name} can be 0 or infinite; give the law of a positive factor near 1")
    return law
