"""The steps and cusps of a renewal curve, in closed form both in time and in frequency."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...checks import Floats
from ...distributions.base import Atoms

_MOST_CUSPS = 100
CUSP_REACH = 20
"""A cusp has no mass left this many widths away."""


class Sharp:
    """Atoms, and one-sided gamma laws with the same infinite densities as the curve.

    `found` has the rows `(place, weight, above, below, width)` of the terms
    `weight · exp(-s · place) · s^-above · (-s)^-below` in the transform.
    """

    def __init__(self, found: Floats, slopes: Floats, widest: float, tol: float) -> None:
        places, weights, above, below, widths = found.T
        places, powers = _snapped(places, slopes), above + below
        step = powers == 0
        times, index = np.unique(places[step], return_inverse=True)
        self.atoms = Atoms(times, np.bincount(index, weights[step], times.size).astype(np.float64))

        # The two-sided term is a sum of a rising and a falling one of the same total power.
        terms = np.column_stack([places, powers.round(9), np.minimum(widths, widest)])[~step]
        shares = np.sin(np.pi * np.array([above, below])[:, ~step]) / np.sin(np.pi * terms[:, 1])
        sides = np.concatenate([terms * [1, 1, side] for side in (1, -1)])
        weights = (shares * weights[~step]).ravel()
        keys = np.column_stack([sides[:, :2], np.sign(sides[:, 2])])
        keys, index = np.unique(keys, axis=0, return_inverse=True)
        widths = np.full(len(keys), np.inf)
        np.minimum.at(widths, index, np.abs(sides[:, 2]))
        masses = np.bincount(index, weights, len(keys)) * widths ** keys[:, 1]
        kept = np.argsort(-masses)[:_MOST_CUSPS]
        kept = kept[masses[kept] > tol / 50]
        self._cusps = np.column_stack([keys[:, :2], keys[:, 2] * widths, masses])[kept]
        self._tol = tol

    def span(self, first: float, last: float) -> tuple[float, float]:
        """The range from `first` to `last`, widened to hold the cusps that lie in it."""
        places, _, widths, _ = self._cusps[self._cusps[:, 0] <= last].T
        ends = places + CUSP_REACH * widths
        return float(ends.min(initial=first)), float(ends.max(initial=last))

    def cost(self) -> float:
        """About how many nanoseconds one frequency takes."""
        return 40.0 * self.atoms.times.size + 200.0 * len(self._cusps)

    def transform(self, frequencies: Floats) -> Any:
        """The characteristic function of all of it."""
        total = np.zeros(frequencies.size, complex)
        block = max(1, 1_000_000 // (self.atoms.times.size + _MOST_CUSPS))
        places, powers, widths, masses = self._cusps.T
        for start in range(0, total.size, block):
            s = 1j * frequencies[start : start + block, None]
            cusps = np.exp(-s * places - powers * np.log1p(s * widths)) @ masses
            total[start : start + block] = cusps + np.exp(-s * self.atoms.times) @ self.atoms.masses
        return total

    def knots(self) -> Floats:
        """Points between which cubics follow the cusps."""
        ratio = 1 + 0.5 * (self._tol / 1e-3) ** 0.25
        offsets = CUSP_REACH * ratio ** -np.arange(np.log(1e19) / np.log(ratio))
        knots = [self._cusps[:, 0]]
        for place, power, width, mass in self._cusps:
            knots.append(place + width * offsets[mass * offsets**power > self._tol / 1e3])
        return np.concatenate(knots)

    def cusps_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The mass of the cusps up to each of the rising `points`, and their density there."""
        values, slopes = np.zeros(points.size), np.zeros(points.size)
        for place, power, width, mass in self._cusps:
            from scipy.special import gamma, gammainc

            first, last = np.searchsorted(points, sorted([place, place + CUSP_REACH * width]))
            distance = np.maximum((points[first:last] - place) / width, 1e-250)
            near = np.where(distance > 1e-250, gammainc(power, distance), 0.0)
            values[first:last] += mass * (near if width > 0 else 1 - near)
            values[last:] += mass
            density = distance ** (power - 1) * np.exp(-distance) / gamma(power)
            slopes[first:last] += mass * density / abs(width)
        return values, slopes


def _snapped(places: Floats, slopes: Floats) -> Floats:
    """Places that differ only by rounding made equal, and equal to the number that was meant."""
    if not places.size:
        return places
    distinct, index = np.unique(places, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > 1e-11 * distinct
    distinct, index = distinct[starts], (np.cumsum(starts) - 1)[index]
    nearest = np.searchsorted(slopes, distinct * (1 - 1e-11)).clip(max=slopes.size - 1)
    for meant in (np.array([float(f"{place:.9g}") for place in distinct]), slopes[nearest]):
        distinct = np.where(np.abs(meant - distinct) <= 1e-11 * distinct, meant, distinct)
    return distinct[index]
