"""The choice of a shape of growth, of a kind of start, and of the readings that a fit trusts.

Real wear is smoother than a process of independent increments, so readings that are close together
understate how far a path strays over a long time. The shape is therefore chosen, by BIC, from about
eight intervals a record. All readings are then used only if they agree with those, and the noise is
taken from still longer intervals if they show more of it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats
from ...errors import InputError
from ...wear.growth import ParisLaw, PowerGrowth, TabulatedGrowth
from .scoring import BEND, NOISE, PACE, SCATTER, Candidate, Sample, Start
from .shapes import Free, Given, Paris, Power, Shape

SHAPES = ("auto", "linear", "power", "paris", "free")
INTERVALS = 8

_LONG_INTERVALS, _MOST_INTERVALS = 4, 200
_FEWER_KNOTS, _KNOTS, _MORE_KNOTS = 3, 5, 8
# The falls in deviance that tell against the shorter intervals.
_AGAINST_ALL, _AGAINST_SHORT = 10.0, 1.5


class Choice(NamedTuple):
    candidate: Candidate
    covariance: Floats
    is_thinned: bool
    """Whether close readings were left out, because their increments are correlated."""


def choose(whole: Sample, starts: list[Start], growth: Any, unit: float) -> Choice:
    """The best fit. `growth` is one of `SHAPES`, or a law for a wear of `unit` times this one."""
    coarse = _thinned(whole, INTERVALS, starts[0])
    best = _best_shape(coarse, starts, growth, unit)
    is_thinned = coarse.paths.count < whole.paths.count
    if is_thinned and not _is_smooth(best, fine := _thinned(whole, _MOST_INTERVALS, starts[0])):
        full = best.on(fine).solved()
        if full.converged and full.on(coarse).state.deviance < best.state.deviance + _AGAINST_ALL:
            best, is_thinned = full, False
    if np.diff(whole.paths.edges).max() <= _LONG_INTERVALS + 1:
        return Choice(best, best.covariance(), is_thinned)
    variances = [SCATTER, NOISE]
    long = best.on(_thinned(whole, _LONG_INTERVALS, starts[0]))
    before = long.state.deviance
    long.solved([PACE, *variances])
    if long.values[NOISE] <= best.values[NOISE] or before - long.state.deviance < _AGAINST_SHORT:
        return Choice(best, best.covariance(), is_thinned)
    own, best = long.covariance([PACE, *variances]), long.on(best.sample)
    covariance = best.covariance()
    covariance[variances], covariance[:, variances] = 0.0, 0.0
    covariance[np.ix_(variances, variances)] = own[np.ix_(variances, variances)]
    return Choice(best, covariance, is_thinned)


def _thinned(whole: Sample, intervals: int, start: Start) -> Sample:
    """A record that is short in both time and wear gets fewer intervals, of the usual length."""
    paths = whole.paths
    spans, gains = paths.ages[paths.lasts], paths.readings[paths.lasts] - start.mean
    lengths = np.maximum(spans / np.median(spans[spans > 0]), gains)
    counts = np.clip(np.rint(intervals * lengths), 1, intervals)
    counts[np.diff(paths.edges) <= counts + 2] = 1e9
    entries = paths.evenly(counts)
    return whole if entries.size == paths.times.size else replace(whole, paths=paths.take(entries))


def _best_shape(sample: Sample, starts: list[Start], growth: Any, unit: float) -> Candidate:
    found: list[Candidate] = []

    def add(shape: Shape, start: Start) -> None:
        alike = [c for c in found if c.start.is_known == start.is_known]
        alike = [c for c in alike if start.is_known or c.start.shifts == start.shifts]
        candidate = Candidate(sample, shape, start).after(min(alike, key=_rank, default=None))
        found.append(candidate.solved(rival=min(map(_rank, found), default=np.inf) + margin))

    # A free shape within this of the best may win with two knots fewer.
    margin = 2 * (np.log(sample.paths.count) + BEND * sample.paths.count)
    for start in starts:
        for shape, own in _shapes(sample, start, growth, unit):
            add(shape, own)
    if not found:
        raise InputError(
            "this growth needs readings that rise from above 0, such as a crack's length; "
            'give growth="auto"'
        )
    if free := [candidate for candidate in found if isinstance(candidate.shape, Free)]:
        first = min(free, key=_rank)
        lead = min(found, key=_rank).bic - first.bic
        for size in [_MORE_KNOTS] * bool(lead >= 0) + [_FEWER_KNOTS] * bool(lead > -margin):
            if min(found, key=_rank).bic > first.bic - margin and (
                other := _free(sample, first.start, size)
            ):
                add(other, first.start)
    best = min(found, key=_rank)
    if not np.isfinite(best.bic):
        raise InputError("no shape of growth fits these readings; plot them, and check the columns")
    return best


def _rank(candidate: Candidate) -> float:
    """A shape whose climb did not end must be far the best."""
    return candidate.bic + 20.0 * (not candidate.converged)


def _shapes(sample: Sample, start: Start, growth: Any, unit: float) -> list[tuple[Shape, Start]]:
    """The shapes to try with one start, which a known start lets be a shift or wear."""
    shifted, worn = start._replace(shifts=True), start._replace(shifts=False)
    may_shift, may_wear = start.shifts, start.is_known or not start.shifts
    readings = sample.paths.readings
    is_positive = start.mean > 0 and np.nanquantile(readings, 0.05) > 0
    may_grow = may_wear and is_positive
    if not isinstance(growth, str):
        if (
            may_shift
            and not isinstance(growth, ParisLaw)
            and (isinstance(growth, PowerGrowth | TabulatedGrowth) or not is_positive)
        ):
            return [(Given(_span(shifted), growth, unit), shifted)]
        return [(Given(_span(worn), growth, unit), worn)] if may_grow else []
    shapes: dict[str, tuple[Shape | None, Start]] = {}
    if may_grow and not start.is_used:
        shapes["paris"] = Paris(_span(worn)), worn
    if may_wear:
        shapes["linear"] = Shape(_span(start)), start
    if may_shift or (may_grow and start.is_used):
        own = shifted if may_shift else worn
        shapes["power"] = Power(_span(own)), own
    elif may_grow and growth == "power":
        shapes["power"] = Power(_span(worn)), worn
    is_few = sample.paths.count < 4 * _KNOTS and growth == "free"
    shapes["free"] = _free(sample, start, 2 if is_few else _KNOTS, growth == "free"), start
    # Each parameter needs a reading, and so does a check of the fit.
    is_thin = sample.paths.count < sample.sites.size * (not start.is_known) + 4
    if growth == "auto" and (is_thin or sample.is_one_look):
        growth = "linear"
    kept = [pair for name, pair in shapes.items() if growth in ("auto", name)]
    return [(shape, own) for shape, own in kept if shape is not None]


def _span(start: Start) -> tuple[float, float]:
    first = 0.0 if start.shifts else start.mean
    return first, first + 1.0


def _free(sample: Sample, start: Start, size: int, needed: bool = False) -> Shape | None:
    paths = sample.paths
    if not needed and (paths.count < 4 * size or np.unique(paths.ages).size < size):
        return None
    wear = paths.first_guess(start.mean, start.shifts, False, 0.03)
    return Free(_span(start), wear, size)


def _is_smooth(best: Candidate, fine: Sample) -> bool:
    """Whether successive increments are correlated, which errors of reading cannot cause."""
    paths, values = fine.paths, best.values
    wear = paths.first_guess(best.start.mean, best.start.shifts, best.shape.positive, 0.03)
    dose = best.shape.curves(values[None, best.of_shape], wear)[0][0]
    exposure = fine.exposure(values[best.of_rates])
    with np.errstate(all="ignore"):
        paces = (dose[paths.lasts] - dose[paths.firsts]) / exposure[paths.lasts]
        steps = np.diff(exposure)
        misses = (np.diff(dose) / paces[paths.owners[1:]] - steps) / np.sqrt(steps)
    misses = np.where(np.isfinite(misses) & (np.diff(paths.owners) == 0), misses, 0.0)
    misses = np.clip(misses, *np.quantile(misses, [0.05, 0.95]))
    return bool(misses[1:] @ misses[:-1] > (0.1 + 3 / np.sqrt(misses.size)) * (misses @ misses))
