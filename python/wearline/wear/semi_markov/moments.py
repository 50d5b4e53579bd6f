"""Moments of a renewal system's total, from the Taylor series of its transform at s = 0.

Unlike integrals over the curve, these see all of a heavy tail. Each coefficient solves the same
linear system, and one Laplace inversion in the clock gives the moment.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...checks import Floats
from .system import System

HIGHEST_ORDER = 4
_DAMPING = 11.0
_MOST_TERMS = 2048


def moments_about(system: System, centre: float, order: int) -> Floats:
    """E[(T - centre)ⁿ] for n from 0 to `order`."""
    unit = system.typical()
    block = int(np.clip(2e6 / len(system.rows) ** 2, 1, _MOST_TERMS))
    reach = system.harmonics[0]
    affordable = min(3e9 / len(system.rows) ** 3, 1e5 / len(system.stays))
    most = max(64, min(max(_MOST_TERMS, 32 * reach), affordable))
    # Fixed stays can make the moments jump at the clock's very end, where the left limit counts.
    jumps = system.has_fixed_stays
    terms = np.empty((0, order + 1), complex)
    count = int(most if jumps else min(max(64, 4 * reach), most))
    while True:
        while len(terms) < count:
            points = _DAMPING + 1j * np.pi * np.arange(len(terms), min(len(terms) + block, count))
            terms = np.concatenate([terms, _coefficients(system, points, centre, unit, order)])
        rough, fine = (_at_end(terms[:n], jumps) for n in (3 * count // 4, count))
        if 2 * count > most or abs(fine[-1] - rough[-1]) <= system.tol / 1e3 * abs(fine[-1]):
            powers = np.arange(order + 1)
            with np.errstate(over="ignore"):
                return fine / fine[0] * (-unit) ** powers * np.cumprod(np.maximum(powers, 1))
        count *= 2


def _at_end(terms: Any, from_left: bool) -> Floats:
    if not from_left:
        return _invert(terms, 1.0)
    return 2 * _invert(terms, 1 - 12 / len(terms)) - _invert(terms, 1 - 24 / len(terms))


def _invert(terms: Any, mark: float) -> Floats:
    places = np.arange(count := len(terms))
    weights = np.array([math.erfc(10 * (k / count - 0.5)) / 2 for k in places])
    weights[0] /= 2
    values: Floats = (weights * np.exp((_DAMPING + 1j * np.pi * places) * mark) @ terms).real
    return values


def _coefficients(system: System, points: Any, centre: float, unit: float, order: int) -> Any:
    """The coefficients of (s · unit)ⁿ in the double transform at each u of `points`."""
    shape = order + 1, points.size, len(system.stays)
    ending, passing = np.zeros(shape, complex), np.zeros(shape, complex)
    for index, stay in enumerate(system.stays):
        z = points * stay.pace if stay.pace else points[:1] * 0
        lever, earlier = (stay.gain - centre * stay.pace) / unit, 0.0
        for n in range(order + 1):
            factor = (-lever * stay.pieces.scale) ** n / math.factorial(n)
            lasting = factor * stay.pieces.laplace(z, n)
            ending[n, :, index] = stay.pace * lasting
            passing[n, :, index] = (n == 0) - z * lasting - lever * earlier
            earlier = lasting

    source, stays, target, chances = system.edges
    size, everywhere = len(system.rows), slice(None)
    matrices = np.zeros((order + 1, points.size, size, size), complex)
    sides = np.zeros((order + 1, points.size, size), complex)
    entries: Any = everywhere, everywhere, source, target
    np.add.at(matrices, entries, passing[..., stays] * chances)
    np.add.at(sides, entries[:3], ending[..., stays] * chances)
    matrices[..., -1] = 0.0
    inverse = np.linalg.inv(np.eye(size) - matrices[0])
    solutions: list[Any] = []
    for n in range(order + 1):
        known = sum(matrices[n - k] @ solution for k, solution in enumerate(solutions))
        solutions.append(inverse @ (sides[n, ..., None] + known))
    return np.column_stack([solution[:, -1, 0] for solution in solutions])
