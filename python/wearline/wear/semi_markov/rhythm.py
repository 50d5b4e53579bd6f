"""Far harmonics of a renewal system's transform.

Stays that are nearly fixed, or have several such lengths, keep a beat. The transform then dies away
and rises again at its frequency, unless the other stays have blurred it by the end of a life.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...checks import Floats
from .pieces import Pieces

if TYPE_CHECKING:
    from .system import Stay

# The frequencies at which a stay's blur is tabulated: powers of two, over its typical length.
_OCTAVES = np.arange(-8, 13)
# Those at which peaks in its density show, if they are at least a twentieth of that length apart.
_PROBES = np.arange(1, 257) / 2


class Rhythm:
    """`lengths` has the mean and the variance of each of `stays`, and `visits` their counts."""

    def __init__(
        self, stays: list[Stay], visits: Floats, lengths: tuple[Floats, Floats], tol: float
    ) -> None:
        self._stays, self._visits, self._tol = stays, visits, tol
        means, self._variances = lengths
        self._beats = np.where((self._variances < 0.15 * means**2) & (visits > 3), means, 0.0)
        self._teeth, self._smooth = np.array([_comb(stay.pieces, tol) for stay in stays]).T
        self._scales = np.array([stay.pieces.scale for stay in stays])

    def harmonics(self) -> tuple[int, dict[float, float]]:
        """The number of terms that reach those in the clock, and by slope those in the total."""
        paces, gains = np.array([(stay.pace, stay.gain) for stay in self._stays]).T
        reach = min(self._echo(paces) / np.pi * 1.5, 16 * self._visits.sum())
        echoes = {}
        for slope in np.unique(gains[paces > 0] / paces[paces > 0]).tolist():
            levers = np.abs(gains - paces * slope)
            if frequency := self._echo(np.where(levers > 1e-12 * gains, levers, 0.0)):
                echoes[slope] = frequency
        if echoes:
            # On its way to an echo, a harmonic crosses the clock's terms, however blurred at 0.
            reach = max(reach, 6 * self._visits[self._beats > 0].max(initial=0.0))
        return int(reach), echoes

    def _echo(self, levers: Floats) -> float:
        """Twice the frequency of a harmonic of Σ lever × length that is still in step, or 0."""
        beats = levers * self._beats
        spacings = np.unique(np.concatenate([beats, [beats.sum()], levers * self._teeth]))
        if not (spacings.any() and ((self._smooth > 1e-12) & (levers > 0)).any()):
            return 0.0
        frequencies = 2 * np.pi / spacings[spacings > 0]
        losses = self._blur(np.outer(frequencies, levers)) @ self._visits
        return 2 * float(frequencies[losses < -math.log(self._tol)].max(initial=0.0))

    def _blur(self, turns: Floats) -> Floats:
        """At most about 1 - |E[exp(i · turn · length)]|, with a column for each stay.

        The variance overstates it for a skewed law, and atoms never fade however wide apart.
        """
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            normal = -np.expm1(-(turns**2) * self._variances / 2)
            places = np.log2(turns * self._scales).clip(_OCTAVES[0], _OCTAVES[-1]) - _OCTAVES[0]
        left, stays = places.astype(np.intp).clip(max=_OCTAVES.size - 2), np.arange(turns.shape[1])
        low, high = self._log_blurs[stays, left], self._log_blurs[stays, left + 1]
        return np.fmin(
            np.minimum(np.exp(low + (places - left) * (high - low)), self._smooth), normal
        )

    @cached_property
    def _log_blurs(self) -> Floats:
        moduli = [stay.pieces.modulus(2.0**_OCTAVES / stay.pieces.scale) for stay in self._stays]
        return np.log(np.fmax(1 - np.array(moduli), 1e-30))


def _comb(pieces: Pieces, tol: float) -> tuple[float, float]:
    """The distance between a law's atoms or narrow peaks, or 0, and the share outside them."""
    times, masses = pieces.atoms.T
    if masses.sum() > 0.5:
        gaps = np.diff(times[masses > tol])
        return float(gaps.min()) if gaps.size else 0.0, 1 - masses.sum()
    frequencies = _PROBES / pieces.scale
    moduli = pieces.modulus(frequencies)
    revived = np.where(moduli > np.minimum.accumulate(moduli) + 0.1, moduli, 0.0)
    if revived.max() < 0.5:
        return 0.0, 1 - masses.sum()
    return 2 * np.pi / frequencies[revived.argmax()], max(1 - revived.max(), 1e-9)
