"""Warnings of what a table of inspections cannot settle, or seems to have wrong."""

from __future__ import annotations

import numpy as np

from ...errors import DataWarning, warn
from ..inspections import warn_of_renewals
from .findings import Findings
from .memory import Record
from .records import Inspections
from .scoring import Sample
from .stresses import StateRates, StressRates

FEW_UNITS = 5
STRAY = 7.0
"""A reading strays if it misses its forecast by this many standard deviations."""


def warn_of_fit(found: Findings, record: Record, whole: Sample, data: Inspections) -> None:
    """All the warnings of one fit."""
    best, table, paths = found.best, data.records.table, whole.paths
    if found.units == 1:
        warn(
            "one unit cannot show how units differ, so the model has no scatter and holds for that "
            "unit alone; if the table has several, give by",
            DataWarning,
        )
    elif found.units < FEW_UNITS:
        warn(
            f"{found.units} units say little about how units differ, so the forecast of a new one "
            "is wide, and its tails are rough; inspect more",
            DataWarning,
        )
    if whole.is_one_look:
        warn(
            "one interval a unit shows no shape of wear, and cannot tell scatter from noise or "
            "errors, so all is taken as scatter; inspect at more ages",
            DataWarning,
        )
    elif record.error > 1.5 * found.unit * np.median(best.state.summaries[:, 2]):
        warn(
            f"a reading's error of {record.error:.3g} is larger than a typical unit's wear, so "
            "the fit may be of noise alone; inspect for longer",
            DataWarning,
        )
    steps = np.flatnonzero((np.diff(paths.owners) == 0) & ~np.isnan(paths.readings[:-1]))
    if steps.size:
        wear = paths.readings * found.unit
        rows = data.rows[paths.places[steps + 1]]
        # The drop is set beside the wear of the unit that has it.
        gains = np.diff(wear)[steps]
        own = (paths.owners == paths.owners[steps[gains.argmin()]]) & ~np.isnan(wear)
        warn_of_renewals(gains, wear[own], table, rows)
    misses = np.abs(best.state.surprises)
    if misses.max() > STRAY:
        row = table.row(data.rows[best.sample.paths.places[misses.argmax()]])
        warn(
            f"{row} is {misses.max():.0f} standard deviations from its unit's path, which widens "
            "the fit; check that reading and the one before it",
            DataWarning,
        )
    if not best.converged:
        warn(
            "the fit did not settle, so the readings may follow none of its shapes; look at "
            "plot(), and try another growth",
            DataWarning,
        )
    if not np.isnan(paths.readings[paths.firsts]).any() and record.spread > found.unit / 2:
        warn(
            f"the first readings differ by {record.spread:.3g}, about as much as a unit wore, and "
            "a new unit is given that spread; if the units were of different ages, give baseline",
            DataWarning,
        )
    _warn_of_rates(found, record, whole)


def without_stuck(data: Inspections) -> Inspections:
    """A unit whose reading never moves, where the others' always do, would swamp the scatter."""
    within, is_same = np.diff(data.owners) == 0, np.diff(data.readings) == 0
    counts = np.bincount(data.owners[1:], within, len(data.records.units))
    stuck = (np.bincount(data.owners[1:], within & is_same, counts.size) == counts) & (counts > 0)
    others = within & ~stuck[data.owners[1:]]
    if not stuck.any() or others.sum() <= counts[stuck].sum() or is_same[others].mean() > 0.1:
        return data
    warn(
        f"the reading of {data.records.units[stuck.argmax()]!r} never changes, unlike the others', "
        f"so all such units ({stuck.sum()}) are left out; check whether they were in use",
        DataWarning,
    )
    return data.take(~stuck[data.owners])


def _warn_of_rates(found: Findings, record: Record, whole: Sample) -> None:
    rates, errors = whole.rates, found.errors[found.best.of_rates]
    if isinstance(rates, StateRates):
        for state, alone in zip(record.rate, np.eye(errors.size), strict=True):
            if not whole.exposure(alone)[whole.paths.lasts].any():
                warn(
                    f"no inspected unit spends time in state {state!r}, so its rate is a guess; "
                    "merge it with another state",
                    DataWarning,
                )
                return
        names = [f"the rate in state {state!r}" for state in record.rate]
        loose = errors > np.maximum(found.values[found.best.of_rates], 1.0)
    elif isinstance(rates, StressRates):
        names, loose = rates.names, (errors > rates.reach) & (rates.precision == 0)
    else:
        return
    if loose.any():
        warn(
            f"the inspections hardly settle {names[loose.argmax()]}, since the conditions vary too "
            "little or only together; fit fewer parameters, or test in more conditions",
            DataWarning,
        )
